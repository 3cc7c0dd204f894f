//! Dense linear algebra, and least squares and the lasso on a Gram matrix. Nothing here depends on
//! the number of threads.

mod active_set;
mod cholesky;
mod dense;
mod gram_lasso;
mod inner_products;
mod kernels;
mod l1_penalty;
mod subset;

pub use cholesky::Cholesky;
pub use dense::{components, cross_product, eigen, eigen_single, product, submatrix};
pub use gram_lasso::gram_lasso;
pub use inner_products::{dot, dots};
pub use kernels::{axpy, combine, exponentiate, largest, logarithm, vectorized};
pub use subset::{SubsetFit, least_squares};
