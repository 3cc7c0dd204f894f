//! The weights of a blend.

use faer::Mat;

use crate::linalg::{Cholesky, submatrix};

/// Two members can be the same fit, so the diagonal of their products is raised by this share.
const LIFT: f64 = 1e-9;

/// A later subset must lower the error by this share to replace an earlier one.
const LEAST_GAIN: f64 = 1e-7;

/// Weights for all the members, and their mean squared error.
struct Mixture {
    weights: Vec<f64>,
    error: f64,
}

/// The weights w ≥ 0 with a sum of 1 that minimise wᵀEw, where E holds the mean products of the
/// members' errors. There are few members, so every subset of them is tried.
pub(super) fn best_weights(products: &Mat<f64>) -> Vec<f64> {
    let count = products.nrows();

    // Of equally good subsets the first stays, and a subset comes before those that contain it.
    let mut best: Option<Mixture> = None;
    for mask in 1..1_usize << count {
        let members: Vec<usize> = (0..count)
            .filter(|member| mask >> member & 1 == 1)
            .collect();
        let Some(mixture) = best_among(products, &members) else {
            continue;
        };
        if best
            .as_ref()
            .is_none_or(|best| mixture.error < best.error * (1.0 - LEAST_GAIN))
        {
            best = Some(mixture);
        }
    }

    match best {
        Some(best) => best.weights,
        None => (0..count).map(|member| f64::from(member == 0)).collect(),
    }
}

/// The best mixture of these members alone, unless it gives one of them a negative weight.
fn best_among(products: &Mat<f64>, members: &[usize]) -> Option<Mixture> {
    let mut matrix = submatrix(products, members);
    for i in 0..members.len() {
        matrix[(i, i)] = matrix[(i, i)] * (1.0 + LIFT) + f64::MIN_POSITIVE.sqrt();
    }
    let mut shares = vec![1.0; members.len()];
    Cholesky::new(matrix)?.solve(&mut shares);

    let total: f64 = shares.iter().sum();
    let mut weights = vec![0.0; products.nrows()];
    for (&member, share) in members.iter().zip(&shares) {
        weights[member] = share / total;
    }

    let is_feasible = weights.iter().all(|&weight| weight >= 0.0);
    is_feasible.then_some(Mixture {
        weights,
        error: 1.0 / total,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// At the minimum on the simplex, no member has a smaller gradient than those in use.
    #[test]
    fn the_weights_meet_the_optimality_conditions() {
        for seed in 0..200 {
            let wave = |i: usize, j: usize| ((i * i * (j + 1) + seed * (i + 3 * j)) as f64).sin();
            let errors = Mat::from_fn(12, 4, |i, j| {
                wave(i, 9) + wave(i, j.min(2 + seed % 2)) * wave(j, seed)
            });
            let products = errors.transpose() * &errors;
            let weights = best_weights(&products);
            let gradient = &products * faer::Col::from_fn(4, |j| weights[j]);
            let value: f64 = (0..4).map(|j| weights[j] * gradient[j]).sum();
            assert!(
                (weights.iter().sum::<f64>() - 1.0).abs() < 1e-12
                    && weights.iter().all(|&w| w >= 0.0)
            );
            assert!(
                gradient.iter().all(|&slope| slope > value * (1.0 - 1e-3)),
                "{seed}"
            );
        }
    }
}
