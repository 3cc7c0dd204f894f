//! Missing values in a table of predictors.

use faer::{MatMut, MatRef};
use serde::{Deserialize, Serialize};

/// What to do about missing values in X.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MissingX {
    /// Refuse them.
    #[default]
    Error,
    /// Leave those rows out.
    Drop,
    /// Fill in the column's mean over the training rows.
    Mean,
}

/// The rows that hold no NaN.
pub fn complete_rows(x: MatRef<'_, f64>) -> Vec<usize> {
    (0..x.nrows())
        .filter(|&i| !x.row(i).iter().any(|value| value.is_nan()))
        .collect()
}

/// The mean of each column's values that are not NaN; 0 if it has none.
pub fn observed_means(x: MatRef<'_, f64>) -> Vec<f64> {
    x.col_iter().map(observed_mean).collect()
}

pub(super) fn observed_mean(column: faer::ColRef<'_, f64>) -> f64 {
    let observed = || column.iter().filter(|value| !value.is_nan());
    let Some(first) = observed().next() else {
        return 0.0;
    };
    // The values are summed as differences, so that a constant column stays exactly constant when filled.
    let excess: f64 = observed().map(|value| value - first).sum();
    first + excess / observed().count() as f64
}

/// Replaces each NaN by its column's entry of `values`. Returns how many there were.
///
/// # Examples
/// ```
/// use regweave::{faer::mat, fill_missing, observed_means};
///
/// let mut x = mat![[1.0], [f64::NAN], [3.0]];
/// let means = observed_means(x.as_ref());
/// assert_eq!(fill_missing(x.as_mut(), &means), 1);
/// assert_eq!(x, mat![[1.0], [2.0], [3.0]]);
/// ```
pub fn fill_missing(x: MatMut<'_, f64>, values: &[f64]) -> usize {
    let mut count = 0;
    for (column, &value) in x.col_iter_mut().zip(values) {
        for entry in column.iter_mut().filter(|entry| entry.is_nan()) {
            *entry = value;
            count += 1;
        }
    }
    count
}
