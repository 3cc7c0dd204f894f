//! The Cholesky factorisation, and what it gives: solutions, the inverse and the determinant.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::{factor, inverse};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Mat, MatMut, Par};

use super::dense::mirror_lower;

/// The shares that are added to a diagonal, in turn, until the matrix can be factorised.
const LIFTS: [f64; 4] = [0.0, 1e-12, 1e-6, 1.0];

/// The lower Cholesky factor of a positive-definite matrix.
pub struct Cholesky(Mat<f64>);

impl Cholesky {
    /// `None` unless the matrix is finite and positive definite.
    pub fn new(mut matrix: Mat<f64>) -> Option<Self> {
        let scratch =
            factor::cholesky_in_place_scratch::<f64>(matrix.nrows(), Par::Seq, Default::default());
        let mut buffer = MemBuffer::new(scratch);
        let stack = MemStack::new(&mut buffer);
        factor::cholesky_in_place(
            matrix.as_mut(),
            Default::default(),
            Par::Seq,
            stack,
            Default::default(),
        )
        .ok()?;

        let factor = Self(matrix);
        factor.log_det().is_finite().then_some(factor)
    }

    /// The factor of a matrix that is positive definite in theory. One that is barely so can fail by
    /// rounding, and then gets a heavier diagonal.
    pub fn lifted(matrix: &Mat<f64>) -> Self {
        LIFTS
            .into_iter()
            .find_map(|lift| Self::new(with_heavier_diagonal(matrix, lift)))
            .expect("the matrix is positive definite")
    }

    /// The transpose of the factor.
    pub fn upper(&self) -> Mat<f64> {
        Mat::from_fn(self.0.nrows(), self.0.nrows(), |i, j| {
            if i <= j { self.0[(j, i)] } else { 0.0 }
        })
    }

    /// The factor's last diagonal entry. Its square is what the other columns leave of the last.
    pub fn last(&self) -> f64 {
        let index = self.0.nrows() - 1;
        self.0[(index, index)]
    }

    /// Overwrites `rhs` with the factor's inverse times it.
    pub fn solve_lower(&self, rhs: MatMut<'_, f64>) {
        solve_lower_triangular_in_place(self.0.as_ref(), rhs, Par::Seq);
    }

    pub fn log_det(&self) -> f64 {
        (0..self.0.nrows()).map(|i| 2.0 * self.0[(i, i)].ln()).sum()
    }

    /// Overwrites `rhs` with the solution of `A x = rhs`.
    pub fn solve(&self, rhs: &mut [f64]) {
        let len = rhs.len();
        self.solve_columns(MatMut::from_column_major_slice_mut(rhs, len, 1));
    }

    /// The same for each column of `rhs`.
    pub fn solve_columns(&self, mut rhs: MatMut<'_, f64>) {
        solve_lower_triangular_in_place(self.0.as_ref(), rhs.as_mut(), Par::Seq);
        solve_upper_triangular_in_place(self.0.transpose(), rhs, Par::Seq);
    }

    /// The inverse, symmetric to the last bit.
    pub fn inverse(&self) -> Mat<f64> {
        let size = self.0.nrows();
        let mut out = Mat::zeros(size, size);
        let mut buffer = MemBuffer::new(inverse::inverse_scratch::<f64>(size, Par::Seq));
        inverse::inverse(
            out.as_mut(),
            self.0.as_ref(),
            Par::Seq,
            MemStack::new(&mut buffer),
        );
        mirror_lower(&mut out);
        out
    }
}

fn with_heavier_diagonal(matrix: &Mat<f64>, lift: f64) -> Mat<f64> {
    let mut lifted = matrix.clone();
    for i in 0..lifted.nrows() {
        lifted[(i, i)] *= 1.0 + lift;
    }
    lifted
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_singular_matrix_gets_the_smallest_lift_that_works() {
        let singular = Mat::full(2, 2, 1.0);
        assert!(Cholesky::new(singular.clone()).is_none());

        let determinant = Cholesky::lifted(&singular).log_det().exp();
        assert!((determinant / 2e-12 - 1.0).abs() < 0.01);
    }
}
