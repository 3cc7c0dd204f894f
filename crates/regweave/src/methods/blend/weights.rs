//! The weights of a blend.

use faer::Mat;

use crate::linalg::{Cholesky, submatrix};

/// The weights w ≥ 0 with a sum of 1 that minimise wᵀEw, where E holds the mean products of the
/// members' errors. There are few members, so every subset of them is tried.
pub(super) fn best_weights(products: &Mat<f64>) -> Vec<f64> {
    let count = products.nrows();
    let on_subset = |mask: usize| {
        let members: Vec<usize> = (0..count)
            .filter(|member| mask >> member & 1 == 1)
            .collect();
        let mut matrix = submatrix(products, &members);
        // Two members can be the same fit, which would make the matrix singular.
        (0..members.len()).for_each(|i| {
            matrix[(i, i)] = matrix[(i, i)] * (1.0 + 1e-9) + f64::MIN_POSITIVE.sqrt()
        });
        let mut shares = vec![1.0; members.len()];
        Cholesky::new(matrix)?.solve(&mut shares);
        let (total, mut weights) = (shares.iter().sum::<f64>(), vec![0.0; count]);
        members
            .iter()
            .zip(&shares)
            .for_each(|(&member, share)| weights[member] = share / total);
        weights
            .iter()
            .all(|&weight| weight >= 0.0)
            .then_some((1.0 / total, weights))
    };
    // Of equally good subsets the first stays, and a subset comes before those that contain it.
    let best = (1..1 << count)
        .filter_map(on_subset)
        .reduce(|a, b| if b.0 < a.0 * (1.0 - 1e-7) { b } else { a });
    best.map_or_else(
        || (0..count).map(|member| f64::from(member == 0)).collect(),
        |best| best.1,
    )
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
