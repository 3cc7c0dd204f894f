//! X, borrowed in either memory order, with copies of the few columns that solvers work on.

use std::sync::OnceLock;

use faer::MatRef;
use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::linalg::dot;

/// Squares and sums of values up to this size cannot overflow.
pub(super) const LARGEST: f64 = 1e100;

/// Fails on the first entry, in reading order, that is not finite or is too large.
pub(crate) fn check_values(matrix: &'static str, values: MatRef<'_, f64>) -> Result<()> {
    let sound = |value: &f64| value.abs() <= LARGEST;
    let lines = if values.row_stride() == 1 { values } else { values.transpose() };
    if (0..lines.ncols()).into_par_iter().all(|line| lines.col(line).iter().all(sound)) {
        return Ok(());
    }
    let mut entries = (0..values.nrows()).flat_map(|i| (0..values.ncols()).map(move |j| (i, j)));
    match entries.find(|&at| !sound(&values[at])) {
        Some((row, column)) => Err(Error::Value { matrix, row, column, value: values[(row, column)] }),
        None => Ok(()),
    }
}

/// Whether a spread is no more than the rounding of values around `mean`.
pub(super) fn is_constant(mean: f64, deviation: f64) -> bool {
    deviation <= (4.0 * f64::EPSILON * mean.abs()).max(1.0 / LARGEST)
}

/// A column as `mean + deviation * values` over all rows. A constant one has `values` of zero.
///
/// This only conditions the arithmetic: each sample centres and scales on its own rows again.
pub(crate) struct Column {
    pub values: Vec<f64>,
    pub mean: f64,
    pub deviation: f64,
}

impl Column {
    pub fn new(mut values: Vec<f64>) -> Self {
        let (n, first) = (values.len() as f64, values[0]);
        values.iter_mut().for_each(|value| *value -= first);
        let shift = sum(&values) / n;
        values.iter_mut().for_each(|value| *value -= shift);
        let (mean, deviation) = (first + shift, (dot(&values, &values) / n).sqrt());
        let constant = is_constant(mean, deviation);
        let factor = if constant { 0.0 } else { 1.0 / deviation };
        values.iter_mut().for_each(|value| *value *= factor);
        Self { values, mean, deviation: if constant { 1.0 } else { deviation } }
    }
}

/// A sum in eight interleaved parts, which vectorises.
fn sum(values: &[f64]) -> f64 {
    let (eights, rest) = values.as_chunks::<8>();
    let parts = eights.iter().fold([0.0; 8], |parts, next| std::array::from_fn(|i| parts[i] + next[i]));
    parts.iter().chain(rest).sum()
}

pub(crate) struct Design<'a> {
    pub(super) x: MatRef<'a, f64>,
    columns: Vec<OnceLock<Box<Column>>>,
}

impl<'a> Design<'a> {
    /// Whether `x` can be borrowed: its rows or its columns are contiguous.
    pub fn accepts(x: MatRef<'_, f64>) -> bool {
        x.row_stride() == 1 || x.col_stride() == 1
    }

    pub fn new(x: MatRef<'a, f64>) -> Self {
        Self { x, columns: (0..x.ncols()).map(|_| OnceLock::new()).collect() }
    }

    pub(super) fn is_column_major(&self) -> bool {
        self.x.row_stride() == 1
    }

    /// A column of a column-major X, or a row of a row-major one.
    pub(super) fn line(&self, index: usize) -> &'a [f64] {
        let lines = if self.is_column_major() { self.x } else { self.x.transpose() };
        lines.col(index).try_as_col_major().expect("one stride is 1").as_slice()
    }

    /// Column `j`, copied on first use and shared by all folds and responses from then on.
    pub fn column(&self, j: usize) -> &Column {
        self.columns[j].get_or_init(|| {
            let values = if self.is_column_major() {
                self.line(j).to_vec()
            } else {
                self.x.col(j).iter().copied().collect()
            };
            Box::new(Column::new(values))
        })
    }
}
