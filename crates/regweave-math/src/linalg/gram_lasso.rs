//! The lasso on a Gram matrix: the inner solver of every L1 problem in the crate.

use super::l1_penalty::L1Penalty;
use super::{Cholesky, Gram, active_set, axpy, submatrix, vectorized};

/// The sweeps after which the active-set method takes over. Ordinary problems need far fewer.
const MAX_SWEEPS: usize = 60;
/// A Newton step is taken to cost this many sweeps,
const NEWTON_BASE_COST: usize = 8;
/// and one more sweep for every so many weights that still move.
const MOVES_PER_EXTRA_SWEEP: usize = 8;
/// The share that is added to the diagonal for a Newton step. It keeps a collinear support
/// solvable, and the step a descent.
const DAMPING: f64 = 1e-10;

/// Minimises ½wᵀGw − bᵀw + Σ `penalty`(i)·|wᵢ|, given `correlations` = b − Gw and keeping it so.
///
/// Returns the violation of the optimality conditions that it found on entry, per unit of a
/// column's spread. If that is within `tolerance`, nothing has changed.
pub fn gram_lasso(
    gram: &impl Gram,
    weights: &mut [f64],
    correlations: &mut [f64],
    penalty: impl Fn(usize) -> f64,
    tolerance: f64,
) -> f64 {
    let variances = gram.diagonal();
    let penalty = L1Penalty::new(penalty, &variances);

    let on_entry = (0..weights.len())
        .map(|i| penalty.violation(i, weights[i], correlations[i]))
        .fold(0.0, f64::max);
    if on_entry <= tolerance {
        return on_entry;
    }

    gram.expect((0..weights.len()).filter(|&i| weights[i] != 0.0));

    let goal = tolerance / 2.0;
    let mut since_newton = 0;
    for _ in 0..MAX_SWEEPS {
        let moved = sweep(gram, &variances, weights, correlations, &penalty, goal);
        if moved == 0 {
            return on_entry;
        }

        // Coordinate descent is slow on correlated columns. Take a Newton step once the sweeps have
        // cost about as much as its factorisation does.
        since_newton += 1;
        if since_newton >= NEWTON_BASE_COST + moved / MOVES_PER_EXTRA_SWEEP {
            newton_step(gram, weights, correlations, &penalty.strengths);
            since_newton = 0;
        }
    }

    active_set::solve(gram, weights, correlations, &penalty, goal);
    on_entry
}

/// Minimises over each weight in turn whose violation exceeds `goal`. Returns how many moved.
fn sweep(
    gram: &impl Gram,
    variances: &[f64],
    weights: &mut [f64],
    correlations: &mut [f64],
    penalty: &L1Penalty,
    goal: f64,
) -> usize {
    let len = weights.len();
    let mut moved = 0;
    vectorized(
        #[inline(always)]
        || {
            let mut start = 0;
            while let Some(i) = penalty.next_violator(start, weights, correlations, goal) {
                let unpenalized = correlations[i] + variances[i] * weights[i];
                let next = soft_threshold(unpenalized, penalty.strengths[i]) / variances[i];
                let violators = (i + 1..len)
                    .filter(|&j| penalty.violation(j, weights[j], correlations[j]) > goal);
                let column = gram.column_before(i, violators);

                let change = weights[i] - next;
                for (correlation, product) in correlations.iter_mut().zip(column) {
                    *correlation += change * product;
                }
                weights[i] = next;
                moved += 1;
                start = i + 1;
            }
        },
    );
    moved
}

#[inline]
fn soft_threshold(value: f64, threshold: f64) -> f64 {
    (value.abs() - threshold).max(0.0).copysign(value)
}

/// Moves towards the minimum on the support, as far as the signs hold.
fn newton_step(gram: &impl Gram, weights: &mut [f64], correlations: &mut [f64], penalties: &[f64]) {
    let support: Vec<usize> = (0..weights.len()).filter(|&i| weights[i] != 0.0).collect();
    let mut curvature = submatrix(gram, &support);
    for i in 0..support.len() {
        curvature[(i, i)] *= 1.0 + DAMPING;
    }
    let Some(factor) = Cholesky::new(curvature) else {
        return;
    };

    let mut step: Vec<f64> = support
        .iter()
        .map(|&i| correlations[i] - penalties[i].copysign(weights[i]))
        .collect();
    factor.solve(&mut step);

    let reaches: Vec<f64> = support
        .iter()
        .zip(&step)
        .map(|(&i, &step)| reach(weights[i], step, penalties[i]))
        .collect();
    let length = reaches.iter().copied().fold(1.0, f64::min);

    for ((&i, step), reach) in support.iter().zip(step).zip(reaches) {
        // A weight that ends the step must become exactly zero, whatever the rounding.
        let next = if reach == length {
            0.0
        } else {
            weights[i] + length * step
        };
        axpy(correlations, weights[i] - next, gram.column(i));
        weights[i] = next;
    }
}

/// The multiple of `step` that a weight can take before it changes sign. Without a penalty, its
/// sign does not matter.
fn reach(weight: f64, step: f64, penalty: f64) -> f64 {
    if penalty > 0.0 && step * weight < 0.0 {
        -weight / step
    } else {
        f64::INFINITY
    }
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;

    #[test]
    fn only_a_penalized_weight_that_shrinks_limits_a_step() {
        assert_eq!(reach(1.0, -4.0, 0.1), 0.25);
        assert_eq!(reach(1.0, 4.0, 0.1), f64::INFINITY);
        assert_eq!(reach(1.0, -4.0, 0.0), f64::INFINITY);
    }

    #[test]
    fn the_active_set_method_finds_the_same_minimum() {
        let x = Mat::from_fn(30, 8, |i, j| ((i * i + 3 * j * i + j) as f64).sin());
        let gram = x.transpose() * &x;
        let target: Vec<f64> = (0..8).map(|j| (j as f64).cos()).collect();

        let mut expected = [0.0; 8];
        gram_lasso(&gram, &mut expected, &mut target.clone(), |_| 0.5, 1e-12);
        assert!(expected.contains(&0.0) && expected != [0.0; 8]);

        // From this start, several columns have to leave.
        let mut weights = [1.0; 8];
        let mut correlations: Vec<f64> = (0..8).map(|j| target[j] - gram.col(j).sum()).collect();
        let variances: Vec<f64> = (0..8).map(|j| gram[(j, j)]).collect();
        let penalty = L1Penalty::new(|_| 0.5, &variances);
        active_set::solve(&gram, &mut weights, &mut correlations, &penalty, 1e-12);
        for (weight, expected) in weights.iter().zip(expected) {
            assert!((weight - expected).abs() < 1e-10);
        }
    }
}
