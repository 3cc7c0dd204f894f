//! The E-step for missing responses. A missing target is its conditional mean, and what that
//! leaves out of S is the conditional covariance.

use std::sync::Arc;

use faer::Mat;

use super::{Regression, Response};
use crate::data::{Pattern, Sample};
use crate::error::Result;
use crate::linalg::dot;
use crate::parallel::Parallel;
use crate::precision::{Conditioner, NoisePrecision};
use crate::progress::Control;

/// What an E-step adds to the objective.
pub(crate) struct Expectation {
    /// The mean conditional covariance of a row.
    pub covariance: GapCovariance,
    /// What that adds to the variance of each response given the others.
    pub partial: Vec<f64>,
    /// The expected objective minus this is an upper bound on the objective of the observed data,
    /// and equals it right after the E-step. So an E-step never raises the objective.
    pub entropy: f64,
}

pub(crate) enum GapCovariance {
    Whole(Mat<f64>),
    /// Two responses of a large network are seldom both linked and missing in one row, so only the
    /// variances are kept.
    Diagonal(Vec<f64>),
}

impl GapCovariance {
    pub fn variances(&self) -> Vec<f64> {
        match self {
            Self::Whole(matrix) => matrix.diagonal().column_vector().iter().copied().collect(),
            Self::Diagonal(variances) => variances.clone(),
        }
    }
}

/// The patterns of gaps that are completed in parallel, and so are in memory at once.
const PATTERNS_PER_BATCH: usize = 64;

/// The new residual of one response in a row where it is missing.
#[derive(Clone)]
struct Fill {
    row: usize,
    residual: f64,
}

impl Response {
    /// Moves the missing targets so that they leave these residuals. Returns the root mean square of
    /// the change.
    fn refill(&mut self, sample: &Sample<'_>, fills: Vec<Fill>) -> f64 {
        let mut change = vec![0.0; self.target.len()];
        for Fill { row, residual } in fills {
            change[row] = residual - self.residual[row];
        }
        sample.center(&mut change);

        self.target = shifted(&self.target, &change);
        self.residual = shifted(&self.residual, &change);
        sample.mean_square(&change).sqrt()
    }
}

fn shifted(values: &[f64], change: &[f64]) -> Arc<[f64]> {
    values
        .iter()
        .zip(change)
        .map(|(value, change)| value + change)
        .collect()
}

impl Regression<'_> {
    /// Gives the missing cells of the training rows new residuals, from a list for each response.
    /// Returns the largest change, relative to the residuals.
    fn refill(&mut self, fills: Vec<Vec<Fill>>) -> f64 {
        let sample = self.sample;
        let noise = self.noise();
        self.responses
            .iter_mut()
            .zip(fills)
            .zip(noise)
            .filter(|((response, _), _)| response.varies())
            .par_map(|((response, fills), noise)| response.refill(sample, fills) / noise)
            .into_iter()
            .fold(0.0, f64::max)
    }

    /// Runs `solve`, in turn with E-steps that take the responses as independent, until those
    /// change nothing. If an Ω has already filled the cells, no such step is taken.
    pub(super) fn with_independent_em<T>(
        &mut self,
        control: Control<'_>,
        solve: impl Fn(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let outcome = solve(self)?;
        if self.sample.missing.is_none() || self.is_conditioned {
            return Ok(outcome);
        }

        // With independent responses, the expected residual of a missing cell is zero.
        let Sample { data, train, .. } = self.sample;
        let zeros = |response: &Response| -> Vec<Fill> {
            let missing = train
                .iter()
                .filter(|&&row| data.gaps.has(row, response.index));
            missing.map(|&row| Fill { row, residual: 0.0 }).collect()
        };
        let fills: Vec<Vec<Fill>> = self.responses.iter().map(zeros).collect();

        for _ in 0..control.max_iterations {
            if self.refill(fills.clone()) <= control.tolerance {
                break;
            }
            solve(self)?;
        }
        Ok(outcome)
    }

    /// An E-step at this Ω, and the change that it made. `None` if nothing is missing.
    pub fn condition(&mut self, omega: &Mat<f64>) -> Option<(Expectation, f64)> {
        let patterns = &self.sample.missing.as_ref()?.train;
        let m = self.len();
        let mut covariance = Mat::zeros(m, m);
        let mut entropy = 0.0;
        let mut fills = vec![Vec::new(); m];

        for batch in patterns.chunks(PATTERNS_PER_BATCH) {
            let completed: Vec<_> = batch
                .iter()
                .par_map(|pattern| self.completed(omega, pattern));
            for (pattern, (conditioner, residuals)) in batch.iter().zip(completed) {
                entropy += self.add_to_expectation(&mut covariance, pattern, &conditioner);
                self.add_to_fills(&mut fills, pattern, &residuals);
            }
        }

        let weighted = &covariance * omega;
        let partial = (0..m)
            .map(|k| dot(omega.col_as_slice(k), weighted.col_as_slice(k)) / omega[(k, k)].powi(2));
        let expectation = Expectation {
            partial: partial.collect(),
            covariance: GapCovariance::Whole(covariance),
            entropy,
        };
        self.is_conditioned = true;
        Some((expectation, self.refill(fills)))
    }

    /// The same for a noise that is held, which needs no dense matrix. The means are exact, and the
    /// variances nearly so.
    pub fn condition_sparsely(&mut self, noise: &NoisePrecision) -> Option<(Expectation, f64)> {
        let patterns = &self.sample.missing.as_ref()?.train;
        let mut variances = vec![0.0; self.len()];
        let mut entropy = 0.0;
        let mut fills = vec![Vec::new(); self.len()];

        for batch in patterns.chunks(PATTERNS_PER_BATCH) {
            let complete = |pattern: &Pattern| {
                let mut residuals = self.residuals_of(&pattern.rows);
                for row in 0..pattern.rows.len() {
                    noise.fill(residuals.col_as_slice_mut(row), &pattern.unknown);
                }
                (noise.variances(&pattern.unknown), residuals)
            };
            let completed: Vec<_> = batch.iter().par_map(complete);

            for (pattern, (own, residuals)) in batch.iter().zip(completed) {
                let share = pattern.rows.len() as f64 / self.sample.size();
                for (&k, variance) in pattern.unknown.iter().zip(own) {
                    entropy += share * (1.0 + variance.ln());
                    variances[k] += share * variance * f64::from(self.responses[k].varies());
                }
                self.add_to_fills(&mut fills, pattern, &residuals);
            }
        }

        let partial = |(k, column): (usize, &Vec<(usize, f64)>)| {
            let others = column.iter().filter(|&&(j, _)| j != k);
            let terms =
                others.map(|&(j, value)| (value / noise.diagonal[k]).powi(2) * variances[j]);
            variances[k] + terms.sum::<f64>()
        };
        let expectation = Expectation {
            partial: noise.columns.iter().enumerate().map(partial).collect(),
            covariance: GapCovariance::Diagonal(variances),
            entropy,
        };
        self.is_conditioned = true;
        Some((expectation, self.refill(fills)))
    }

    /// Adds the conditional covariance of one pattern's rows, and returns their entropy.
    fn add_to_expectation(
        &self,
        covariance: &mut Mat<f64>,
        pattern: &Pattern,
        conditioner: &Conditioner<'_>,
    ) -> f64 {
        let Pattern { unknown, rows } = pattern;
        let share = rows.len() as f64 / self.sample.size();

        for (i, &k) in unknown.iter().enumerate() {
            if !self.responses[k].varies() {
                continue;
            }
            let column = covariance.col_as_slice_mut(k);
            for (&j, value) in unknown.iter().zip(conditioner.covariance.col_as_slice(i)) {
                column[j] += share * value;
            }
        }
        share * (unknown.len() as f64 - conditioner.log_det)
    }

    /// Adds the missing cells of one pattern, from the completed `residuals` of its rows.
    fn add_to_fills(&self, fills: &mut [Vec<Fill>], pattern: &Pattern, residuals: &Mat<f64>) {
        for &k in &pattern.unknown {
            if self.responses[k].varies() {
                let cells = pattern.rows.iter().zip(residuals.row(k).iter());
                fills[k].extend(cells.map(|(&row, &residual)| Fill { row, residual }));
            }
        }
    }

    /// The residuals of a pattern's rows, as columns, with the unknown ones at their means.
    pub fn completed<'p>(
        &self,
        omega: &'p Mat<f64>,
        pattern: &'p Pattern,
    ) -> (Conditioner<'p>, Mat<f64>) {
        let conditioner = Conditioner::new(omega, &pattern.unknown);
        let mut residuals = self.residuals_of(&pattern.rows);
        for i in 0..pattern.rows.len() {
            conditioner.fill(residuals.col_as_slice_mut(i));
        }
        (conditioner, residuals)
    }

    /// The residuals of these rows, as columns. A response that is constant in training has none.
    pub fn residuals_of(&self, rows: &[usize]) -> Mat<f64> {
        Mat::from_fn(self.len(), rows.len(), |k, i| {
            if self.responses[k].varies() {
                self.responses[k].residual[rows[i]]
            } else {
                0.0
            }
        })
    }
}
