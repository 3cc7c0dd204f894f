//! The latest rows of a series, of which some values are not known.
//!
//! This is a Kalman filter whose state is only those values. Each new row says something about the unknown values
//! among its lags, and its own unknown values follow from those lags and from the errors of the rest of the row.

use faer::{Mat, MatRef};

use super::Model;
use super::correlation::Correlation;
use crate::data::{Predictors, check_values};
use crate::error::Result;
use crate::linalg::{Cholesky, axpy, product};

/// A series' noise counts as at least this share of what the unknown lags add to it, which keeps the equations
/// solvable where one series copies another.
const LEAST_NOISE: f64 = 1e-5;

/// What is known of a value: its mean, and a standard deviation that is 0 if it was observed.
#[derive(Clone, Copy)]
pub(crate) struct Guess {
    pub mean: f64,
    pub deviation: f64,
}

/// The distribution of the last rows of a series, as many as the model has lags.
pub(crate) struct Latest {
    /// The means, in the order of the model's predictors: every series at lag 1, then at lag 2, and so on.
    means: Vec<f64>,
    series_count: usize,
    /// The predictors whose values are uncertain.
    pub(super) unknown: Vec<usize>,
    /// Their errors, as sums of independent standard shocks. It has a row for each shock and a column for each value.
    pub(super) spread: Mat<f64>,
}

impl Latest {
    /// Starts from independent guesses, in the order of the model's predictors.
    pub fn new(guesses: &[Guess], series_count: usize) -> Self {
        let unknown: Vec<usize> = (0..guesses.len())
            .filter(|&j| guesses[j].deviation > 0.0)
            .collect();
        let spread = Mat::from_fn(unknown.len(), unknown.len(), |shock, at| {
            f64::from(shock == at) * guesses[unknown[at]].deviation
        });
        Self {
            means: guesses.iter().map(|guess| guess.mean).collect(),
            series_count,
            unknown,
            spread,
        }
    }

    /// The means, with the oldest row first.
    pub fn rows(&self) -> MatRef<'_, f64> {
        let lags = self.means.len() / self.series_count;
        MatRef::from_row_major_slice(&self.means, lags, self.series_count).reverse_rows()
    }

    /// Moves on through these `rows`, in which NaN stands for an unknown value.
    pub fn advance(&mut self, model: &Model, rows: MatRef<'_, f64>) -> Result<()> {
        if rows.nrows() == 0 {
            return Ok(());
        }
        let correlation = Correlation::of(model);
        let filter = Filter {
            model,
            noise: model.noise(),
            slopes: model.slopes_of_scores(),
            divide: &correlation.divider(),
        };

        for row in rows.row_iter() {
            let values: Vec<f64> = row.iter().copied().collect();
            filter.step(self, values)?;
        }
        Ok(())
    }

    /// Makes `row` the latest, and forgets the oldest. `errors` has a column for each value that was unknown
    /// already, and then one for each of the `lacking` series of the new row.
    fn shift(&mut self, row: Vec<f64>, lacking: &[usize], errors: MatRef<'_, f64>) {
        let length = self.means.len();
        self.means.splice(0..0, row);
        self.means.truncate(length);

        let older = self.unknown.iter().map(|j| j + self.series_count);
        let (columns, unknown): (Vec<usize>, Vec<usize>) = older
            .chain(lacking.iter().copied())
            .enumerate()
            .filter(|&(column, j)| j < length && errors.col(column).norm_max() > 0.0)
            .unzip();
        self.unknown = unknown;
        self.spread = with_fewest_shocks(errors, &columns);
    }
}

/// Errors with the same covariance as these columns, and only as many shocks as there are columns.
fn with_fewest_shocks(errors: MatRef<'_, f64>, columns: &[usize]) -> Mat<f64> {
    let sizes: Vec<f64> = columns.iter().map(|&j| errors.col(j).norm_l2()).collect();
    let unit_errors = Mat::from_fn(errors.nrows(), columns.len(), |shock, at| {
        errors[(shock, columns[at])] / sizes[at]
    });

    let correlation = product(unit_errors.transpose(), unit_errors.as_ref());
    let factor = Cholesky::lifted(&correlation).upper();
    Mat::from_fn(columns.len(), columns.len(), |shock, at| {
        factor[(shock, at)] * sizes[at]
    })
}

/// What every step needs of the model. Its errors are those of the normal scores, if it was fitted to them.
struct Filter<'a> {
    model: &'a Model,
    noise: Vec<f64>,
    slopes: Vec<f64>,
    /// Multiplies columns by the inverse of the errors' correlation.
    divide: &'a dyn Fn(&Mat<f64>) -> Mat<f64>,
}

impl Filter<'_> {
    /// The unknowns of a step are the shocks behind the uncertain lags, and then the standardised errors of the
    /// series that the row lacks.
    fn step(&self, latest: &mut Latest, mut row: Vec<f64>) -> Result<()> {
        let x = MatRef::from_row_major_slice(&latest.means, 1, latest.means.len());
        let expected = self.model.linear(Predictors::Doubles(x))?;
        let lacking: Vec<usize> = (0..row.len()).filter(|&k| row[k].is_nan()).collect();
        let effects = self.effects(latest);
        let posterior = self.solve(&row, expected.as_ref(), &effects, &lacking);

        // What each unknown adds to each uncertain value, old or new.
        let shocks = effects.nrows();
        let old_count = latest.unknown.len();
        let mut loadings = Mat::zeros(shocks + lacking.len(), old_count + lacking.len());
        loadings
            .submatrix_mut(0, 0, shocks, old_count)
            .copy_from(&latest.spread);
        for (at, &k) in lacking.iter().enumerate() {
            let column = loadings.col_as_slice_mut(old_count + at);
            column[..shocks].copy_from_slice(effects.col_as_slice(k));
            column[shocks + at] = self.noise[k];
        }
        let changes = product(loadings.transpose(), posterior.means.as_ref());
        let mut errors = loadings;
        posterior.information.solve_lower(errors.as_mut());

        for (at, &j) in latest.unknown.iter().enumerate() {
            latest.means[j] += changes[(at, 0)];
        }
        for (column, &k) in (old_count..).zip(&lacking) {
            let mean = expected[(0, k)] + changes[(column, 0)];
            row[k] = match &self.model.scores {
                Some(curves) => curves[k].moments(mean, errors.col(column).norm_l2()).mean,
                None => mean,
            };
            for error in errors.col_as_slice_mut(column) {
                *error *= self.slopes[k];
            }
        }
        check_values("the forecast's deviation", errors.as_ref())?;
        latest.shift(row, &lacking, errors.as_ref());
        Ok(())
    }

    /// What each shock behind the uncertain lags does to each series of the next row.
    fn effects(&self, latest: &Latest) -> Mat<f64> {
        let mut column_of = vec![None; latest.means.len()];
        for (at, &j) in latest.unknown.iter().enumerate() {
            column_of[j] = Some(at);
        }

        let mut effects = Mat::zeros(latest.spread.nrows(), latest.series_count);
        for entry in self.model.coefficients() {
            if let Some(at) = column_of[entry.predictor] {
                let source = latest.spread.col_as_slice(at);
                axpy(
                    effects.col_as_slice_mut(entry.response),
                    entry.value,
                    source,
                );
            }
        }
        effects
    }

    /// The distribution of the unknowns, given the known values of `row`.
    fn solve(
        &self,
        row: &[f64],
        expected: MatRef<'_, f64>,
        effects: &Mat<f64>,
        lacking: &[usize],
    ) -> Posterior {
        // The row's standardised errors are its `surprises`, less `design` times the unknowns.
        let shocks = effects.nrows();
        let mut design = Mat::zeros(row.len(), shocks + lacking.len());
        let mut surprises = Mat::zeros(row.len(), 1);
        for (at, &k) in lacking.iter().enumerate() {
            design[(k, shocks + at)] = -1.0;
        }
        for (k, &value) in row.iter().enumerate() {
            let unit = self.noise[k].max(LEAST_NOISE * effects.col(k).norm_l2());
            if value.is_nan() || unit == 0.0 {
                continue;
            }
            let observed = self
                .model
                .scores
                .as_ref()
                .map_or(value, |curves| curves[k].score(value));
            surprises[(k, 0)] = (observed - expected[(0, k)]) / unit;
            for shock in 0..shocks {
                design[(k, shock)] = effects[(shock, k)] / unit;
            }
        }

        let readers = (self.divide)(&design);
        let mut information = product(readers.transpose(), design.as_ref());
        for shock in 0..shocks {
            information[(shock, shock)] += 1.0;
        }
        let information = Cholesky::lifted(&information);
        let mut means = product(readers.transpose(), surprises.as_ref());
        information.solve_columns(means.as_mut());
        Posterior { means, information }
    }
}

/// A normal distribution, by its column of means and the inverse of its covariance.
struct Posterior {
    means: Mat<f64>,
    information: Cholesky,
}
