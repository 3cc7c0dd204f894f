//! The Gaussian distribution of a row's unknown residuals, given its known ones.

use faer::Mat;

use crate::linalg::{Cholesky, dot, submatrix};

/// For one set u of unknown responses: the mean is −Ω_uu⁻¹Ω_uo r_o, and the covariance Ω_uu⁻¹.
pub(crate) struct Conditioner<'a> {
    omega: &'a Mat<f64>,
    unknown: &'a [usize],
    pub covariance: Mat<f64>,
    /// Of Ω_uu.
    pub log_det: f64,
}

impl<'a> Conditioner<'a> {
    /// `omega` must be positive definite.
    pub fn new(omega: &'a Mat<f64>, unknown: &'a [usize]) -> Self {
        let factor = Cholesky::lifted(&submatrix(omega, unknown));
        Self {
            omega,
            unknown,
            covariance: factor.inverse(),
            log_det: factor.log_det(),
        }
    }

    /// Replaces the unknown entries of a row of residuals by their means.
    pub fn fill(&self, residuals: &mut [f64]) {
        self.unknown.iter().for_each(|&k| residuals[k] = 0.0);
        let pulls: Vec<f64> = self
            .unknown
            .iter()
            .map(|&k| dot(self.omega.col_as_slice(k), residuals))
            .collect();
        self.unknown
            .iter()
            .enumerate()
            .for_each(|(i, &k)| residuals[k] = -dot(self.covariance.col_as_slice(i), &pulls));
    }
}
