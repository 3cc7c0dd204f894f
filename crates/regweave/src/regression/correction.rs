//! Keeping the likelihood bounded.
//!
//! It has no minimum when a response is fitted exactly or is a combination of other responses.
//! A ridge on the diagonal of S, relative to the data's own scale, restores one.

use std::sync::Arc;

use faer::Mat;

use super::{Expectation, Regression};
use crate::data::Sample;
use crate::linalg::{Cholesky, dot};
use crate::precision::scaled;

/// The ridge of every response, as a share of its variance. No usable tolerance can detect it.
const EXACT_FIT: f64 = 1e-10;
/// The further ridge of a response that the others determine, as a share of its residual variance.
const COLLINEAR: f64 = 1e-3;

/// What is added to S: a ridge that is fixed for a run, so that the run has one objective, and
/// the conditional covariance of any missing responses.
#[derive(Clone)]
pub(crate) struct CovarianceCorrection {
    diagonal: Arc<[f64]>,
    expectation: Option<Arc<Expectation>>,
    /// What both add to the variance of each response given the others.
    partial: Arc<[f64]>,
}

impl CovarianceCorrection {
    /// The ridge for a run that starts at `regression`.
    pub fn new(regression: &Regression<'_>) -> Self {
        let floor = |spread: f64| {
            if spread > 0.0 {
                EXACT_FIT * spread * spread
            } else {
                1.0
            }
        };
        let mut ridge: Vec<f64> = regression
            .responses
            .iter()
            .map(|response| floor(response.spread))
            .collect();
        for &k in collinear_responses(regression.sample) {
            ridge[k] += COLLINEAR
                * regression
                    .sample
                    .mean_square(&regression.responses[k].residual);
        }
        let diagonal: Arc<[f64]> = ridge.into();
        Self {
            partial: Arc::clone(&diagonal),
            diagonal,
            expectation: None,
        }
    }

    /// Takes in the result of an E-step at `omega`.
    pub fn expect(&mut self, expectation: Expectation, omega: &Mat<f64>) {
        let weighted = &expectation.covariance * omega;
        let partial = |k: usize| {
            self.diagonal[k]
                + dot(omega.col_as_slice(k), weighted.col_as_slice(k)) / omega[(k, k)].powi(2)
        };
        (self.partial, self.expectation) = (
            (0..omega.ncols()).map(partial).collect(),
            Some(Arc::new(expectation)),
        );
    }

    /// What the correction adds to the variance of a response given the others.
    pub fn of(&self, response: usize) -> f64 {
        self.partial[response]
    }

    pub fn entropy(&self) -> f64 {
        self.expectation
            .as_ref()
            .map_or(0.0, |expectation| expectation.entropy)
    }

    /// S(W) with its additions.
    pub fn covariance(&self, regression: &Regression<'_>) -> Mat<f64> {
        let mut covariance = regression.covariance();
        self.diagonal
            .iter()
            .enumerate()
            .for_each(|(k, ridge)| covariance[(k, k)] += ridge);
        self.expectation
            .iter()
            .for_each(|expectation| covariance += &expectation.covariance);
        covariance
    }
}

/// The responses that the others determine to within a millionth of their variance.
fn determined(covariance: &Mat<f64>) -> Vec<usize> {
    let m = covariance.nrows();
    let scale = |k| {
        if covariance[(k, k)] > 0.0 {
            1.0 / covariance[(k, k)].sqrt()
        } else {
            0.0
        }
    };
    let mut correlation = scaled(covariance, &(0..m).map(scale).collect::<Vec<_>>());
    (0..m).for_each(|k| correlation[(k, k)] = 1.0 + 1e-11);
    let inverse = Cholesky::new(correlation).map(|factor| factor.inverse());
    (0..m)
        .filter(|&k| inverse.as_ref().is_none_or(|inverse| inverse[(k, k)] > 1e6))
        .collect()
}

/// The responses of the training rows that are linear functions of the others.
pub(crate) fn collinear_responses<'a>(sample: &'a Sample<'a>) -> &'a [usize] {
    sample
        .collinear
        .get(|| determined(&Regression::new(sample).covariance()))
}
