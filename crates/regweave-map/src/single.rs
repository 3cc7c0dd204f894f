//! Linear algebra in single precision, in which all the work on markers is done.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::traits::RealField;
use faer::{Accum, Mat, MatRef, Par};
use regweave_math::linalg::vectorized;

/// The product `ab`, on one thread.
pub(crate) fn multiply(a: MatRef<'_, f32>, b: MatRef<'_, f32>) -> Mat<f32> {
    let mut out = Mat::zeros(a.nrows(), b.ncols());
    matmul(&mut out, Accum::Replace, a, b, 1.0, Par::Seq);
    out
}

/// These vectors, which have this many `rows`, as the columns of a matrix.
pub(crate) fn side_by_side<V: AsRef<[f64]>>(rows: usize, vectors: &[V]) -> Mat<f32> {
    let mut matrix = Mat::zeros(rows, vectors.len());
    for (column, vector) in vectors.iter().enumerate() {
        for (entry, &value) in matrix
            .col_as_slice_mut(column)
            .iter_mut()
            .zip(vector.as_ref())
        {
            *entry = value as f32;
        }
    }
    matrix
}

/// Adds AAᵀ to the lower triangle of `sum`.
pub(crate) fn add_outer_products(sum: &mut Mat<f32>, a: MatRef<'_, f32>) {
    let whole = BlockStructure::Rectangular;
    let lower = BlockStructure::TriangularLower;
    triangular::matmul(
        sum,
        lower,
        Accum::Add,
        a,
        whole,
        a.transpose(),
        whole,
        1.0,
        Par::Seq,
    );
}

/// A matrix in another precision.
pub(crate) fn converted<A: Copy, B: RealField>(
    matrix: &Mat<A>,
    convert: impl Fn(A) -> B,
) -> Mat<B> {
    let mut out = Mat::zeros(matrix.nrows(), matrix.ncols());
    for column in 0..matrix.ncols() {
        for (entry, &value) in out
            .col_as_slice_mut(column)
            .iter_mut()
            .zip(matrix.col_as_slice(column))
        {
            *entry = convert(value);
        }
    }
    out
}

/// `sum += factor * values`.
pub(crate) fn add_multiple(sum: &mut [f32], factor: f32, values: &[f32]) {
    vectorized(
        #[inline(always)]
        || {
            for (sum, value) in sum.iter_mut().zip(values) {
                *sum += factor * value;
            }
        },
    );
}

/// Σ `weights` · `values`².
pub(crate) fn weighted_square(values: &[f32], weights: &[f32]) -> f32 {
    sum_of_pairs(values, weights, |value, weight| weight * value * value)
}

/// The correlation of two vectors whose means are 0 and whose mean squares are 1.
pub(crate) fn correlation(a: &[f32], b: &[f32]) -> f32 {
    sum_of_pairs(a, b, |a, b| a * b) / a.len() as f32
}

#[inline(always)]
fn sum_of_pairs(a: &[f32], b: &[f32], term: impl Fn(f32, f32) -> f32) -> f32 {
    /// The sum is kept in this many parts, so that it vectorises.
    const LANES: usize = 32;

    vectorized(
        #[inline(always)]
        || {
            let (wide_a, last_a) = a.as_chunks::<LANES>();
            let (wide_b, last_b) = b.as_chunks::<LANES>();
            let mut sums = [0.0; LANES];
            for (a, b) in wide_a.iter().zip(wide_b) {
                for lane in 0..LANES {
                    sums[lane] += term(a[lane], b[lane]);
                }
            }

            let last = last_a.iter().zip(last_b).map(|(&a, &b)| term(a, b));
            sums.into_iter().chain(last).sum()
        },
    )
}

pub(crate) fn to_double(values: &[f32]) -> Vec<f64> {
    values.iter().map(|&value| f64::from(value)).collect()
}

/// Takes the squares of each row of `parts` from that entry of `totals`.
pub(crate) fn subtract_squares(totals: &mut [f32], parts: &Mat<f32>) {
    for column in 0..parts.ncols() {
        for (total, part) in totals.iter_mut().zip(parts.col_as_slice(column)) {
            *total -= part * part;
        }
    }
}
