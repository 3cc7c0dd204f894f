//! A gradient step followed by hard thresholding, for W and for Ω.

use std::cmp::Reverse;

use faer::Mat;

use crate::error::Result;
use crate::estimate::Estimate;
use crate::linalg::axpy;
use crate::parallel::Parallel;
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

/// The size by which entries are ranked.
fn rank(value: f64) -> u64 {
    /// The last bits are dropped, so that values which differ only by rounding count as equal.
    const IGNORED_BITS: u32 = 20;

    value.abs().to_bits() >> IGNORED_BITS
}

/// Leaves in `entries` the `budget` largest in size. Of equals, the earlier position stays.
fn keep_largest<T>(entries: &mut Vec<Entry<T>>, budget: usize) {
    if budget < entries.len() {
        entries.select_nth_unstable_by_key(budget, |entry| {
            (Reverse(rank(entry.value)), entry.position)
        });
        entries.truncate(budget);
    }
}

/// The rank of the largest of the non-zero `values` that has no room in `budget`, if there is one.
/// Larger ranks all have room, and equal ones may.
fn marginal_rank<'v>(values: impl Iterator<Item = &'v f64>, budget: usize) -> Option<u64> {
    let non_zeros = values.filter(|&&value| value != 0.0);
    let mut ranks: Vec<u64> = non_zeros.map(|&value| rank(value)).collect();
    let position = ranks.len().checked_sub(budget.checked_add(1)?)?;
    Some(*ranks.select_nth_unstable(position).1)
}

/// Minus the gradient of the objective in W, on the working sets.
pub(super) fn downhill(regression: &Regression<'_>, coupling: &Coupling) -> Vec<Vec<f64>> {
    (0..regression.len()).par_map(|k| {
        let residual = regression.partial_residual(coupling, k);
        let factor = 2.0 * coupling.diagonal[k];
        regression
            .correlations(k, residual, Scope::All)
            .into_iter()
            .map(|correlation| factor * correlation)
            .collect()
    })
}

/// HT(W + `step` · `direction`), where HT keeps the `budget` largest entries.
pub(super) fn step_weights(
    regression: &Regression<'_>,
    direction: &[Vec<f64>],
    step: f64,
    budget: usize,
) -> Thresholded {
    let mut weights = regression.weights();
    for (weights, slopes) in weights.iter_mut().zip(direction) {
        axpy(weights, step, slopes);
    }
    let margin = marginal_rank(weights.iter().flatten(), budget);

    // Only the entries at the margin need their positions, to break the tie.
    let mut tied = Vec::new();
    let mut count = 0;
    for (k, weights) in weights.iter_mut().enumerate() {
        for (member, weight) in weights.iter_mut().enumerate() {
            let value = *weight;
            let size = (value != 0.0).then(|| rank(value));
            let has_room = size > margin;
            count += usize::from(has_room);
            *weight = if has_room { value } else { 0.0 };

            if size.is_some() && size == margin {
                let position = (regression.responses[k].set.predictors[member], k);
                tied.push(Entry {
                    value,
                    position,
                    member,
                });
            }
        }
    }
    keep_largest(&mut tied, budget - count);
    for entry in &tied {
        let (_, k) = entry.position;
        weights[k][entry.member] = entry.value;
    }

    let sizes = weights.iter().flatten().map(|weight| weight.abs());
    let cutoff = if count + tied.len() < budget {
        0.0
    } else {
        sizes
            .filter(|&size| size > 0.0)
            .fold(f64::INFINITY, f64::min)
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

    let pairs = || (0..m).flat_map(|j| (j + 1..m).map(move |k| (j, k)));
    let mut values = Vec::with_capacity(m * (m - 1) / 2);
    pairs().for_each(|(j, k)| values.push(moved((k, j))));
    let margin = marginal_rank(values.iter(), budget).unwrap_or(0);

    let mut entries: Vec<Entry<()>> = pairs()
        .zip(values)
        .filter(|&(_, value)| value != 0.0 && rank(value) >= margin)
        .map(|(position, value)| Entry {
            value,
            position,
            member: (),
        })
        .collect();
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
