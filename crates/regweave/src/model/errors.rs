//! The covariance of a model's errors on new rows.

use faer::Mat;

use super::{Errors, Model};
use crate::linalg::{Cholesky, product};
use crate::precision::scaled;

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

    /// The correlation matrix of the errors.
    fn error_correlation(&self) -> Mat<f64> {
        let whole =
            self.network.inverse() + product(self.loadings.as_ref(), self.loadings.transpose());
        let of_network = scaled(
            &whole,
            &whole
                .diagonal()
                .column_vector()
                .iter()
                .map(|variance| variance.sqrt().recip())
                .collect::<Vec<_>>(),
        );
        let Some(Errors {
            network_share: share,
            directions,
            ..
        }) = &self.errors
        else {
            return of_network;
        };
        let other = product(directions.as_ref(), directions.transpose());
        Mat::from_fn(whole.nrows(), whole.nrows(), |j, k| {
            if j == k {
                1.0
            } else {
                share * of_network[(j, k)] + (1.0 - share) * other[(j, k)]
            }
        })
    }

    /// The precision matrix of the errors, and the unit in which it measures each response.
    pub(super) fn error_precision(&self) -> (Mat<f64>, Vec<f64>) {
        match &self.errors {
            Some(errors) => (
                Cholesky::lifted(&self.error_correlation()).inverse(),
                errors.deviations.clone(),
            ),
            // Models from before version 3 took their residuals as the errors.
            None => (self.network.dense(), vec![1.0; self.response_count()]),
        }
    }

    /// A matrix R whose RᵀR is the covariance of the errors.
    pub(super) fn noise_root(&self) -> Mat<f64> {
        let (root, noise) = (
            Cholesky::lifted(&self.error_correlation()).upper(),
            self.noise(),
        );
        Mat::from_fn(noise.len(), noise.len(), |i, k| root[(i, k)] * noise[k])
    }
}
