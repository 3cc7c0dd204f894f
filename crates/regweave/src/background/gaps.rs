//! Solving with I − AAᵀ on a response's missing rows. `whitening.rs` says what A is.

use faer::Mat;

use crate::linalg::{Cholesky, cross_product, product};

/// What is added to the diagonal of −AAᵀ, step by step, until it can be factorised. I − AAᵀ is
/// singular if a covariate is non-zero only on missing rows, so even the first step exceeds 1.
const LIFTS: [f64; 4] = [1.0 + 1e-11, 1e-8, 1e-5, 1.0];

pub(super) struct GapSolver {
    /// A factorisation of I − AAᵀ, or of I − AᵀA if that is smaller.
    factor: Cholesky,
    /// The missing rows of A, in the second case.
    tall: Option<Mat<f64>>,
}

impl GapSolver {
    /// `a` holds the missing rows of A.
    pub fn new(a: Mat<f64>) -> Self {
        let is_tall = a.nrows() > a.ncols();
        let longer_first = if is_tall { a.as_ref() } else { a.transpose() };
        let mut matrix = cross_product(longer_first, -1.0);

        for lift in LIFTS {
            for i in 0..matrix.nrows() {
                matrix[(i, i)] += lift;
            }
            if let Some(factor) = Cholesky::new(matrix.clone()) {
                let tall = is_tall.then_some(a);
                return Self { factor, tall };
            }
        }
        unreachable!("A has a norm of at most 1")
    }

    pub fn log_det(&self) -> f64 {
        self.factor.log_det()
    }

    /// (I − AAᵀ)⁻¹B.
    pub fn solve(&self, mut b: Mat<f64>) -> Mat<f64> {
        let Some(a) = &self.tall else {
            self.factor.solve_columns(b.as_mut());
            return b;
        };

        // By Woodbury's identity, the inverse is I + A(I − AᵀA)⁻¹Aᵀ.
        let mut inner = product(a.transpose(), b.as_ref());
        self.factor.solve_columns(inner.as_mut());
        b + product(a.as_ref(), inner.as_ref())
    }

    /// A matrix R with RᵀR = Bᵀ(I − AAᵀ)⁻¹B. It has few rows, however many are missing.
    pub fn root(&self, mut b: Mat<f64>) -> Mat<f64> {
        let Some(a) = &self.tall else {
            self.factor.solve_lower(b.as_mut());
            return b;
        };

        let mut inner = product(a.transpose(), b.as_ref());
        self.factor.solve_lower(inner.as_mut());
        if b.nrows() > b.ncols() {
            b = b.qr().thin_R().to_owned();
        }
        faer::concat![[b], [inner]]
    }
}
