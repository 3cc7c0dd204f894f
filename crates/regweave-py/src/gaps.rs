//! The error for a missing value, which says how to allow it.

use pyo3::prelude::*;
use regweave::{Error, Frame, Method, Training, quoted};
use regweave_embed::Failure;

use crate::errors::{core_error, value_error};

const FOR_X: &str = "set missing_x=\"drop\" to leave such rows out, or missing_x=\"mean\" to fill in the column's mean";
const FOR_Y: &str = "set missing_y=\"em\" to take such values as missing at random";
const FOR_Y_OF_OTHER_METHODS: &str =
    "this method needs every response, so use JointRegressor with missing_y=\"em\"";
const FOR_NEW_X: &str =
    "to fill in the column's training mean, call set_params(missing_x=\"mean\") on the model";

/// The failure of a fit, with advice if its cause is a missing value.
pub fn in_fit(failure: Failure, training: &Training<'_>, method: Method) -> Failure {
    let Failure::Solver(error) = &failure else {
        return failure;
    };

    let (x, y) = training.tables();
    let for_y = match method {
        Method::Mrce | Method::Scggm | Method::Amcr => FOR_Y_OF_OTHER_METHODS,
        _ => FOR_Y,
    };
    advised(error, "X", x, FOR_X)
        .or_else(|| advised(error, "Y", y, for_y))
        .map_or(failure, Failure::Other)
}

/// The same for a prediction from the rows `x`.
pub fn in_prediction(error: Error, x: &Frame<'_>) -> PyErr {
    advised(&error, "X", x, FOR_NEW_X).map_or_else(|| core_error(error), value_error)
}

/// The message for an error about a NaN in the matrix called `name`, which holds the numbers of `table`.
fn advised(error: &Error, name: &str, table: &Frame<'_>, advice: &str) -> Option<String> {
    match *error {
        Error::Value {
            matrix,
            row,
            column,
            value,
        } if matrix == name && value.is_nan() => Some(format!(
            "{} holds NaN at row {}, column {} ({}); {advice}",
            table.origin(),
            table.row_numbers().get(row)?,
            column + 1,
            quoted(table.names().get(column)?)
        )),
        _ => None,
    }
}
