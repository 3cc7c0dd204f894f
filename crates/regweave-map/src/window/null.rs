//! The evidence that the windows give for responses of pure noise.
//!
//! A marker's Bayes factors for them are computed once, and serve every window that holds it. That is
//! why no permutations are needed.

use faer::Mat;
use regweave_math::linalg::dot;

use super::batch::{Window, inverse_norm};
use super::layout::{Layout, Stretch};
use super::posterior::to_deviances;
use super::prior::Prior;
use crate::markers::Tile;
use crate::null::noise;
use crate::single::{add_multiple, multiply, side_by_side, to_double};

/// The null distribution pools the windows. It should have about this many values, within these
/// bounds on the null responses.
const WANTED_VALUES: usize = 20_000;
const FEWEST_RESPONSES: usize = 100;
const MOST_RESPONSES: usize = 2_000;

pub(super) struct NullResponses<'a> {
    /// Each is orthogonal to the covariates, and has a length of 1.
    values: Mat<f32>,
    /// The degrees of freedom that remain once a marker is fitted.
    degrees: f64,
    prior: &'a Prior,
}

impl<'a> NullResponses<'a> {
    /// Each stretch has noise of its own.
    pub fn new(layout: &Layout<'_>, stretch: &Stretch, prior: &'a Prior) -> Self {
        let count = (WANTED_VALUES / layout.placed.len()).clamp(FEWEST_RESPONSES, MOST_RESPONSES);
        let noise = noise(layout.rows(), count, layout.options.seed, stretch.index);

        let standardized = |column: usize| {
            let mut values = to_double(noise.col_as_slice(column));
            layout.basis.remove_from(&mut values);
            let length = dot(&values, &values).sqrt();
            values.iter().map(|value| value / length).collect()
        };
        let columns: Vec<Vec<f64>> = (0..count).map(standardized).collect();
        Self {
            values: side_by_side(layout.rows(), &columns),
            degrees: layout.degrees() - 1.0,
            prior,
        }
    }

    /// Their Bayes factors, with a column for each marker of a tile. `norms` are the markers'.
    pub fn factors(&self, tile: &Tile, norms: &[f32]) -> Mat<f32> {
        let mut table = multiply(self.values.transpose(), tile.values.as_ref());

        let mut explained = Vec::with_capacity(table.nrows() * table.ncols());
        for (j, &norm) in norms.iter().enumerate() {
            let inverse = inverse_norm(norm, self.values.nrows());
            let scores = table.col_as_slice(j).iter();
            explained.extend(scores.map(|&score| f64::from(score * score) * inverse));
        }
        to_deviances(&mut explained, self.degrees);
        let factors = self.prior.factors(&explained);

        let scale = factors.shift.exp();
        for (j, scaled) in factors.scaled.chunks(table.nrows()).enumerate() {
            for (factor, scaled) in table.col_as_slice_mut(j).iter_mut().zip(scaled) {
                *factor = (scaled * scale) as f32;
            }
        }
        table
    }

    /// The log Bayes factor of a window for each of them. `weights` are its markers' prior
    /// probabilities.
    pub fn evidence(&self, window: &Window<'_>, weights: &[f64]) -> Vec<f32> {
        let mut sums = vec![0.0; self.values.ncols()];
        for (column, &weight) in window.columns.iter().zip(weights) {
            add_multiple(&mut sums, weight as f32, column.null_factors());
        }
        sums.into_iter().map(f32::ln).collect()
    }
}
