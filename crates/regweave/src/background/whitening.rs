//! Making a response's residuals independent, under its background and despite its gaps.
//!
//! Let P be the inverse of the rows' covariance, in units of the noise. It is c²(I − AAᵀ), where c
//! is the tail's weight, and A has a column for each eigenvector and each fixed direction. A
//! missing row is treated as if it had a covariate of its own, which is exactly the same as leaving
//! it out. That needs solutions with the part of P on the missing rows.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use faer::Mat;

use super::gaps::GapSolver;
use super::levels::Level;
use super::spectrum::{Spectrum, as_column};
use crate::error::Result;
use crate::linalg::{axpy, dot, product, vectorized};

/// The rows whose leverages are computed at a time.
const ROW_BATCH: usize = 1024;

/// A row with a smaller diagonal entry in I − AAᵀ has a covariate to itself, and so cannot be
/// predicted from the others.
const LEAST_DIAGONAL: f64 = 1e-9;

/// What all the levels of a response with gaps share.
struct MissingRows {
    /// These rows of the eigenvectors and then of the fixed directions.
    directions: Mat<f64>,
    /// By level. Each sweep weighs the levels beside the present one again.
    solvers: Mutex<BTreeMap<usize, Arc<GapSolver>>>,
}

/// What a response with gaps needs at one level.
struct GapsAtLevel {
    rows: Arc<MissingRows>,
    solver: Arc<GapSolver>,
}

impl MissingRows {
    fn new(spectrum: &Spectrum<'_>, rows: &[usize]) -> Self {
        let all: Vec<&[f64]> = all_directions(spectrum).collect();
        Self {
            directions: Mat::from_fn(rows.len(), all.len(), |i, j| all[j][rows[i]]),
            solvers: Mutex::default(),
        }
    }

    fn solvers(&self) -> MutexGuard<'_, BTreeMap<usize, Arc<GapSolver>>> {
        self.solvers.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The solver at the level of this whitening.
    fn solver(&self, whitening: &Whitening<'_>) -> Arc<GapSolver> {
        if let Some(solver) = self.solvers().get(&whitening.level_index) {
            return Arc::clone(solver);
        }

        // Without a background, the eigenvectors have no weight in A.
        let a = if whitening.has_background() {
            scaled_columns(&self.directions, &whitening.shrinkages())
        } else {
            let (_, fixed) = self.directions.split_at_col(whitening.spectrum.rank());
            fixed.to_owned()
        };
        let solver = Arc::new(GapSolver::new(a));
        self.solvers()
            .insert(whitening.level_index, Arc::clone(&solver));
        solver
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
    gaps: Option<GapsAtLevel>,
}

impl<'s> Whitening<'s> {
    pub fn new(spectrum: &'s Spectrum<'s>, level_index: usize, missing: &'s [usize]) -> Self {
        debug_assert!(missing.is_sorted());
        let rows = (!missing.is_empty()).then(|| Arc::new(MissingRows::new(spectrum, missing)));
        Self::with_rows(spectrum, level_index, missing, rows)
    }

    /// The same response at another level.
    pub fn at(&self, level_index: usize) -> Self {
        let rows = self.gaps.as_ref().map(|gaps| Arc::clone(&gaps.rows));
        Self::with_rows(self.spectrum, level_index, self.missing, rows)
    }

    fn with_rows(
        spectrum: &'s Spectrum<'s>,
        level_index: usize,
        missing: &'s [usize],
        rows: Option<Arc<MissingRows>>,
    ) -> Self {
        let mut whitening = Self {
            spectrum,
            level: &spectrum.levels[level_index],
            level_index,
            missing,
            gaps: None,
        };
        whitening.gaps = rows.map(|rows| GapsAtLevel {
            solver: rows.solver(&whitening),
            rows,
        });
        whitening
    }

    /// Frees the factorisations of all the levels but this one and its two neighbours.
    pub fn forget_levels_far_from(&self, level_index: usize) {
        if let Some(gaps) = &self.gaps {
            let mut solvers = gaps.rows.solvers();
            solvers.retain(|index, _| index.abs_diff(level_index) <= 1);
        }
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

    /// The weight in A of each eigenvector, and then of each fixed direction.
    fn shrinkages(&self) -> Vec<f64> {
        let relative = self.relative_precisions().into_iter();
        let mut shrinkages: Vec<f64> = relative.map(|own| (1.0 - own).max(0.0).sqrt()).collect();
        shrinkages.resize(self.spectrum.rank() + self.spectrum.x.fixed.ncols(), 1.0);
        shrinkages
    }

    /// The eigenvalue of P/c² along each eigenvector.
    fn relative_precisions(&self) -> Vec<f64> {
        let weights = self.level.weights.iter();
        weights
            .map(|weight| (weight / self.level.tail_weight).powi(2))
            .collect()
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

        let rank = self.spectrum.rank();
        let pulls = self.at_missing_rows(gaps, &self.weighted(scaled));
        let fill = gaps.solver.solve(pulls);

        let mut explained = if scaled.len() == rank {
            let basis = gaps.rows.directions.subcols(0, rank);
            product(basis.transpose(), fill.as_ref())
        } else {
            let mut rows = vec![0.0; scaled.len() - rank];
            for (&row, value) in self.missing.iter().zip(fill.col_as_slice(0)) {
                rows[row] = *value;
            }
            self.spectrum.coordinates(as_column(&rows))
        };
        self.level.scale(explained.col_as_slice_mut(0));
        axpy(
            scaled,
            -self.level.tail_weight.powi(-2),
            explained.col_as_slice(0),
        );
    }

    /// The values at the missing rows of the vector that has these coordinates, as a column.
    fn at_missing_rows(&self, gaps: &GapsAtLevel, coordinates: &[f64]) -> Mat<f64> {
        let (head, tail) = coordinates.split_at(self.spectrum.rank());
        let basis = gaps.rows.directions.subcols(0, head.len());

        let mut values = product(basis, as_column(head));
        if !tail.is_empty() {
            for (value, &row) in values.col_as_slice_mut(0).iter_mut().zip(self.missing) {
                *value += tail[row];
            }
        }
        values
    }

    /// The sum of squares about their mean of a vector's values on the observed rows.
    pub fn observed_squares(&self, coordinates: &[f64]) -> f64 {
        let of_all = dot(coordinates, coordinates);
        let Some(gaps) = &self.gaps else {
            return of_all;
        };

        // The vector is centred, so its observed values sum to minus its missing ones.
        let missing = self.at_missing_rows(gaps, coordinates);
        let observed_count = self.spectrum.basis.nrows() - self.missing.len();
        let of_mean = missing.sum().powi(2) / observed_count as f64;
        (of_all - missing.squared_norm_l2() - of_mean).max(f64::MIN_POSITIVE)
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
        gaps.solver.log_det() + 2.0 * self.missing.len() as f64 * self.level.tail_weight.ln()
    }

    /// xᵀPx on the observed rows, for each column x. `None` if the spectrum's table has them.
    pub fn norms_with_gaps(&self) -> Result<Option<Vec<f64>>> {
        let Some(gaps) = &self.gaps else {
            return Ok(None);
        };

        let basis = gaps
            .rows
            .directions
            .subcols(0, self.spectrum.rank())
            .to_owned();

        // The missing rows of Px/c² are a column's pulls, and what they cost it is their quadratic form.
        let losses = if self.spectrum.is_rotated() {
            let pulls = scaled_columns(&basis, &self.relative_precisions());
            self.spectrum.squares_through(&gaps.solver.root(pulls))?
        } else {
            let squares: Vec<f64> = self.shrinkages().iter().map(|own| own * own).collect();
            let smoother = scaled_columns(&basis, &squares);
            self.spectrum
                .x
                .stack(1, |tile| self.losses_of_tile(gaps, &smoother, tile))?
        };

        let scale = self.level.tail_weight.powi(2);
        let complete = self.spectrum.norms.col_as_slice(self.level_index);
        let pairs = complete.iter().zip(losses.col_as_slice(0));
        let norms = pairs.map(|(norm, loss)| (norm - scale * loss).max(0.0));
        Ok(Some(norms.collect()))
    }

    /// What the missing rows contribute to the norms of some columns, from X itself. `smoother`
    /// turns the coordinates of a column x into the missing rows of AAᵀx.
    fn losses_of_tile(
        &self,
        gaps: &GapsAtLevel,
        smoother: &Mat<f64>,
        tile: Range<usize>,
    ) -> Mat<f64> {
        let columns = self.spectrum.x.columns(tile);
        let mut pulls = Mat::from_fn(self.missing.len(), columns.ncols(), |i, j| {
            columns[(self.missing[i], j)]
        });
        if self.has_background() {
            let coordinates = product(self.spectrum.basis.transpose(), columns.as_ref());
            pulls -= product(smoother.as_ref(), coordinates.as_ref());
        }

        let solved = gaps.solver.solve(pulls.clone());
        Mat::from_fn(columns.ncols(), 1, |j, _| {
            dot(pulls.col_as_slice(j), solved.col_as_slice(j))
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
        let basis = &self.spectrum.basis;
        let fixed = &self.spectrum.x.fixed;
        let squares: Vec<f64> = self.shrinkages().iter().map(|own| own * own).collect();

        let mut diagonal = vec![1.0; basis.nrows()];
        for (direction, &square) in all_directions(self.spectrum).zip(&squares) {
            subtract_squares(&mut diagonal, square, direction);
        }
        let Some(gaps) = &self.gaps else {
            return diagonal;
        };

        // With gaps, a row also loses the quadratic form of its entries of AAᵀ at the missing rows.
        let root = gaps
            .solver
            .root(scaled_columns(&gaps.rows.directions, &squares));
        for (index, entries) in diagonal.chunks_mut(ROW_BATCH).enumerate() {
            let start = index * ROW_BATCH;
            let count = entries.len();
            let (of_basis, of_fixed) = root.split_at_col(basis.ncols());
            let mut images = product(basis.subrows(start, count), of_basis.transpose());
            images += product(fixed.subrows(start, count), of_fixed.transpose());
            for j in 0..images.ncols() {
                subtract_squares(entries, 1.0, images.col_as_slice(j));
            }
        }
        diagonal
    }
}

/// The eigenvectors, and then the fixed directions.
fn all_directions<'s>(spectrum: &'s Spectrum<'_>) -> impl Iterator<Item = &'s [f64]> {
    [&spectrum.basis, &spectrum.x.fixed]
        .into_iter()
        .flat_map(|matrix| (0..matrix.ncols()).map(|j| matrix.col_as_slice(j)))
}

/// Each column of a matrix times its factor.
fn scaled_columns(matrix: &Mat<f64>, factors: &[f64]) -> Mat<f64> {
    let mut scaled = Mat::zeros(matrix.nrows(), matrix.ncols());
    for (j, &factor) in factors.iter().enumerate().take(matrix.ncols()) {
        axpy(scaled.col_as_slice_mut(j), factor, matrix.col_as_slice(j));
    }
    scaled
}

/// Subtracts `weight` times the square of each value from its sum.
fn subtract_squares(sums: &mut [f64], weight: f64, values: &[f64]) {
    vectorized(
        #[inline(always)]
        || {
            for (sum, value) in sums.iter_mut().zip(values) {
                *sum -= weight * value * value;
            }
        },
    );
}
