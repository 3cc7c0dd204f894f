//! Predictors that always stay in.
//!
//! Every response has the same ones, so they can be projected out of X and Y with the mean, whatever
//! Ω is. No solver then knows of them, and their coefficients are recovered at the end.

use super::Sample;
use crate::linalg::{axpy, dot};

/// A column with less than this share of its variance left is a combination of the covariates.
pub(crate) const EXPLAINED: f64 = 1e-10;

/// A direction of the covariates, orthogonal to the others on the training rows.
pub(super) struct Direction {
    /// On all rows.
    values: Vec<f64>,
    /// Its product with a vector is that vector's coefficient on it.
    reader: Vec<f64>,
}

impl Sample<'_> {
    /// Takes the covariates' share, as fitted on the training rows, out of every row of centred `values`.
    pub fn project(&self, values: &mut [f64]) {
        for direction in &self.whole.unwrap_or(self).directions {
            let coefficient = dot(values, &direction.reader);
            axpy(values, -coefficient, &direction.values);
        }
    }

    pub(super) fn add_covariate(&mut self, predictor: usize) {
        let mut values = self.data.design.values(predictor).to_vec();
        self.subtract_mean(&mut values);
        let before = self.mean_square(&values);
        // Twice, since once leaves rounding that a nearly dependent column would magnify.
        (0..2).for_each(|_| self.center(&mut values));
        let after = self.mean_square(&values);
        if self.varies(predictor) && after > EXPLAINED * before {
            let mut reader = values.clone();
            self.restrict(&mut reader, 1.0 / (after * self.size()));
            self.directions.push(Direction { values, reader });
        }
    }
}
