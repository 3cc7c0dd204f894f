//! Continuing a table of series.

use faer::Mat;

use super::runs::{Observations, Run};
use super::timeline::Timeline;
use super::{Frame, Preparation, TableOptions};
use crate::error::{Error, Result};
use crate::model::{Autoregression, Model, Prediction};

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
        let Some(series) = self.autoregression else {
            return Err(Error::Shape(
                "only a model of a series, fitted with lags, can forecast".into(),
            ));
        };
        self.arrange(history, &self.responses, self.named_responses)?;
        series
            .check_length(history.rows(), 0)
            .map_err(|error| history.error(error))?;

        let timeline = self.timeline(history, series)?;
        let is_grouped = self.steps.group.is_some();
        let mut observations = Observations::new(history, &timeline, series, is_grouped)?;
        observations.fill_missing();

        let paths = continue_groups(&observations.runs, series, model, steps, with_deviations)
            .map_err(|error| history.error(error))?;
        let series_count = self.responses.len();
        let deviations = if with_deviations {
            series.deviations(model, steps)?
        } else {
            Mat::zeros(steps, series_count)
        };

        let rows = paths.len() * steps;
        let mean = Mat::from_fn(rows, series_count, |i, k| {
            let group = i / steps;
            paths[group].mean[(i % steps, k)] + observations.centers[group][k]
        });
        let deviation = Mat::from_fn(rows, series_count, |i, k| {
            let cell = (i % steps, k);
            deviations[cell] * paths[i / steps].widening[cell]
        });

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

    /// Orders a history as the training table was ordered. Without the label of the groups, it is one group.
    fn timeline(&self, history: &mut Frame<'_>, series: Autoregression) -> Result<Timeline> {
        let group = self.steps.group.clone();
        let options = TableOptions {
            group: group.filter(|name| history.label(name).is_some()),
            date_order: self.steps.date_order,
            ..TableOptions::default()
        };
        Timeline::new(history, series, &options)
    }
}

/// The next rows of one group.
struct Continuation {
    mean: Mat<f64>,
    /// The factors by which its errors are larger than those after an ordinary history.
    widening: Mat<f64>,
}

/// For each group, the `steps` rows after its last run.
fn continue_groups(
    runs: &[Run],
    series: Autoregression,
    model: &Model,
    steps: usize,
    with_deviations: bool,
) -> Result<Vec<Continuation>> {
    let mut paths = Vec::new();
    for of_group in runs.chunk_by(|a, b| a.group == b.group) {
        let last_run = of_group[of_group.len() - 1].values.as_ref();
        if last_run.nrows() < series.lags {
            let reason = format!(
                "is {}, and a series has fewer rows than that after its last gap",
                series.lags
            );
            return Err(Error::option("lags", reason));
        }

        let mean = series.continued(model, last_run, steps)?;
        let widening = if with_deviations {
            series.widening(model, last_run, &mean)?
        } else {
            Mat::ones(steps, mean.ncols())
        };
        paths.push(Continuation { mean, widening });
    }
    Ok(paths)
}
