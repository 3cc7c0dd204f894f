//! Random draws of the predictors X, the coefficients W and the noise E.

use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::{Mat, Par, Side};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{ChiSquared, StandardNormal};
use rayon::prelude::*;

use crate::precision::{indefinite, precision};
use crate::recipe::{Error, Recipe};

/// Simulated data and the truth behind it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Problem {
    /// The predictors, n × d.
    pub x: Mat<f64>,
    /// The responses, n × m.
    pub y: Mat<f64>,
    /// The non-zeros of W as (predictor, response, value), sorted by response and then by predictor.
    pub coefficients: Vec<(usize, usize, f64)>,
    /// The precision matrix Ω of the noise, m × m.
    pub precision: Mat<f64>,
}

#[derive(Clone, Copy)]
enum Part {
    Design,
    Coefficients,
    Graph,
    Noise,
    Blocks,
    Tails,
}

/// The random number generator for one column of one part of the problem. Since each has its own stream, the
/// result does not depend on the number of threads, changing a setting of one part leaves the draws of the
/// others alone, and a problem with more rows begins with the rows of a smaller one.
fn stream(seed: u64, part: Part, column: usize) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream((part as u64) << 48 | column as u64);
    rng
}

fn normal_matrix(rows: usize, columns: usize, seed: u64, part: Part) -> Result<Mat<f64>, Error> {
    let mut matrix = Mat::new();
    let too_large = |_| Error {
        name: "rows",
        reason: format!("times {columns} columns do not fit in memory"),
    };
    matrix.try_reserve(rows, columns).map_err(too_large)?;
    matrix.resize_with(rows, columns, |_, _| 0.0);
    matrix
        .col_iter_mut()
        .collect::<Vec<_>>()
        .into_par_iter()
        .enumerate()
        .for_each(|(j, column)| {
            let mut rng = stream(seed, part, j);
            column
                .iter_mut()
                .for_each(|value| *value = rng.sample(StandardNormal));
        });
    Ok(matrix)
}

impl Recipe {
    /// Simulates a problem. The same recipe and seed always give the same problem.
    ///
    /// # Errors
    /// If a field is out of range, Ω is not positive definite, or X does not fit in memory.
    pub fn generate(&self, seed: u64) -> Result<Problem, Error> {
        self.validate()?;
        let precision = precision(self, &mut stream(seed, Part::Graph, 0))?;
        let factor = precision.llt(Side::Lower).map_err(|_| indefinite(self))?;

        let mut x = normal_matrix(self.rows, self.predictors, seed, Part::Design)?;
        let fresh = (1.0 - self.correlation * self.correlation).sqrt();
        if let Some(size) = self.block {
            let shared = normal_matrix(
                self.rows,
                self.predictors.div_ceil(size),
                seed,
                Part::Blocks,
            )?;
            for (j, column) in x.col_iter_mut().enumerate() {
                faer::zip!(column, shared.col(j / size)).for_each(|faer::unzip!(x, shared)| {
                    *x = self.correlation.sqrt() * *shared + (1.0 - self.correlation).sqrt() * *x
                });
            }
        }
        for j in (1..self.predictors).filter(|_| self.block.is_none()) {
            let (previous, column) = x.two_cols_mut(j - 1, j);
            faer::zip!(column, previous)
                .for_each(|faer::unzip!(x, last)| *x = self.correlation * *last + fresh * *x);
        }

        // With Ω = LLᵀ, the solution of Lᵀe = z has covariance Ω⁻¹.
        let mut y = normal_matrix(self.rows, self.responses, seed, Part::Noise)?;
        solve_upper_triangular_in_place(
            factor.L().transpose(),
            y.as_mut().transpose_mut(),
            Par::Seq,
        );
        if let Some(chi) = self.tail_degrees.and_then(|degrees| {
            ChiSquared::new(degrees as f64)
                .ok()
                .map(|chi| (chi, degrees as f64))
        }) {
            let mut rng = stream(seed, Part::Tails, 0);
            y.row_iter_mut()
                .for_each(|mut row| row *= ((chi.1 - 2.0) / rng.sample(chi.0)).sqrt());
        }
        let coefficients: Vec<_> = (0..self.responses)
            .flat_map(|k| self.coefficients(seed, k))
            .collect();
        for &(j, k, value) in &coefficients {
            y.col_as_slice_mut(k)
                .iter_mut()
                .zip(x.col_as_slice(j))
                .for_each(|(y, x)| *y += value * x);
        }
        Ok(Problem {
            x,
            y,
            coefficients,
            precision,
        })
    }

    fn coefficients(&self, seed: u64, response: usize) -> Vec<(usize, usize, f64)> {
        let mut rng = stream(seed, Part::Coefficients, response);
        let count = self.coefs_per_response.min(self.predictors);
        let mut rows = rand::seq::index::sample(&mut rng, self.predictors, count).into_vec();
        rows.sort_unstable();
        let entry = |row| {
            let size = rng.random_range(self.min_coef..=self.max_coef);
            (row, response, if rng.random() { size } else { -size })
        };
        rows.into_iter().map(entry).collect()
    }
}
