//! The E-step for missing responses. A missing target is its conditional mean, and what that
//! leaves out of S is the conditional covariance.

use faer::Mat;
use rayon::prelude::*;

use super::Regression;
use crate::data::Pattern;
use crate::error::Result;
use crate::precision::Conditioner;
use crate::progress::Control;

/// What an E-step adds to the objective.
pub(crate) struct Expectation {
    /// The mean conditional covariance of a row.
    pub covariance: Mat<f64>,
    /// The expected objective minus this is an upper bound on the objective of the observed data,
    /// and equals it right after the E-step. So an E-step never raises the objective.
    pub entropy: f64,
}

impl Regression<'_> {
    /// Gives the missing cells of the training rows new residuals, from each response's list of
    /// rows and values. Returns the largest change, relative to the residuals.
    fn refill(&mut self, cells: Vec<Vec<(usize, f64)>>) -> f64 {
        let (sample, noise) = (self.sample, self.noise());
        let changes = self
            .responses
            .par_iter_mut()
            .zip(cells)
            .zip(noise)
            .filter(|((r, _), _)| r.spread > 0.0)
            .map(|((response, cells), noise)| {
                let mut change = vec![0.0; response.target.len()];
                cells
                    .into_iter()
                    .for_each(|(row, residual)| change[row] = residual - response.residual[row]);
                sample.center(&mut change);
                response.target = response
                    .target
                    .iter()
                    .zip(&change)
                    .map(|(value, change)| value + change)
                    .collect();
                response.residual = response
                    .residual
                    .iter()
                    .zip(&change)
                    .map(|(value, change)| value + change)
                    .collect();
                sample.mean_square(&change).sqrt() / noise
            });
        changes.reduce(|| 0.0, f64::max)
    }

    /// Runs `solve`, in turn with E-steps that take the responses as independent, until those
    /// change nothing. If an Ω has already filled the cells, no such step is taken.
    pub(super) fn with_independent_em<T>(
        &mut self,
        control: Control<'_>,
        solve: impl Fn(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let outcome = solve(self)?;
        let Some(missing) = self
            .sample
            .missing
            .as_ref()
            .filter(|_| !self.is_conditioned)
        else {
            return Ok(outcome);
        };
        for _ in 0..control.max_iterations {
            let mut cells = vec![Vec::new(); self.len()];
            for Pattern { unknown, rows } in &missing.train {
                unknown
                    .iter()
                    .for_each(|&k| cells[k].extend(rows.iter().map(|&row| (row, 0.0))));
            }
            if self.refill(cells) <= control.tolerance {
                break;
            }
            solve(self)?;
        }
        Ok(outcome)
    }

    /// An E-step at this Ω, and the change that it made. `None` if nothing is missing.
    pub fn condition(&mut self, omega: &Mat<f64>) -> Option<(Expectation, f64)> {
        let (patterns, m) = (&self.sample.missing.as_ref()?.train, self.len());
        let mut expectation = Expectation {
            covariance: Mat::zeros(m, m),
            entropy: 0.0,
        };
        let mut cells = vec![Vec::new(); m];
        for batch in patterns.chunks(64) {
            let filled: Vec<_> = batch
                .par_iter()
                .map(|pattern| self.completed(omega, pattern))
                .collect();
            for (Pattern { unknown, rows }, (conditioner, residuals)) in batch.iter().zip(filled) {
                let share = rows.len() as f64 / self.sample.size();
                expectation.entropy += share * (unknown.len() as f64 - conditioner.log_det);
                for (i, &k) in unknown
                    .iter()
                    .enumerate()
                    .filter(|(_, k)| self.responses[**k].spread > 0.0)
                {
                    cells[k].extend(rows.iter().copied().zip(residuals.row(k).iter().copied()));
                    let column = expectation.covariance.col_as_slice_mut(k);
                    unknown
                        .iter()
                        .zip(conditioner.covariance.col_as_slice(i))
                        .for_each(|(&j, value)| column[j] += share * value);
                }
            }
        }
        self.is_conditioned = true;
        Some((expectation, self.refill(cells)))
    }

    /// The residuals of a pattern's rows, as columns, with the unknown ones at their means.
    pub fn completed<'p>(
        &self,
        omega: &'p Mat<f64>,
        pattern: &'p Pattern,
    ) -> (Conditioner<'p>, Mat<f64>) {
        let conditioner = Conditioner::new(omega, &pattern.unknown);
        let mut residuals = self.residuals_of(&pattern.rows);
        (0..pattern.rows.len()).for_each(|at| conditioner.fill(residuals.col_as_slice_mut(at)));
        (conditioner, residuals)
    }

    /// The residuals of these rows, as columns. A response that is constant in training has none.
    pub fn residuals_of(&self, rows: &[usize]) -> Mat<f64> {
        Mat::from_fn(self.len(), rows.len(), |k, at| {
            if self.responses[k].spread > 0.0 {
                self.responses[k].residual[rows[at]]
            } else {
                0.0
            }
        })
    }
}
