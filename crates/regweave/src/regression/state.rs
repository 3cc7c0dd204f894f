//! The current W of one sample, with its working sets and residuals. Clones share the large parts.

use std::sync::Arc;

use faer::Mat;
use rayon::prelude::*;

use super::{Coupling, ResponseProblem, Scope};
use crate::data::{Proposal, Request, Sample, WorkingSet};
use crate::error::Result;
use crate::linalg::{combine, dot, dots};
use crate::report::Coefficient;

/// One column of W, with its response and residuals.
#[derive(Clone)]
pub(crate) struct Response {
    pub set: Arc<WorkingSet>,
    /// One coefficient for each member of the working set.
    pub weights: Vec<f64>,
    /// The response, centred and scaled.
    pub target: Arc<[f64]>,
    pub residual: Arc<[f64]>,
    /// The user's units per unit of `target`.
    pub scale: f64,
    /// The root mean square of `target` on the training rows; 0 if it is constant there.
    pub spread: f64,
}

impl Response {
    /// The members of the working set with non-zero weights.
    pub fn support(&self) -> impl Iterator<Item = usize> {
        (0..self.weights.len()).filter(|&i| self.weights[i] != 0.0)
    }

    fn with_weights(&self, sample: &Sample<'_>, weights: Vec<f64>) -> Self {
        let mut next = Self {
            weights,
            ..self.clone()
        };
        if next.weights != self.weights {
            let column = |i: usize| sample.data.design.values(self.set.predictors[i]);
            let terms: Vec<_> = next
                .support()
                .map(|i| (-next.weights[i] * self.set.factors[i], column(i)))
                .collect();
            let mut residual = self.target.to_vec();
            combine(&mut residual, &terms);
            sample.center(&mut residual);
            next.residual = residual.into();
        }
        next
    }
}

/// A sparse W on one sample, as the solvers hold it.
#[derive(Clone)]
pub(crate) struct Regression<'a> {
    pub sample: &'a Sample<'a>,
    pub responses: Vec<Response>,
    /// Whether its missing targets were filled in through an Ω.
    pub is_conditioned: bool,
    /// Whether working sets get Gram matrices as they grow.
    pub keeps_grams: bool,
}

impl<'a> Regression<'a> {
    /// W = 0.
    pub fn new(sample: &'a Sample<'a>) -> Self {
        let set = Arc::new(WorkingSet::empty());
        let response = |(k, column): (usize, &crate::data::Column)| {
            let mut target = column.copy.clone();
            sample.data.gaps.fill(&mut target, &sample.train, k);
            sample.center(&mut target);
            let variance = sample.mean_square(&target)
                / sample.data.gaps.observed_share(&sample.train, k).max(1e-9);
            // A scarce response is scaled up, so that a penalty is as large beside its noise as beside the others'.
            let factor = sample.factor(column, variance * sample.scarce_share(k).unwrap_or(1.0));
            let spread = factor.map_or(0.0, |factor| factor * variance.sqrt());
            if factor.is_none() {
                sample.train.iter().for_each(|&row| target[row] = 0.0);
            }
            let factor = factor.unwrap_or(1.0);
            let target: Arc<[f64]> = target.iter().map(|value| value * factor).collect();
            let (set, residual, scale) = (Arc::clone(&set), Arc::clone(&target), 1.0 / factor);
            Response {
                set,
                weights: Vec::new(),
                target,
                residual,
                scale,
                spread,
            }
        };
        Self {
            sample,
            responses: sample
                .data
                .responses
                .par_iter()
                .enumerate()
                .map(response)
                .collect(),
            is_conditioned: false,
            keeps_grams: true,
        }
    }

    /// From now on it only takes gradient steps, which need no Gram matrices.
    pub fn forget_grams(&mut self) {
        self.keeps_grams = false;
    }

    /// The number of responses.
    pub fn len(&self) -> usize {
        self.responses.len()
    }

    /// The number of non-zeros.
    pub fn count(&self) -> usize {
        self.responses
            .iter()
            .map(|response| response.support().count())
            .sum()
    }

    /// The (response, predictor) of each non-zero, in ascending order.
    pub fn support(&self) -> Vec<(usize, usize)> {
        self.coefficients()
            .iter()
            .map(|entry| (entry.response, entry.predictor))
            .collect()
    }

    pub fn weights(&self) -> Vec<Vec<f64>> {
        self.responses
            .iter()
            .map(|response| response.weights.clone())
            .collect()
    }

    /// The same working sets with other weights.
    pub fn with_weights(&self, weights: Vec<Vec<f64>>) -> Self {
        let responses = self
            .responses
            .par_iter()
            .zip(weights)
            .map(|(r, w)| r.with_weights(self.sample, w))
            .collect();
        Self { responses, ..*self }
    }

    /// A regression that only stands for these residuals, given in the user's units for every row. It
    /// has no weights, and serves to estimate Ω for a W that was found in another way.
    pub fn of_residuals(sample: &'a Sample<'a>, residuals: &Mat<f64>) -> Self {
        let mut regression = Self::new(sample);
        for (k, response) in regression
            .responses
            .iter_mut()
            .enumerate()
            .filter(|(_, r)| r.spread > 0.0)
        {
            let value = |row: usize| {
                if sample.data.gaps.has(row, k) {
                    0.0
                } else {
                    residuals[(row, k)] / response.scale
                }
            };
            response.residual = (0..sample.data.rows()).map(value).collect();
        }
        regression
    }

    /// Divides each response, with its weights, by its entry of `units`.
    pub fn rescale(&mut self, units: &[f64]) {
        for (response, unit) in self.responses.iter_mut().zip(units) {
            response
                .weights
                .iter_mut()
                .for_each(|weight| *weight /= unit);
            response.target = response.target.iter().map(|value| value / unit).collect();
            response.residual = response.residual.iter().map(|value| value / unit).collect();
            response.spread /= unit;
            response.scale *= unit;
        }
    }

    /// S(W).
    pub fn covariance(&self) -> Mat<f64> {
        let residuals: Vec<&[f64]> = self
            .responses
            .iter()
            .map(|response| &*response.residual)
            .collect();
        self.sample.second_moments(&residuals)
    }

    /// The root mean square of each response's residuals, kept above zero.
    pub fn noise(&self) -> Vec<f64> {
        let noise = |r: &Response| {
            self.sample
                .mean_square(&r.residual)
                .sqrt()
                .max(1e-5 * r.spread)
        };
        self.responses
            .iter()
            .map(|r| if r.spread > 0.0 { noise(r) } else { 1.0 })
            .collect()
    }

    /// The root mean square of `value` over the responses that vary, or else 1.
    pub fn typical(&self, value: impl Fn(usize) -> f64) -> f64 {
        let varying = || (0..self.len()).filter(|&k| self.responses[k].spread > 0.0);
        let mean_square =
            varying().map(|k| value(k).powi(2)).sum::<f64>() / varying().count() as f64;
        if mean_square > 0.0 {
            mean_square.sqrt()
        } else {
            1.0
        }
    }

    /// The noise level that a single penalty should suit. The noisiest responses decide: they are
    /// the first to overfit.
    pub fn typical_noise(&self) -> f64 {
        let noise = self.noise();
        self.typical(|k| noise[k])
    }

    /// The part of response `k`'s residual that its neighbours' residuals do not predict, on the
    /// training rows. It is column `k` of RC/C_kk.
    pub(super) fn partial_residual(&self, coupling: &Coupling, k: usize) -> Vec<f64> {
        let mut sum = vec![0.0; self.sample.data.rows()];
        let terms: Vec<_> = coupling.columns[k]
            .iter()
            .map(|&(l, c)| (c, &*self.responses[l].residual))
            .collect();
        combine(&mut sum, &terms);
        self.sample.restrict(&mut sum, 1.0 / coupling.diagonal[k]);
        sum
    }

    pub fn problem_of(&self, coupling: &Coupling, k: usize, scope: Scope) -> ResponseProblem<'_> {
        let response = &self.responses[k];
        let set = &*response.set;
        let mut residual = self.partial_residual(coupling, k);
        let mean_square = dot(&residual, &residual) / self.sample.size();
        // The columns are not centred, so the residual must be, on the rows that centre them.
        self.sample
            .whole
            .inspect(|whole| whole.center(&mut residual));
        let members: Vec<usize> = if scope == Scope::All {
            (0..set.len()).collect()
        } else {
            response.support().collect()
        };
        let design = &self.sample.data.design;
        let columns: Vec<&[f64]> = members
            .iter()
            .map(|&i| design.values(set.predictors[i]))
            .collect();
        let mut correlations = vec![0.0; set.len()];
        for (&i, product) in members
            .iter()
            .zip(dots(&columns, &[&residual]).col_as_slice(0))
        {
            correlations[i] = product * set.factors[i] / self.sample.size();
        }
        ResponseProblem {
            response: k,
            gram: &set.gram,
            weights: response.weights.clone(),
            correlations,
            mean_square,
            weight: coupling.diagonal[k],
            spread: response.spread,
        }
    }

    /// Response `k`'s least-squares problem on the rows where it is observed: the Gram matrix of its working
    /// set, the covariances with its target, and the target's variance. The neighbours' part is taken out.
    pub fn observed_problem(&self, coupling: &Coupling, k: usize) -> (Mat<f64>, Vec<f64>, f64) {
        let (response, rows, partial) = (
            &self.responses[k],
            self.sample.observed_rows(k),
            self.partial_residual(coupling, k),
        );
        let centered = |values: &dyn Fn(usize) -> f64| {
            let mean = rows.iter().map(|&row| values(row)).sum::<f64>() / rows.len() as f64;
            rows.iter()
                .map(|&row| (values(row) - mean) / (rows.len() as f64).sqrt())
                .collect::<Vec<f64>>()
        };
        let target = centered(&|row| partial[row] + response.target[row] - response.residual[row]);
        let column = |i: usize| {
            let values = response.set.column(self.sample, i);
            centered(&|row| values[row])
        };
        let columns: Vec<Vec<f64>> = (0..response.set.len()).map(column).collect();
        let columns: Vec<&[f64]> = columns.iter().map(Vec::as_slice).collect();
        (
            dots(&columns, &columns),
            columns.iter().map(|column| dot(column, &target)).collect(),
            dot(&target, &target),
        )
    }

    /// Lets `solve` change the weights of each response in turn, and returns what it said of each.
    /// A response with an empty working set is passed over.
    pub fn sweep<T: Send + Default>(
        &mut self,
        coupling: &Coupling,
        scope: Scope,
        solve: impl Fn(&mut ResponseProblem<'_>) -> T + Sync,
    ) -> Result<Vec<T>> {
        let mut outcomes: Vec<T> = self.responses.iter().map(|_| T::default()).collect();
        for color in &coupling.colors {
            let update = |&k: &usize| {
                self.sample.data.monitor.poll()?;
                let mut problem = self.problem_of(coupling, k, scope);
                let outcome = solve(&mut problem);
                Ok((
                    k,
                    self.responses[k].with_weights(self.sample, problem.weights),
                    outcome,
                ))
            };
            let busy = color
                .par_iter()
                .filter(|&&k| self.responses[k].set.len() > 0);
            for (k, response, outcome) in busy.map(update).collect::<Result<Vec<_>>>()? {
                (self.responses[k], outcomes[k]) = (response, outcome);
            }
        }
        Ok(outcomes)
    }

    /// One pass over X. Each response adds the outside predictors whose correlation, as
    /// [`ResponseProblem`] measures it, may reach its threshold: the best `quota`, or more as its support
    /// grows. Returns them, best first.
    pub fn grow_working_sets(
        &mut self,
        coupling: &Coupling,
        thresholds: &[f64],
        quota: usize,
    ) -> Result<Vec<Vec<Proposal>>> {
        let sample = self.sample;
        let is_open = |r: &Response| r.spread > 0.0 && !r.set.is_complete;
        let open: Vec<usize> = (0..self.len())
            .filter(|&k| is_open(&self.responses[k]))
            .collect();
        let mut found = vec![Vec::new(); self.len()];
        if open.is_empty() {
            return Ok(found);
        }
        let residuals: Vec<Vec<f64>> = open
            .par_iter()
            .map(|&k| self.partial_residual(coupling, k))
            .collect();
        let request = |(&k, residual)| {
            let response: &Response = &self.responses[k];
            let mut known = response.set.predictors.clone();
            known.sort_unstable();
            Request {
                residual,
                threshold: thresholds[k],
                limit: quota.max(response.support().count()),
                known,
            }
        };
        let requests: Vec<Request<'_>> = open
            .iter()
            .zip(residuals.iter().map(Vec::as_slice))
            .map(request)
            .collect();
        for (&k, proposals) in open.iter().zip(sample.screen(&requests)?) {
            found[k] = proposals;
        }
        self.enlarge(&found)?;
        Ok(found)
    }

    fn enlarge(&mut self, found: &[Vec<Proposal>]) -> Result<()> {
        let sample = self.sample;
        // Switch to one Gram matrix of all predictors once that is cheaper than one for each response.
        let sizes = self
            .responses
            .iter()
            .zip(found)
            .map(|(r, new)| (r.set.len() + new.len()) as f64);
        let share = self.keeps_grams
            && sizes.map(|size| size * size).sum::<f64>()
                >= 8.0 * (sample.data.predictors() as f64).powi(2);
        sample
            .data
            .design
            .prepare(found.iter().flatten().map(|found| found.predictor));
        let keeps_grams = self.keeps_grams;
        let complete = share.then(|| WorkingSet::complete(sample));
        self.responses
            .par_iter_mut()
            .zip(found)
            .filter(|(_, new)| !new.is_empty())
            .try_for_each(|(response, new)| {
                sample.data.monitor.poll()?;
                if let Some(complete) = &complete {
                    let mut weights = vec![0.0; complete.len()];
                    for i in response.support() {
                        let at = complete
                            .predictors
                            .binary_search(&response.set.predictors[i]);
                        weights[at.expect("working sets hold only predictors that vary")] =
                            response.weights[i];
                    }
                    (response.set, response.weights) = (Arc::clone(complete), weights);
                } else {
                    let mut new: Vec<usize> = new.iter().map(|found| found.predictor).collect();
                    new.sort_unstable();
                    response.set = Arc::new(if keeps_grams {
                        response.set.extended(sample, &new)
                    } else {
                        response.set.extended_bare(sample, &new)
                    });
                    response.weights.resize(response.set.len(), 0.0);
                }
                Ok(())
            })
    }

    /// The selected predictors that have an exact duplicate. Duplicates have equal gradients, so they
    /// always enter a working set together.
    pub fn duplicates(&self) -> Vec<usize> {
        let mut found = Vec::new();
        for response in &self.responses {
            let gram = &response.set.gram;
            let duplicates = |i, j| {
                i != j
                    && gram[(j, i)].abs()
                        > (1.0 - 1e-12) * gram[(i, i)].sqrt() * gram[(j, j)].sqrt()
            };
            let has_duplicate = |&i: &usize| (0..gram.nrows()).any(|j| duplicates(i, j));
            found.extend(
                response
                    .support()
                    .filter(has_duplicate)
                    .map(|i| response.set.predictors[i]),
            );
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    /// For each response, the user's units per unit of its residuals.
    pub fn response_scales(&self) -> impl Iterator<Item = f64> {
        self.responses.iter().map(|response| response.scale)
    }

    /// W in the user's units, by response and then by predictor.
    pub fn coefficients(&self) -> Vec<Coefficient> {
        let mut entries = Vec::new();
        for (k, response) in self.responses.iter().enumerate() {
            entries.extend(response.support().map(|i| {
                let predictor = response.set.predictors[i];
                let per_unit = response.set.factors[i];
                Coefficient {
                    predictor,
                    response: k,
                    value: response.weights[i] * per_unit * response.scale,
                }
            }));
        }
        entries.sort_unstable_by_key(|entry| (entry.response, entry.predictor));
        entries
    }

    /// Ω in the user's units.
    pub fn unscale_precision(&self, omega: &Mat<f64>) -> Mat<f64> {
        Mat::from_fn(self.len(), self.len(), |j, k| {
            omega[(j, k)] / (self.responses[j].scale * self.responses[k].scale)
        })
    }
}
