//! Errors as Python exceptions, with options under the names of the estimators' parameters.

use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use regweave_embed::{Dialect, Failure};

/// The core's options that the estimators call by another name, each with that name.
pub const PARAMETERS: [(&str, &str); 6] = [
    ("effects", "n_effects"),
    ("coefs", "n_coefs"),
    ("edges", "n_edges"),
    ("iterations", "n_steps"),
    ("tolerance", "tol"),
    ("max_iterations", "max_iter"),
];

/// The same for the options whose values the Python code converts, so that only messages need their names.
const CONVERTED: [(&str, &str); 6] = [
    ("folds", "cv"),
    ("threads", "n_jobs"),
    ("seed", "random_state"),
    ("group", "groups"),
    ("missing_code", "missing_codes"),
    ("factor", "astype(\"category\")"),
];

const DIALECT: Dialect = Dialect {
    spell: parameter,
    switch: "True or False",
    one_number: "one number; to compare several, use GridSearchCV",
};

/// The parameter that stands for one of the core's options.
pub fn parameter(option: &str) -> String {
    let renamed = PARAMETERS
        .iter()
        .chain(&CONVERTED)
        .find(|(name, _)| *name == option);
    renamed.map_or(option, |(_, parameter)| parameter).into()
}

pub fn value_error(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}

pub fn core_error(error: regweave::Error) -> PyErr {
    value_error(error.describe(&parameter))
}

pub fn exception(failure: Failure) -> PyErr {
    match failure {
        Failure::Memory(message) => PyMemoryError::new_err(message),
        other => value_error(other.describe(&parameter)),
    }
}

pub fn parse<T: serde::de::DeserializeOwned>(text: &str) -> PyResult<T> {
    serde_json::from_str(text).map_err(value_error)
}

/// Options from JSON. A value of the wrong type is reported under its parameter's name.
pub fn parse_options<T>(text: &str) -> PyResult<T>
where
    T: Default + serde::Serialize + serde::de::DeserializeOwned,
{
    regweave_embed::options(parse(text)?, &DIALECT).map_err(exception)
}
