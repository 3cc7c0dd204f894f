//! The check that a matrix holds only numbers that a fit can work with.

use faer::MatRef;
use rayon::prelude::*;

use crate::error::{Error, Result};

/// Squares and sums of values up to this size cannot overflow.
pub(super) const LARGEST: f64 = 1e100;

/// Fails on the first entry, in reading order, that is not finite or is too large.
pub(crate) fn check_values(matrix: &'static str, values: MatRef<'_, f64>) -> Result<()> {
    check(matrix, values, |value| value.abs() <= LARGEST)
}

/// The same, where NaN stands for a missing value.
pub(crate) fn check_observed(matrix: &'static str, values: MatRef<'_, f64>) -> Result<()> {
    check(matrix, values, |value| {
        value.abs() <= LARGEST || value.is_nan()
    })
}

fn check(
    matrix: &'static str,
    values: MatRef<'_, f64>,
    is_sound: impl Fn(&f64) -> bool + Sync + Copy,
) -> Result<()> {
    // A sound matrix is read only once, in the order of its memory.
    let lines = if values.row_stride() == 1 {
        values
    } else {
        values.transpose()
    };
    let all_sound = (0..lines.ncols())
        .into_par_iter()
        .all(|line| lines.col(line).iter().all(is_sound));
    if all_sound {
        return Ok(());
    }

    for row in 0..values.nrows() {
        for column in 0..values.ncols() {
            let value = values[(row, column)];
            if !is_sound(&value) {
                return Err(Error::Value {
                    matrix,
                    row,
                    column,
                    value,
                });
            }
        }
    }
    Ok(())
}
