//! Regressions whose targets or weights are combinations of other responses'.

use std::sync::Arc;

use faer::Mat;
use rayon::prelude::*;

use super::{Regression, Response};
use crate::data::WorkingSet;
use crate::linalg::{axpy, combine, dot};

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
    combine(
        sum,
        &shares
            .zip(columns)
            .filter(|term| term.0 != 0.0)
            .collect::<Vec<_>>(),
    );
}

impl Regression<'_> {
    /// WᵀS_xxW.
    pub fn fitted_covariance(&self) -> Mat<f64> {
        let fitted: Vec<Vec<f64>> = self.responses.iter().map(Response::fitted).collect();
        self.sample
            .second_moments(&fitted.iter().map(Vec::as_slice).collect::<Vec<_>>())
    }

    /// tr(WᵀXᵀY)/n, where Y holds the targets of `plain`.
    pub fn fitted_dot_targets(&self, plain: &Self) -> f64 {
        let product = |(own, plain): (&Response, &Response)| {
            let mut fitted = own.fitted();
            self.sample.restrict(&mut fitted, 1.0 / self.sample.size());
            dot(&fitted, &plain.target)
        };
        self.responses
            .iter()
            .zip(&plain.responses)
            .map(product)
            .sum()
    }

    /// The same weights, on the targets of `plain` times `mix`.
    pub fn with_mixed_targets(&self, plain: &Self, mix: &Mat<f64>) -> Self {
        let retarget = |(k, response): (usize, &Response)| {
            let mut target = vec![0.0; response.target.len()];
            add_mixture(
                &mut target,
                mix.col(k).iter().copied(),
                plain.responses.iter().map(|other| &*other.target),
            );
            let mut residual = target.clone();
            axpy(&mut residual, -1.0, &response.fitted());
            let spread = plain.responses[k].spread * mix[(k, k)];
            Response {
                target: target.into(),
                residual: residual.into(),
                spread,
                ..response.clone()
            }
        };
        Self {
            responses: self
                .responses
                .par_iter()
                .enumerate()
                .map(retarget)
                .collect(),
            ..*self
        }
    }

    /// The weights times `mix`, on the targets of `plain`. The result can be read and scored,
    /// but not solved further, because its one working set has no Gram matrix.
    pub fn mixed(&self, plain: &Self, mix: &Mat<f64>) -> Self {
        let mut used: Vec<(usize, f64)> = self
            .responses
            .iter()
            .flat_map(|r| r.support().map(|i| (r.set.predictors[i], r.set.factors[i])))
            .collect();
        used.sort_by_key(|entry| entry.0);
        used.dedup_by_key(|entry| entry.0);
        let (predictors, factors) = used.into_iter().unzip();
        let set = Arc::new(WorkingSet {
            predictors,
            factors,
            ..WorkingSet::empty()
        });
        let place = |r: &Response, i: usize| {
            (
                set.predictors.partition_point(|&j| j < r.set.predictors[i]),
                r.weights[i],
            )
        };
        let entries: Vec<Vec<(usize, f64)>> = self
            .responses
            .iter()
            .map(|r| r.support().map(|i| place(r, i)).collect())
            .collect();
        let fitted: Vec<Vec<f64>> = self.responses.iter().map(Response::fitted).collect();
        let blend = |(k, response): (usize, &Response)| {
            let (mut weights, mut residual) = (vec![0.0; set.len()], response.target.to_vec());
            for (entries, share) in entries
                .iter()
                .zip(mix.col_as_slice(k))
                .filter(|(_, share)| **share != 0.0)
            {
                entries
                    .iter()
                    .for_each(|&(at, weight)| weights[at] += share * weight);
            }
            add_mixture(
                &mut residual,
                mix.col(k).iter().map(|share| -share),
                fitted.iter().map(Vec::as_slice),
            );
            Response {
                set: Arc::clone(&set),
                weights,
                residual: residual.into(),
                ..response.clone()
            }
        };
        Self {
            responses: plain.responses.par_iter().enumerate().map(blend).collect(),
            ..*self
        }
    }
}
