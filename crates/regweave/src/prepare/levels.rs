//! Series in levels, such as prices or trends.
//!
//! Shrinking their coefficients towards zero would pull a forecast back to the mean. So their changes are
//! fitted, which shrinks towards the last value plus the mean drift.

use faer::{Mat, MatRef};

use crate::data::Column;
use crate::linalg::dot;
use crate::model::Model;
use crate::options::Options;
use crate::report::{SeriesReport, Warning};
use crate::tuning::splits;

/// A series counts as returning to its mean if Dickey and Fuller's statistic is below this, its 2.5% point.
const STATIONARY: f64 = -3.15;

/// The observed values of series `k`, each with the value before it.
fn steps(x: MatRef<'_, f64>, y: MatRef<'_, f64>, k: usize) -> (Vec<f64>, Vec<f64>) {
    (0..y.nrows())
        .filter(|&t| !y[(t, k)].is_nan())
        .map(|t| (y[(t, k)], x[(t, k)]))
        .unzip()
}

fn centered(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let values: Vec<f64> = values.collect();
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter().map(|value| value - mean).collect()
}

/// Whether the last value predicts a series far better than its mean does, and it shows no pull to that mean.
fn is_in_levels((now, before): &(Vec<f64>, Vec<f64>)) -> bool {
    let (levels, changes) = (
        centered(before.iter().copied()),
        centered(now.iter().zip(before).map(|(now, before)| now - before)),
    );
    let (spread, moved, pull) = (
        dot(&levels, &levels),
        dot(&changes, &changes),
        dot(&levels, &changes),
    );
    let noise = (moved - pull * pull / spread).max(1e-20 * spread) / (now.len() as f64 - 2.0);
    now.len() >= 4
        && moved < 0.5 * spread
        && (moved < 0.02 * spread || pull > STATIONARY * (noise * spread).sqrt())
}

/// The responses of an autoregression, with those in levels replaced by their changes.
pub(super) struct Changes {
    pub y: Mat<f64>,
    differenced: Vec<usize>,
}

impl Changes {
    pub fn new(x: MatRef<'_, f64>, y: MatRef<'_, f64>, options: &Options) -> Self {
        // The last value cannot be added back to a normal score.
        let differenced: Vec<usize> = (0..y.ncols())
            .filter(|&k| !options.normal_scores && is_in_levels(&steps(x, y, k)))
            .collect();
        let change = |t: usize, k: usize| {
            y[(t, k)]
                - if differenced.binary_search(&k).is_ok() {
                    x[(t, k)]
                } else {
                    0.0
                }
        };
        Self {
            y: Mat::from_fn(y.nrows(), y.ncols(), change),
            differenced,
        }
    }

    /// Turns the model of the changes into one of the series.
    pub fn restore(
        self,
        model: &mut Model,
        x: MatRef<'_, f64>,
        y: MatRef<'_, f64>,
        options: &Options,
    ) {
        let deviation = |values: faer::ColRef<'_, f64>| {
            Column::new(
                values
                    .iter()
                    .copied()
                    .filter(|value| !value.is_nan())
                    .collect(),
            )
            .deviation
        };
        let deviations: Vec<f64> = self.y.col_iter().map(deviation).collect();
        let scored = splits(&options.folds, y.nrows(), options.seed)
            .unwrap_or_default()
            .into_iter()
            .flat_map(|split| split.test);
        let error = |t: usize, k: usize| {
            ((y[(t, k)] - x[(t, k)])
                / if options.standardize {
                    deviations[k]
                } else {
                    1.0
                })
            .powi(2)
        };
        let errors: Vec<f64> = scored
            .flat_map(|t| (0..y.ncols()).map(move |k| error(t, k)))
            .filter(|error| !error.is_nan())
            .collect();
        let last_value_error = Some(errors.iter().sum::<f64>() / errors.len() as f64)
            .filter(|error| error.is_finite() && !options.normal_scores);
        if !self.differenced.is_empty() {
            let ratios: Vec<f64> = (0..y.ncols())
                .map(|k| deviation(x.col(k)) / deviations[k])
                .collect();
            model.add_last_values(&self.differenced, |k| ratios[k]);
        }
        model.report.warnings.retain_mut(|warning| match warning {
            Warning::ConstantResponses(columns) => {
                columns.retain(|k| !self.differenced.contains(k));
                !columns.is_empty()
            }
            Warning::NoSignal => self.differenced.is_empty(),
            _ => true,
        });
        model.report.series = Some(SeriesReport {
            differenced: self.differenced,
            last_value_error,
        });
    }
}
