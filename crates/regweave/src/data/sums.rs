//! The sums from which the moments of a block of columns follow.
//!
//! They are sums of differences from the first row. That shift keeps the variance accurate when a
//! column's mean dwarfs its spread.

use std::ops::Range;

use super::Design;
use crate::linalg::{axpy, dots, largest, vectorized};

/// The rows of a column that are shifted and summed at a time.
const RUN_LENGTH: usize = 1024;

/// Some differences and their squares, or a sum of each for every column.
#[derive(Clone)]
pub(super) struct Powers {
    pub values: Vec<f64>,
    pub squares: Vec<f64>,
}

impl Powers {
    fn zeros(len: usize) -> Self {
        Self {
            values: vec![0.0; len],
            squares: vec![0.0; len],
        }
    }

    /// Begins with the differences of `source` from `shifts`.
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

/// What one reading finds in a block of columns. Each list of numbers has an entry for each column.
pub(super) struct BlockSums {
    /// The first row.
    pub firsts: Vec<f64>,
    /// The largest squared difference in any row.
    pub peaks: Vec<f64>,
    /// The sums over the rows of each mask.
    pub by_mask: Vec<Powers>,
}

impl BlockSums {
    pub fn new(design: &Design<'_>, columns: Range<usize>, masks: &[&[f64]]) -> Self {
        if design.is_column_major() {
            Self::of_columns(design.block(columns, &mut Vec::new()), masks)
        } else {
            Self::of_rows(design, columns, masks)
        }
    }

    fn starting_at(firsts: Vec<f64>, mask_count: usize) -> Self {
        Self {
            peaks: vec![0.0; firsts.len()],
            by_mask: vec![Powers::zeros(firsts.len()); mask_count],
            firsts,
        }
    }

    fn of_columns(columns: Vec<&[f64]>, masks: &[&[f64]]) -> Self {
        let n = masks[0].len();
        let firsts = columns.iter().map(|column| column[0]).collect();
        let mut block = Self::starting_at(firsts, masks.len());

        // Two columns and their squares make one register tile.
        let mut runs = [Powers::zeros(RUN_LENGTH), Powers::zeros(RUN_LENGTH)];
        for (index, pair) in columns.chunks(2).enumerate() {
            let first_column = 2 * index;
            for start in (0..n).step_by(RUN_LENGTH) {
                let rows = start..n.min(start + RUN_LENGTH);
                for (run, column) in runs.iter_mut().zip(pair) {
                    run.set(&column[rows.clone()], (0..RUN_LENGTH).map(|_| column[0]));
                }
                block.add_runs(first_column..first_column + pair.len(), rows, &runs, masks);
            }
        }
        block
    }

    /// Adds these rows of one or two columns, whose differences are in `runs`.
    fn add_runs(
        &mut self,
        columns: Range<usize>,
        rows: Range<usize>,
        runs: &[Powers; 2],
        masks: &[&[f64]],
    ) {
        let len = rows.len();
        let left: Vec<&[f64]> = runs
            .iter()
            .flat_map(|run| [&run.values[..len], &run.squares[..len]])
            .collect();
        let right: Vec<&[f64]> = masks.iter().map(|mask| &mask[rows.clone()]).collect();
        let products = dots(&left, &right);

        for (at, j) in columns.enumerate() {
            self.peaks[j] = self.peaks[j].max(largest(&runs[at].squares[..len]));
            for (mask, sums) in self.by_mask.iter_mut().enumerate() {
                sums.values[j] += products[(2 * at, mask)];
                sums.squares[j] += products[(2 * at + 1, mask)];
            }
        }
    }

    fn of_rows(design: &Design<'_>, columns: Range<usize>, masks: &[&[f64]]) -> Self {
        let firsts = &design.line(0)[columns.clone()];
        let mut block = Self::starting_at(firsts.to_vec(), masks.len());

        let mut row = Powers::zeros(columns.len());
        for i in 0..design.rows() {
            row.set(&design.line(i)[columns.clone()], firsts.iter().copied());
            for (peak, &square) in block.peaks.iter_mut().zip(&row.squares) {
                *peak = if square > *peak { square } else { *peak };
            }

            for (sums, mask) in block.by_mask.iter_mut().zip(masks) {
                if mask[i] != 0.0 {
                    axpy(&mut sums.values, 1.0, &row.values);
                    axpy(&mut sums.squares, 1.0, &row.squares);
                }
            }
        }
        block
    }
}
