//! Symmetric matrices: factorisation, products and block structure.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::{factor, inverse};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Accum, Mat, MatMut, MatRef, Par};
use rayon::prelude::*;

/// The lower Cholesky factor of a positive-definite matrix.
pub(crate) struct Cholesky(Mat<f64>);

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
        Some(Self(matrix)).filter(|factor| factor.log_det().is_finite())
    }

    /// The factor of a matrix that is positive definite in theory. One that is barely so can fail by
    /// rounding, and then gets a heavier diagonal.
    pub fn lifted(matrix: &Mat<f64>) -> Self {
        let lifted = |lift: f64| {
            let mut matrix = matrix.clone();
            (0..matrix.nrows()).for_each(|i| matrix[(i, i)] *= 1.0 + lift);
            Self::new(matrix)
        };
        [0.0, 1e-12, 1e-6, 1.0]
            .into_iter()
            .find_map(lifted)
            .expect("the matrix is positive definite")
    }

    /// The transpose of the factor.
    pub fn upper(&self) -> Mat<f64> {
        Mat::from_fn(self.0.nrows(), self.0.nrows(), |i, j| {
            if i <= j { self.0[(j, i)] } else { 0.0 }
        })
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

fn mirror_lower(matrix: &mut Mat<f64>) {
    for j in 0..matrix.ncols() {
        for i in 0..j {
            matrix[(i, j)] = matrix[(j, i)];
        }
    }
}

/// `scale * aᵀa`, symmetric to the last bit.
pub(crate) fn cross_product(a: MatRef<'_, f64>, scale: f64) -> Mat<f64> {
    const PANEL: usize = 128;
    let size = a.ncols();
    let panels: Vec<Mat<f64>> = (0..size.div_ceil(PANEL))
        .into_par_iter()
        .map(|panel| {
            let start = panel * PANEL;
            let (below, own) = (
                a.subcols(start, size - start),
                a.subcols(start, PANEL.min(size - start)),
            );
            let mut out = Mat::zeros(below.ncols(), own.ncols());
            matmul(
                out.as_mut(),
                Accum::Replace,
                below.transpose(),
                own,
                scale,
                Par::Seq,
            );
            out
        })
        .collect();
    let mut out = Mat::zeros(size, size);
    for (panel, block) in panels.iter().enumerate() {
        let start = panel * PANEL;
        out.submatrix_mut(start, start, block.nrows(), block.ncols())
            .copy_from(block);
    }
    mirror_lower(&mut out);
    out
}

/// The product `ab`. Threads share its longer side, in pieces that do not depend on their number.
pub(crate) fn product(a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> Mat<f64> {
    const PIECE: usize = 256;
    let mut out = Mat::zeros(a.nrows(), b.ncols());
    let (mut rest, a, b) = if a.nrows() >= b.ncols() {
        (out.as_mut(), a, b)
    } else {
        (out.as_mut().transpose_mut(), b.transpose(), a.transpose())
    };
    let mut pieces = Vec::new();
    for start in (0..a.nrows()).step_by(PIECE) {
        let count = PIECE.min(a.nrows() - start);
        let piece;
        (piece, rest) = rest.split_at_row_mut(count);
        pieces.push((piece, a.subrows(start, count)));
    }
    pieces
        .into_par_iter()
        .for_each(|(out, a)| matmul(out, Accum::Replace, a, b, 1.0, Par::Seq));
    out
}

/// The eigenvalues of a symmetric matrix, largest first, and their eigenvectors as columns. `None` if
/// the iteration fails, which takes entries that are not finite.
pub(crate) fn eigen(matrix: MatRef<'_, f64>) -> Option<(Vec<f64>, Mat<f64>)> {
    let size = matrix.nrows();
    let (mut values, mut vectors) = (Diag::<f64>::zeros(size), Mat::zeros(size, size));
    let scratch = self_adjoint_evd_scratch::<f64>(
        size,
        ComputeEigenvectors::Yes,
        Par::Seq,
        Default::default(),
    );
    let mut buffer = MemBuffer::new(scratch);
    let stack = MemStack::new(&mut buffer);
    self_adjoint_evd(
        matrix,
        values.as_mut(),
        Some(vectors.as_mut()),
        Par::Seq,
        stack,
        Default::default(),
    )
    .ok()?;
    Some((
        values.column_vector().iter().rev().copied().collect(),
        vectors.reverse_cols().to_owned(),
    ))
}

/// The rows and columns of `matrix` that `keep` lists.
pub(crate) fn submatrix(matrix: &Mat<f64>, keep: &[usize]) -> Mat<f64> {
    let mut out = Mat::zeros(keep.len(), keep.len());
    for (j, &column) in keep.iter().enumerate() {
        let source = matrix.col_as_slice(column);
        out.col_as_slice_mut(j)
            .iter_mut()
            .zip(keep)
            .for_each(|(out, &row)| *out = source[row]);
    }
    out
}

/// The connected components of an undirected graph, each in ascending order.
pub(crate) fn components(size: usize, linked: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
    let mut unseen: Vec<usize> = (0..size).rev().collect();
    let mut found = Vec::new();
    while let Some(root) = unseen.pop() {
        let mut members = vec![root];
        let mut next = 0;
        while let Some(&node) = members.get(next) {
            members.extend(unseen.extract_if(.., |other| linked(*other, node)));
            next += 1;
        }
        members.sort_unstable();
        found.push(members);
    }
    found
}
