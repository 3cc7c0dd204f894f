//! The noise of a fit: a sparse Ω beside any hidden factors, whose covariance is LLᵀ + Ω⁻¹.

use faer::Mat;

use super::covariance::Covariance;
use super::sparse::SparsePrecision;
use crate::linalg::{Cholesky, axpy, dot};

/// A solve ends once its residual is this share of where it began.
const SOLVED: f64 = 1e-10;
const MOST_SOLVER_STEPS: usize = 500;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Noise {
    pub network: SparsePrecision,
    /// L, with a row for each response and a column for each factor.
    pub loadings: Mat<f64>,
}

/// What the factors take from Ω. By Woodbury's identity, the precision of the noise is Ω − BBᵀ.
pub(crate) struct FactorPart {
    /// B, with the shape of L.
    pub weights: Mat<f64>,
    /// I + LᵀΩL, which is the precision of the factors given a row of residuals.
    pub information: Cholesky,
    /// ΩL.
    pub weighted_loadings: Mat<f64>,
}

impl FactorPart {
    pub fn new(network: &SparsePrecision, loadings: &Mat<f64>) -> Self {
        let count = loadings.ncols();
        let mut weighted_loadings = loadings.clone();
        for factor in 0..count {
            let column = network.times(loadings.col_as_slice(factor));
            weighted_loadings
                .col_as_slice_mut(factor)
                .copy_from_slice(&column);
        }

        let information =
            loadings.transpose() * &weighted_loadings + Mat::<f64>::identity(count, count);
        let information = Cholesky::lifted(&information);
        let mut weights = weighted_loadings.transpose().to_owned();
        information.solve_lower(weights.as_mut());
        Self {
            weights: weights.transpose().to_owned(),
            information,
            weighted_loadings,
        }
    }
}

impl Noise {
    pub fn without_factors(network: SparsePrecision) -> Self {
        Self {
            loadings: Mat::zeros(network.len(), 0),
            network,
        }
    }

    /// What the factors leave of each variance of this covariance.
    pub fn own_variances(&self, covariance: &Covariance) -> Vec<f64> {
        let least = self.network.diagonal().into_iter().map(f64::recip);
        let variances = covariance.variances().into_iter().zip(least);
        let pairs = variances.zip(self.loadings.row_iter());
        pairs
            .map(|((whole, least), loadings)| (whole - loadings.squared_norm_l2()).max(least))
            .collect()
    }

    /// The noise once response k is multiplied by `by[k]`.
    pub fn scaled(&self, by: &[f64]) -> Self {
        let inverses: Vec<f64> = by.iter().map(|by| by.recip()).collect();
        let (responses, factors) = self.loadings.shape();
        Self {
            network: self.network.scaled(&inverses),
            loadings: Mat::from_fn(responses, factors, |k, f| self.loadings[(k, f)] * by[k]),
        }
    }
}

/// The precision of the noise, C = Ω − BBᵀ, by its columns.
pub(crate) struct NoisePrecision {
    /// The row and value of each non-zero of Ω, for each column.
    pub columns: Vec<Vec<(usize, f64)>>,
    /// Bᵀ, with a column for each response.
    pub factor_weights: Mat<f64>,
    /// That of C.
    pub diagonal: Vec<f64>,
}

impl NoisePrecision {
    pub fn new(network: &SparsePrecision, loadings: &Mat<f64>) -> Self {
        let factor_weights = FactorPart::new(network, loadings).weights;
        let factor_weights = factor_weights.transpose().to_owned();
        let mut diagonal = network.diagonal();
        for (own, weights) in diagonal.iter_mut().zip(factor_weights.col_iter()) {
            *own = (*own - weights.squared_norm_l2()).max(f64::EPSILON * *own);
        }
        Self {
            columns: network.columns(),
            factor_weights,
            diagonal,
        }
    }

    /// Ω's edges with the diagonal of C, for a caller who allows for the rest of BBᵀ.
    pub fn without_factors(mut self) -> Self {
        for (k, column) in self.columns.iter_mut().enumerate() {
            for (_, value) in column.iter_mut().filter(|(j, _)| *j == k) {
                *value = self.diagonal[k];
            }
        }
        self.factor_weights = Mat::zeros(0, self.columns.len());
        self
    }

    /// The `wanted` entries of C times a vector that is 0 outside its `support`.
    fn times(&self, vector: &[f64], support: &[usize], wanted: &[usize]) -> Vec<f64> {
        let mut scores = vec![0.0; self.factor_weights.nrows()];
        if !scores.is_empty() {
            for &k in support {
                axpy(&mut scores, vector[k], self.factor_weights.col_as_slice(k));
            }
        }

        let entry = |&k: &usize| {
            let terms = self.columns[k].iter().map(|&(j, value)| value * vector[j]);
            terms.sum::<f64>() - dot(&scores, self.factor_weights.col_as_slice(k))
        };
        wanted.iter().map(entry).collect()
    }

    /// Replaces the `unknown` entries of a row of residuals by their means given the others, which
    /// solve C_uu r_u = −C_uo r_o. It uses conjugate gradients.
    pub fn fill(&self, residuals: &mut [f64], unknown: &[usize]) {
        for &k in unknown {
            residuals[k] = 0.0;
        }
        let all: Vec<usize> = (0..residuals.len()).collect();
        let mut misfit = self.times(residuals, &all, unknown);
        let mut direction = vec![0.0; residuals.len()];
        let mut first_size = None;
        let mut last_size = f64::INFINITY;

        for _ in 0..MOST_SOLVER_STEPS {
            let pairs = misfit.iter().zip(unknown);
            let size: f64 = pairs.map(|(m, &k)| m * m / self.diagonal[k]).sum();
            if size <= SOLVED * SOLVED * *first_size.get_or_insert(size) {
                break;
            }
            for (misfit, &k) in misfit.iter().zip(unknown) {
                direction[k] = size / last_size * direction[k] - misfit / self.diagonal[k];
            }

            let image = self.times(&direction, unknown, unknown);
            let pairs = image.iter().zip(unknown);
            let step = size / pairs.map(|(value, &k)| value * direction[k]).sum::<f64>();
            for &k in unknown {
                residuals[k] += step * direction[k];
            }
            axpy(&mut misfit, step, &image);
            last_size = size;
        }
    }

    /// The variance of each `unknown` response given the known ones, nearly. It allows for the
    /// unknown neighbours of each, but not for theirs. `unknown` must be in ascending order.
    pub fn variances(&self, unknown: &[usize]) -> Vec<f64> {
        /// Those neighbours are taken to leave at least this share of a response's precision.
        const LEAST_SHARE: f64 = 0.2;

        let variance = |&k: &usize| {
            let lost: f64 = self.columns[k]
                .iter()
                .filter(|(j, _)| *j != k && unknown.binary_search(j).is_ok())
                .map(|&(j, value)| value * value / self.diagonal[j])
                .sum();
            let own = self.diagonal[k];
            (own - lost).max(LEAST_SHARE * own).recip()
        };
        unknown.iter().map(variance).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unknown_residuals_get_their_regression_on_the_known_ones() {
        let omega = Mat::from_fn(7, 7, |j, k| [2.0, 0.7, 0.0][j.abs_diff(k).min(2)]);
        let loadings = Mat::from_fn(7, 2, |k, factor| ((3 * k + factor) as f64).sin());
        let covariance = Cholesky::lifted(&omega).inverse() + &loadings * loadings.transpose();

        let mut weights = [1.0, -2.0, 0.5, 3.0];
        let mut residuals = [&weights[..], &[f64::NAN; 3]].concat();
        NoisePrecision::new(&SparsePrecision::of(&omega), &loadings)
            .fill(&mut residuals, &[4, 5, 6]);

        Cholesky::lifted(&covariance.submatrix(0, 0, 4, 4).to_owned()).solve(&mut weights);
        for (k, residual) in residuals.iter().enumerate().skip(4) {
            let expected = dot(&covariance.col_as_slice(k)[..4], &weights);
            assert!((residual - expected).abs() < 1e-9);
        }
    }
}
