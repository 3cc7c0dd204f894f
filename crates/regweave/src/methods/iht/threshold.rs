//! A gradient step followed by hard thresholding, for W and for Ω.

use faer::Mat;
use rayon::prelude::*;

use crate::error::Result;
use crate::estimate::Estimate;
use crate::precision::Precision;
use crate::regression::{Coupling, Regression, Scope};
use crate::report::Status;

/// The step sizes for W and Ω, the paper's η₁ and η₂.
#[derive(Clone, Copy)]
pub(super) struct Steps {
    pub w: f64,
    pub omega: f64,
}

/// A function that is called with each iterate and its index.
pub(super) type Watch<'w> = &'w dyn Fn(usize, &Estimate<'_>) -> Result<()>;

/// Where a run of Algorithm 1 ended.
pub(super) struct Run<'a> {
    pub estimate: Estimate<'a>,
    pub status: Status,
    pub iterations: usize,
}

/// The most non-zeros in W, and the most edges in Ω.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    pub coefs: usize,
    pub edges: usize,
}

/// Leaves in `entries` the `budget` largest in size. Of equals, the earlier position stays.
fn keep_largest<T>(entries: &mut Vec<(f64, (usize, usize), T)>, budget: usize) {
    // The last bits are dropped, so that values which differ only by rounding count as equal.
    let size = |value: f64| value.abs().to_bits() >> 20;
    if budget < entries.len() {
        entries.select_nth_unstable_by_key(budget, |entry| {
            (std::cmp::Reverse(size(entry.0)), entry.1)
        });
        entries.truncate(budget);
    }
}

/// Minus the gradient of the objective in W, on the working sets.
pub(super) fn downhill(regression: &Regression<'_>, coupling: &Coupling) -> Vec<Vec<f64>> {
    let of_response = |k| {
        let problem = regression.problem_of(coupling, k, Scope::All);
        problem
            .correlations
            .iter()
            .map(|correlation| 2.0 * problem.loss_weight * correlation)
            .collect()
    };
    (0..regression.len())
        .into_par_iter()
        .map(of_response)
        .collect()
}

/// HT(W + `step` · `direction`), and the size that an entry had to reach: 0 if there is room left.
pub(super) fn step_weights(
    regression: &Regression<'_>,
    direction: &[Vec<f64>],
    step: f64,
    budget: usize,
) -> (Vec<Vec<f64>>, f64) {
    let mut entries = Vec::new();
    for (k, (response, direction)) in regression.responses.iter().zip(direction).enumerate() {
        let moved = response
            .weights
            .iter()
            .zip(direction)
            .map(|(weight, direction)| weight + step * direction);
        let placed = moved
            .zip(&response.set.predictors)
            .enumerate()
            .map(|(i, (value, &j))| (value, (j, k), i));
        entries.extend(placed.filter(|entry| entry.0 != 0.0));
    }
    keep_largest(&mut entries, budget);
    let mut weights: Vec<Vec<f64>> = direction
        .iter()
        .map(|direction| vec![0.0; direction.len()])
        .collect();
    entries
        .iter()
        .for_each(|&(value, (_, k), i)| weights[k][i] = value);
    let smallest = entries
        .iter()
        .map(|entry| entry.0.abs())
        .fold(f64::INFINITY, f64::min);
    (
        weights,
        if entries.len() < budget {
            0.0
        } else {
            smallest
        },
    )
}

/// HT(Ω − `step` · (S − Ω⁻¹)), which keeps the diagonal and whole symmetric pairs.
pub(super) fn step_precision(estimate: &Estimate<'_>, step: f64, budget: usize) -> Mat<f64> {
    let (precision, m) = (&estimate.precision, estimate.regression.len());
    let moved = |at: (usize, usize)| {
        precision.matrix()[at] - step * (estimate.covariance[at] - precision.inverse()[at])
    };
    let mut entries: Vec<_> = (0..m)
        .flat_map(|j| (j + 1..m).map(move |k| (moved((k, j)), (j, k), ())))
        .collect();
    keep_largest(&mut entries, budget);
    let mut omega = Mat::from_fn(m, m, |j, k| if j == k { moved((j, j)) } else { 0.0 });
    for (value, (j, k), ()) in entries {
        (omega[(j, k)], omega[(k, j)]) = (value, value);
    }
    omega
}

/// Lines 2 and 3 of Algorithm 1. If thresholding leaves Ω indefinite, its off-diagonal is shrunk.
pub(super) fn threshold<'a>(start: &Estimate<'a>, budget: Budget) -> Estimate<'a> {
    let regression = &start.regression;
    let (weights, _) = step_weights(regression, &regression.weights(), 0.0, budget.coefs);
    let precision = Precision::shrunk(&step_precision(start, 0.0, budget.edges));
    Estimate {
        precision,
        ..start.with_regression(regression.with_weights(weights))
    }
}
