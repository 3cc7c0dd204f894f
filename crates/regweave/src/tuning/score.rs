//! Held-out losses, kept row by row so that two candidates can be compared on the same rows.

use std::collections::HashMap;
use std::sync::Arc;

use faer::Mat;
use rayon::prelude::*;

use crate::data::Sample;
use crate::error::Result;
use crate::estimate::Estimate;
use crate::linalg::dot;
use crate::regression::Regression;

/// A candidate's loss on each held-out row.
#[derive(Clone)]
pub(crate) struct Score {
    rows: Vec<f64>,
    pub mean: f64,
    /// The mean number of non-zeros.
    pub size: f64,
    /// For a score of prediction, each fold's errors on its held-out rows, in the user's units.
    pub errors: Vec<Arc<Mat<f64>>>,
}

impl Score {
    /// `None` unless every loss is finite.
    pub fn new(rows: Vec<f64>, size: f64) -> Option<Self> {
        let mean = rows.iter().sum::<f64>() / rows.len() as f64;
        (mean < 1e150)
            .then_some(Self {
                rows,
                mean,
                size,
                errors: Vec::new(),
            })
            .filter(|score| score.mean.is_finite())
    }

    /// The squared prediction error per response, on a scale that all folds share.
    pub fn of_prediction(regression: &Regression<'_>) -> Option<Self> {
        let (test, responses) = (&regression.sample.test, &regression.responses);
        let errors = Mat::from_fn(test.len(), responses.len(), |i, k| {
            responses[k].residual[test[i]] * responses[k].scale
        });
        Self::of_errors(regression.sample, errors, regression.count() as f64)
    }

    /// The same from the errors on a fold's held-out rows, in the user's units.
    pub fn of_errors(fold: &Sample<'_>, errors: Mat<f64>, size: f64) -> Option<Self> {
        let (data, mut rows) = (fold.data, vec![0.0; fold.test.len()]);
        let observed: f64 = (0..errors.ncols())
            .map(|k| data.gaps.observed_share(&fold.test, k))
            .sum();
        for (k, column) in data.responses.iter().enumerate() {
            let unit = if data.standardize {
                1.0 / column.deviation
            } else {
                1.0
            };
            for ((sum, error), &row) in rows.iter_mut().zip(errors.col_as_slice(k)).zip(&fold.test)
            {
                *sum += if data.gaps.has(row, k) {
                    0.0
                } else {
                    (unit * error).powi(2) / observed
                };
            }
        }
        Some(Self {
            errors: vec![Arc::new(errors)],
            ..Self::new(rows, size)?
        })
    }

    /// rᵀΩr − log det Ω, of the observed responses. One that is constant in training is left out.
    pub fn of_likelihood(estimate: &Estimate<'_>) -> Option<Self> {
        let (regression, precision) = (&estimate.regression, &estimate.precision);
        let test = &regression.sample.test;
        let (mut residuals, mut losses) = (
            regression.residuals_of(test),
            vec![-precision.log_det(); test.len()],
        );
        let places: HashMap<usize, usize> = test.iter().copied().zip(0..).collect();
        for pattern in regression
            .sample
            .missing
            .iter()
            .flat_map(|missing| &missing.test)
        {
            let (conditioner, completed) = regression.completed(precision.matrix(), pattern);
            for (row, completed) in pattern.rows.iter().zip(completed.col_iter()) {
                residuals.col_mut(places[row]).copy_from(completed);
                losses[places[row]] += conditioner.log_det;
            }
        }
        let weighted = precision.matrix() * &residuals;
        losses.iter_mut().enumerate().for_each(|(i, loss)| {
            *loss += dot(residuals.col_as_slice(i), weighted.col_as_slice(i))
        });
        Self::new(losses, precision.graph().len() as f64)
    }

    /// Runs `visit` on every fold and pools the rows. A failure in one fold fails the candidate.
    pub fn over<S: Send>(
        folds: &mut [S],
        visit: impl Fn(&mut S) -> Result<Option<Self>> + Sync,
    ) -> Result<Option<Self>> {
        let scores: Vec<Option<Self>> = folds.par_iter_mut().map(&visit).collect::<Result<_>>()?;
        Ok(scores
            .into_iter()
            .collect::<Option<Vec<Self>>>()
            .and_then(|scores| {
                let size = scores.iter().map(|score| score.size).sum::<f64>() / scores.len() as f64;
                let errors = scores
                    .iter()
                    .flat_map(|score| score.errors.clone())
                    .collect();
                Some(Self {
                    errors,
                    ..Self::new(
                        scores.into_iter().flat_map(|score| score.rows).collect(),
                        size,
                    )?
                })
            }))
    }

    /// The score on the last `rows` rows alone.
    pub fn tail(&self, rows: usize) -> Option<Self> {
        Self::new(self.rows[self.rows.len() - rows..].to_vec(), self.size)
    }

    pub fn standard_error(&self) -> f64 {
        standard_error(&self.rows)
    }

    /// Whether this is far lower than `other` in a few rows, and hardly higher in any. A rare predictor with a
    /// large effect does that, and its gains then inflate their own standard error.
    pub fn beats_in_few_rows(&self, other: &Self, responses: usize) -> bool {
        let losses: f64 = self
            .rows
            .iter()
            .zip(&other.rows)
            .map(|(ours, theirs)| (ours - theirs).max(0.0).powi(2))
            .sum();
        let gain = (other.mean - self.mean) * self.rows.len() as f64;
        gain > 4.0 * losses.sqrt()
            && gain > 20.0 * self.mean / responses as f64
            && gain > 1e-9 * other.mean
    }

    /// The errors by row of the data. A row that no fold holds out is NaN.
    pub fn by_row(&self, folds: &[Sample<'_>]) -> Mat<f64> {
        let mut errors = Mat::full(
            folds[0].data.rows(),
            folds[0].data.responses.len(),
            f64::NAN,
        );
        for (fold, held_out) in folds.iter().zip(&self.errors) {
            fold.test
                .iter()
                .zip(held_out.row_iter())
                .for_each(|(&row, values)| errors.row_mut(row).copy_from(values));
        }
        errors
    }

    /// Whether this is lower than `other` by more than `margin` standard errors of their difference.
    pub fn beats(&self, other: &Self, margin: f64) -> bool {
        let differences: Vec<f64> = other
            .rows
            .iter()
            .zip(&self.rows)
            .map(|(theirs, ours)| theirs - ours)
            .collect();
        other.mean - self.mean > margin * standard_error(&differences) + 1e-9 * other.mean.abs()
    }
}

fn standard_error(values: &[f64]) -> f64 {
    let n = values.len() as f64;
    let mean = values.iter().sum::<f64>() / n;
    (values
        .iter()
        .map(|value| (value - mean).powi(2))
        .sum::<f64>()
        / (n * (n - 1.0).max(1.0)))
    .sqrt()
}

/// The mean of `value` over the folds.
pub(crate) fn mean_of<S>(folds: &[S], value: impl Fn(&S) -> f64) -> f64 {
    folds.iter().map(value).sum::<f64>() / folds.len() as f64
}
