//! `regweave._native`. Settings cross as JSON, so the core's names and defaults are the only ones.

mod arrays;
mod fitted;
mod watch;

use numpy::{PyArray1, PyReadonlyArray2, PyReadwriteArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use regweave::{Autoregression, Factor, Options};
use regweave_datagen::Recipe;
use serde_json::json;

use arrays::{Matrix, borrow, borrow_mut, to_numpy};
use watch::detached;

fn value_error(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}

fn parse<T: serde::de::DeserializeOwned>(text: &str) -> PyResult<T> {
    serde_json::from_str(text).map_err(value_error)
}

#[pyfunction]
fn defaults() -> String {
    json!({"options": Options::default(), "recipe": Recipe::default()}).to_string()
}

type Entries = Vec<(usize, usize, f64)>;

/// X, Y, the non-zeros of W, and Ω.
#[pyfunction]
fn simulate<'py>(
    py: Python<'py>,
    recipe: &str,
    seed: u64,
) -> PyResult<(Matrix<'py>, Matrix<'py>, Entries, Matrix<'py>)> {
    let recipe: Recipe = parse(recipe)?;
    let problem = detached(py, 0, || recipe.generate(seed))?;
    Ok((
        to_numpy(py, problem.x.as_ref()),
        to_numpy(py, problem.y.as_ref()),
        problem.coefficients,
        to_numpy(py, problem.precision.as_ref()),
    ))
}

/// X and Y of a series, and the options that tune them in time order.
#[pyfunction]
fn lagged<'py>(
    py: Python<'py>,
    series: PyReadonlyArray2<'py, f64>,
    settings: &str,
    options: &str,
) -> PyResult<(Matrix<'py>, Matrix<'py>, String)> {
    let (autoregression, series): (Autoregression, _) = (parse(settings)?, borrow(&series)?);
    let (x, y) = detached(py, 1, || autoregression.tables(series))?;
    Ok((
        to_numpy(py, x.as_ref()),
        to_numpy(py, y.as_ref()),
        json!(autoregression.options(&parse(options)?)).to_string(),
    ))
}

#[pyfunction]
fn new_factor(name: &str, values: Vec<String>) -> PyResult<String> {
    Ok(json!(Factor::new(name, &values).map_err(value_error)?).to_string())
}

/// A factor's columns and their names.
#[pyfunction]
fn encode<'py>(py: Python<'py>, factor: &str, values: Vec<String>) -> PyResult<(Matrix<'py>, Vec<String>)> {
    let factor: Factor = parse(factor)?;
    Ok((to_numpy(py, factor.encode(&values).map_err(value_error)?.as_ref()), factor.column_names()))
}

#[pyfunction]
fn complete_rows<'py>(
    py: Python<'py>,
    x: PyReadonlyArray2<'py, f64>,
) -> PyResult<Bound<'py, PyArray1<usize>>> {
    Ok(PyArray1::from_vec(py, regweave::complete_rows(borrow(&x)?)))
}

#[pyfunction]
fn fill_means(mut x: PyReadwriteArray2<'_, f64>) -> PyResult<usize> {
    let x = borrow_mut(&mut x)?;
    let means = regweave::observed_means(x.as_ref());
    Ok(regweave::fill_missing(x, &means))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{complete_rows, defaults, encode, fill_means, fitted::Fitted, lagged, new_factor, simulate};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
