//! The rows from which a forecast starts, where some of their values are missing.

use faer::{Mat, MatRef};

use crate::error::Result;
use crate::model::{Guess, Latest, Model};
use crate::prepare::gaps::observed_mean;
use crate::prepare::runs::slope_on_last_value;

/// The most unknown values among the lags of one row. Their covariance is dense.
const MAX_UNKNOWN: usize = 3000;
/// The most multiplications, roughly, that are spent on one group. Rows further back only give first guesses.
const MAX_WORK: f64 = 3e10;

/// The last run of a group.
pub(super) struct Ending<'a> {
    /// It has at least as many rows as there are lags. Those that the run lacks come first, and are unknown.
    values: Mat<f64>,
    /// All the observations of the group.
    history: MatRef<'a, f64>,
    lags: usize,
}

impl<'a> Ending<'a> {
    pub fn new(run: MatRef<'_, f64>, history: MatRef<'a, f64>, lags: usize) -> Self {
        let unknown = Mat::full(lags.saturating_sub(run.nrows()), run.ncols(), f64::NAN);
        Self {
            values: faer::concat![[unknown], [run]],
            history,
            lags,
        }
    }

    /// For each series, how many of its last values, up to the lags, are unknown.
    pub fn unknown_counts(&self) -> Vec<usize> {
        let last_rows = self
            .values
            .subrows(self.values.nrows() - self.lags, self.lags);
        last_rows
            .col_iter()
            .map(|column| column.iter().filter(|value| value.is_nan()).count())
            .collect()
    }

    /// Whether too many of the last values are unknown for their errors to be followed.
    pub fn is_too_ragged(&self) -> bool {
        self.unknown_counts().iter().sum::<usize>() > MAX_UNKNOWN
    }

    /// The distribution of the last rows, given all that is known.
    pub fn latest(&self, model: &Model) -> Result<Latest> {
        let start = self.start();
        let mut guesses = self.guesses_before(start, &model.noise_of_values());
        if self.is_too_ragged() {
            for guess in &mut guesses {
                guess.deviation = 0.0;
            }
        }

        let mut latest = Latest::new(&guesses, self.values.ncols());
        latest.advance(
            model,
            self.values.subrows(start, self.values.nrows() - start),
        )?;
        Ok(latest)
    }

    /// The first row to go through the model. It is the last whose lags are all known, if that is near enough.
    fn start(&self) -> usize {
        let gaps: Vec<usize> = self
            .values
            .row_iter()
            .map(|row| row.iter().filter(|value| value.is_nan()).count())
            .collect();
        let unknown_before = |row: usize| gaps[row - self.lags..row].iter().sum::<usize>();

        let mut start = gaps.len();
        let mut work = 0.0;
        while start > self.lags && (1..=MAX_UNKNOWN).contains(&unknown_before(start)) {
            let unknown = unknown_before(start - 1) + gaps[start - 1];
            work += (unknown as f64).powi(2) * (unknown + self.values.ncols()) as f64;
            if work > MAX_WORK || unknown > MAX_UNKNOWN {
                break;
            }
            start -= 1;
        }
        start
    }

    /// The lags of the row `start`, in the order of the model's predictors.
    fn guesses_before(&self, start: usize, noise: &[f64]) -> Vec<Guess> {
        let mut guesses = Vec::new();
        for lag in 1..=self.lags {
            for (k, &noise) in noise.iter().enumerate() {
                let mean = self.values[(start - lag, k)];
                guesses.push(if mean.is_nan() {
                    self.guess(start - lag, k, noise)
                } else {
                    Guess {
                        mean,
                        deviation: 0.0,
                    }
                });
            }
        }
        guesses
    }

    /// What a series alone says of one of its values, by the last value before it, or else the first after it.
    fn guess(&self, row: usize, series: usize, noise: f64) -> Guess {
        let history: Vec<f64> = self.history.col(series).iter().copied().collect();
        let mean = observed_mean(self.history.col(series));
        let squares: Vec<f64> = history.iter().map(|value| (value - mean).powi(2)).collect();
        let variance = observed_mean(faer::ColRef::from_slice(&squares));

        let values = self.values.col_as_slice(series);
        let mut by_preference = (0..row).rev().chain(row..values.len());
        let (pull, excess) = match by_preference.find(|&t| !values[t].is_nan()) {
            Some(t) => {
                let slope = slope_on_last_value(&history, mean);
                (slope.powf(t.abs_diff(row) as f64), values[t] - mean)
            }
            None => (0.0, 0.0),
        };
        Guess {
            mean: mean + pull * excess,
            deviation: (variance * (1.0 - pull * pull)).sqrt().max(noise),
        }
    }
}
