//! Keeping the likelihood bounded.
//!
//! It has no minimum when a response is fitted exactly or is a combination of other responses.
//! A ridge on the diagonal of S, relative to the data's own scale, restores one.

use std::sync::Arc;

use faer::Mat;

use super::glasso::scaled;
use crate::data::Sample;
use crate::linalg::Cholesky;
use crate::regression::Regression;

/// Of a response's variance. It is below the effect of any usable tolerance.
const EXACT_FIT: f64 = 1e-10;
/// Of its residual variance, for a response that the others determine.
const COLLINEAR: f64 = 1e-3;

/// What is added to the diagonal of S. It is fixed for a run, so the run has one objective.
#[derive(Clone)]
pub(crate) struct Ridge(Arc<[f64]>);

impl Ridge {
    /// The ridge for a run that starts at `regression`.
    pub fn new(regression: &Regression<'_>) -> Self {
        let covariance = regression.covariance();
        let floor = |spread: f64| if spread > 0.0 { EXACT_FIT * spread * spread } else { 1.0 };
        let mut ridge: Vec<f64> =
            regression.responses.iter().map(|response| floor(response.spread)).collect();
        for &k in collinear_responses(regression.sample) {
            ridge[k] += COLLINEAR * covariance[(k, k)];
        }
        Self(ridge.into())
    }

    pub fn of(&self, response: usize) -> f64 {
        self.0[response]
    }

    /// S(W) with the ridge.
    pub fn covariance(&self, regression: &Regression<'_>) -> Mat<f64> {
        let mut covariance = regression.covariance();
        self.0.iter().enumerate().for_each(|(k, ridge)| covariance[(k, k)] += ridge);
        covariance
    }
}

/// The responses that the others determine to within a millionth of their variance.
fn determined(covariance: &Mat<f64>) -> Vec<usize> {
    let m = covariance.nrows();
    let scale = |k| if covariance[(k, k)] > 0.0 { 1.0 / covariance[(k, k)].sqrt() } else { 0.0 };
    let mut correlation = scaled(covariance, &(0..m).map(scale).collect::<Vec<_>>());
    (0..m).for_each(|k| correlation[(k, k)] = 1.0 + 1e-11);
    let inverse = Cholesky::new(correlation).map(|factor| factor.inverse());
    (0..m).filter(|&k| inverse.as_ref().is_none_or(|inverse| inverse[(k, k)] > 1e6)).collect()
}

/// The responses of the training rows that are linear functions of the others.
pub(crate) fn collinear_responses<'a>(sample: &'a Sample<'a>) -> &'a [usize] {
    sample.collinear.get(|| determined(&Regression::new(sample).covariance()))
}
