//! The sums from which the moments of a block of columns follow.
//!
//! They are sums of differences from the first row. That shift keeps the variance accurate when a
//! column's mean dwarfs its spread.

use std::ops::Range;

use faer::Mat;

use super::Design;
use super::prefetch::prefetch;
use crate::linalg::{add_dots, axpy, largest, vectorized};

/// The rows of a column that are shifted and summed at a time.
const RUN_LENGTH: usize = 512;
/// The rows of a row-major X that are grouped by their masks at a time.
const SORTED_ROWS: usize = 512;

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

    /// Begins with the differences of `source` from `shift`.
    fn set(&mut self, source: &[f64], shift: f64) {
        vectorized(
            #[inline(always)]
            || {
                let outputs = self.values.iter_mut().zip(&mut self.squares);
                for ((value, square), x) in outputs.zip(source) {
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
        let mut products = Mat::zeros(2 * runs.len(), masks.len());
        let mut mask_runs = Vec::with_capacity(masks.len());

        for first in (0..columns.len()).step_by(runs.len()) {
            let pair = first..columns.len().min(first + runs.len());
            products.fill(0.0);
            for start in (0..n).step_by(RUN_LENGTH) {
                let rows = start..n.min(start + RUN_LENGTH);
                for (run, j) in runs.iter_mut().zip(pair.clone()) {
                    run.set(&columns[j][rows.clone()], columns[j][0]);
                    prefetch(next_run(&columns, j, rows.end));
                    block.peaks[j] = block.peaks[j].max(largest(&run.squares[..rows.len()]));
                }

                let [a, b] = &runs;
                let left =
                    [&a.values, &a.squares, &b.values, &b.squares].map(|run| &run[..rows.len()]);
                mask_runs.clear();
                mask_runs.extend(masks.iter().map(|mask| &mask[rows.clone()]));
                add_dots(&left, &mask_runs, products.as_mut());
            }

            for (at, j) in pair.enumerate() {
                for (mask, sums) in block.by_mask.iter_mut().enumerate() {
                    sums.values[j] = products[(2 * at, mask)];
                    sums.squares[j] = products[(2 * at + 1, mask)];
                }
            }
        }
        block
    }

    /// Rows that belong to the same masks are summed together, so each is added only once.
    fn of_rows(design: &Design<'_>, columns: Range<usize>, masks: &[&[f64]]) -> Self {
        let line = |i: usize| &design.line(i)[columns.clone()];
        let mut block = Self::starting_at(line(0).to_vec(), masks.len());
        let memberships = |i: usize| masks.iter().map(move |mask| mask[i] != 0.0);

        for start in (0..design.rows()).step_by(SORTED_ROWS) {
            let mut rows: Vec<usize> = (start..design.rows().min(start + SORTED_ROWS)).collect();
            rows.sort_by(|&a, &b| memberships(a).cmp(memberships(b)));

            for group in rows.chunk_by(|&a, &b| memberships(a).eq(memberships(b))) {
                let mut sums = Powers::zeros(columns.len());
                for (at, &i) in group.iter().enumerate() {
                    prefetch(group.get(at + 1).map_or(&[], |&next| line(next)));
                    block.add_row(line(i), &mut sums);
                }

                for (totals, is_member) in block.by_mask.iter_mut().zip(memberships(group[0])) {
                    if is_member {
                        axpy(&mut totals.values, 1.0, &sums.values);
                        axpy(&mut totals.squares, 1.0, &sums.squares);
                    }
                }
            }
        }
        block
    }

    /// Adds the differences of one `row` to `sums`, and to the peaks.
    fn add_row(&mut self, row: &[f64], sums: &mut Powers) {
        vectorized(
            #[inline(always)]
            || {
                let outputs = sums
                    .values
                    .iter_mut()
                    .zip(&mut sums.squares)
                    .zip(&mut self.peaks);
                let inputs = row.iter().zip(&self.firsts);
                for (((sum, squares), peak), (x, first)) in outputs.zip(inputs) {
                    let square = (x - first) * (x - first);
                    *sum += x - first;
                    *squares += square;
                    *peak = if square > *peak { square } else { *peak };
                }
            },
        );
    }
}

/// The run that takes the place of the one of column `j` which ends at row `end`.
fn next_run<'a>(columns: &[&'a [f64]], j: usize, end: usize) -> &'a [f64] {
    let rest = match &columns[j][end..] {
        [] => columns.get(j + 2).copied().unwrap_or_default(),
        rest => rest,
    };
    &rest[..rest.len().min(RUN_LENGTH)]
}
