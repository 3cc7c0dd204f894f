//! A precision matrix that is known to be positive definite.

use std::sync::Arc;

use faer::Mat;
use rayon::prelude::*;

use super::Graph;
use crate::linalg::{Cholesky, components, dot, submatrix};

/// Each step of shrinking multiplies the off-diagonal by this.
const SHRINKAGE: f64 = 0.8;
/// The steps after which shrinking gives up.
const MAX_SHRINKING_STEPS: i32 = 39;

/// Ω with its inverse and log-determinant.
#[derive(Clone)]
pub(crate) struct Precision {
    matrix: Arc<Mat<f64>>,
    inverse: Arc<Mat<f64>>,
    log_det: f64,
}

impl Precision {
    /// `None` unless the symmetric `matrix` is positive definite.
    pub fn new(matrix: Mat<f64>) -> Option<Self> {
        let parts: Vec<InvertedBlock> = blocks(&matrix)
            .into_par_iter()
            .map(|members| InvertedBlock::new(&matrix, members))
            .collect::<Option<_>>()?;

        let inverses = parts.iter().map(|part| (&part.members, &part.inverse));
        let inverse = assemble(matrix.nrows(), inverses);
        let log_det = parts.iter().map(|part| part.log_det).sum();
        Some(Self {
            matrix: Arc::new(matrix),
            inverse: Arc::new(inverse),
            log_det,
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
        &self.matrix
    }

    /// Σ = Ω⁻¹.
    pub fn inverse(&self) -> &Mat<f64> {
        &self.inverse
    }

    pub fn log_det(&self) -> f64 {
        self.log_det
    }

    /// −log det Ω + tr(SΩ).
    pub fn loss(&self, covariance: &Mat<f64>) -> f64 {
        let products = (0..covariance.ncols())
            .map(|k| dot(covariance.col_as_slice(k), self.matrix.col_as_slice(k)));
        products.sum::<f64>() - self.log_det
    }

    /// Σ_{j≠k} |Ω_jk|.
    pub fn off_diagonal_norm(&self) -> f64 {
        let above = (0..self.matrix.ncols()).flat_map(|k| &self.matrix.col_as_slice(k)[..k]);
        2.0 * above.map(|value| value.abs()).sum::<f64>()
    }

    pub fn graph(&self) -> Graph {
        let pairs = (0..self.matrix.ncols())
            .flat_map(|j| (j + 1..self.matrix.nrows()).map(move |k| (j, k)));
        pairs.filter(|&(j, k)| self.matrix[(k, j)] != 0.0).collect()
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

/// The matrix that has each part on its members' rows and columns, and zeros elsewhere.
pub(super) fn assemble<'a>(
    size: usize,
    parts: impl Iterator<Item = (&'a Vec<usize>, &'a Mat<f64>)>,
) -> Mat<f64> {
    let mut out = Mat::zeros(size, size);
    for (members, part) in parts {
        for (j, &column) in members.iter().enumerate() {
            let out = out.col_as_slice_mut(column);
            for (&row, &value) in members.iter().zip(part.col_as_slice(j)) {
                out[row] = value;
            }
        }
    }
    out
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
