//! A table of series as X and Y, and as the history of a forecast.

use faer::Mat;

use super::timeline::Timeline;
use super::{Frame, Preparation, TableOptions, observed_means};
use crate::data::check_observed;
use crate::error::{Error, Result};
use crate::model::{Autoregression, Model, Prediction};

/// A log-return beyond this size looks like a stock split. A 3-for-2 split gives 0.41.
const JUMP: f64 = 0.35;

/// Consecutive observations of every series, which are log-returns if the table holds prices.
struct Run {
    /// The group's place in the timeline.
    group: usize,
    /// The table's row of each observation.
    rows: Vec<usize>,
    values: Mat<f64>,
}

/// The runs of a table. If it has groups, each is centred, and its means are returned too.
fn runs(
    table: &Frame<'_>,
    timeline: &Timeline,
    series: Autoregression,
    is_grouped: bool,
) -> Result<(Vec<Run>, Vec<Vec<f64>>)> {
    let (all, m) = (table.matrix(), table.names().len());
    check_observed("the series", all)
        .and_then(|()| series.check_prices(all))
        .map_err(|error| table.error(error))?;
    let (mut runs, mut centers) = (Vec::new(), Vec::new());
    for (group, strand) in timeline.strands.iter().enumerate() {
        let run = |rows: &Vec<usize>| Run {
            group,
            rows: rows
                .iter()
                .skip(usize::from(series.log_returns))
                .copied()
                .collect(),
            values: series
                .observations(Mat::from_fn(rows.len(), m, |t, k| all[(rows[t], k)]).as_ref()),
        };
        let mut own: Vec<Run> = strand.runs.iter().map(run).collect();
        let center = if is_grouped {
            observed_means(stacked(&own, m).as_ref())
        } else {
            vec![0.0; m]
        };
        for (mut column, mean) in own
            .iter_mut()
            .flat_map(|run| run.values.col_iter_mut().zip(&center))
        {
            column.as_mut().iter_mut().for_each(|value| *value -= mean);
        }
        runs.append(&mut own);
        centers.push(center);
    }
    Ok((runs, centers))
}

fn stacked(runs: &[Run], m: usize) -> Mat<f64> {
    let places: Vec<(&Run, usize)> = runs
        .iter()
        .flat_map(|run| (0..run.rows.len()).map(move |t| (run, t)))
        .collect();
    Mat::from_fn(places.len(), m, |i, k| places[i].0.values[(places[i].1, k)])
}

/// Replaces each missing observation by what its own series predicts from the one before. That is about
/// the last value for a series in levels, and about the mean for returns.
fn fill(runs: &mut [Run], m: usize) {
    let all = stacked(runs, m);
    for (k, mean) in observed_means(all.as_ref()).into_iter().enumerate() {
        let pairs = all
            .col_as_slice(k)
            .windows(2)
            .map(|pair| (pair[0] - mean, pair[1] - mean));
        let (cross, square) = pairs
            .filter(|(a, b)| !(a + b).is_nan())
            .fold((0.0, 0.0), |sums, (a, b)| (sums.0 + a * b, sums.1 + a * a));
        let slope = if square > 0.0 {
            (cross / square).clamp(-1.0, 1.0)
        } else {
            0.0
        };
        for run in runs.iter_mut() {
            let mut last = mean;
            for value in run.values.col_as_slice_mut(k) {
                *value = if value.is_nan() {
                    mean + slope * (last - mean)
                } else {
                    *value
                };
                last = *value;
            }
        }
    }
}

/// The rows of a series that have all their lags.
pub(super) struct Lagged {
    pub x: Frame<'static>,
    pub y: Frame<'static>,
    /// The table's row of each row of Y.
    pub rows: Vec<usize>,
    pub time_range: Option<(String, String)>,
}

pub(super) fn lagged(
    mut table: Frame<'_>,
    series: Autoregression,
    options: &TableOptions,
) -> Result<Lagged> {
    series
        .check_length(table.rows(), 2)
        .map_err(|error| table.error(error))?;
    let (timeline, m, lags) = (
        Timeline::new(&mut table, options)?,
        table.names().len(),
        series.lags,
    );
    let (mut runs, _) = runs(&table, &timeline, series, options.group.is_some())?;
    runs.retain(|run| run.rows.len() > lags);
    let rows: Vec<usize> = runs
        .iter()
        .flat_map(|run| &run.rows[lags..])
        .copied()
        .collect();
    if rows.len() < 2 {
        return Err(table.error(Error::option(
            "lags",
            "leaves fewer than two rows within the groups and between the gaps",
        )));
    }
    crate::limits::check_shape(rows.len(), lags * m, m)?;
    // The values of one series at one lag. A lag of 0 gives the response.
    let column = |runs: &[Run], lag: usize, k: usize| -> Vec<f64> {
        runs.iter()
            .flat_map(|run| &run.values.col_as_slice(k)[lags - lag..run.rows.len() - lag])
            .copied()
            .collect()
    };
    let present: Vec<f64> = (0..m).flat_map(|k| column(&runs, 0, k)).collect();
    let jumps = present.iter().filter(|value| value.abs() > JUMP).count();
    if series.log_returns && jumps > 0 {
        table.add_note(format!(
            "{jumps} log-returns lie beyond ±{JUMP}; if they are unadjusted stock splits, those on the same day make false edges"
        ));
    }
    if runs.iter().any(|run| run.values.has_nan()) {
        table.add_note(
            "where a missing value is needed as a lag, it was predicted from the value before it"
                .into(),
        );
        fill(&mut runs, m);
    }
    let past: Vec<f64> = (0..lags * m)
        .flat_map(|j| column(&runs, 1 + j / m, j % m))
        .collect();
    let mut x = table.derived(&rows, series.predictor_names(table.names()), past);
    *x.remarks_mut() = Default::default();
    Ok(Lagged {
        x,
        y: table.derived(&rows, table.names().into(), present),
        rows,
        time_range: timeline.range,
    })
}

/// The next rows of a series, for each of its groups in turn.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// The groups. There is one, with an empty name, if the history has none.
    pub groups: Vec<String>,
    /// A row for each step of each group. Its deviations are zero unless they were asked for.
    pub prediction: Prediction,
}

impl Preparation {
    /// The next `steps` rows of a series; their log-returns, if it holds prices. The history is put in time
    /// order as the training table was.
    ///
    /// # Errors
    /// If the model is not of a series, or `history` does not suit it.
    pub fn forecast(
        &self,
        model: &Model,
        history: &mut Frame<'_>,
        steps: usize,
        with_deviations: bool,
    ) -> Result<Forecast> {
        let not_a_series =
            || Error::Shape("only a model of a series, fitted with lags, can forecast".into());
        let (series, m) = (
            self.autoregression.ok_or_else(not_a_series)?,
            self.responses.len(),
        );
        self.arrange(history, &self.responses, self.named_responses)?;
        series
            .check_length(history.rows(), 0)
            .map_err(|error| history.error(error))?;
        let group = self
            .steps
            .group
            .clone()
            .filter(|name| history.label(name).is_some());
        let timeline = Timeline::new(
            history,
            &TableOptions {
                group,
                date_order: self.steps.date_order,
                ..TableOptions::default()
            },
        )?;
        let (mut runs, centers) = runs(history, &timeline, series, self.steps.group.is_some())?;
        fill(&mut runs, m);
        let mut paths = Vec::new();
        for own in runs.chunk_by(|a, b| a.group == b.group) {
            let last = own[own.len() - 1].values.as_ref();
            if last.nrows() < series.lags {
                let reason = format!(
                    "is {}, and a series has fewer rows than that after its last gap",
                    series.lags
                );
                return Err(history.error(Error::option("lags", reason)));
            }
            paths.push(
                series
                    .continued(model, last, steps)
                    .map_err(|error| history.error(error))?,
            );
        }
        let deviations = if with_deviations {
            series.deviations(model, steps)?
        } else {
            Mat::zeros(steps, m)
        };
        let prediction = Prediction::new(
            Mat::from_fn(paths.len() * steps, m, |i, k| {
                paths[i / steps][(i % steps, k)] + centers[i / steps][k]
            }),
            Mat::from_fn(paths.len() * steps, m, |i, k| deviations[(i % steps, k)]),
        );
        Ok(Forecast {
            groups: timeline
                .strands
                .into_iter()
                .map(|strand| strand.group)
                .collect(),
            prediction,
        })
    }
}
