//! Held-out losses, kept row by row so that two candidates can be compared on the same rows.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use rayon::prelude::*;

use crate::error::Result;
use crate::estimate::Estimate;
use crate::regression::Regression;

#[derive(Clone)]
pub(super) struct Score {
    rows: Vec<f64>,
    pub mean: f64,
    /// The mean number of non-zeros.
    pub size: f64,
}

impl Score {
    /// `None` unless every loss is finite.
    pub fn new(rows: Vec<f64>, size: f64) -> Option<Self> {
        let mean = rows.iter().sum::<f64>() / rows.len() as f64;
        (mean < 1e150).then_some(Self { rows, mean, size }).filter(|score| score.mean.is_finite())
    }

    /// The squared prediction error per response, on a scale that all folds share.
    pub fn of_prediction(regression: &Regression<'_>) -> Option<Self> {
        let (sample, m) = (regression.sample, regression.len() as f64);
        let mut rows = vec![0.0; sample.test.len()];
        let scales = regression.response_scales().zip(&sample.data.responses);
        for (response, (scale, column)) in regression.responses.iter().zip(scales) {
            let unit = if sample.data.standardize { scale / column.deviation } else { scale };
            rows.iter_mut()
                .zip(&sample.test)
                .for_each(|(sum, &row)| *sum += (unit * response.residual[row]).powi(2) / m);
        }
        Self::new(rows, regression.count() as f64)
    }

    /// rᵀΩr − log det Ω. A response that is constant on the training rows is left out.
    pub fn of_likelihood(estimate: &Estimate<'_>) -> Option<Self> {
        let (responses, test) = (&estimate.regression.responses, &estimate.regression.sample.test);
        let residual =
            |k: usize, i: usize| if responses[k].spread > 0.0 { responses[k].residual[test[i]] } else { 0.0 };
        let residuals = Mat::from_fn(responses.len(), test.len(), residual);
        let mut weighted = Mat::zeros(responses.len(), test.len());
        matmul(weighted.as_mut(), Accum::Replace, estimate.precision.matrix(), &residuals, 1.0, Par::Seq);
        let loss = |i| {
            crate::linalg::dot(residuals.col_as_slice(i), weighted.col_as_slice(i))
                - estimate.precision.log_det()
        };
        Self::new((0..test.len()).map(loss).collect(), estimate.precision.graph().len() as f64)
    }

    /// Runs `visit` on every fold and pools the rows. A failure in one fold fails the candidate.
    pub fn over<S: Send>(
        folds: &mut [S],
        visit: impl Fn(&mut S) -> Result<Option<Self>> + Sync,
    ) -> Result<Option<Self>> {
        let scores: Vec<Option<Self>> = folds.par_iter_mut().map(&visit).collect::<Result<_>>()?;
        Ok(scores.into_iter().collect::<Option<Vec<Self>>>().and_then(|scores| {
            let size = scores.iter().map(|score| score.size).sum::<f64>() / scores.len() as f64;
            Self::new(scores.into_iter().flat_map(|score| score.rows).collect(), size)
        }))
    }

    /// The score on the last `rows` rows alone.
    pub fn tail(&self, rows: usize) -> Option<Self> {
        Self::new(self.rows[self.rows.len() - rows..].to_vec(), self.size)
    }

    pub fn standard_error(&self) -> f64 {
        standard_error(&self.rows)
    }

    /// Whether this is lower than `other` by more than `margin` standard errors of their difference.
    pub fn beats(&self, other: &Self, margin: f64) -> bool {
        let differences: Vec<f64> =
            other.rows.iter().zip(&self.rows).map(|(theirs, ours)| theirs - ours).collect();
        other.mean - self.mean > margin * standard_error(&differences) + 1e-9 * other.mean.abs()
    }
}

fn standard_error(values: &[f64]) -> f64 {
    let n = values.len() as f64;
    let mean = values.iter().sum::<f64>() / n;
    (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (n * (n - 1.0).max(1.0))).sqrt()
}
