//! Dense matrices: products, eigenvalues and block structure.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::matmul::matmul;
use faer::traits::RealField;
use faer::traits::math_utils::one;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use rayon::prelude::*;

use super::Gram;
use super::kernels::vectorized;

/// The columns of a cross product that one task computes.
const PANEL_WIDTH: usize = 128;
/// The rows of a product that one task computes.
const PIECE_HEIGHT: usize = 256;

/// Copies the lower triangle over the upper one.
pub(super) fn mirror_lower(matrix: &mut Mat<f64>) {
    for j in 0..matrix.ncols() {
        for i in 0..j {
            matrix[(i, j)] = matrix[(j, i)];
        }
    }
}

/// `scale * aᵀa`, symmetric to the last bit.
pub fn cross_product(a: MatRef<'_, f64>, scale: f64) -> Mat<f64> {
    let size = a.ncols();
    let panels: Vec<Mat<f64>> = (0..size.div_ceil(PANEL_WIDTH))
        .into_par_iter()
        .map(|index| lower_panel(a, index * PANEL_WIDTH, scale))
        .collect();

    let mut out = Mat::zeros(size, size);
    for (index, panel) in panels.iter().enumerate() {
        let start = index * PANEL_WIDTH;
        out.submatrix_mut(start, start, panel.nrows(), panel.ncols())
            .copy_from(panel);
    }
    mirror_lower(&mut out);
    out
}

/// The panel of `scale * aᵀa` that begins at column `start`, from row `start` down.
fn lower_panel(a: MatRef<'_, f64>, start: usize, scale: f64) -> Mat<f64> {
    let remaining = a.ncols() - start;
    let below = a.subcols(start, remaining);
    let own = a.subcols(start, PANEL_WIDTH.min(remaining));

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
}

/// Adds `aaᵀ` to the lower triangle of `sum`. What lies above the diagonal is left undefined.
pub fn add_outer_product(sum: MatMut<'_, f64>, a: MatRef<'_, f64>) {
    let mut panels = Vec::new();
    let mut rest = sum;
    for start in (0..a.nrows()).step_by(PANEL_WIDTH) {
        let width = PANEL_WIDTH.min(a.nrows() - start);
        let (panel, right) = rest.split_at_col_mut(width);
        panels.push((start, panel));
        rest = right;
    }

    panels.into_par_iter().for_each(|(start, panel)| {
        let below = a.subrows(start, a.nrows() - start);
        let own = a.subrows(start, panel.ncols()).transpose();
        let out = panel.subrows_mut(start, below.nrows());
        matmul(out, Accum::Add, below, own, 1.0, Par::Seq);
    });
}

/// The product `ab`. Threads share its longer side, in pieces that do not depend on their number.
pub fn product(a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> Mat<f64> {
    multiply(a, b)
}

/// [`product`] in single precision.
pub fn product_single(a: MatRef<'_, f32>, b: MatRef<'_, f32>) -> Mat<f32> {
    multiply(a, b)
}

fn multiply<T: RealField>(a: MatRef<'_, T>, b: MatRef<'_, T>) -> Mat<T> {
    let mut out = Mat::zeros(a.nrows(), b.ncols());
    if a.nrows() >= b.ncols() {
        multiply_by_rows(out.as_mut(), a, b);
    } else {
        multiply_by_rows(out.as_mut().transpose_mut(), b.transpose(), a.transpose());
    }
    out
}

/// Writes `ab` to `out`, with a task for each piece of its rows.
fn multiply_by_rows<T: RealField>(out: MatMut<'_, T>, a: MatRef<'_, T>, b: MatRef<'_, T>) {
    let mut pieces = Vec::new();
    let mut rest = out;
    for start in (0..a.nrows()).step_by(PIECE_HEIGHT) {
        let height = PIECE_HEIGHT.min(a.nrows() - start);
        let (piece, below) = rest.split_at_row_mut(height);
        pieces.push((piece, a.subrows(start, height)));
        rest = below;
    }

    pieces
        .into_par_iter()
        .for_each(|(out, a)| matmul(out, Accum::Replace, a, b, one::<T>(), Par::Seq));
}

/// A copy in single precision, times `factor`.
pub fn to_single(matrix: &Mat<f64>, factor: f64) -> Mat<f32> {
    converted(matrix, |value| (value * factor) as f32)
}

/// A copy in double precision.
pub fn to_double(matrix: &Mat<f32>) -> Mat<f64> {
    converted(matrix, f64::from)
}

fn converted<A: Copy, B: RealField>(matrix: &Mat<A>, convert: impl Fn(A) -> B) -> Mat<B> {
    let mut out = Mat::zeros(matrix.nrows(), matrix.ncols());
    vectorized(
        #[inline(always)]
        || {
            for j in 0..matrix.ncols() {
                let values = matrix.col_as_slice(j);
                for (out, &value) in out.col_as_slice_mut(j).iter_mut().zip(values) {
                    *out = convert(value);
                }
            }
        },
    );
    out
}

/// The eigenvalues of a symmetric matrix, largest first, and their eigenvectors as columns. `None` if
/// the iteration fails, which takes entries that are not finite.
pub fn eigen(matrix: MatRef<'_, f64>) -> Option<(Vec<f64>, Mat<f64>)> {
    decompose(matrix)
}

/// [`eigen`] in single precision. Only the lower triangle is read.
pub fn eigen_single(matrix: MatRef<'_, f32>) -> Option<(Vec<f32>, Mat<f32>)> {
    decompose(matrix)
}

fn decompose<T: RealField + Copy>(matrix: MatRef<'_, T>) -> Option<(Vec<T>, Mat<T>)> {
    let size = matrix.nrows();
    let mut values = Diag::<T>::zeros(size);
    let mut vectors = Mat::zeros(size, size);

    let scratch =
        self_adjoint_evd_scratch::<T>(size, ComputeEigenvectors::Yes, Par::Seq, Default::default());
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

    // faer puts the smallest first.
    let descending = values.column_vector().iter().rev().copied().collect();
    Some((descending, vectors.reverse_cols().to_owned()))
}

/// The rows and columns of a symmetric `matrix` that `keep` lists.
pub fn submatrix(matrix: &impl Gram, keep: &[usize]) -> Mat<f64> {
    let mut out = Mat::zeros(keep.len(), keep.len());
    for (j, &column) in keep.iter().enumerate() {
        let source = matrix.column(column);
        for (out, &row) in out.col_as_slice_mut(j).iter_mut().zip(keep) {
            *out = source[row];
        }
    }
    out
}

/// The connected components of an undirected graph, each in ascending order.
pub fn components(size: usize, linked: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
    let mut unseen: Vec<usize> = (0..size).rev().collect();
    let mut found = Vec::new();
    while let Some(root) = unseen.pop() {
        // A breadth-first search, in which the members from `next` on are the queue.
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn components_join_nodes_that_are_linked_through_others() {
        let edges = [(0, 4), (2, 4), (1, 5)];
        let found = components(6, |j, k| edges.contains(&(j.min(k), j.max(k))));
        assert_eq!(found, [vec![0, 2, 4], vec![1, 5], vec![3]]);
    }
}
