//! Held-out losses, kept row by row so that two candidates can be compared on the same rows.

use std::collections::HashMap;
use std::sync::Arc;

use faer::Mat;

use crate::data::Sample;
use crate::error::Result;
use crate::estimate::Estimate;
use crate::linalg::dot;
use crate::parallel::Parallel;
use crate::regression::Regression;

/// A mean loss from here on counts as a failure. Below it, its square is still far from overflowing.
const MAX_LOSS: f64 = 1e150;
/// Two mean losses count as equal if they differ by less than this share.
const ROUNDING: f64 = 1e-9;

/// A candidate's loss on each held-out row. Lower is better.
#[derive(Clone)]
pub(crate) struct Score {
    /// The losses, fold after fold.
    rows: Vec<f64>,
    pub mean: f64,
    /// The mean number of non-zeros.
    pub size: f64,
    /// For a score of prediction, each fold's errors on its held-out rows, in the user's units.
    pub errors: Vec<Arc<Mat<f64>>>,
}

impl AsRef<Score> for Score {
    fn as_ref(&self) -> &Score {
        self
    }
}

impl Score {
    /// `None` unless every loss is finite.
    pub fn new(rows: Vec<f64>, size: f64) -> Option<Self> {
        let mean = rows.iter().sum::<f64>() / rows.len() as f64;
        if !mean.is_finite() || mean >= MAX_LOSS {
            return None;
        }
        Some(Self {
            rows,
            mean,
            size,
            errors: Vec::new(),
        })
    }

    /// The squared prediction error per response, on a scale that all folds share.
    pub fn of_prediction(regression: &Regression<'_>) -> Option<Self> {
        let test = &regression.sample.test;
        let responses = &regression.responses;
        let errors = Mat::from_fn(test.len(), responses.len(), |i, k| {
            responses[k].residual[test[i]] * responses[k].scale
        });
        Self::of_errors(regression.sample, errors, regression.count() as f64)
    }

    /// The same from the errors on a fold's held-out rows, in the user's units.
    pub fn of_errors(fold: &Sample<'_>, errors: Mat<f64>, size: f64) -> Option<Self> {
        let data = fold.data;
        let observed_per_row: f64 = (0..errors.ncols())
            .map(|k| data.gaps.observed_share(&fold.test, k))
            .sum();

        let mut losses = vec![0.0; fold.test.len()];
        for (k, column) in data.responses.iter().enumerate() {
            let factor = if data.standardize {
                1.0 / column.deviation
            } else {
                1.0
            };
            let held_out = fold.test.iter().zip(errors.col_as_slice(k));
            for (loss, (&row, error)) in losses.iter_mut().zip(held_out) {
                if !data.gaps.has(row, k) {
                    *loss += (factor * error).powi(2) / observed_per_row;
                }
            }
        }

        let score = Self::new(losses, size)?;
        Some(Self {
            errors: vec![Arc::new(errors)],
            ..score
        })
    }

    /// rᵀΩr − log det Ω, of the observed responses. One that is constant in training is left out.
    pub fn of_likelihood(estimate: &Estimate<'_>) -> Option<Self> {
        let Estimate {
            regression,
            precision,
            ..
        } = estimate;
        let test = &regression.sample.test;
        let mut residuals = regression.residuals_of(test);
        let mut losses = vec![-precision.log_det(); test.len()];

        // A row with gaps is completed by its conditional means, and its determinant is corrected.
        if let Some(missing) = &regression.sample.missing {
            let position_of: HashMap<usize, usize> = test.iter().copied().zip(0..).collect();
            for pattern in &missing.test {
                let (conditioner, completed) = regression.completed(precision.matrix(), pattern);
                for (row, completed) in pattern.rows.iter().zip(completed.col_iter()) {
                    let position = position_of[row];
                    residuals.col_mut(position).copy_from(completed);
                    losses[position] += conditioner.log_det;
                }
            }
        }

        let weighted = precision.matrix() * &residuals;
        for (i, loss) in losses.iter_mut().enumerate() {
            *loss += dot(residuals.col_as_slice(i), weighted.col_as_slice(i));
        }
        Self::new(losses, precision.graph().len() as f64)
    }

    /// Runs `visit` on every fold and pools the rows. A failure in one fold fails the candidate.
    pub fn over<S: Send>(
        folds: &mut [S],
        visit: impl Fn(&mut S) -> Result<Option<Self>> + Sync,
    ) -> Result<Option<Self>> {
        // Every fold is visited even if one fails, so the folds' states do not depend on the threads.
        let scores: Vec<Option<Self>> = folds.iter_mut().try_par_map(&visit)?;
        let scores: Option<Vec<Self>> = scores.into_iter().collect();
        Ok(scores.and_then(Self::pooled))
    }

    /// One score with the rows of all the folds' `scores`.
    fn pooled(scores: Vec<Self>) -> Option<Self> {
        let size = mean_of(&scores, |score| score.size);

        let mut rows = Vec::new();
        let mut errors = Vec::new();
        for score in scores {
            rows.extend(score.rows);
            errors.extend(score.errors);
        }
        Some(Self {
            errors,
            ..Self::new(rows, size)?
        })
    }

    /// The score on the last `rows` rows alone.
    pub fn tail(&self, rows: usize) -> Option<Self> {
        Self::new(self.rows[self.rows.len() - rows..].to_vec(), self.size)
    }

    /// The sum of the losses in each of the `folds`, if the score has the rows of them all.
    pub fn by_fold(&self, folds: &[Sample<'_>]) -> Option<Vec<f64>> {
        let mut rest = &self.rows[..];
        folds
            .iter()
            .map(|fold| Some(rest.split_off(..fold.test.len())?.iter().sum()))
            .collect()
    }

    pub fn standard_error(&self) -> f64 {
        standard_error(&self.rows)
    }

    /// The errors by row of the data. A row that no fold holds out is NaN.
    pub fn by_row(&self, folds: &[Sample<'_>]) -> Mat<f64> {
        let data = folds[0].data;
        let mut errors = Mat::full(data.rows(), data.responses.len(), f64::NAN);
        for (fold, held_out) in folds.iter().zip(&self.errors) {
            for (&row, values) in fold.test.iter().zip(held_out.row_iter()) {
                errors.row_mut(row).copy_from(values);
            }
        }
        errors
    }

    /// Whether this is lower than `other` by more than `lead` standard errors of their difference.
    pub fn beats(&self, other: &Self, lead: f64) -> bool {
        let differences: Vec<f64> = other
            .rows
            .iter()
            .zip(&self.rows)
            .map(|(theirs, ours)| theirs - ours)
            .collect();
        other.mean - self.mean > lead * standard_error(&differences) + ROUNDING * other.mean.abs()
    }

    /// Whether this is far lower than `other` in a few rows, and hardly higher in any. A rare
    /// predictor with a large effect does that, and its gains then inflate their own standard error.
    pub fn beats_in_few_rows(&self, other: &Self, responses: usize) -> bool {
        /// The total gain must be this many times the norm of the setbacks in the other rows.
        const GAIN_OVER_SETBACKS: f64 = 4.0;
        /// It must also be worth the mean losses of this many cells.
        const GAIN_IN_CELLS: f64 = 20.0;

        let gain = (other.mean - self.mean) * self.rows.len() as f64;
        let squared_setbacks: f64 = self
            .rows
            .iter()
            .zip(&other.rows)
            .map(|(ours, theirs)| (ours - theirs).max(0.0).powi(2))
            .sum();

        gain > GAIN_OVER_SETBACKS * squared_setbacks.sqrt()
            && gain > GAIN_IN_CELLS * self.mean / responses as f64
            && gain > ROUNDING * other.mean
    }
}

/// The standard error of the mean of `values`.
fn standard_error(values: &[f64]) -> f64 {
    let n = values.len() as f64;
    let mean = values.iter().sum::<f64>() / n;
    let sum_of_squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    (sum_of_squares / (n * (n - 1.0).max(1.0))).sqrt()
}

/// The mean of `value` over the folds.
pub(crate) fn mean_of<S>(folds: &[S], value: impl Fn(&S) -> f64) -> f64 {
    folds.iter().map(value).sum::<f64>() / folds.len() as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    fn score(rows: &[f64]) -> Score {
        Score::new(rows.to_vec(), 1.0).unwrap()
    }

    #[test]
    fn a_lead_is_measured_on_the_differences_of_the_rows() {
        // The differences are 1 and 3, so their mean is twice its standard error.
        let lower = score(&[1.0, 100.0]);
        let higher = score(&[2.0, 103.0]);
        assert!(lower.beats(&higher, 1.9));
        assert!(!lower.beats(&higher, 2.1));
        assert!(!lower.beats(&lower, 0.0));
    }

    #[test]
    fn a_large_gain_in_one_row_counts_unless_another_row_loses_much() {
        let baseline = score(&[1.0, 1.0, 1.0, 100.0]);
        let sound = score(&[1.0, 1.0, 1.0, 1.0]);
        assert!(!sound.beats(&baseline, 1.5));
        assert!(sound.beats_in_few_rows(&baseline, 1));
        assert!(!score(&[30.0, 1.0, 1.0, 1.0]).beats_in_few_rows(&baseline, 10));
    }
}
