//! The mean and spread of every predictor on several sets of rows, in one reading of X.

use std::ops::Range;

use rayon::prelude::*;

use super::design::{Design, LARGEST, is_constant};
use crate::error::Result;
use crate::linalg::{axpy, dots, largest, vectorized};
use crate::progress::Monitor;

/// A variance below this share of the second moment is lost to rounding.
pub(super) const NEGLIGIBLE: f64 = 1e-12;

/// Per predictor, on one set of rows. A constant predictor has deviation 0.
pub(super) struct Moments {
    pub mean: Vec<f64>,
    pub deviation: Vec<f64>,
    /// The predictors in which one value may hold a large share of the variance.
    pub suspects: Vec<usize>,
}

impl Design<'_> {
    /// The moments under each 0/1 mask of rows. The first mask must cover every row: it checks X.
    pub(super) fn moments(&self, masks: &[&[f64]], monitor: &Monitor<'_>) -> Result<Vec<Moments>> {
        let d = self.x.shape().1;
        let width = if self.is_column_major() {
            ((1 << 16) / self.rows()).clamp(16, 64)
        } else {
            512
        };
        let blocks: Vec<Vec<Sums>> = (0..d.div_ceil(width))
            .into_par_iter()
            .map(|block| {
                monitor.poll()?;
                let columns = block * width..d.min((block + 1) * width);
                Ok(if self.is_column_major() {
                    self.sum_columns(columns, masks)
                } else {
                    self.sum_rows(columns, masks)
                })
            })
            .collect::<Result<_>>()?;

        let first: Vec<f64> = blocks
            .iter()
            .flat_map(|block| &block[0].firsts)
            .copied()
            .collect();
        let squares = blocks.iter().flat_map(|block| &block[0].squares);
        if !squares
            .zip(&first)
            .all(|(squares, first)| squares.sqrt() + first.abs() <= LARGEST)
        {
            self.x.check()?;
        }
        let of_mask = |(set, mask): (usize, &&[f64])| {
            let n: f64 = mask.iter().sum();
            let sums = blocks
                .iter()
                .flat_map(|block| block[set].values.iter().zip(&block[set].squares));
            let (mean, deviation): (_, Vec<f64>) = (sums.zip(&first))
                .map(|((sum, squares), first)| {
                    let (mean, variance) = (first + sum / n, squares / n - (sum / n).powi(2));
                    let constant =
                        variance <= NEGLIGIBLE * squares / n || is_constant(mean, variance.sqrt());
                    (mean, if constant { 0.0 } else { variance.sqrt() })
                })
                .unzip();
            let peaks = blocks
                .iter()
                .flat_map(|block| &block[0].peaks)
                .zip(&deviation)
                .enumerate()
                .take(if set == 0 { d } else { 0 });
            let is_suspect = |peak: f64, deviation: f64| {
                deviation > 0.0
                    && peak
                        > (0.15 * n).min(2000.0).max(36_f64.min(0.4 * n)) * deviation * deviation
            };
            let suspects = peaks
                .filter(|(_, (peak, deviation))| is_suspect(**peak, **deviation))
                .map(|found| found.0)
                .collect();
            Moments {
                mean,
                deviation,
                suspects,
            }
        };
        Ok(masks.iter().enumerate().map(of_mask).collect())
    }

    fn sum_columns(&self, columns: Range<usize>, masks: &[&[f64]]) -> Vec<Sums> {
        const RUN: usize = 1024;
        let n = self.rows();
        let mut sums = vec![Sums::zeros(columns.len()); masks.len()];
        let mut buffers = [Sums::zeros(RUN), Sums::zeros(RUN)];
        let mut decoded = Vec::new();
        let columns = self.block(columns, &mut decoded);
        sums[0].firsts = columns.iter().map(|column| column[0]).collect();
        // Two columns and their squares make one register tile.
        for (pair, columns) in columns.chunks(2).enumerate() {
            for start in (0..n).step_by(RUN) {
                let rows = start..n.min(start + RUN);
                for (buffer, column) in buffers.iter_mut().zip(columns) {
                    buffer.set(&column[rows.clone()], (0..RUN).map(|_| column[0]));
                }
                let left: Vec<&[f64]> = buffers
                    .iter()
                    .flat_map(|b| [&b.values[..rows.len()], &b.squares[..rows.len()]])
                    .collect();
                let right: Vec<&[f64]> = masks.iter().map(|mask| &mask[rows.clone()]).collect();
                let products = dots(&left, &right);
                for (peak, buffer) in sums[0].peaks[2 * pair..].iter_mut().zip(&buffers) {
                    *peak = peak.max(largest(&buffer.squares[..rows.len()]));
                }
                for (set, sums) in sums.iter_mut().enumerate() {
                    for i in 0..columns.len() {
                        sums.values[2 * pair + i] += products[(2 * i, set)];
                        sums.squares[2 * pair + i] += products[(2 * i + 1, set)];
                    }
                }
            }
        }
        sums
    }

    fn sum_rows(&self, columns: Range<usize>, masks: &[&[f64]]) -> Vec<Sums> {
        let mut sums = vec![Sums::zeros(columns.len()); masks.len()];
        let mut row = Sums::zeros(columns.len());
        let first = &self.line(0)[columns.clone()];
        sums[0].firsts = first.into();
        for i in 0..self.rows() {
            row.set(&self.line(i)[columns.clone()], first.iter().copied());
            sums[0]
                .peaks
                .iter_mut()
                .zip(&row.squares)
                .for_each(|(peak, &square)| *peak = if square > *peak { square } else { *peak });
            for (sums, _) in sums
                .iter_mut()
                .zip(masks)
                .filter(|(_, mask)| mask[i] != 0.0)
            {
                axpy(&mut sums.values, 1.0, &row.values);
                axpy(&mut sums.squares, 1.0, &row.squares);
            }
        }
        sums
    }
}

/// Differences from the first row, and their squares. The shift keeps the variance accurate when
/// a column's mean dwarfs its spread.
#[derive(Clone)]
struct Sums {
    values: Vec<f64>,
    squares: Vec<f64>,
    firsts: Vec<f64>,
    /// The largest of the squares.
    peaks: Vec<f64>,
}

impl Sums {
    fn zeros(len: usize) -> Self {
        Self {
            values: vec![0.0; len],
            squares: vec![0.0; len],
            firsts: Vec::new(),
            peaks: vec![0.0; len],
        }
    }

    fn set(&mut self, source: &[f64], shifts: impl Iterator<Item = f64>) {
        vectorized(
            #[inline(always)]
            || {
                let outputs = self.values.iter_mut().zip(&mut self.squares);
                for (((value, square), x), shift) in outputs.zip(source).zip(shifts) {
                    *value = x - shift;
                    *square = *value * *value;
                }
            },
        );
    }
}
