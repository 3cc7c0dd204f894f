//! A precision matrix that is known to be positive definite.

use std::sync::Arc;

use faer::Mat;
use rayon::prelude::*;

use super::Graph;
use crate::linalg::{Cholesky, components, dot, submatrix};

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
        let invert = |members: Vec<usize>| {
            let factor = Cholesky::new(submatrix(&matrix, &members))?;
            Some((members, factor.inverse(), factor.log_det()))
        };
        let parts: Vec<_> = blocks(&matrix)
            .into_par_iter()
            .map(invert)
            .collect::<Option<_>>()?;
        let inverse = assemble(matrix.nrows(), parts.iter().map(|part| (&part.0, &part.1)));
        let log_det = parts.iter().map(|part| part.2).sum();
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

    /// `matrix`, with its off-diagonal shrunk until it is positive definite.
    pub fn shrunk(matrix: &Mat<f64>) -> Self {
        let m = matrix.nrows();
        let scaled = |share: f64| {
            Mat::from_fn(m, m, |j, k| {
                matrix[(j, k)] * if j == k { 1.0 } else { share }
            })
        };
        Self::new(matrix.clone())
            // One step further than the first that works, to stay clear of the boundary.
            .or_else(|| {
                (1..40)
                    .map(|i| 0.8_f64.powi(i))
                    .find(|&s| Self::is_valid(&scaled(s)))
                    .and_then(|s| Self::new(scaled(0.8 * s)))
            })
            .unwrap_or_else(|| {
                Self::new(Mat::identity(m, m)).expect("the identity is positive definite")
            })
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
            members
                .iter()
                .zip(part.col_as_slice(j))
                .for_each(|(&row, value)| out[row] = *value);
        }
    }
    out
}
