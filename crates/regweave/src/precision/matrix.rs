//! A precision matrix that is known to be positive definite.

use std::sync::{Arc, OnceLock};

use faer::Mat;
use rayon::prelude::*;

use super::Graph;
use super::covariance::Covariance;
use super::sparse::{SparsePrecision, assemble};
use crate::linalg::{Cholesky, components, dot, submatrix};
use crate::parallel::Parallel;

/// Each step of shrinking multiplies the off-diagonal by this.
const SHRINKAGE: f64 = 0.8;
/// The steps after which shrinking gives up.
const MAX_SHRINKING_STEPS: i32 = 39;

/// Ω, as its non-zeros and as dense matrices. It is made in one form, and works out the other only
/// if that is asked for. A fit of many responses never asks for the dense one.
#[derive(Clone)]
pub(crate) struct Precision(Arc<Forms>);

struct Forms {
    sparse: OnceLock<SparsePrecision>,
    dense: OnceLock<Dense>,
}

struct Dense {
    matrix: Mat<f64>,
    inverse: Mat<f64>,
    log_det: f64,
}

impl Precision {
    /// `None` unless the symmetric `matrix` is positive definite.
    pub fn new(matrix: Mat<f64>) -> Option<Self> {
        let parts: Vec<InvertedBlock> = blocks(&matrix)
            .into_iter()
            .par_map(|members| InvertedBlock::new(&matrix, members))
            .into_iter()
            .collect::<Option<_>>()?;

        let inverses = parts.iter().map(|part| (&part.members, &part.inverse));
        let dense = Dense {
            inverse: assemble(matrix.nrows(), inverses),
            log_det: parts.iter().map(|part| part.log_det).sum(),
            matrix,
        };
        Some(Self(Arc::new(Forms {
            sparse: OnceLock::new(),
            dense: dense.into(),
        })))
    }

    /// A matrix that was made so as to be positive definite.
    pub fn known_definite(sparse: SparsePrecision) -> Self {
        Self(Arc::new(Forms {
            sparse: sparse.into(),
            dense: OnceLock::new(),
        }))
    }

    /// The Ω of independent responses with these positive variances.
    pub fn independent(variances: &[f64]) -> Self {
        Self::known_definite(SparsePrecision::independent(variances))
    }

    pub fn sparse(&self) -> &SparsePrecision {
        let of_dense = || SparsePrecision::of(self.matrix());
        self.0.sparse.get_or_init(of_dense)
    }

    fn dense(&self) -> &Dense {
        self.0.dense.get_or_init(|| {
            let sparse = self.sparse();
            let factors = sparse.components().map(|(_, part)| Cholesky::lifted(&part));
            Dense {
                log_det: factors.map(|factor| factor.log_det()).sum(),
                matrix: sparse.dense(),
                inverse: sparse.inverse(),
            }
        })
    }

    pub fn is_valid(matrix: &Mat<f64>) -> bool {
        blocks(matrix)
            .iter()
            .all(|members| Cholesky::new(submatrix(matrix, members)).is_some())
    }

    /// `matrix`, with its off-diagonal shrunk until it is positive definite. If that fails, the identity.
    pub fn shrunk(matrix: &Mat<f64>) -> Self {
        if let Some(precision) = Self::new(matrix.clone()) {
            return precision;
        }

        let first_valid = (1..=MAX_SHRINKING_STEPS)
            .map(|steps| SHRINKAGE.powi(steps))
            .find(|&share| Self::is_valid(&scale_off_diagonal(matrix, share)));
        // One more step stays clear of the boundary.
        if let Some(share) = first_valid
            && let Some(precision) = Self::new(scale_off_diagonal(matrix, SHRINKAGE * share))
        {
            return precision;
        }

        let m = matrix.nrows();
        Self::new(Mat::identity(m, m)).expect("the identity is positive definite")
    }

    pub fn matrix(&self) -> &Mat<f64> {
        &self.dense().matrix
    }

    /// Σ = Ω⁻¹.
    pub fn inverse(&self) -> &Mat<f64> {
        &self.dense().inverse
    }

    pub fn log_det(&self) -> f64 {
        self.dense().log_det
    }

    /// −log det Ω + tr(SΩ). For an implicit S, the determinant may be an estimate.
    pub fn loss(&self, covariance: &Covariance) -> f64 {
        match covariance {
            Covariance::Whole(matrix) => self.loss_of_matrix(matrix),
            Covariance::Implicit(_) => self.trace(covariance) - self.sparse().estimated_log_det(),
        }
    }

    pub fn loss_of_matrix(&self, covariance: &Mat<f64>) -> f64 {
        let products = (0..covariance.ncols())
            .map(|k| dot(covariance.col_as_slice(k), self.matrix().col_as_slice(k)));
        products.sum::<f64>() - self.log_det()
    }

    /// tr(SΩ).
    pub fn trace(&self, covariance: &Covariance) -> f64 {
        let term = |&(j, k, value): &(usize, usize, f64)| {
            let copies = if j == k { 1.0 } else { 2.0 };
            copies * value * covariance.at(j, k)
        };
        let terms: Vec<f64> = self.sparse().entries.par_iter().map(term).collect();
        terms.iter().sum()
    }

    /// Σ_{j≠k} |Ω_jk|.
    pub fn off_diagonal_norm(&self) -> f64 {
        let matrix = self.matrix();
        let above = (0..matrix.ncols()).flat_map(|k| &matrix.col_as_slice(k)[..k]);
        2.0 * above.map(|value| value.abs()).sum::<f64>()
    }

    pub fn graph(&self) -> Graph {
        self.sparse().edges()
    }
}

/// One connected component of a matrix, inverted.
struct InvertedBlock {
    members: Vec<usize>,
    inverse: Mat<f64>,
    /// That of the block itself, not of its inverse.
    log_det: f64,
}

impl InvertedBlock {
    /// `None` unless the block is positive definite.
    fn new(matrix: &Mat<f64>, members: Vec<usize>) -> Option<Self> {
        let factor = Cholesky::new(submatrix(matrix, &members))?;
        Some(Self {
            members,
            inverse: factor.inverse(),
            log_det: factor.log_det(),
        })
    }
}

fn scale_off_diagonal(matrix: &Mat<f64>, share: f64) -> Mat<f64> {
    let m = matrix.nrows();
    Mat::from_fn(m, m, |j, k| {
        matrix[(j, k)] * if j == k { 1.0 } else { share }
    })
}

/// The connected components of a matrix's non-zeros.
fn blocks(matrix: &Mat<f64>) -> Vec<Vec<usize>> {
    components(matrix.nrows(), |j, k| matrix[(j, k)] != 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shrinking_goes_one_step_beyond_the_first_that_works() {
        let indefinite = faer::mat![[1.0, 1.2], [1.2, 1.0]];
        let shrunk = Precision::shrunk(&indefinite);
        assert_eq!(shrunk.matrix()[(0, 0)], 1.0);
        assert!((shrunk.matrix()[(0, 1)] - 1.2 * 0.8 * 0.8).abs() < 1e-15);
    }
}
