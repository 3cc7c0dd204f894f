//! A gradient step followed by hard thresholding, for W and for Ω.

use std::cmp::Reverse;

use faer::Mat;
use rayon::prelude::*;

use crate::error::Result;
use crate::estimate::Estimate;
use crate::precision::{Precision, SparsePrecision, made_definite};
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

/// W after hard thresholding.
pub(super) struct Thresholded {
    /// For each response, a weight for each member of its working set.
    pub weights: Vec<Vec<f64>>,
    /// The size that an entry had to reach. It is 0 if the budget has room left, and infinite if the
    /// budget is 0.
    pub cutoff: f64,
}

/// An entry of W or Ω that competes for the budget.
struct Entry<T> {
    value: f64,
    /// Its row and column in the matrix.
    position: (usize, usize),
    /// For W, its index in the response's working set.
    member: T,
}

/// Leaves in `entries` the `budget` largest in size. Of equals, the earlier position stays.
fn keep_largest<T>(entries: &mut Vec<Entry<T>>, budget: usize) {
    /// The last bits are dropped, so that values which differ only by rounding count as equal.
    const IGNORED_BITS: u32 = 20;

    if budget < entries.len() {
        entries.select_nth_unstable_by_key(budget, |entry| {
            let size = entry.value.abs().to_bits() >> IGNORED_BITS;
            (Reverse(size), entry.position)
        });
        entries.truncate(budget);
    }
}

/// Minus the gradient of the objective in W, on the working sets.
pub(super) fn downhill(regression: &Regression<'_>, coupling: &Coupling) -> Vec<Vec<f64>> {
    (0..regression.len())
        .into_par_iter()
        .map(|k| {
            let problem = regression.problem_of(coupling, k, Scope::All);
            let factor = 2.0 * problem.loss_weight;
            problem
                .correlations
                .iter()
                .map(|correlation| factor * correlation)
                .collect()
        })
        .collect()
}

/// HT(W + `step` · `direction`), where HT keeps the `budget` largest entries.
pub(super) fn step_weights(
    regression: &Regression<'_>,
    direction: &[Vec<f64>],
    step: f64,
    budget: usize,
) -> Thresholded {
    let mut entries = Vec::new();
    for (k, (response, slopes)) in regression.responses.iter().zip(direction).enumerate() {
        for (member, (weight, slope)) in response.weights.iter().zip(slopes).enumerate() {
            let value = weight + step * slope;
            if value != 0.0 {
                let position = (response.set.predictors[member], k);
                entries.push(Entry {
                    value,
                    position,
                    member,
                });
            }
        }
    }
    keep_largest(&mut entries, budget);

    let mut weights: Vec<Vec<f64>> = direction
        .iter()
        .map(|slopes| vec![0.0; slopes.len()])
        .collect();
    let mut smallest = f64::INFINITY;
    for entry in &entries {
        let (_, k) = entry.position;
        weights[k][entry.member] = entry.value;
        smallest = smallest.min(entry.value.abs());
    }

    let cutoff = if entries.len() < budget {
        0.0
    } else {
        smallest
    };
    Thresholded { weights, cutoff }
}

/// HT(W), without a step.
pub(super) fn threshold_weights(regression: &Regression<'_>, budget: usize) -> Thresholded {
    step_weights(regression, &regression.weights(), 0.0, budget)
}

/// HT(Ω − `step` · (S − Ω⁻¹)), which keeps the diagonal and whole symmetric pairs.
pub(super) fn step_precision(estimate: &Estimate<'_>, step: f64, budget: usize) -> Mat<f64> {
    let precision = &estimate.precision;
    let covariance = estimate.covariance.whole();
    let m = estimate.regression.len();
    let moved = |at: (usize, usize)| {
        precision.matrix()[at] - step * (covariance[at] - precision.inverse()[at])
    };

    let mut entries = Vec::new();
    for j in 0..m {
        entries.extend((j + 1..m).map(|k| Entry {
            value: moved((k, j)),
            position: (j, k),
            member: (),
        }));
    }
    keep_largest(&mut entries, budget);

    let mut omega = Mat::from_fn(m, m, |j, k| if j == k { moved((j, j)) } else { 0.0 });
    for entry in entries {
        let (j, k) = entry.position;
        omega[(j, k)] = entry.value;
        omega[(k, j)] = entry.value;
    }
    omega
}

/// HT(Ω), without a step and without a dense matrix.
fn with_largest_edges(omega: &SparsePrecision, budget: usize) -> Precision {
    let mut kept = omega.clone();
    let mut edges: Vec<Entry<()>> = kept
        .entries
        .extract_if(.., |(j, k, _)| j != k)
        .map(|(j, k, value)| Entry {
            value,
            position: (j, k),
            member: (),
        })
        .collect();
    if edges.len() <= budget {
        return Precision::known_definite(omega.clone());
    }

    keep_largest(&mut edges, budget);
    let entry = |edge: &Entry<()>| (edge.position.0, edge.position.1, edge.value);
    kept.entries.extend(edges.iter().map(entry));
    kept.entries.sort_by_key(|&(j, k, _)| (j, k));
    Precision::known_definite(made_definite(&kept))
}

/// Lines 2 and 3 of Algorithm 1. If thresholding leaves Ω indefinite, its off-diagonal is shrunk.
pub(super) fn threshold<'a>(start: &Estimate<'a>, budget: Budget) -> Estimate<'a> {
    let weights = threshold_weights(&start.regression, budget.coefs).weights;
    let regression = start.regression.with_weights(weights);
    let precision = if start.holds_noise() {
        with_largest_edges(start.precision.sparse(), budget.edges)
    } else {
        Precision::shrunk(&step_precision(start, 0.0, budget.edges))
    };
    Estimate {
        precision,
        ..start.with_regression(regression)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The indices of the `values` that stay within `budget`.
    fn kept(values: &[f64], budget: usize) -> Vec<usize> {
        let mut entries = Vec::new();
        for (member, &value) in values.iter().enumerate() {
            entries.push(Entry {
                value,
                position: (member, 0),
                member,
            });
        }
        keep_largest(&mut entries, budget);

        let mut kept: Vec<usize> = entries.iter().map(|entry| entry.member).collect();
        kept.sort_unstable();
        kept
    }

    #[test]
    fn the_largest_in_size_stay_and_rounding_breaks_no_tie() {
        assert_eq!(kept(&[1.0, -3.0, 2.0], 2), [1, 2]);
        assert_eq!(kept(&[1.0, 1.0 + 1e-14, 0.5], 1), [0]);
        assert_eq!(kept(&[1.0, 2.0], 5), [0, 1]);
    }
}
