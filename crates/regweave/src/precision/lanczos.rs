//! The eigenvalues of a large sparse matrix, as far as Lanczos's iteration shows them.

use faer::Mat;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::sparse::{MOST_FACTORISED, SparsePrecision};
use crate::linalg::{Cholesky, axpy, dot, eigen};

/// With k steps, the least eigenvalue is found to about (log m / k)² of the largest.
const STEPS: usize = 250;

/// A shorter vector than this adds no direction.
const EXHAUSTED: f64 = 1e-10;

/// Estimates of the eigenvalues of a symmetric matrix whose diagonal is near 1.
pub(super) struct Spectrum {
    /// The largest first. The outer ones are the most accurate.
    values: Vec<f64>,
    /// The number of eigenvalues that each stands for.
    weights: Vec<f64>,
}

impl Spectrum {
    pub fn of(matrix: &SparsePrecision) -> Self {
        let size = matrix.len();
        let tridiagonal = tridiagonal(matrix);
        let Some((values, vectors)) = eigen(tridiagonal.as_ref()) else {
            return Self {
                values: vec![f64::NEG_INFINITY],
                weights: vec![size as f64],
            };
        };

        let weights = vectors.row(0).iter().map(|v| size as f64 * v * v).collect();
        Self { values, weights }
    }

    pub fn least(&self) -> f64 {
        self.values[self.values.len() - 1]
    }

    /// An estimate of the log-determinant. Its relative error falls as the root of the size.
    pub fn log_det(&self) -> f64 {
        let terms = self.values.iter().zip(&self.weights);
        terms.map(|(value, weight)| weight * value.ln()).sum()
    }
}

impl SparsePrecision {
    /// A large connected part is judged by its least eigenvalue, since its factor could be dense.
    pub fn is_positive_definite(&self) -> bool {
        self.parts().all(|(members, part)| {
            if members.len() <= MOST_FACTORISED {
                Cholesky::new(part.dense()).is_some()
            } else {
                Spectrum::of(&part.with_unit_diagonal()).least() > 0.0
            }
        })
    }

    /// It is exact unless a connected part is large.
    pub fn estimated_log_det(&self) -> f64 {
        let of_part = |(members, part): (Vec<usize>, Self)| {
            if members.len() <= MOST_FACTORISED {
                return Cholesky::lifted(&part.dense()).log_det();
            }
            let of_diagonal: f64 = part.diagonal().into_iter().map(f64::ln).sum();
            of_diagonal + Spectrum::of(&part.with_unit_diagonal()).log_det()
        };
        self.parts().map(of_part).sum()
    }
}

/// The matrix in the basis that Lanczos's iteration builds from a fixed random vector.
fn tridiagonal(matrix: &SparsePrecision) -> Mat<f64> {
    let size = matrix.len();
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut vector: Vec<f64> = (0..size).map(|_| rng.random_range(-1.0..1.0)).collect();
    let mut before = vec![0.0; size];
    let mut diagonal = Vec::new();
    let mut lengths = Vec::new();

    for _ in 0..STEPS.min(2 * size) {
        let length = dot(&vector, &vector).sqrt();
        if length < EXHAUSTED {
            break;
        }
        for value in &mut vector {
            *value /= length;
        }

        let mut next = matrix.times(&vector);
        axpy(&mut next, -length, &before);
        let along = dot(&next, &vector);
        axpy(&mut next, -along, &vector);

        diagonal.push(along);
        lengths.push(length);
        before = std::mem::replace(&mut vector, next);
    }

    Mat::from_fn(diagonal.len(), diagonal.len(), |i, j| match i.abs_diff(j) {
        0 => diagonal[i],
        1 => lengths[i.max(j)],
        _ => 0.0,
    })
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn a_chain_has_its_known_eigenvalues() {
        for size in [1, 2, 9, 4000] {
            let of_node = |k: usize| [(k, k, 1.0), (k, k + 1, 0.45)];
            let mut entries: Vec<_> = (0..size).flat_map(of_node).collect();
            entries.pop();
            let spectrum = Spectrum::of(&SparsePrecision { entries });

            let value = |i: usize| 1.0 + 0.9 * (PI * i as f64 / (size + 1) as f64).cos();
            assert!((spectrum.least() - value(size)).abs() < 1e-4, "{size}");
            let log_det: f64 = (1..=size).map(|i| value(i).ln()).sum();
            assert!((spectrum.log_det() - log_det).abs() < 4.0 * (size as f64).sqrt());
        }
    }
}
