//! Regressions whose targets or weights are combinations of other responses'.

use std::sync::Arc;

use faer::Mat;

use super::Coupling;
use super::{Regression, Response};
use crate::data::WorkingSet;
use crate::linalg::{axpy, combine, dot};
use crate::parallel::Parallel;

impl Response {
    /// Xw.
    fn fitted(&self) -> Vec<f64> {
        self.target
            .iter()
            .zip(&*self.residual)
            .map(|(target, residual)| target - residual)
            .collect()
    }
}

/// Σ `shares`ₗ · `columns`ₗ, added to `sum`.
fn add_mixture<'c>(
    sum: &mut [f64],
    shares: impl Iterator<Item = f64>,
    columns: impl Iterator<Item = &'c [f64]>,
) {
    let terms: Vec<_> = shares
        .zip(columns)
        .filter(|&(share, _)| share != 0.0)
        .collect();
    combine(sum, &terms);
}

impl Regression<'_> {
    /// The same weights, on targets that lack the part of their noise that the other responses
    /// predict. Only the training rows of the result have a meaning.
    pub fn without_predicted(&self, coupling: &Coupling) -> Self {
        let responses = self.responses.iter().enumerate().par_map(|(k, response)| {
            let residual = self.partial_residual(coupling, k);
            let mut target = response.fitted();
            axpy(&mut target, 1.0, &residual);
            Response {
                target: target.into(),
                residual: residual.into(),
                ..response.clone()
            }
        });
        Self { responses, ..*self }
    }

    /// The same targets, with the working sets and the weights of `other`.
    pub fn with_fit_of(&self, other: &Self) -> Self {
        let pairs = self.responses.iter().zip(&other.responses);
        let responses = pairs.par_map(|(own, other)| {
            let mut residual = own.target.to_vec();
            axpy(&mut residual, -1.0, &other.fitted());
            Response {
                set: Arc::clone(&other.set),
                weights: other.weights.clone(),
                residual: residual.into(),
                ..own.clone()
            }
        });
        Self { responses, ..*self }
    }

    /// WᵀS_xxW.
    pub fn fitted_covariance(&self) -> Mat<f64> {
        let fitted: Vec<Vec<f64>> = self.responses.iter().map(Response::fitted).collect();
        let columns: Vec<&[f64]> = fitted.iter().map(Vec::as_slice).collect();
        self.sample.second_moments(&columns)
    }

    /// tr(WᵀXᵀY)/n, where Y holds the targets of `plain`.
    pub fn fitted_dot_targets(&self, plain: &Self) -> f64 {
        self.responses
            .iter()
            .zip(&plain.responses)
            .map(|(own, plain)| {
                let mut fitted = own.fitted();
                self.sample.restrict(&mut fitted, 1.0 / self.sample.size());
                dot(&fitted, &plain.target)
            })
            .sum()
    }

    /// The same weights, on the targets of `plain` times `mix`.
    pub fn with_mixed_targets(&self, plain: &Self, mix: &Mat<f64>) -> Self {
        let responses = (0..self.len()).par_map(|k| self.with_mixed_target(plain, mix, k));
        Self { responses, ..*self }
    }

    /// Response `k` of [`with_mixed_targets`](Self::with_mixed_targets).
    fn with_mixed_target(&self, plain: &Self, mix: &Mat<f64>, k: usize) -> Response {
        let response = &self.responses[k];
        let plain_targets = plain.responses.iter().map(|other| &*other.target);
        let mut target = vec![0.0; response.target.len()];
        add_mixture(&mut target, mix.col(k).iter().copied(), plain_targets);

        let mut residual = target.clone();
        axpy(&mut residual, -1.0, &response.fitted());

        Response {
            target: target.into(),
            residual: residual.into(),
            spread: plain.responses[k].spread * mix[(k, k)],
            ..response.clone()
        }
    }

    /// The weights times `mix`, on the targets of `plain`. Its responses share one working set.
    pub fn mixed(&self, plain: &Self, mix: &Mat<f64>) -> Self {
        let set = Arc::new(self.selected_predictors());
        let columns: Vec<Vec<(usize, f64)>> = self
            .responses
            .iter()
            .map(|response| non_zeros_in(&set, response))
            .collect();
        let fitted: Vec<Vec<f64>> = self.responses.iter().map(Response::fitted).collect();

        let responses = plain.responses.iter().enumerate().par_map(|(k, response)| {
            let shares = mix.col_as_slice(k);
            let mut residual = response.target.to_vec();
            add_mixture(
                &mut residual,
                shares.iter().map(|share| -share),
                fitted.iter().map(Vec::as_slice),
            );

            Response {
                set: Arc::clone(&set),
                weights: sparse_mixture(set.len(), shares, &columns),
                residual: residual.into(),
                ..response.clone()
            }
        });
        Self { responses, ..*self }
    }

    /// The predictors that any response uses, in ascending order.
    fn selected_predictors(&self) -> WorkingSet {
        let mut selected: Vec<(&WorkingSet, usize)> = Vec::new();
        for response in &self.responses {
            selected.extend(response.support().map(|i| (&*response.set, i)));
        }
        selected.sort_by_key(|&(set, i)| set.predictors[i]);
        selected.dedup_by_key(|&mut (set, i)| set.predictors[i]);
        WorkingSet::of_members(&selected)
    }
}

/// The non-zero weights of `response`, each after the index that its predictor has in `set`.
fn non_zeros_in(set: &WorkingSet, response: &Response) -> Vec<(usize, f64)> {
    debug_assert!(set.predictors.is_sorted());

    response
        .support()
        .map(|i| {
            let predictor = response.set.predictors[i];
            let member = set.predictors.partition_point(|&other| other < predictor);
            (member, response.weights[i])
        })
        .collect()
}

/// Σ `shares`ₗ · `columns`ₗ, for columns of length `len` that are given by their non-zeros.
fn sparse_mixture(len: usize, shares: &[f64], columns: &[Vec<(usize, f64)>]) -> Vec<f64> {
    let mut sum = vec![0.0; len];
    for (&share, column) in shares.iter().zip(columns) {
        if share == 0.0 {
            continue;
        }
        for &(index, value) in column {
            sum[index] += share * value;
        }
    }
    sum
}
