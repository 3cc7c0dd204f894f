//! The ridge regression of a response on many others, which stands for the hidden factors.
//!
//! With the m others in R, it leaves Pr of a response r, where P = λ(λI + RRᵀ/m)⁻¹. One decomposition
//! of RRᵀ serves every r and every λ.

use std::ops::RangeInclusive;

use faer::{Mat, MatRef};
use regweave_math::linalg::{Cholesky, eigen_single};

use crate::single::{multiply, to_double};

/// The penalties are these powers of 2 times the mean eigenvalue. The last removes nearly nothing.
const POWERS: RangeInclusive<i32> = -5..=12;

/// The eigenvalues sum to the number of rows. Smaller ones than this are rounding, or as good as it.
const LEAST_EIGENVALUE: f32 = 1e-3;

pub(super) struct Ridge {
    /// The eigenvectors of RRᵀ, as columns.
    directions: Mat<f32>,
    /// The share of each direction that a penalty removes, with a column for each penalty.
    pub removed: Mat<f32>,
}

impl Ridge {
    /// From the lower triangle of RRᵀ/m. `None` if nothing can be predicted from it.
    pub fn of_rows(gram: &Mat<f32>) -> Option<Self> {
        let (values, vectors) = leading(gram)?;
        Some(Self::new(&values, vectors))
    }

    /// From R itself, by way of RᵀR. That is cheaper if it has fewer columns than rows.
    pub fn of_columns(others: &Mat<f32>) -> Option<Self> {
        let count = others.ncols() as f32;
        let mut gram = multiply(others.transpose(), others.as_ref());
        gram /= f64::from(count);
        let (values, vectors) = leading(&gram)?;

        let mut directions = multiply(others.as_ref(), vectors.as_ref());
        for (mut direction, value) in directions.col_iter_mut().zip(&values) {
            direction /= f64::from(count * value).sqrt();
        }
        Some(Self::new(&values, directions))
    }

    fn new(values: &[f32], directions: Mat<f32>) -> Self {
        let mean = values.iter().sum::<f32>() / values.len() as f32;
        let penalties: Vec<f32> = POWERS.map(|power| mean * 2.0_f32.powi(power)).collect();
        Self {
            directions,
            removed: Mat::from_fn(values.len(), penalties.len(), |i, penalty| {
                values[i] / (values[i] + penalties[penalty])
            }),
        }
    }

    /// The parts of some columns that lie in each direction.
    pub fn rotate(&self, columns: MatRef<'_, f32>) -> Mat<f32> {
        multiply(self.directions.transpose(), columns)
    }

    /// The trace of P, among this many degrees of freedom.
    pub fn trace(&self, penalty: usize, degrees: f64) -> f64 {
        degrees - f64::from(self.removed.col(penalty).sum())
    }

    /// The penalty with the least generalised cross-validation error, for a response with these
    /// rotated parts and this sum of squares.
    pub fn best_penalty(&self, parts: &[f32], square: f64, degrees: f64) -> usize {
        let error = |penalty: usize| {
            let pairs = self.removed.col_as_slice(penalty).iter().zip(parts);
            let lost: f64 = pairs
                .map(|(share, part)| f64::from(part * part * share * (2.0 - share)))
                .sum();
            (square - lost) / self.trace(penalty, degrees).powi(2)
        };

        let errors = (0..self.removed.ncols()).map(error).enumerate();
        let best = errors.min_by(|a, b| a.1.total_cmp(&b.1));
        best.map_or(0, |(penalty, _)| penalty)
    }

    /// P times each of some columns, at the column's own penalty.
    pub fn apply(&self, columns: MatRef<'_, f32>, penalties: &[usize]) -> Mat<f32> {
        let mut parts = self.rotate(columns);
        for (column, &penalty) in penalties.iter().enumerate() {
            let shares = self.removed.col_as_slice(penalty);
            for (part, share) in parts.col_as_slice_mut(column).iter_mut().zip(shares) {
                *part *= share;
            }
        }
        columns - multiply(self.directions.as_ref(), parts.as_ref())
    }

    /// Fills the gaps of a response with what its other rows predict, so that Pr is 0 there and is
    /// elsewhere what the observed rows alone would give. `parts` are those with 0 in the gaps.
    pub fn fill(&self, values: &mut [f32], parts: &[f32], missing: &[usize], penalty: usize) {
        let shares = self.removed.col_as_slice(penalty);
        let at_gaps = Mat::from_fn(missing.len(), shares.len(), |gap, direction| {
            self.directions[(missing[gap], direction)] * shares[direction].sqrt()
        });
        let weighted = Mat::from_fn(shares.len(), 1, |i, _| parts[i] * shares[i].sqrt());

        let shared = multiply(at_gaps.as_ref(), at_gaps.transpose());
        let among_gaps = Mat::from_fn(missing.len(), missing.len(), |i, j| {
            f64::from(i == j) - f64::from(shared[(i, j)])
        });
        let mut filled = to_double(multiply(at_gaps.as_ref(), weighted.as_ref()).col_as_slice(0));
        Cholesky::lifted(&among_gaps).solve(&mut filled);

        for (&row, value) in missing.iter().zip(filled) {
            values[row] = value as f32;
        }
    }
}

/// The eigenvalues that are not negligible, and their eigenvectors.
fn leading(gram: &Mat<f32>) -> Option<(Vec<f32>, Mat<f32>)> {
    let (mut values, mut vectors) = eigen_single(gram.as_ref())?;
    values.retain(|&value| value > LEAST_EIGENVALUE);
    vectors.truncate(gram.nrows(), values.len());
    (!values.is_empty()).then_some((values, vectors))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::null::noise;

    /// λ(λI + RRᵀ/m)⁻¹r, on the first `rows` rows.
    fn solved(others: &Mat<f32>, response: &[f32], rows: usize, lambda: f64) -> Vec<f64> {
        let others = Mat::from_fn(rows, others.ncols(), |i, j| f64::from(others[(i, j)]));
        let scale = 1.0 / (lambda * others.ncols() as f64);
        let system = Mat::<f64>::identity(rows, rows) + &others * others.transpose() * scale;
        let mut solution = to_double(&response[..rows]);
        Cholesky::new(system).unwrap().solve(&mut solution);
        solution
    }

    #[test]
    fn either_decomposition_solves_the_ridge_on_the_observed_rows() {
        let others = noise(30, 12, 1, 0);
        let gram = &others * others.transpose() / 12.0;
        let lambda = f64::from(gram.diagonal().column_vector().sum()) / 12.0 / 8.0;

        for ridge in [Ridge::of_rows(&gram), Ridge::of_columns(&others)] {
            let ridge = ridge.unwrap();
            let mut response = noise(30, 1, 2, 0);
            response.col_as_slice_mut(0)[26..].fill(0.0);
            let mut expected = solved(&others, response.col_as_slice(0), 26, lambda);
            expected.extend([0.0; 4]);

            let parts = ridge.rotate(response.as_ref());
            let values = response.col_as_slice_mut(0);
            ridge.fill(values, parts.col_as_slice(0), &[26, 27, 28, 29], 2);
            let left = ridge.apply(response.as_ref(), &[2]);
            for (value, expected) in left.col_as_slice(0).iter().zip(expected) {
                assert!((f64::from(*value) - expected).abs() < 1e-4);
            }
        }
    }
}
