//! Series in levels, such as prices or trends.
//!
//! Shrinking their coefficients towards zero would pull a forecast back to the mean. So their changes are
//! fitted, which shrinks towards the last value plus the mean drift.

use faer::{ColRef, Mat, MatRef};

use crate::data::Column;
use crate::linalg::dot;
use crate::model::Model;
use crate::options::Options;
use crate::report::{SeriesReport, Warning};
use crate::tuning::splits;

/// A series counts as returning to its mean if Dickey and Fuller's statistic is below this, its 2.5% point.
const STATIONARY: f64 = -3.15;
/// The fewest steps from which a series can be judged.
const MIN_STEPS: usize = 4;
/// A series in levels has changes whose variance is below this share of its own.
const SLOW: f64 = 0.5;
/// Below this share, it is in levels even if it returns to its mean.
const VERY_SLOW: f64 = 0.02;
/// The noise counts as at least this share of the levels' variation, so that an exact trend has some.
const LEAST_NOISE: f64 = 1e-20;

fn centered(mut values: Vec<f64>) -> Vec<f64> {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    for value in &mut values {
        *value -= mean;
    }
    values
}

/// Whether the last value predicts a series far better than its mean does, and it shows no pull to that mean.
fn is_in_levels(now: ColRef<'_, f64>, before: ColRef<'_, f64>) -> bool {
    let observed: Vec<usize> = (0..now.nrows()).filter(|&t| !now[t].is_nan()).collect();
    if observed.len() < MIN_STEPS {
        return false;
    }

    let levels = centered(observed.iter().map(|&t| before[t]).collect());
    let changes = centered(observed.iter().map(|&t| now[t] - before[t]).collect());
    let spread = dot(&levels, &levels);
    let moved = dot(&changes, &changes);
    let pull = dot(&levels, &changes);

    // Dickey and Fuller's statistic is the t statistic of the regression of the changes on the levels.
    let unexplained = (moved - pull * pull / spread).max(LEAST_NOISE * spread);
    let noise = unexplained / (observed.len() as f64 - 2.0);
    let wanders = pull > STATIONARY * (noise * spread).sqrt();

    moved < SLOW * spread && (moved < VERY_SLOW * spread || wanders)
}

fn observed_deviation(values: ColRef<'_, f64>) -> f64 {
    let observed = values.iter().copied().filter(|value| !value.is_nan());
    Column::new(observed.collect()).deviation
}

/// The mean squared error of repeating the last value, on the rows that tuning scores. It is in units of
/// `deviations` unless standardisation is off.
fn last_value_error(
    x: MatRef<'_, f64>,
    y: MatRef<'_, f64>,
    deviations: &[f64],
    options: &Options,
) -> Option<f64> {
    if options.normal_scores {
        return None;
    }

    let splits = splits(&options.folds, y.nrows(), options.seed).unwrap_or_default();
    let mut squares = Vec::new();
    for t in splits.into_iter().flat_map(|split| split.test) {
        for (k, &deviation) in deviations.iter().enumerate() {
            let unit = if options.standardize { deviation } else { 1.0 };
            let square = ((y[(t, k)] - x[(t, k)]) / unit).powi(2);
            if !square.is_nan() {
                squares.push(square);
            }
        }
    }

    let error = squares.iter().sum::<f64>() / squares.len() as f64;
    error.is_finite().then_some(error)
}

/// Removes the warnings that hold for the changes of these series, and not for the series themselves.
fn drop_warnings_about_changes(warnings: &mut Vec<Warning>, differenced: &[usize]) {
    warnings.retain_mut(|warning| match warning {
        Warning::ConstantResponses(columns) => {
            columns.retain(|k| !differenced.contains(k));
            !columns.is_empty()
        }
        Warning::NoSignal => differenced.is_empty(),
        _ => true,
    });
}

/// The responses of an autoregression, with those in levels replaced by their changes.
///
/// Column k of X must hold the last value of series k.
pub(super) struct Changes {
    pub y: Mat<f64>,
    differenced: Vec<usize>,
}

impl Changes {
    pub fn new(x: MatRef<'_, f64>, y: MatRef<'_, f64>, options: &Options) -> Self {
        // The last value cannot be added back to a normal score.
        let differenced: Vec<usize> = (0..y.ncols())
            .filter(|&k| !options.normal_scores && is_in_levels(y.col(k), x.col(k)))
            .collect();

        let mut y = y.to_owned();
        for &k in &differenced {
            for (value, last) in y.col_mut(k).iter_mut().zip(x.col(k).iter()) {
                *value -= last;
            }
        }
        Self { y, differenced }
    }

    /// Turns the model of the changes into one of the series.
    pub fn restore(
        self,
        model: &mut Model,
        x: MatRef<'_, f64>,
        y: MatRef<'_, f64>,
        options: &Options,
    ) {
        let deviations: Vec<f64> = self.y.col_iter().map(observed_deviation).collect();
        if !self.differenced.is_empty() {
            let ratios: Vec<f64> = (0..y.ncols())
                .map(|k| observed_deviation(x.col(k)) / deviations[k])
                .collect();
            model.add_last_values(&self.differenced, |k| ratios[k]);
        }

        drop_warnings_about_changes(&mut model.report.warnings, &self.differenced);
        model.report.series = Some(SeriesReport {
            differenced: self.differenced,
            last_value_error: last_value_error(x, y, &deviations, options),
        });
    }
}

#[cfg(test)]
mod tests {
    use faer::Col;

    use super::*;

    #[test]
    fn a_trend_is_in_levels_and_noise_is_not() {
        let judge = |value: fn(f64) -> f64| {
            let series = Col::from_fn(51, |t| value(t as f64));
            is_in_levels(series.subrows(1, 50), series.subrows(0, 50))
        };
        assert!(judge(|t| t + (t * t).sin()));
        assert!(!judge(|t| (t * t).sin()));
    }
}
