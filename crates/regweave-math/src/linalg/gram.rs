//! A Gram matrix as the small solvers read it, which lets its columns be computed on demand.

use faer::Mat;

/// The inner products of some columns with each other. The solvers read the whole diagonal, but
/// only the columns whose weights they move.
pub trait Gram {
    fn diagonal(&self) -> Vec<f64>;

    fn column(&self, index: usize) -> &[f64];

    /// Says that these columns are about to be read. Computing several at once is cheaper.
    fn expect(&self, _indices: impl Iterator<Item = usize>) {}

    /// A column, with a guess at which others will be read `next`.
    fn column_before(&self, index: usize, _next: impl Iterator<Item = usize>) -> &[f64] {
        self.column(index)
    }
}

impl Gram for Mat<f64> {
    fn diagonal(&self) -> Vec<f64> {
        (0..self.nrows()).map(|i| self[(i, i)]).collect()
    }

    #[inline]
    fn column(&self, index: usize) -> &[f64] {
        self.col_as_slice(index)
    }
}
