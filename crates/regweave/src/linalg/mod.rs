//! Dense linear algebra. Nothing here depends on the number of threads.

mod dense;
mod kernels;

pub(crate) use dense::{Cholesky, components, cross_product, submatrix};
pub(crate) use kernels::{axpy, combine, dot, dots, largest, vectorized};
