//! The observations of a series, in runs that no gap in time interrupts.

use faer::{Mat, MatRef};

use super::timeline::Timeline;
use super::{Frame, observed_means};
use crate::data::check_observed;
use crate::error::Result;
use crate::model::Autoregression;

/// A series whose slope on its last value is above this hardly moves over a night or a gap.
const PERSISTENT: f64 = 0.95;

/// Consecutive observations of every series, which are log-returns if the table holds prices.
pub(super) struct Run {
    /// The index of its group in the timeline.
    pub group: usize,
    /// The table's row of each observation.
    pub rows: Vec<usize>,
    pub values: Mat<f64>,
}

impl Run {
    fn new(group: usize, rows: &[usize], table: MatRef<'_, f64>, series: Autoregression) -> Self {
        let values = Mat::from_fn(rows.len(), table.ncols(), |t, k| table[(rows[t], k)]);
        // The first price of a run has no return.
        let skipped = usize::from(series.log_returns);
        Self {
            group,
            rows: rows.iter().skip(skipped).copied().collect(),
            values: series.observations(values.as_ref()),
        }
    }

    fn subtract(&mut self, center: &[f64]) {
        for (column, mean) in self.values.col_iter_mut().zip(center) {
            for value in column.iter_mut() {
                *value -= mean;
            }
        }
    }
}

/// All the runs of a table.
pub(super) struct Observations {
    /// By group, and then in time order.
    pub runs: Vec<Run>,
    /// For each group, what was subtracted from each series.
    pub centers: Vec<Vec<f64>>,
    series_count: usize,
}

impl Observations {
    /// Cuts a table into runs. If it `is_grouped`, each group is centred.
    pub fn new(
        table: &Frame<'_>,
        timeline: &Timeline,
        series: Autoregression,
        is_grouped: bool,
    ) -> Result<Self> {
        let values = table.matrix();
        let series_count = table.names().len();
        check_observed("the series", values)
            .and_then(|()| series.check_prices(values))
            .map_err(|error| table.error(error))?;

        let mut runs = Vec::new();
        let mut centers = Vec::new();
        for (group, strand) in timeline.strands.iter().enumerate() {
            let mut of_group: Vec<Run> = strand
                .runs
                .iter()
                .map(|rows| Run::new(group, rows, values, series))
                .collect();
            let center = if is_grouped {
                observed_means(stacked(&of_group, series_count).as_ref())
            } else {
                vec![0.0; series_count]
            };
            for run in &mut of_group {
                run.subtract(&center);
            }
            runs.append(&mut of_group);
            centers.push(center);
        }
        Ok(Self {
            runs,
            centers,
            series_count,
        })
    }

    pub fn has_missing(&self) -> bool {
        self.runs.iter().any(|run| run.values.has_nan())
    }

    /// Replaces each missing observation by what its own series predicts from the one before. That is about
    /// the last value for a series in levels, and about the mean for returns.
    pub fn fill_missing(&mut self) {
        let all = stacked(&self.runs, self.series_count);
        for (k, mean) in observed_means(all.as_ref()).into_iter().enumerate() {
            let slope = slope_on_last_value(all.col_as_slice(k), mean);
            for of_group in self.runs.chunk_by_mut(|a, b| a.group == b.group) {
                let mut last = mean;
                for run in of_group {
                    if slope < PERSISTENT {
                        last = mean;
                    }
                    for value in run.values.col_as_slice_mut(k) {
                        if value.is_nan() {
                            *value = mean + slope * (last - mean);
                        }
                        last = *value;
                    }
                }
            }
        }
    }

    /// The values of every series at one `lag`, series by series, for the observations that have `lags` before
    /// them. A lag of 0 gives the responses.
    pub fn at_lag(&self, lag: usize, lags: usize) -> impl Iterator<Item = f64> {
        (0..self.series_count).flat_map(move |k| {
            self.runs
                .iter()
                .flat_map(move |run| &run.values.col_as_slice(k)[lags - lag..run.rows.len() - lag])
                .copied()
        })
    }
}

/// The runs' values, one run below another.
pub(super) fn stacked(runs: &[Run], series_count: usize) -> Mat<f64> {
    let rows = runs.iter().map(|run| run.rows.len()).sum();
    let mut all = Mat::zeros(rows, series_count);
    let mut start = 0;
    for run in runs {
        all.subrows_mut(start, run.rows.len())
            .copy_from(&run.values);
        start += run.rows.len();
    }
    all
}

/// The slope of the regression of each value on the one before, held between −1 and 1.
pub(super) fn slope_on_last_value(values: &[f64], mean: f64) -> f64 {
    let mut cross = 0.0;
    let mut square = 0.0;
    for pair in values.windows(2) {
        let before = pair[0] - mean;
        let after = pair[1] - mean;
        if !(before + after).is_nan() {
            cross += before * after;
            square += before * before;
        }
    }
    if square > 0.0 {
        (cross / square).clamp(-1.0, 1.0)
    } else {
        0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_slope_skips_gaps_and_never_explodes() {
        assert_eq!(
            slope_on_last_value(&[8.0, 4.0, f64::NAN, 2.0, 1.0], 0.0),
            0.5
        );
        assert_eq!(slope_on_last_value(&[1.0, 2.0, 4.0], 0.0), 1.0);
        assert_eq!(slope_on_last_value(&[3.0, 3.0], 3.0), 0.0);
    }
}
