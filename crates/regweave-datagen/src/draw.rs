//! Random draws of the predictors X, the coefficients W and the noise E.

use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::{Mat, MatRef, Par, Side};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{ChiSquared, StandardNormal};
use rayon::prelude::*;

use crate::precision::{indefinite, precision};
use crate::recipe::{Error, Recipe};

/// Simulated data and the truth behind it.
///
/// Taking XW from Y leaves the noise:
///
/// ```
/// use regweave_datagen::Recipe;
///
/// let problem = Recipe::new(2000, 30, 3).generate(1)?;
///
/// let mut noise = problem.y.clone();
/// for &(predictor, response, value) in &problem.coefficients {
///     for row in 0..2000 {
///         noise[(row, response)] -= value * problem.x[(row, predictor)];
///     }
/// }
///
/// // The default `noise_variance` is 0.5.
/// let variance = noise.col(0).squared_norm_l2() / 2000.0;
/// assert!((variance - 0.5).abs() < 0.05);
/// # Ok::<(), regweave_datagen::Error>(())
/// ```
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

/// A part of the problem that has its own random numbers. Its position in this list is part of its streams'
/// numbers, so a new part goes last.
#[derive(Clone, Copy)]
enum Part {
    Design,
    Coefficients,
    Graph,
    Noise,
    Blocks,
    Tails,
}

/// The low bits of a stream's number hold the column, and the others hold the part.
const COLUMN_BITS: u32 = 48;

/// The random number generator for one column of one part of the problem. Since each has its own stream, the
/// result does not depend on the number of threads, changing a setting of one part leaves the draws of the
/// others alone, and a problem with more rows begins with the rows of a smaller one.
fn stream(seed: u64, part: Part, column: usize) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(((part as u64) << COLUMN_BITS) | column as u64);
    rng
}

/// Independent standard normal values.
fn normal_matrix(rows: usize, columns: usize, seed: u64, part: Part) -> Result<Mat<f64>, Error> {
    let mut matrix = Mat::new();
    let too_large = |_| Error {
        name: "rows",
        reason: format!("times {columns} columns do not fit in memory"),
    };
    matrix.try_reserve(rows, columns).map_err(too_large)?;
    matrix.resize_with(rows, columns, |_, _| 0.0);

    let columns: Vec<_> = matrix.col_iter_mut().collect();
    columns.into_par_iter().enumerate().for_each(|(j, column)| {
        let mut rng = stream(seed, part, j);
        for value in column.iter_mut() {
            *value = rng.sample(StandardNormal);
        }
    });
    Ok(matrix)
}

impl Recipe {
    /// Simulates a problem. The same recipe and seed always give the same problem.
    ///
    /// ```
    /// use regweave_datagen::Recipe;
    ///
    /// let recipe = Recipe::new(100, 50, 4);
    /// let problem = recipe.generate(7)?;
    /// assert_eq!(problem.x.shape(), (100, 50));
    /// assert_eq!(problem.y.shape(), (100, 4));
    ///
    /// assert_eq!(problem.y, recipe.generate(7)?.y);
    /// assert_ne!(problem.y, recipe.generate(8)?.y);
    /// # Ok::<(), regweave_datagen::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a field is out of range, Ω is not positive definite, or X does not fit in memory.
    pub fn generate(&self, seed: u64) -> Result<Problem, Error> {
        self.validate()?;
        let precision = precision(self, &mut stream(seed, Part::Graph, 0))?;
        let factor = precision.llt(Side::Lower).map_err(|_| indefinite(self))?;

        let x = self.draw_predictors(seed)?;
        let mut y = self.draw_noise(factor.L(), seed)?;
        let coefficients: Vec<_> = (0..self.responses)
            .flat_map(|response| self.draw_coefficients(seed, response))
            .collect();
        add_signal(&mut y, &x, &coefficients);

        Ok(Problem {
            x,
            y,
            coefficients,
            precision,
        })
    }

    fn draw_predictors(&self, seed: u64) -> Result<Mat<f64>, Error> {
        let mut x = normal_matrix(self.rows, self.predictors, seed, Part::Design)?;
        match self.block {
            Some(size) => {
                let blocks = self.predictors.div_ceil(size);
                let shared = normal_matrix(self.rows, blocks, seed, Part::Blocks)?;
                correlate_in_blocks(&mut x, &shared, size, self.correlation);
            }
            None => correlate_in_chain(&mut x, self.correlation),
        }
        Ok(x)
    }

    /// Noise whose precision is LLᵀ, where L is `cholesky`.
    fn draw_noise(&self, cholesky: MatRef<'_, f64>, seed: u64) -> Result<Mat<f64>, Error> {
        // With Ω = LLᵀ, the solution of Lᵀe = z has covariance Ω⁻¹.
        let mut noise = normal_matrix(self.rows, self.responses, seed, Part::Noise)?;
        solve_upper_triangular_in_place(
            cholesky.transpose(),
            noise.as_mut().transpose_mut(),
            Par::Seq,
        );

        if let Some(degrees) = self.tail_degrees {
            fatten_tails(&mut noise, degrees as f64, seed);
        }
        Ok(noise)
    }

    /// One response's part of [`Problem::coefficients`].
    fn draw_coefficients(&self, seed: u64, response: usize) -> Vec<(usize, usize, f64)> {
        let mut rng = stream(seed, Part::Coefficients, response);
        let count = self.coefs_per_response.min(self.predictors);
        let mut predictors = rand::seq::index::sample(&mut rng, self.predictors, count).into_vec();
        predictors.sort_unstable();

        let mut coefficients = Vec::with_capacity(count);
        for predictor in predictors {
            let size = rng.random_range(self.min_coef..=self.max_coef);
            let is_positive: bool = rng.random();
            let value = if is_positive { size } else { -size };
            coefficients.push((predictor, response, value));
        }
        coefficients
    }
}

/// Mixes each independent column with its block's column of `shared`. The variances stay 1.
fn correlate_in_blocks(x: &mut Mat<f64>, shared: &Mat<f64>, size: usize, correlation: f64) {
    let shared_weight = correlation.sqrt();
    let own_weight = (1.0 - correlation).sqrt();

    for j in 0..x.ncols() {
        let block = shared.col_as_slice(j / size);
        for (value, common) in x.col_as_slice_mut(j).iter_mut().zip(block) {
            *value = shared_weight * common + own_weight * *value;
        }
    }
}

/// Mixes each independent column with the finished one before it. The variances stay 1.
fn correlate_in_chain(x: &mut Mat<f64>, correlation: f64) {
    let own_weight = (1.0 - correlation * correlation).sqrt();

    for j in 1..x.ncols() {
        let (previous, column) = x.two_cols_mut(j - 1, j);
        faer::zip!(column, previous).for_each(|faer::unzip!(value, previous)| {
            *value = correlation * *previous + own_weight * *value;
        });
    }
}

/// Turns normal rows into rows of Student's t, with the same covariance.
fn fatten_tails(noise: &mut Mat<f64>, degrees: f64, seed: u64) {
    let chi_squared = ChiSquared::new(degrees).expect("a valid recipe has at least 3 degrees");
    let mut rng = stream(seed, Part::Tails, 0);

    for mut row in noise.row_iter_mut() {
        // The inverse of a χ² variable has the mean 1 / (degrees − 2).
        row *= ((degrees - 2.0) / rng.sample(chi_squared)).sqrt();
    }
}

/// Adds XW to `y`.
fn add_signal(y: &mut Mat<f64>, x: &Mat<f64>, coefficients: &[(usize, usize, f64)]) {
    for &(predictor, response, value) in coefficients {
        let column = x.col_as_slice(predictor);
        for (y, x) in y.col_as_slice_mut(response).iter_mut().zip(column) {
            *y += value * x;
        }
    }
}
