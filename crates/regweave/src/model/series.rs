//! Vector autoregression: a time series as its own predictors.

use std::collections::VecDeque;

use faer::{Mat, MatRef};
use serde::{Deserialize, Serialize};

use super::correlation::{Correlation, weighted};
use super::{Latest, Model, Scaling};
use crate::data::{Predictors, check_values};
use crate::error::{Error, Result};
use crate::limits::{MIN_ROWS, check_shape};
use crate::linalg::{axpy, dot};
use crate::options::{Folds, Options};
use crate::report::Coefficient;

/// The most steps of a forecast.
const MAX_STEPS: usize = 100_000;
/// A forecast's deviations follow the noise of this many series at a time.
const SHOCKS_AT_ONCE: usize = 64;

/// How a series, oldest row first, becomes X and Y.
///
/// # Examples
/// ```
/// use regweave::{Autoregression, faer::mat};
///
/// let two_lags = Autoregression::new(2, false);
/// let series = mat![[1.0], [2.0], [3.0], [4.0]];
/// let (x, y) = two_lags.tables(series.as_ref())?;
///
/// assert_eq!(x, mat![[2.0, 1.0], [3.0, 2.0]]);
/// assert_eq!(y, mat![[3.0], [4.0]]);
/// assert_eq!(two_lags.predictor_names(&["a".into()]), ["a_lag1", "a_lag2"]);
/// # Ok::<(), regweave::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Autoregression {
    /// The number of earlier rows that predict a row.
    pub lags: usize,
    /// Whether the series holds prices, of which the model sees the log-returns.
    pub log_returns: bool,
}

impl Autoregression {
    /// An autoregression of this order.
    pub fn new(lags: usize, log_returns: bool) -> Self {
        Self { lags, log_returns }
    }

    /// Fails unless a series of this many rows has `spare` observations beyond the lags.
    pub(crate) fn check_length(self, rows: usize, spare: usize) -> Result<()> {
        let needed = self
            .lags
            .saturating_add(spare + usize::from(self.log_returns));
        if self.lags == 0 || rows < needed {
            let reason = format!(
                "must be at least 1 and leave enough rows: {} needs {needed}, and there are {rows}",
                self.lags
            );
            return Err(Error::option("lags", reason));
        }
        Ok(())
    }

    pub(crate) fn check_prices(self, series: MatRef<'_, f64>) -> Result<()> {
        if !self.log_returns {
            return Ok(());
        }
        for row in 0..series.nrows() {
            for column in 0..series.ncols() {
                let value = series[(row, column)];
                if value <= 0.0 {
                    return Err(Error::PriceNotPositive { row, column, value });
                }
            }
        }
        Ok(())
    }

    /// The series as the model sees it.
    pub(crate) fn observations(self, series: MatRef<'_, f64>) -> Mat<f64> {
        if !self.log_returns {
            return series.to_owned();
        }
        Mat::from_fn(series.nrows().saturating_sub(1), series.ncols(), |t, k| {
            series[(t + 1, k)].ln() - series[(t, k)].ln()
        })
    }

    /// The same for a complete series, which must have `spare` observations beyond the lags.
    fn checked_observations(self, series: MatRef<'_, f64>, spare: usize) -> Result<Mat<f64>> {
        self.check_length(series.nrows(), spare)?;
        check_values("the series", series)?;
        self.check_prices(series).map_err(Error::general)?;
        Ok(self.observations(series))
    }

    /// The predictors of `count` rows, from the first that has all its lags.
    fn lagged(self, observations: MatRef<'_, f64>, count: usize) -> Mat<f64> {
        let series_count = observations.ncols();
        Mat::from_fn(count, self.lags * series_count, |t, j| {
            let lag = 1 + j / series_count;
            observations[(t + self.lags - lag, j % series_count)]
        })
    }

    /// X and Y. The columns of X are every series at lag 1, then every series at lag 2, and so on.
    ///
    /// # Errors
    /// If the series is too short, a value is not finite, or a price is not positive.
    pub fn tables(self, series: MatRef<'_, f64>) -> Result<(Mat<f64>, Mat<f64>)> {
        let observations = self.checked_observations(series, MIN_ROWS)?;
        let rows = observations.nrows() - self.lags;
        check_shape(rows, self.lags * series.ncols(), series.ncols())?;

        let x = self.lagged(observations.as_ref(), rows);
        let y = observations.subrows(self.lags, rows).to_owned();
        Ok((x, y))
    }

    /// The names of the columns of X, such as `IBM_lag2`.
    pub fn predictor_names(self, series: &[String]) -> Vec<String> {
        (1..=self.lags)
            .flat_map(|lag| series.iter().map(move |name| format!("{name}_lag{lag}")))
            .collect()
    }

    /// `options`, with random folds replaced by folds in time order.
    pub fn options(self, options: &Options) -> Options {
        let mut options = options.clone();
        if let Folds::Random(count) = options.folds {
            options.folds = Folds::TimeOrdered(count);
        }
        options
    }

    /// The expected next `steps` rows after `history`; their log-returns, if it holds prices.
    ///
    /// # Errors
    /// If `history` does not suit the model, or the forecast overflows.
    ///
    /// # Examples
    /// ```
    /// use regweave::{Autoregression, Options, faer::Mat};
    ///
    /// // This series swings between about 1 and about −1, and ends on −1.
    /// let series = Mat::from_fn(30, 1, |t, _| (-1.0_f64).powi(t as i32) + 0.01 * ((t * t) as f64).sin());
    /// let one_lag = Autoregression::new(1, false);
    /// let (x, y) = one_lag.tables(series.as_ref())?;
    /// let model = regweave::fit(x.as_ref(), y.as_ref(), &one_lag.options(&Options::default()))?;
    ///
    /// let next = one_lag.forecast(&model, series.as_ref(), 2)?;
    /// assert!(next[(0, 0)] > 0.9 && next[(1, 0)] < -0.9);
    /// # Ok::<(), regweave::Error>(())
    /// ```
    pub fn forecast(
        self,
        model: &Model,
        history: MatRef<'_, f64>,
        steps: usize,
    ) -> Result<Mat<f64>> {
        let observations = self.checked_observations(history, 0)?;
        self.continued(model, observations.as_ref(), steps)
    }

    /// The standard deviations of the next `steps` rows. Each step's noise is carried on by the model, so they
    /// grow with the horizon.
    pub(crate) fn deviations(self, model: &Model, steps: usize) -> Result<Mat<f64>> {
        let series_count = model.response_count();
        let noise = model.noise();
        let correlation = Correlation::of(model);
        let correlate = correlation.multiplier();

        // If Ψ carries the noise to a later step, that step gains the diagonal of ΨΣΨᵀ. It is the sum over the
        // series j of the products of Ψe_j and ΨΣe_j, for which Σ is needed only a few columns at a time.
        let mut variances = Mat::<f64>::zeros(steps, series_count);
        for first in (0..series_count).step_by(SHOCKS_AT_ONCE) {
            let count = SHOCKS_AT_ONCE.min(series_count - first);
            let shocks = Mat::from_fn(series_count, count, |k, at| f64::from(k == first + at));
            let mut plain = Impacts::new(model, self.lags, weighted(shocks.as_ref(), &noise));
            let mut correlated = Impacts::new(
                model,
                self.lags,
                weighted(correlate(&shocks).as_ref(), &noise),
            );

            for step in 0..steps {
                for k in 0..series_count {
                    variances[(step, k)] += dot(plain.on(k), correlated.on(k));
                }
                plain.advance();
                correlated.advance();
            }
        }

        let mut deviations = variances;
        for column in deviations.col_iter_mut() {
            let mut total = 0.0;
            for value in column.iter_mut() {
                // Only rounding can make a step's variance negative.
                total += value.abs();
                *value = total.sqrt();
            }
        }

        check_values("the forecast's deviation", deviations.as_ref())?;
        Ok(deviations)
    }

    /// The standard deviations that the unknown values among the `latest` rows pass on to the next `steps` rows.
    pub(crate) fn inherited_deviations(
        self,
        model: &Model,
        latest: &Latest,
        steps: usize,
    ) -> Result<Mat<f64>> {
        let mut deviations = Mat::zeros(steps, model.response_count());
        for first in (0..latest.spread.nrows()).step_by(SHOCKS_AT_ONCE) {
            let count = SHOCKS_AT_ONCE.min(latest.spread.nrows() - first);
            let spread = latest.spread.subrows(first, count);
            let mut impacts = Impacts::of_lags(model, self.lags, &latest.unknown, spread);

            for mut row in deviations.row_iter_mut() {
                impacts.advance();
                for k in 0..row.ncols() {
                    row[k] = dot(impacts.on(k), impacts.on(k)).sqrt().hypot(row[k]);
                }
            }
        }

        check_values("the forecast's deviation", deviations.as_ref())?;
        Ok(deviations)
    }

    /// The factors by which the errors of a `forecast` from these observations are larger than from an ordinary
    /// history. Errors are carried on, so each step has the largest factor of those up to it.
    pub(crate) fn widening(
        self,
        model: &Model,
        observations: MatRef<'_, f64>,
        forecast: &Mat<f64>,
    ) -> Result<Mat<f64>> {
        let steps = forecast.nrows();
        let latest = observations.subrows(observations.nrows() - self.lags, self.lags);
        let path = faer::concat![[latest], [forecast]];
        let x = self.lagged(path.as_ref(), steps);

        let mut factors = model.widening(Predictors::Doubles(x.as_ref()))?;
        for k in 0..factors.ncols() {
            for step in 1..steps {
                factors[(step, k)] = factors[(step, k)].max(factors[(step - 1, k)]);
            }
        }
        Ok(factors)
    }

    /// The expected `steps` rows after these observations, which must number at least the lags.
    pub(crate) fn continued(
        self,
        model: &Model,
        observations: MatRef<'_, f64>,
        steps: usize,
    ) -> Result<Mat<f64>> {
        let series_count = model.response_count();
        if observations.ncols() != series_count || !(1..=MAX_STEPS).contains(&steps) {
            return Err(Error::Shape(format!(
                "a forecast needs {series_count} series and 1 to {MAX_STEPS} steps, not {} and {steps}",
                observations.ncols()
            )));
        }

        let latest = observations.subrows(observations.nrows() - self.lags, self.lags);
        let mut path = Mat::zeros(self.lags + steps, series_count);
        path.subrows_mut(0, self.lags).copy_from(latest);

        for step in 0..steps {
            let x = self.lagged(path.subrows(step, self.lags), 1);
            let next = model.predict(x.as_ref())?;
            path.row_mut(self.lags + step).copy_from(next.row(0));
        }
        Ok(path.subrows(self.lags, steps).to_owned())
    }
}

/// What some shocks do to the series, step after step.
struct Impacts<'a> {
    model: &'a Model,
    slopes: Vec<f64>,
    lags: usize,
    /// The latest step comes first. Each has a row for each shock, and a column for each series.
    recent: VecDeque<Mat<f64>>,
}

impl<'a> Impacts<'a> {
    /// `shocks` has a column for each shock.
    fn new(model: &'a Model, lags: usize, shocks: Mat<f64>) -> Self {
        let mut impacts = Self {
            model,
            slopes: model.slopes_of_scores(),
            lags,
            recent: VecDeque::new(),
        };
        impacts.push(shocks.transpose().to_owned());
        impacts
    }

    /// For shocks that have reached these `predictors` already. `spread` has a row for each shock.
    fn of_lags(
        model: &'a Model,
        lags: usize,
        predictors: &[usize],
        spread: MatRef<'_, f64>,
    ) -> Self {
        let series_count = model.response_count();
        let mut recent = vec![Mat::zeros(spread.nrows(), series_count); lags];
        for (&j, column) in predictors.iter().zip(spread.col_iter()) {
            recent[j / series_count]
                .col_mut(j % series_count)
                .copy_from(column);
        }
        Self {
            model,
            slopes: model.slopes_of_scores(),
            lags,
            recent: recent.into(),
        }
    }

    /// What each shock does to one series at the latest step.
    fn on(&self, series: usize) -> &[f64] {
        self.recent[0].col_as_slice(series)
    }

    fn advance(&mut self) {
        let (shocks, series_count) = self.recent[0].shape();
        let mut next = Mat::zeros(shocks, series_count);
        for entry in self.model.coefficients() {
            if let Some(earlier) = self.recent.get(entry.predictor / series_count) {
                let source = earlier.col_as_slice(entry.predictor % series_count);
                axpy(next.col_as_slice_mut(entry.response), entry.value, source);
            }
        }
        self.push(next);
    }

    fn push(&mut self, mut latest: Mat<f64>) {
        for (mut column, &slope) in latest.col_iter_mut().zip(&self.slopes) {
            column *= slope;
        }
        self.recent.push_front(latest);
        self.recent.truncate(self.lags);
    }
}

/// A coefficient with its standardised value.
struct ScaledCoefficient {
    coefficient: Coefficient,
    standardized: f64,
}

impl ScaledCoefficient {
    /// The key by which a model's coefficients are sorted.
    fn key(&self) -> (usize, usize) {
        (self.coefficient.response, self.coefficient.predictor)
    }
}

impl Model {
    /// Normal scores return to the data's units by a curve. These are the slopes of lines that stand in for the curves.
    pub(super) fn slopes_of_scores(&self) -> Vec<f64> {
        match &self.scores {
            Some(curves) => curves
                .iter()
                .map(|curve| curve.moments(0.0, 1.0).deviation)
                .collect(),
            None => vec![1.0; self.response_count()],
        }
    }

    /// The standard deviation of each series' noise, in the data's units.
    pub(crate) fn noise_of_values(&self) -> Vec<f64> {
        let slopes = self.slopes_of_scores();
        self.noise()
            .iter()
            .zip(slopes)
            .map(|(noise, slope)| noise * slope)
            .collect()
    }

    /// Adds 1 to each of these series' coefficient on its own last value. `ratio` gives the standard deviation
    /// of that value over that of the series' changes.
    pub(crate) fn add_last_values(&mut self, series: &[usize], ratio: impl Fn(usize) -> f64) {
        debug_assert!(series.is_sorted());
        let fitted = self
            .coefficients
            .iter()
            .zip(self.standardized_coefficients());
        let mut entries: Vec<ScaledCoefficient> = fitted
            .map(|(&coefficient, &standardized)| ScaledCoefficient {
                coefficient,
                standardized,
            })
            .collect();
        entries.extend(series.iter().map(|&k| ScaledCoefficient {
            coefficient: Coefficient {
                predictor: k,
                response: k,
                value: 1.0,
            },
            standardized: ratio(k),
        }));

        // Where a series already had that coefficient, the two are merged.
        entries.sort_by_key(ScaledCoefficient::key);
        entries.dedup_by(|added, fitted| {
            let is_same = added.key() == fitted.key();
            if is_same {
                fitted.coefficient.value += added.coefficient.value;
                fitted.standardized += added.standardized;
            }
            is_same
        });

        // Standardised coefficients are in standard deviations of the levels, as for any other series.
        for entry in &mut entries {
            let response = entry.coefficient.response;
            if series.binary_search(&response).is_ok() {
                entry.standardized /= ratio(response);
            }
        }

        entries.retain(|entry| entry.coefficient.value != 0.0);
        self.coefficients = entries.iter().map(|entry| entry.coefficient).collect();
        self.scaling = Scaling::Listed(entries.iter().map(|entry| entry.standardized).collect());
    }
}
