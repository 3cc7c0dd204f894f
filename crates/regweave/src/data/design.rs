//! X, borrowed in any storage. Unless it is doubles in columns, it has copies of the few columns in use.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::OnceLock;

use faer::{Mat, MatRef};
use rayon::prelude::*;

use super::Compact;
use crate::error::{Error, Result};
use crate::linalg::dot;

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
    sound: impl Fn(&f64) -> bool + Sync + Copy,
) -> Result<()> {
    let lines = if values.row_stride() == 1 {
        values
    } else {
        values.transpose()
    };
    if (0..lines.ncols())
        .into_par_iter()
        .all(|line| lines.col(line).iter().all(sound))
    {
        return Ok(());
    }
    let mut entries = (0..values.nrows()).flat_map(|i| (0..values.ncols()).map(move |j| (i, j)));
    match entries.find(|&at| !sound(&values[at])) {
        Some((row, column)) => Err(Error::Value {
            matrix,
            row,
            column,
            value: values[(row, column)],
        }),
        None => Ok(()),
    }
}

/// Whether a spread is no more than the rounding of values around `mean`.
pub(super) fn is_constant(mean: f64, deviation: f64) -> bool {
    deviation <= (4.0 * f64::EPSILON * mean.abs()).max(1.0 / LARGEST)
}

/// A column of X or Y, with its moments over all rows.
///
/// A shift of the values only protects the arithmetic from a large mean. Each sample centres and
/// scales the column again on its own rows.
#[derive(Clone)]
pub(crate) struct Column {
    /// A shifted copy, which is all zeros if the column is constant. It is empty if the caller's own
    /// values can be used as they are.
    pub copy: Vec<f64>,
    pub mean: f64,
    /// 1 if it is constant.
    pub deviation: f64,
}

impl Column {
    /// The values stay as they are unless their mean is large enough to cost digits.
    pub fn new(mut values: Cow<'_, [f64]>) -> Self {
        let n = values.len() as f64;
        let (mean, mean_square) = (sum(&values) / n, dot(&values, &values) / n);
        let deviation = (mean_square - mean * mean).sqrt();
        if mean.abs() < 16.0 * deviation && !is_constant(mean, deviation) {
            return Self {
                copy: if let Cow::Owned(copy) = values {
                    copy
                } else {
                    Vec::new()
                },
                mean,
                deviation,
            };
        }
        let (first, owned) = (values[0], values.to_mut());
        owned.iter_mut().for_each(|value| *value -= first);
        let shift = sum(owned) / n;
        owned.iter_mut().for_each(|value| *value -= shift);
        let (mean, deviation) = (first + shift, (dot(owned, owned) / n).sqrt());
        let constant = is_constant(mean, deviation);
        if constant {
            owned.fill(0.0);
        }
        Self {
            copy: values.into_owned(),
            mean,
            deviation: if constant { 1.0 } else { deviation },
        }
    }
}

/// A sum in eight interleaved parts, which vectorises.
fn sum(values: &[f64]) -> f64 {
    let (eights, rest) = values.as_chunks::<8>();
    let parts = eights.iter().fold([0.0; 8], |parts, next| {
        std::array::from_fn(|i| parts[i] + next[i])
    });
    parts.iter().chain(rest).sum()
}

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

    /// Fails on an entry that is not finite or is too large.
    pub fn check(self) -> Result<()> {
        let x = match self {
            Self::Doubles(x) => return check_values("X", x),
            Self::Compact(x) => x,
        };
        let mut outcome = Ok(());
        x.for_each_batch(&(0..x.shape().1).collect::<Vec<_>>(), |batch, values| {
            if let (
                Ok(()),
                Err(Error::Value {
                    matrix,
                    row,
                    column,
                    value,
                }),
            ) = (&outcome, check_values("X", values))
            {
                outcome = Err(Error::Value {
                    matrix,
                    row,
                    column: batch[column],
                    value,
                });
            }
        });
        outcome
    }
}

pub(crate) struct Design<'a> {
    pub(super) x: Predictors<'a>,
    columns: Vec<OnceLock<Box<Column>>>,
}

impl<'a> Design<'a> {
    /// Whether `x` can be borrowed: its rows or its columns are contiguous.
    pub fn accepts(x: MatRef<'_, f64>) -> bool {
        x.row_stride() == 1 || x.col_stride() == 1
    }

    pub fn new(x: Predictors<'a>) -> Self {
        Self {
            x,
            columns: (0..x.shape().1).map(|_| OnceLock::new()).collect(),
        }
    }

    pub fn rows(&self) -> usize {
        self.x.shape().0
    }

    /// Whether it is read a column at a time.
    pub(super) fn is_column_major(&self) -> bool {
        !matches!(self.x, Predictors::Doubles(x) if x.row_stride() != 1)
    }

    /// Whether its own columns can be used as they are.
    fn is_borrowed(&self) -> bool {
        matches!(self.x, Predictors::Doubles(x) if x.row_stride() == 1)
    }

    /// A column of doubles in columns, or a row of doubles in rows.
    pub(super) fn line(&self, index: usize) -> &'a [f64] {
        let Predictors::Doubles(x) = self.x else {
            unreachable!("a compact X is read through `block`")
        };
        let lines = if self.is_column_major() {
            x
        } else {
            x.transpose()
        };
        lines
            .col(index)
            .try_as_col_major()
            .expect("one stride is 1")
            .as_slice()
    }

    /// These columns of an X that is read a column at a time. `buffer` holds them if they must be decoded.
    pub(super) fn block<'b>(
        &'b self,
        columns: Range<usize>,
        buffer: &'b mut Vec<f64>,
    ) -> Vec<&'b [f64]> {
        let Predictors::Compact(x) = self.x else {
            return columns.map(|j| self.line(j)).collect();
        };
        x.read(&columns.collect::<Vec<_>>(), buffer);
        buffer.chunks(self.rows()).collect()
    }

    /// Column `j`, prepared on first use and shared by all folds and responses from then on.
    pub fn column(&self, j: usize) -> &Column {
        let values = || match self.x {
            Predictors::Doubles(_) if self.is_borrowed() => self.line(j).into(),
            Predictors::Doubles(x) => x.col(j).iter().copied().collect(),
            Predictors::Compact(_) => self.block(j..j + 1, &mut Vec::new())[0].to_vec().into(),
        };
        self.columns[j].get_or_init(|| Box::new(Column::new(values())))
    }

    /// The values of column `j`, possibly shifted by a constant.
    pub fn values(&self, j: usize) -> &[f64] {
        Some(&self.column(j).copy[..])
            .filter(|copy| !copy.is_empty())
            .unwrap_or_else(|| self.line(j))
    }

    /// A copy of some rows of some columns.
    pub(super) fn gather(&self, rows: &[usize], columns: &[usize]) -> Mat<f64> {
        if let Predictors::Compact(x) = self.x {
            return x.gather(rows, columns);
        }
        let mut out = Mat::zeros(rows.len(), columns.len());
        if self.is_column_major() {
            for (at, &j) in columns.iter().enumerate() {
                let line = self.line(j);
                out.col_as_slice_mut(at)
                    .iter_mut()
                    .zip(rows)
                    .for_each(|(out, &row)| *out = line[row]);
            }
            return out;
        }
        // Eight rows at a time fill a cache line of each column.
        for (block, rows) in rows.chunks(8).enumerate() {
            let lines: Vec<&[f64]> = rows.iter().map(|&row| self.line(row)).collect();
            for (at, &j) in columns.iter().enumerate() {
                let out = &mut out.col_as_slice_mut(at)[8 * block..];
                out.iter_mut()
                    .zip(&lines)
                    .for_each(|(out, line)| *out = line[j]);
            }
        }
        out
    }

    /// Calls `visit` with each of these columns, in order, without keeping a copy of any.
    pub fn for_each_column(&self, columns: &[usize], mut visit: impl FnMut(usize, &Column)) {
        let rows: Vec<usize> = (0..self.rows()).collect();
        let read = |batch: &[usize]| {
            let values = self.gather(&rows, batch);
            (0..batch.len())
                .map(|at| Column::new(values.col_as_slice(at).to_vec().into()))
                .collect::<Vec<_>>()
        };
        for batches in columns.chunks(((1 << 20) / rows.len()).max(8)) {
            let read: Vec<Column> = batches.par_chunks(32).flat_map_iter(read).collect();
            batches
                .iter()
                .zip(&read)
                .for_each(|(&j, column)| visit(j, column));
        }
    }

    /// Prepares these columns together, so that a row-major X is read along its rows.
    pub fn prepare(&self, columns: impl Iterator<Item = usize>) {
        let mut new: Vec<usize> = columns
            .filter(|&j| !self.is_borrowed() && self.columns[j].get().is_none())
            .collect();
        new.sort_unstable();
        new.dedup();
        new.par_chunks(64).for_each(|batch| {
            let values = self.gather(&(0..self.rows()).collect::<Vec<_>>(), batch);
            let copies = (0..batch.len()).map(|at| values.col_as_slice(at).to_vec());
            for (copy, &j) in copies.zip(batch) {
                self.columns[j].get_or_init(|| Box::new(Column::new(copy.into())));
            }
        });
    }
}
