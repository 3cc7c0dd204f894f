//! The mean and spread of every predictor on several sets of rows, in one reading of X.

use super::Design;
use super::check::LARGEST;
use super::column::is_constant;
use super::sums::BlockSums;
use crate::error::Result;
use crate::parallel::Parallel;
use crate::progress::Monitor;

/// A variance below this share of the second moment is lost to rounding.
pub(super) const NEGLIGIBLE: f64 = 1e-12;

/// The cells that one task takes from an X that is read by columns, within the next two limits.
const BLOCK_CELLS: usize = 1 << 16;
const MIN_BLOCK_WIDTH: usize = 16;
const MAX_BLOCK_WIDTH: usize = 64;
/// The columns that one task takes from an X that is read by rows.
const ROW_MAJOR_BLOCK_WIDTH: usize = 512;

/// A value is suspect if its square is more than this share of its column's sum of squares.
const SUSPECT_SHARE: f64 = 0.15;
/// With many rows, a square of this many variances is enough.
const ALWAYS_SUSPECT: f64 = 2000.0;
/// With few rows, it must be this many variances too, which is six standard deviations,
const LEAST_SUSPECT: f64 = 36.0;
/// or else this larger share of the sum of squares.
const SUSPECT_SHARE_OF_FEW: f64 = 0.4;

/// Per predictor, on one set of rows. A constant predictor has deviation 0.
pub(super) struct Moments {
    pub mean: Vec<f64>,
    pub deviation: Vec<f64>,
    /// The predictors in which one value may hold a large share of the variance. Only the moments
    /// of all rows have any.
    pub suspects: Vec<usize>,
}

impl Design<'_> {
    /// The moments under each 0/1 mask of rows. The first mask must cover every row: it checks X.
    pub(super) fn moments(&self, masks: &[&[f64]], monitor: &Monitor<'_>) -> Result<Vec<Moments>> {
        debug_assert!(masks[0].iter().all(|&weight| weight == 1.0));
        let blocks = self.block_sums(masks, monitor)?;
        if !blocks.iter().all(is_within_range) {
            self.x.check()?;
        }

        let mut moments: Vec<Moments> = masks
            .iter()
            .enumerate()
            .map(|(index, mask)| Moments::new(&blocks, index, mask.iter().sum()))
            .collect();
        moments[0].suspects = suspects(&blocks, &moments[0].deviation, self.rows() as f64);
        Ok(moments)
    }

    fn block_sums(&self, masks: &[&[f64]], monitor: &Monitor<'_>) -> Result<Vec<BlockSums>> {
        let d = self.predictors();
        let width = if self.is_column_major() {
            (BLOCK_CELLS / self.rows()).clamp(MIN_BLOCK_WIDTH, MAX_BLOCK_WIDTH)
        } else {
            ROW_MAJOR_BLOCK_WIDTH
        };

        (0..d.div_ceil(width)).try_par_map(|block| {
            monitor.poll()?;
            let columns = block * width..d.min((block + 1) * width);
            Ok(BlockSums::new(self, columns, masks))
        })
    }
}

impl Moments {
    /// The moments under the mask at index `mask`, which covers `n` rows.
    fn new(blocks: &[BlockSums], mask: usize, n: f64) -> Self {
        let d = blocks.iter().map(|block| block.firsts.len()).sum();
        let mut moments = Self {
            mean: Vec::with_capacity(d),
            deviation: Vec::with_capacity(d),
            suspects: Vec::new(),
        };

        for block in blocks {
            let sums = &block.by_mask[mask];
            for ((first, sum), squares) in block.firsts.iter().zip(&sums.values).zip(&sums.squares)
            {
                let mean = first + sum / n;
                let variance = squares / n - (sum / n).powi(2);
                let is_flat =
                    variance <= NEGLIGIBLE * squares / n || is_constant(mean, variance.sqrt());
                moments.mean.push(mean);
                moments
                    .deviation
                    .push(if is_flat { 0.0 } else { variance.sqrt() });
            }
        }
        moments
    }
}

/// Whether the sums prove that every value of a block is finite and not too large.
fn is_within_range(block: &BlockSums) -> bool {
    let squares = &block.by_mask[0].squares;
    squares
        .iter()
        .zip(&block.firsts)
        .all(|(squares, first)| squares.sqrt() + first.abs() <= LARGEST)
}

/// The predictors whose peak is suspect, given their deviations over all `n` rows.
fn suspects(blocks: &[BlockSums], deviations: &[f64], n: f64) -> Vec<usize> {
    let limit = suspect_variances(n);
    blocks
        .iter()
        .flat_map(|block| &block.peaks)
        .zip(deviations)
        .enumerate()
        .filter(|&(_, (&peak, &deviation))| deviation > 0.0 && peak > limit * deviation * deviation)
        .map(|(predictor, _)| predictor)
        .collect()
}

/// How many variances a squared difference must exceed to be suspect among `n` rows.
fn suspect_variances(n: f64) -> f64 {
    let least = LEAST_SUSPECT.min(SUSPECT_SHARE_OF_FEW * n);
    (SUSPECT_SHARE * n).min(ALWAYS_SUSPECT).max(least)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_for_suspects_grows_with_the_rows_up_to_a_cap() {
        let limits = [20.0, 100.0, 1000.0, 1e6].map(suspect_variances);
        assert_eq!(limits, [8.0, 36.0, 150.0, 2000.0]);
    }
}
