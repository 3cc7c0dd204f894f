//! The Gaussian distribution of a row's unknown residuals, given its known ones.

use faer::Mat;

use crate::linalg::{Cholesky, dot, submatrix};

/// For one set u of unknown responses: the mean is −Ω_uu⁻¹Ω_uo r_o, and the covariance Ω_uu⁻¹.
pub(crate) struct Conditioner<'a> {
    omega: &'a Mat<f64>,
    unknown: &'a [usize],
    pub covariance: Mat<f64>,
    /// The log-determinant of Ω_uu.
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
        // With zeros in the unknown entries, a product with a whole column of Ω gives Ω_uo r_o.
        for &k in self.unknown {
            residuals[k] = 0.0;
        }
        let pulls: Vec<f64> = self
            .unknown
            .iter()
            .map(|&k| dot(self.omega.col_as_slice(k), residuals))
            .collect();

        for (at, &k) in self.unknown.iter().enumerate() {
            residuals[k] = -dot(self.covariance.col_as_slice(at), &pulls);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unknown_residual_gets_its_regression_on_the_known_one() {
        let omega = faer::mat![[4.0, -2.0], [-2.0, 4.0]];
        let mut residuals = [f64::NAN, 3.0];
        Conditioner::new(&omega, &[0]).fill(&mut residuals);
        assert_eq!(residuals, [1.5, 3.0]);
    }
}
