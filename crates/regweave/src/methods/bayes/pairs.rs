//! Pairs of linked predictors that explain much together and little apart.
//!
//! Two correlated causes with opposite signs nearly cancel, so neither stands out alone. Trying all
//! pairs would cost d passes over X. Linked predictors usually stand side by side, as markers and
//! wavelengths do, so only near neighbours are tried.

use faer::Mat;

use crate::data::Standardized;
use crate::error::Result;
use crate::linalg::{dot, dots};

/// A column is paired with this many of those that follow it.
const REACH: usize = 16;

/// The columns whose correlations are computed in one product.
const BATCH: usize = 8;

/// Closer pairs than this are hardly two predictors, and their joint score is mostly rounding.
const LEAST_INDEPENDENCE: f64 = 1e-3;

pub(super) struct Neighbours {
    /// Row j has the correlations of column j with the columns that follow it.
    correlations: Mat<f64>,
}

/// Two columns, and the squared score that they have together.
pub(super) struct Pair {
    pub columns: [usize; 2],
    pub strength: f64,
}

impl Neighbours {
    pub fn of(x: &Standardized<'_>) -> Result<Self> {
        let correlations = x.stack(REACH, |tile| {
            let values = x.columns(tile.start..x.len().min(tile.end + REACH));
            band(&values, tile.len())
        })?;
        Ok(Self { correlations })
    }

    /// The pairs whose joint squared score exceeds `least` and is more than twice the sum of their own,
    /// from each column's z-score. The strongest comes first.
    pub fn hidden_pairs(&self, scores: &[f64], least: f64) -> Vec<Pair> {
        let mut pairs = Vec::new();
        for distance in 1..=REACH.min(scores.len()) {
            let correlations = self.correlations.col_as_slice(distance - 1);
            let both = scores.iter().zip(&scores[distance..]).zip(correlations);
            for (first, ((a, b), correlation)) in both.enumerate() {
                let apart = a * a + b * b;
                let independence = (1.0 - correlation * correlation).max(LEAST_INDEPENDENCE);
                let together = apart - 2.0 * correlation * a * b;
                if together > independence * least.max(2.0 * apart) {
                    let columns = [first, first + distance];
                    pairs.push(Pair {
                        columns,
                        strength: together / independence,
                    });
                }
            }
        }

        pairs.sort_by(|a, b| b.strength.total_cmp(&a.strength));
        pairs
    }
}

/// The correlations of each of the first `count` centred columns with those that follow it.
fn band(values: &Mat<f64>, count: usize) -> Mat<f64> {
    let columns: Vec<&[f64]> = (0..values.ncols())
        .map(|j| values.col_as_slice(j))
        .collect();
    let lengths: Vec<f64> = columns
        .iter()
        .map(|column| dot(column, column).sqrt())
        .collect();

    let mut band = Mat::zeros(count, REACH);
    for start in (0..count).step_by(BATCH) {
        let end = count.min(start + BATCH);
        let products = dots(
            &columns[start..end],
            &columns[start..columns.len().min(end + REACH)],
        );
        for first in start..end {
            for second in first + 1..columns.len().min(first + 1 + REACH) {
                let product = products[(first - start, second - start)];
                band[(first, second - first - 1)] = product / (lengths[first] * lengths[second]);
            }
        }
    }
    band
}
