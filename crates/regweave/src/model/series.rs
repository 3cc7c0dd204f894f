//! Vector autoregression: a time series as its own predictors.

use std::collections::VecDeque;

use faer::{Mat, MatRef};
use serde::{Deserialize, Serialize};

use super::Model;
use crate::data::check_values;
use crate::error::{Error, Result};
use crate::linalg::axpy;
use crate::options::{Folds, Options};

/// How a series, oldest row first, becomes X and Y.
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
        let mut cells = (0..series.nrows()).flat_map(|i| (0..series.ncols()).map(move |j| (i, j)));
        match cells.find(|&at| self.log_returns && series[at] <= 0.0) {
            Some((row, column)) => Err(Error::PriceNotPositive {
                row,
                column,
                value: series[(row, column)],
            }),
            None => Ok(()),
        }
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
        let m = observations.ncols();
        Mat::from_fn(count, self.lags * m, |t, j| {
            observations[(t + self.lags - 1 - j / m, j % m)]
        })
    }

    /// X and Y. The columns of X are every series at lag 1, then every series at lag 2, and so on.
    ///
    /// # Errors
    /// If the series is too short, a value is not finite, or a price is not positive.
    pub fn tables(self, series: MatRef<'_, f64>) -> Result<(Mat<f64>, Mat<f64>)> {
        let observations = self.checked_observations(series, 2)?;
        let rows = observations.nrows() - self.lags;
        crate::limits::check_shape(rows, self.lags * series.ncols(), series.ncols())?;
        Ok((
            self.lagged(observations.as_ref(), rows),
            observations.subrows(self.lags, rows).to_owned(),
        ))
    }

    /// The names of the columns of X, such as `IBM_lag2`.
    pub fn predictor_names(self, series: &[String]) -> Vec<String> {
        (1..=self.lags)
            .flat_map(|lag| series.iter().map(move |name| format!("{name}_lag{lag}")))
            .collect()
    }

    /// `options`, with random folds replaced by folds in time order.
    pub fn options(self, options: &Options) -> Options {
        let folds = if let Folds::Random(count) = options.folds {
            Folds::TimeOrdered(count)
        } else {
            options.folds.clone()
        };
        Options {
            folds,
            ..options.clone()
        }
    }

    /// The expected next `steps` rows after `history`; their log-returns, if it holds prices.
    ///
    /// # Errors
    /// If `history` does not suit the model, or the forecast overflows.
    pub fn forecast(
        self,
        model: &Model,
        history: MatRef<'_, f64>,
        steps: usize,
    ) -> Result<Mat<f64>> {
        self.continued(
            model,
            self.checked_observations(history, 0)?.as_ref(),
            steps,
        )
    }

    /// The standard deviations of the next `steps` rows. Each step's noise is carried on by the model, so they
    /// grow with the horizon.
    pub(crate) fn deviations(self, model: &Model, steps: usize) -> Result<Mat<f64>> {
        let (m, mut deviations) = (
            model.response_count(),
            Mat::zeros(steps, model.response_count()),
        );
        // What each independent shock has done to the series, the latest step first.
        let mut responses = VecDeque::from([model.noise_root()]);
        // Normal scores return to the data's units by a curve, for which a line stands in here.
        let slope = |k: usize| {
            model
                .scores
                .as_ref()
                .map_or(1.0, |curves| curves[k].moments(0.0, 1.0).1)
        };
        let slopes: Vec<f64> = (0..m).map(slope).collect();
        let mut variances = vec![0.0; m];
        for step in 0..steps {
            responses[0]
                .col_iter_mut()
                .zip(&slopes)
                .for_each(|(mut column, &slope)| column *= slope);
            for (k, variance) in variances.iter_mut().enumerate() {
                *variance += responses[0].col(k).squared_norm_l2();
                deviations[(step, k)] = variance.sqrt();
            }
            let mut next = Mat::zeros(m, m);
            for entry in model
                .coefficients()
                .iter()
                .filter(|entry| entry.predictor / m < responses.len())
            {
                let source = responses[entry.predictor / m].col_as_slice(entry.predictor % m);
                axpy(next.col_as_slice_mut(entry.response), entry.value, source);
            }
            responses.push_front(next);
            responses.truncate(self.lags);
        }
        check_values("the forecast's deviation", deviations.as_ref()).map(|()| deviations)
    }

    /// The expected `steps` rows after these observations, which must number at least the lags.
    pub(crate) fn continued(
        self,
        model: &Model,
        observations: MatRef<'_, f64>,
        steps: usize,
    ) -> Result<Mat<f64>> {
        let m = model.response_count();
        if observations.ncols() != m || !(1..=100_000).contains(&steps) {
            return Err(Error::Shape(format!(
                "a forecast needs {m} series and 1 to 100000 steps, not {} and {steps}",
                observations.ncols()
            )));
        }

        let mut path = Mat::zeros(self.lags + steps, m);
        path.subrows_mut(0, self.lags)
            .copy_from(observations.subrows(observations.nrows() - self.lags, self.lags));
        for step in 0..steps {
            let next = model.predict(self.lagged(path.subrows(step, self.lags), 1).as_ref())?;
            path.row_mut(self.lags + step).copy_from(next.row(0));
        }
        Ok(path.subrows(self.lags, steps).to_owned())
    }
}
