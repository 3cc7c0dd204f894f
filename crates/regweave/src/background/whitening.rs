//! Making a response's residuals independent, under its background and despite its gaps.
//!
//! Let P be the inverse of the rows' covariance, in units of the noise. It is c²(I − AAᵀ), where c
//! is the tail's weight, and A has a column for each eigenvector and each fixed direction. A
//! missing row is treated as if it had a covariate of its own, which is exactly the same as leaving
//! it out. That needs solutions with the part of P on the missing rows.

use std::ops::Range;

use faer::{Mat, MatRef};

use super::levels::Level;
use super::spectrum::{Spectrum, as_column};
use crate::error::Result;
use crate::linalg::{Cholesky, axpy, cross_product, dot, product};

/// What is added to the diagonal of −AAᵀ, step by step, until it can be factorised. I − AAᵀ is
/// singular if a covariate is non-zero only on missing rows, so even the first step exceeds 1.
const LIFTS: [f64; 4] = [1.0 + 1e-11, 1e-8, 1e-5, 1.0];

/// A row with a smaller diagonal entry in I − AAᵀ has a covariate to itself, and so cannot be
/// predicted from the others.
const LEAST_DIAGONAL: f64 = 1e-9;

/// I − AAᵀ on the missing rows, ready for solving.
struct GapSolver {
    /// The missing rows of A.
    a: Mat<f64>,
    /// A factorisation of I − AAᵀ, or of I − AᵀA if that is smaller.
    factor: Cholesky,
}

impl GapSolver {
    fn new(a: Mat<f64>) -> Self {
        let tall = if a.nrows() <= a.ncols() {
            a.transpose()
        } else {
            a.as_ref()
        };
        let mut matrix = cross_product(tall, -1.0);

        for lift in LIFTS {
            for i in 0..matrix.nrows() {
                matrix[(i, i)] += lift;
            }
            if let Some(factor) = Cholesky::new(matrix.clone()) {
                return Self { a, factor };
            }
        }
        unreachable!("A has a norm of at most 1")
    }

    /// (I − AAᵀ)⁻¹B.
    fn solve(&self, b: MatRef<'_, f64>) -> Mat<f64> {
        if self.a.nrows() <= self.a.ncols() {
            let mut solution = b.to_owned();
            self.factor.solve_columns(solution.as_mut());
            return solution;
        }

        // By Woodbury's identity, the inverse is I + A(I − AᵀA)⁻¹Aᵀ.
        let mut inner = product(self.a.transpose(), b);
        self.factor.solve_columns(inner.as_mut());
        b + product(self.a.as_ref(), inner.as_ref())
    }
}

/// The whitening of one response at one level of the background.
pub(crate) struct Whitening<'s> {
    spectrum: &'s Spectrum<'s>,
    pub level: &'s Level,
    /// The index of `level` among the spectrum's levels.
    pub level_index: usize,
    /// The indices of the missing rows among the training rows.
    missing: &'s [usize],
    gaps: Option<GapSolver>,
}

impl<'s> Whitening<'s> {
    pub fn new(spectrum: &'s Spectrum<'s>, level_index: usize, missing: &'s [usize]) -> Self {
        debug_assert!(missing.is_sorted());
        let level = &spectrum.levels[level_index];

        let mut whitening = Self {
            spectrum,
            level,
            level_index,
            missing,
            gaps: None,
        };
        if !missing.is_empty() {
            whitening.gaps = Some(GapSolver::new(whitening.rows_of_a(missing)));
        }
        whitening
    }

    /// The same response at another level.
    pub fn at(&self, level_index: usize) -> Self {
        Self::new(self.spectrum, level_index, self.missing)
    }

    pub fn has_gaps(&self) -> bool {
        self.gaps.is_some()
    }

    pub fn has_background(&self) -> bool {
        self.level.ratio > 0.0
    }

    /// The entries of a vector on the training rows that are at observed rows.
    pub fn observed(&self, rows: &[f64]) -> Vec<f64> {
        if self.missing.is_empty() {
            return rows.to_vec();
        }

        let mut missing = self.missing.iter().peekable();
        let entries = rows.iter().enumerate();
        entries
            .filter(|(row, _)| missing.next_if_eq(&row).is_none())
            .map(|(_, value)| *value)
            .collect()
    }

    /// The number of independent residuals.
    pub fn degrees(&self) -> f64 {
        self.spectrum
            .degrees
            .saturating_sub(self.missing.len())
            .max(1) as f64
    }

    /// For each eigenvector, the weight of its column in A.
    fn shrinkages(&self) -> Vec<f64> {
        let relative = self
            .level
            .weights
            .iter()
            .map(|weight| weight / self.level.tail_weight);
        relative
            .map(|weight| (1.0 - weight.powi(2)).max(0.0).sqrt())
            .collect()
    }

    fn rows_of_a(&self, rows: &[usize]) -> Mat<f64> {
        let basis = &self.spectrum.basis;
        let fixed = &self.spectrum.x.fixed;
        let shrinkages = self.shrinkages();

        let rank = basis.ncols();
        Mat::from_fn(rows.len(), rank + fixed.ncols(), |i, j| {
            if j < rank {
                basis[(rows[i], j)] * shrinkages[j]
            } else {
                fixed[(rows[i], j - rank)]
            }
        })
    }

    /// Coordinates whose products with each other are those of the observed rows under P.
    pub fn whiten(&self, coordinates: &[f64]) -> Vec<f64> {
        let mut whitened = coordinates.to_vec();
        self.level.scale(&mut whitened);
        self.remove_gaps(&mut whitened);
        whitened
    }

    /// Takes out of scaled coordinates whatever values at the missing rows could explain.
    pub fn remove_gaps(&self, scaled: &mut [f64]) {
        let Some(gaps) = &self.gaps else { return };

        let mut rows = self.weighted_rows(scaled);
        let pulls = Mat::from_fn(self.missing.len(), 1, |i, _| rows[self.missing[i]]);
        let fill = gaps.solve(pulls.as_ref());
        rows.fill(0.0);
        for (&row, value) in self.missing.iter().zip(fill.col_as_slice(0)) {
            rows[row] = *value;
        }

        let mut explained = self.spectrum.coordinates(as_column(&rows));
        self.level.scale(explained.col_as_slice_mut(0));
        axpy(
            scaled,
            -self.level.tail_weight.powi(-2),
            explained.col_as_slice(0),
        );
    }

    /// The coordinates of Pr, from the whitened coordinates of r.
    pub fn weighted(&self, whitened: &[f64]) -> Vec<f64> {
        let mut weighted = whitened.to_vec();
        self.level.scale(&mut weighted);
        weighted
    }

    /// Pr on the training rows, from the whitened coordinates of r.
    pub fn weighted_rows(&self, whitened: &[f64]) -> Vec<f64> {
        let rows = self.spectrum.rows(as_column(&self.weighted(whitened)));
        rows.col_as_slice(0).into()
    }

    /// −2 times the restricted log-likelihood of these residuals, up to a constant, at the noise
    /// variance that suits them best. `floor` is added to that variance.
    pub fn deviance(&self, coordinates: &[f64], floor: f64) -> f64 {
        let whitened = self.whiten(coordinates);
        let noise = dot(&whitened, &whitened) / self.degrees() + floor;
        self.degrees() * noise.ln() + self.log_det()
    }

    /// The log-determinant of the observed rows' covariance in units of the noise, up to a constant.
    pub fn log_det(&self) -> f64 {
        self.level.log_det + self.log_det_of_gaps()
    }

    /// The log-determinant of P on the missing rows.
    fn log_det_of_gaps(&self) -> f64 {
        let Some(gaps) = &self.gaps else { return 0.0 };
        gaps.factor.log_det() + 2.0 * self.missing.len() as f64 * self.level.tail_weight.ln()
    }

    /// xᵀPx on the observed rows, for each column x. `None` if the spectrum's table has them.
    pub fn norms_with_gaps(&self) -> Result<Option<Vec<f64>>> {
        let Some(gaps) = &self.gaps else {
            return Ok(None);
        };

        let shrinkages = self.shrinkages();
        let smoother = Mat::from_fn(self.missing.len(), self.spectrum.rank(), |i, j| {
            gaps.a[(i, j)] * shrinkages[j]
        });
        let norms = self
            .spectrum
            .x
            .stack(1, |tile| self.norms_of_tile(gaps, &smoother, tile))?;
        Ok(Some(norms.col_as_slice(0).into()))
    }

    /// Each column's norm on all the rows, less what the missing rows contribute to it. `smoother`
    /// turns the coordinates of a column x into the missing rows of AAᵀx.
    fn norms_of_tile(&self, gaps: &GapSolver, smoother: &Mat<f64>, tile: Range<usize>) -> Mat<f64> {
        let columns = self.spectrum.x.columns(tile.clone());
        let smoothed = product(
            smoother.as_ref(),
            self.spectrum.rotate(tile.clone()).as_ref(),
        );
        let pulls = Mat::from_fn(self.missing.len(), tile.len(), |i, j| {
            columns[(self.missing[i], j)] - smoothed[(i, j)]
        });
        let solved = gaps.solve(pulls.as_ref());

        let scale = self.level.tail_weight.powi(2);
        Mat::from_fn(tile.len(), 1, |j, _| {
            let lost = scale * dot(pulls.col_as_slice(j), solved.col_as_slice(j));
            (self.spectrum.norms[(tile.start + j, self.level_index)] - lost).max(0.0)
        })
    }

    /// Each training row's error when the background is fitted to the other rows, from the whitened
    /// coordinates of the residuals. It is 0 at a missing row.
    pub fn leave_one_out(&self, whitened: &[f64]) -> Vec<f64> {
        let scale = self.level.tail_weight.powi(2);

        let mut errors = self.weighted_rows(whitened);
        for (error, diagonal) in errors.iter_mut().zip(self.relative_diagonal()) {
            *error = if diagonal > LEAST_DIAGONAL {
                *error / (diagonal * scale)
            } else {
                0.0
            };
        }
        for &row in self.missing {
            errors[row] = 0.0;
        }
        errors
    }

    /// The diagonal of P/c² on the observed rows.
    fn relative_diagonal(&self) -> Vec<f64> {
        let rows: Vec<usize> = (0..self.spectrum.basis.nrows()).collect();
        let a = self.rows_of_a(&rows);

        // With gaps, the observed part of P is c²(I − A(I + G)Aᵀ).
        let coupled = self.gaps.as_ref().map(|gaps| {
            let g = product(gaps.a.transpose(), gaps.solve(gaps.a.as_ref()).as_ref());
            product(a.as_ref(), g.as_ref()) + &a
        });
        let coupled = coupled.as_ref().unwrap_or(&a);

        let mut diagonal = vec![1.0; rows.len()];
        for j in 0..a.ncols() {
            let pairs = a.col_as_slice(j).iter().zip(coupled.col_as_slice(j));
            for (entry, (left, right)) in diagonal.iter_mut().zip(pairs) {
                *entry -= left * right;
            }
        }
        diagonal
    }
}
