//! Dense linear algebra, and least squares and the lasso on a Gram matrix. Nothing here depends on
//! the number of threads.

mod active_set;
mod cholesky;
mod dense;
mod gram;
mod gram_lasso;
mod inner_products;
mod kernels;
mod l1_penalty;
mod multiplier;
mod subset;

pub use cholesky::Cholesky;
pub use dense::{
    add_outer_product, components, cross_product, eigen, eigen_single, product, product_single,
    submatrix, to_double, to_single,
};
pub use gram::Gram;
pub use gram_lasso::gram_lasso;
pub use inner_products::{add_dots, dot, dots, masked_squares};
pub use kernels::{axpy, combine, exponentiate, largest, logarithm, vectorized};
pub use multiplier::Multiplier;
pub use subset::{SubsetFit, least_squares};
