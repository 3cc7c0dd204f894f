//! Keeping the likelihood bounded.
//!
//! It has no minimum when a response is fitted exactly or is a combination of other responses.
//! A ridge on the diagonal of S, relative to the data's own scale, restores one.

use std::sync::Arc;

use faer::Mat;

use super::impute::GapCovariance;
use super::{Expectation, Regression, Response};
use crate::data::Sample;
use crate::linalg::Cholesky;
use crate::precision::{Covariance, scaled};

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
        let Regression {
            sample, responses, ..
        } = regression;
        let mut ridge: Vec<f64> = responses.iter().map(exact_fit_ridge).collect();
        for &k in collinear_responses(sample) {
            ridge[k] += COLLINEAR * sample.mean_square(&responses[k].residual);
        }

        let diagonal: Arc<[f64]> = ridge.into();
        Self {
            partial: Arc::clone(&diagonal),
            diagonal,
            expectation: None,
        }
    }

    /// Takes in the result of an E-step.
    pub fn expect(&mut self, expectation: Expectation) {
        let parts = self.diagonal.iter().zip(&expectation.partial);
        self.partial = parts.map(|(ridge, of_gaps)| ridge + of_gaps).collect();
        self.expectation = Some(Arc::new(expectation));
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
    pub fn covariance(&self, regression: &Regression<'_>) -> Covariance {
        let mut covariance = regression.covariance();
        covariance.add_to_diagonal(&self.diagonal);

        let Some(expectation) = &self.expectation else {
            return covariance;
        };
        match (&expectation.covariance, &mut covariance) {
            (GapCovariance::Whole(added), Covariance::Whole(matrix)) => *matrix += added,
            (added, _) => covariance.add_to_diagonal(&added.variances()),
        }
        covariance
    }
}

/// The ridge that every response gets. A constant one has no scale, and is given a variance of 1.
fn exact_fit_ridge(response: &Response) -> f64 {
    if response.varies() {
        EXACT_FIT * response.spread * response.spread
    } else {
        1.0
    }
}

/// The responses that the others determine to within a millionth of their variance.
fn determined(covariance: &Mat<f64>) -> Vec<usize> {
    /// The most that a response's variance may be, as a multiple of its variance given the others.
    const MAX_INFLATION: f64 = 1e6;
    /// Lets a singular matrix of correlations be factorised.
    const JITTER: f64 = 1e-11;

    let m = covariance.nrows();
    let factors: Vec<f64> = (0..m)
        .map(|k| covariance[(k, k)])
        .map(|variance| {
            if variance > 0.0 {
                1.0 / variance.sqrt()
            } else {
                0.0
            }
        })
        .collect();
    let mut correlation = scaled(covariance, &factors);
    for k in 0..m {
        correlation[(k, k)] = 1.0 + JITTER;
    }

    let Some(cholesky) = Cholesky::new(correlation) else {
        return (0..m).collect();
    };
    let inverse = cholesky.inverse();
    (0..m)
        .filter(|&k| inverse[(k, k)] > MAX_INFLATION)
        .collect()
}

/// The responses of the training rows that are linear functions of the others.
pub(crate) fn collinear_responses<'a>(sample: &'a Sample<'a>) -> &'a [usize] {
    sample.collinear.get(|| {
        let regression = Regression::new(sample);
        let count = regression.len();
        if !sample.data.has_dense_noise() && count > sample.train.len() {
            return (0..count)
                .filter(|&k| regression.responses[k].varies())
                .collect();
        }
        determined(&sample.second_moments(&regression.residuals()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_responses_in_a_linear_relation_are_determined() {
        // The last response is twice the first.
        let covariance = faer::mat![[1.0, 0.5, 2.0], [0.5, 1.0, 1.0], [2.0, 1.0, 4.0]];
        assert_eq!(determined(&covariance), [0, 2]);
    }
}
