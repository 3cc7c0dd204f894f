//! X as the caller holds it.

use faer::{Mat, MatRef};

use super::Compact;
use super::check::check_values;
use crate::error::{Error, Result};

/// The storages of X.
#[derive(Clone, Copy)]
pub(crate) enum Predictors<'a> {
    Doubles(MatRef<'a, f64>),
    Compact(&'a Compact<'a>),
}

impl Predictors<'_> {
    pub fn shape(self) -> (usize, usize) {
        match self {
            Self::Doubles(x) => x.shape(),
            Self::Compact(x) => x.shape(),
        }
    }

    /// A copy of these columns.
    pub fn columns(self, columns: &[usize]) -> Mat<f64> {
        let (rows, _) = self.shape();
        match self {
            Self::Doubles(x) => Mat::from_fn(rows, columns.len(), |i, at| x[(i, columns[at])]),
            Self::Compact(x) => x.gather(&(0..rows).collect::<Vec<_>>(), columns),
        }
    }

    /// Fails on an entry that is not finite or is too large.
    pub fn check(self) -> Result<()> {
        match self {
            Self::Doubles(x) => check_values("X", x),
            Self::Compact(x) => check_compact(x),
        }
    }
}

fn check_compact(x: &Compact<'_>) -> Result<()> {
    let (_, width) = x.shape();
    let columns: Vec<usize> = (0..width).collect();

    let mut outcome = Ok(());
    x.for_each_batch(&columns, |batch, values| {
        if outcome.is_ok()
            && let Err(Error::Value {
                matrix,
                row,
                column,
                value,
            }) = check_values("X", values)
        {
            // The error counts columns from the start of the batch.
            let column = batch[column];
            outcome = Err(Error::Value {
                matrix,
                row,
                column,
                value,
            });
        }
    });
    outcome
}
