//! The covariance of a model's errors on new rows.

use faer::Mat;

use super::{Leverage, Model};
use crate::data::{Predictors, check_values};
use crate::error::Result;
use crate::linalg::{Cholesky, product};
use crate::precision::scaled;

/// The precision matrix of a model's errors, each divided by its unit.
pub(super) struct ErrorPrecision {
    pub matrix: Mat<f64>,
    /// The unit in which each response is measured.
    pub units: Vec<f64>,
}

impl Model {
    /// The standard deviation of each response's error, with nothing known but X.
    pub(super) fn noise(&self) -> Vec<f64> {
        match &self.errors {
            Some(errors) => errors.deviations.clone(),
            None => self
                .network
                .variances()
                .into_iter()
                .map(f64::sqrt)
                .collect(),
        }
    }

    fn leverage(&self) -> Option<&Leverage> {
        self.errors.as_ref()?.leverage.as_ref()
    }

    /// For each row of a checked `x` and each response, the factor by which the error is larger than in
    /// an ordinary row.
    pub(crate) fn widening(&self, x: Predictors<'_>) -> Result<Mat<f64>> {
        let (rows, _) = x.shape();
        let Some(Leverage { scales, growths }) = self.leverage() else {
            return Ok(Mat::ones(rows, self.response_count()));
        };

        let mut factors = Mat::from_fn(rows, growths.len(), |_, k| growths[k].at_center);
        let square_scores = |predictor: usize, values: &mut [f64]| {
            scales.standardize(predictor, values);
            for value in values {
                *value *= *value;
            }
        };
        self.add_terms(x, &mut factors, square_scores, |entry| {
            growths[entry.response].per_square
        });

        for (k, growth) in growths.iter().enumerate() {
            let mut scores = x.columns(&growth.leading);
            for (at, &predictor) in growth.leading.iter().enumerate() {
                scales.standardize(predictor, scores.col_as_slice_mut(at));
            }

            let factors = factors.col_as_slice_mut(k);
            growth.add_form(&scores, factors);
            for factor in factors {
                *factor = factor.sqrt();
            }
        }

        check_values("the prediction's deviation", factors.as_ref())?;
        Ok(factors)
    }

    /// The degrees of freedom of a forecast's errors. Those of models before version 4 are normal.
    pub(crate) fn forecast_tail_degrees(&self) -> Option<f64> {
        self.leverage().and(self.errors.as_ref()?.tail_degrees)
    }

    /// The correlation matrix of LLᵀ + Ω⁻¹.
    fn network_correlation(&self) -> Mat<f64> {
        let covariance =
            self.network.inverse() + product(self.loadings.as_ref(), self.loadings.transpose());
        let variances = covariance.diagonal().column_vector();
        let scales: Vec<f64> = variances
            .iter()
            .map(|variance| variance.sqrt().recip())
            .collect();
        scaled(&covariance, &scales)
    }

    /// The correlation matrix of the errors.
    fn error_correlation(&self) -> Mat<f64> {
        let of_network = self.network_correlation();
        let Some(errors) = &self.errors else {
            return of_network;
        };

        let of_directions = product(errors.directions.as_ref(), errors.directions.transpose());
        let share = errors.network_share;
        Mat::from_fn(of_network.nrows(), of_network.nrows(), |j, k| {
            if j == k {
                1.0
            } else {
                share * of_network[(j, k)] + (1.0 - share) * of_directions[(j, k)]
            }
        })
    }

    pub(super) fn error_precision(&self) -> ErrorPrecision {
        match &self.errors {
            Some(errors) => ErrorPrecision {
                matrix: Cholesky::lifted(&self.error_correlation()).inverse(),
                units: errors.deviations.clone(),
            },
            // Models from before version 3 took their residuals as the errors.
            None => ErrorPrecision {
                matrix: self.network.dense(),
                units: vec![1.0; self.response_count()],
            },
        }
    }

    /// A matrix R whose RᵀR is the covariance of the errors.
    pub(super) fn noise_root(&self) -> Mat<f64> {
        let root = Cholesky::lifted(&self.error_correlation()).upper();
        let noise = self.noise();
        Mat::from_fn(noise.len(), noise.len(), |i, k| root[(i, k)] * noise[k])
    }
}
