//! The lasso on a Gram matrix: the inner solver of every L1 problem in the crate.

use faer::Mat;

use super::{Cholesky, active_set, axpy, submatrix};

/// Minimises ½wᵀGw − bᵀw + Σ `penalty`(i)·|wᵢ|, given `correlations` = b − Gw and keeping it so.
///
/// Returns the violation of the optimality conditions that it found on entry, per unit of a
/// column's spread. If that is within `tolerance`, nothing has changed.
pub(crate) fn gram_lasso(
    gram: &Mat<f64>,
    weights: &mut [f64],
    correlations: &mut [f64],
    penalty: impl Fn(usize) -> f64,
    tolerance: f64,
) -> f64 {
    // Ordinary problems need far fewer sweeps than this.
    const MAX_SWEEPS: usize = 60;
    let diagonal: Vec<f64> = (0..weights.len()).map(|i| gram[(i, i)]).collect();
    let inverse_spreads: Vec<f64> = diagonal
        .iter()
        .map(|&d| if d > 0.0 { 1.0 / d.sqrt() } else { 0.0 })
        .collect();
    let penalties: Vec<f64> = (0..weights.len()).map(penalty).collect();
    let violation = |i: usize, weight: f64, correlation: f64| {
        let excess = if weight == 0.0 {
            correlation.abs() - penalties[i]
        } else {
            (correlation - penalties[i].copysign(weight)).abs()
        };
        excess * inverse_spreads[i]
    };
    let on_entry = (0..weights.len())
        .map(|i| violation(i, weights[i], correlations[i]))
        .fold(0.0, f64::max);
    if on_entry <= tolerance {
        return on_entry;
    }
    let mut since_newton = 0;
    for _ in 0..MAX_SWEEPS {
        let mut moved = 0;
        for i in 0..weights.len() {
            if violation(i, weights[i], correlations[i]) > tolerance / 2.0 {
                let unpenalized = correlations[i] + diagonal[i] * weights[i];
                let next = (unpenalized.abs() - penalties[i])
                    .max(0.0)
                    .copysign(unpenalized)
                    / diagonal[i];
                axpy(correlations, weights[i] - next, gram.col_as_slice(i));
                weights[i] = next;
                moved += 1;
            }
        }
        if moved == 0 {
            return on_entry;
        }
        // Coordinate descent is slow on correlated columns. Take a Newton step once the sweeps have
        // cost about as much as its factorisation does.
        since_newton += 1;
        if since_newton >= 8 + moved / 8 {
            newton(gram, weights, correlations, &penalties);
            since_newton = 0;
        }
    }
    active_set::solve(
        gram,
        weights,
        correlations,
        &penalties,
        violation,
        tolerance / 2.0,
    );
    on_entry
}

/// Moves towards the minimum on the support, as far as the signs hold.
fn newton(gram: &Mat<f64>, weights: &mut [f64], correlations: &mut [f64], penalties: &[f64]) {
    let support: Vec<usize> = (0..weights.len()).filter(|&i| weights[i] != 0.0).collect();
    let mut curvature = submatrix(gram, &support);
    // The damping keeps a collinear support solvable, and the step a descent.
    (0..support.len()).for_each(|i| curvature[(i, i)] *= 1.0 + 1e-10);
    let Some(factor) = Cholesky::new(curvature) else {
        return;
    };
    let mut step: Vec<f64> = support
        .iter()
        .map(|&i| correlations[i] - penalties[i].copysign(weights[i]))
        .collect();
    factor.solve(&mut step);
    let reach = |i: usize, step: f64| {
        if penalties[i] > 0.0 && step * weights[i] < 0.0 {
            -weights[i] / step
        } else {
            f64::INFINITY
        }
    };
    let reaches: Vec<f64> = support
        .iter()
        .zip(&step)
        .map(|(&i, &step)| reach(i, step))
        .collect();
    let length = reaches.iter().copied().fold(1.0, f64::min);
    for ((&i, step), reach) in support.iter().zip(step).zip(reaches) {
        let next = if reach == length {
            0.0
        } else {
            weights[i] + length * step
        };
        axpy(correlations, weights[i] - next, gram.col_as_slice(i));
        weights[i] = next;
    }
}
