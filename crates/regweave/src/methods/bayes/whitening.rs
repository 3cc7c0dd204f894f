//! Making a response's residuals independent, under its background and despite its gaps.
//!
//! Let P be the inverse of the rows' covariance, in units of the noise. A missing row is treated as if it
//! had a covariate of its own, which is exactly the same as leaving it out. That needs solutions with
//! the part of P on the missing rows, which is c²(I − AAᵀ), where c is the tail's weight.

use std::ops::Range;

use faer::{Mat, MatRef};

use super::spectrum::{Level, Spectrum, as_column};
use crate::error::Result;
use crate::linalg::{Cholesky, axpy, cross_product, dot, product};

/// A factorisation of I − AAᵀ, or of I − AᵀA if that is smaller.
struct Gaps {
    a: Mat<f64>,
    factor: Cholesky,
}

impl Gaps {
    fn new(a: Mat<f64>) -> Self {
        let mut matrix = cross_product(
            if a.nrows() <= a.ncols() {
                a.transpose()
            } else {
                a.as_ref()
            },
            -1.0,
        );
        // The matrix is singular if a covariate is non-zero only on missing rows, so it is lifted a little.
        let lifted = |lift: f64| {
            (0..matrix.nrows()).for_each(|i| matrix[(i, i)] += lift);
            Cholesky::new(matrix.clone())
        };
        let factor = [1.0 + 1e-11, 1e-8, 1e-5, 1.0]
            .into_iter()
            .find_map(lifted)
            .expect("A has a norm of at most 1");
        Self { a, factor }
    }

    /// (I − AAᵀ)⁻¹B.
    fn solve(&self, b: MatRef<'_, f64>) -> Mat<f64> {
        let is_direct = self.a.nrows() <= self.a.ncols();
        let mut inner = if is_direct {
            b.to_owned()
        } else {
            product(self.a.transpose(), b)
        };
        self.factor.solve_columns(inner.as_mut());
        if is_direct {
            inner
        } else {
            b + product(self.a.as_ref(), inner.as_ref())
        }
    }
}

/// The whitening of one response at one level of the background.
pub(super) struct Whitening<'s> {
    spectrum: &'s Spectrum<'s>,
    /// Its place in the spectrum's levels.
    pub place: usize,
    pub level: &'s Level,
    /// The places of the missing rows among the training rows.
    missing: &'s [usize],
    gaps: Option<Gaps>,
}

impl<'s> Whitening<'s> {
    pub fn new(spectrum: &'s Spectrum<'s>, place: usize, missing: &'s [usize]) -> Self {
        let mut whitening = Self {
            spectrum,
            place,
            level: &spectrum.levels[place],
            missing,
            gaps: None,
        };
        whitening.gaps = (!missing.is_empty()).then(|| Gaps::new(whitening.loadings(missing)));
        whitening
    }

    /// The same response at another level.
    pub fn at(&self, place: usize) -> Self {
        Self::new(self.spectrum, place, self.missing)
    }

    pub fn has_gaps(&self) -> bool {
        self.gaps.is_some()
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
        self.level
            .weights
            .iter()
            .map(|weight| {
                (1.0 - (weight / self.level.tail_weight).powi(2))
                    .max(0.0)
                    .sqrt()
            })
            .collect()
    }

    /// These rows of A.
    fn loadings(&self, rows: &[usize]) -> Mat<f64> {
        let (basis, fixed, shrinkages) = (
            &self.spectrum.basis,
            &self.spectrum.x.fixed,
            self.shrinkages(),
        );
        Mat::from_fn(rows.len(), basis.ncols() + fixed.ncols(), |i, j| {
            match j.checked_sub(basis.ncols()) {
                None => basis[(rows[i], j)] * shrinkages[j],
                Some(j) => fixed[(rows[i], j)],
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
        let fill =
            gaps.solve(Mat::from_fn(self.missing.len(), 1, |i, _| rows[self.missing[i]]).as_ref());
        rows.fill(0.0);
        self.missing
            .iter()
            .zip(fill.col_as_slice(0))
            .for_each(|(&row, value)| rows[row] = *value);
        let mut explained = self.spectrum.coordinates(as_column(&rows));
        self.level.scale(explained.col_as_slice_mut(0));
        axpy(
            scaled,
            -self.level.tail_weight.powi(-2),
            explained.col_as_slice(0),
        );
    }

    /// Pr on the training rows, from the whitened coordinates of r.
    pub fn weighted_rows(&self, whitened: &[f64]) -> Vec<f64> {
        let mut twice = whitened.to_vec();
        self.level.scale(&mut twice);
        self.spectrum.rows(as_column(&twice)).col_as_slice(0).into()
    }

    /// −2 times the restricted log-likelihood of these residuals, up to a constant, at the noise variance
    /// that suits them best. `floor` is added to that variance.
    pub fn deviance(&self, coordinates: &[f64], floor: f64) -> f64 {
        let (whitened, degrees) = (self.whiten(coordinates), self.degrees());
        let of_gaps = self.gaps.as_ref().map_or(0.0, |gaps| {
            gaps.factor.log_det() + 2.0 * self.missing.len() as f64 * self.level.tail_weight.ln()
        });
        degrees * (dot(&whitened, &whitened) / degrees + floor).ln() + self.level.log_det + of_gaps
    }

    /// xᵀPx on the observed rows, for each column x. `None` if the spectrum's table has them.
    pub fn norms_with_gaps(&self) -> Result<Option<Vec<f64>>> {
        let (Some(gaps), spectrum, shrinkages) = (&self.gaps, self.spectrum, self.shrinkages())
        else {
            return Ok(None);
        };
        let twice = Mat::from_fn(self.missing.len(), spectrum.rank(), |i, j| {
            gaps.a[(i, j)] * shrinkages[j]
        });
        let of_tile = |tile: Range<usize>| {
            let (columns, smoothed) = (
                spectrum.x.columns(tile.clone()),
                product(twice.as_ref(), spectrum.rotate(tile.clone()).as_ref()),
            );
            let pulls = Mat::from_fn(self.missing.len(), tile.len(), |i, j| {
                columns[(self.missing[i], j)] - smoothed[(i, j)]
            });
            let solved = gaps.solve(pulls.as_ref());
            Mat::from_fn(tile.len(), 1, |j, _| {
                let lost = self.level.tail_weight.powi(2)
                    * dot(pulls.col_as_slice(j), solved.col_as_slice(j));
                (spectrum.norms[(tile.start + j, self.place)] - lost).max(0.0)
            })
        };
        Ok(Some(spectrum.x.stack(1, of_tile)?.col_as_slice(0).into()))
    }

    /// Each training row's error when the background is fitted to the other rows, from the whitened
    /// coordinates of the residuals. It is 0 at a missing row.
    pub fn leave_one_out(&self, whitened: &[f64]) -> Vec<f64> {
        let mut errors = self.weighted_rows(whitened);
        let a = self.loadings(&(0..errors.len()).collect::<Vec<_>>());
        // With gaps, the observed part of P is c²(I − A(I + G)Aᵀ).
        let coupled = self.gaps.as_ref().map(|gaps| {
            product(
                a.as_ref(),
                product(gaps.a.transpose(), gaps.solve(gaps.a.as_ref()).as_ref()).as_ref(),
            ) + &a
        });
        let mut diagonal = vec![1.0; errors.len()];
        for j in 0..a.ncols() {
            let pairs = a
                .col_as_slice(j)
                .iter()
                .zip(coupled.as_ref().unwrap_or(&a).col_as_slice(j));
            diagonal
                .iter_mut()
                .zip(pairs)
                .for_each(|(diagonal, (a, b))| *diagonal -= a * b);
        }
        // A row that has a covariate to itself cannot be predicted from the others.
        for (error, diagonal) in errors.iter_mut().zip(diagonal) {
            *error = if diagonal > 1e-9 {
                *error / (diagonal * self.level.tail_weight.powi(2))
            } else {
                0.0
            };
        }
        self.missing.iter().for_each(|&row| errors[row] = 0.0);
        errors
    }
}
