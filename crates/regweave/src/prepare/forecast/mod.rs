//! Continuing a table of series.

mod ending;

use faer::Mat;

use super::runs::{Observations, Run, stacked};
use super::timeline::{Timeline, take_diary_columns};
use super::{Frame, Preparation, TableOptions};
use crate::error::{Error, Result, listed};
use crate::model::{Autoregression, Latest, Model, Prediction};

use ending::Ending;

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
    /// order as the training table was. Values that its last rows lack are predicted through the model from all that
    /// is known, and the deviations allow for their errors.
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
        let Some(series) = self.autoregression else {
            return Err(Error::Shape(
                "only a model of a series, fitted with lags, can forecast".into(),
            ));
        };
        let series_count = self.responses.len();
        if model.response_count() != series_count {
            let found = model.response_count();
            return Err(Error::Shape(format!(
                "the model has {found} series, and its preparation {series_count}"
            )));
        }

        let timeline = self.timeline(history, series)?;
        let is_grouped = self.steps.group.is_some();
        let observations = Observations::new(history, &timeline, series, is_grouped)?;
        let starts = latest_rows(history, &observations.runs, &timeline, series, model)?;

        let means: Vec<Mat<f64>> = starts
            .iter()
            .map(|latest| series.continued(model, latest.rows(), steps))
            .collect::<Result<_>>()
            .map_err(|error| history.error(error))?;
        let rows = means.len() * steps;
        let mean = Mat::from_fn(rows, series_count, |i, k| {
            let group = i / steps;
            means[group][(i % steps, k)] + observations.centers[group][k]
        });

        let mut deviation = Mat::zeros(rows, series_count);
        if with_deviations {
            let of_noise = series.deviations(model, steps)?;
            for (group, (latest, mean)) in starts.iter().zip(&means).enumerate() {
                let of_group = deviations_after(latest, mean, &of_noise, series, model)
                    .map_err(|error| history.error(error))?;
                deviation
                    .subrows_mut(group * steps, steps)
                    .copy_from(of_group);
            }
        }

        let mut prediction = Prediction::new(mean, deviation);
        prediction.tail_degrees = model.forecast_tail_degrees();
        Ok(Forecast {
            groups: timeline
                .strands
                .into_iter()
                .map(|strand| strand.group)
                .collect(),
            prediction,
        })
    }

    /// Arranges and orders a history as the training table was. Without the label of the groups, it is one group.
    fn timeline(&self, history: &mut Frame<'_>, series: Autoregression) -> Result<Timeline> {
        let group = self.steps.group.clone();
        let options = TableOptions {
            group: group.filter(|name| history.label(name).is_some()),
            date_order: self.steps.date_order,
            ..TableOptions::default()
        };

        take_diary_columns(history, options.group.as_deref(), &self.responses)?;
        self.arrange(history, &self.responses, self.named_responses)?;
        series
            .check_length(history.rows(), 0)
            .map_err(|error| history.error(error))?;
        Timeline::new(history, series, &options)
    }
}

/// For each group, the rows from which its forecast starts. What was assumed goes to the remarks of `history`.
fn latest_rows(
    history: &mut Frame<'_>,
    runs: &[Run],
    timeline: &Timeline,
    series: Autoregression,
    model: &Model,
) -> Result<Vec<Latest>> {
    let series_count = history.names().len();
    let mut starts = Vec::new();
    let mut unknown_counts = vec![0; series_count];
    let mut is_too_ragged = false;
    for of_group in runs.chunk_by(|a, b| a.group == b.group) {
        // A diary may well end early in a day, or just after a missed beep.
        let last_run = of_group[of_group.len() - 1].values.as_ref();
        if last_run.nrows() < series.lags && !timeline.has_pauses {
            let reason = format!(
                "is {}, and a series has fewer rows than that after its last gap",
                series.lags
            );
            return Err(history.error(Error::option("lags", reason)));
        }

        let all = stacked(of_group, series_count);
        let ending = Ending::new(last_run, all.as_ref(), series.lags);
        starts.push(ending.latest(model).map_err(|error| history.error(error))?);
        is_too_ragged |= ending.is_too_ragged();
        for (total, count) in unknown_counts.iter_mut().zip(ending.unknown_counts()) {
            *total += count;
        }
    }

    report_unknown(history, &unknown_counts, is_too_ragged);
    Ok(starts)
}

/// `counts` has the number of unknown values of each series, among those from which the forecast starts.
fn report_unknown(history: &mut Frame<'_>, counts: &[usize], is_too_ragged: bool) {
    let ragged: Vec<&String> = history
        .names()
        .iter()
        .zip(counts)
        .filter_map(|(name, &count)| (count > 0).then_some(name))
        .collect();
    if ragged.is_empty() {
        return;
    }

    let lack = format!(
        "the forecast starts from values of {} that are missing",
        listed(&ragged)
    );
    if is_too_ragged {
        let text = format!(
            "{lack}; they are so many that each was predicted from its own series alone, and intervals are too narrow"
        );
        history.remarks_mut().warn(text, None);
    } else {
        history.add_note(format!(
            "{lack}; they were predicted from the known values, and intervals allow for that"
        ));
    }
}

/// The standard deviations of a `forecast`, of which the noise of the steps to come gives the part `of_noise`.
fn deviations_after(
    latest: &Latest,
    forecast: &Mat<f64>,
    of_noise: &Mat<f64>,
    series: Autoregression,
    model: &Model,
) -> Result<Mat<f64>> {
    let (steps, series_count) = forecast.shape();
    let inherited = series.inherited_deviations(model, latest, steps)?;
    let widening = series.widening(model, latest.rows(), forecast)?;
    Ok(Mat::from_fn(steps, series_count, |step, k| {
        let cell = (step, k);
        of_noise[cell].hypot(inherited[cell]) * widening[cell]
    }))
}
