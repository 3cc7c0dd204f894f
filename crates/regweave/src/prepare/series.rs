//! A table of series as X and Y.

use super::runs::Observations;
use super::timeline::{Timeline, take_diary_columns};
use super::{Frame, Remarks, TableOptions};
use crate::error::{Error, Result, listed};
use crate::limits::{MIN_ROWS, check_shape};
use crate::model::Autoregression;

/// A log-return beyond this size looks like a stock split. A 3-for-2 split gives 0.41.
const JUMP: f64 = 0.35;

/// The rows of a series that have all their lags.
pub(super) struct Lagged {
    pub x: Frame<'static>,
    pub y: Frame<'static>,
    pub time_range: Option<(String, String)>,
}

pub(super) fn lagged(
    mut table: Frame<'_>,
    series: Autoregression,
    options: &TableOptions,
) -> Result<Lagged> {
    let lags = series.lags;
    series
        .check_length(table.rows(), MIN_ROWS)
        .map_err(|error| table.error(error))?;

    take_diary_columns(&mut table, options.group.as_deref(), &[])?;
    let series_count = table.names().len();
    let timeline = Timeline::for_training(&mut table, series, options)?;
    let mut observations = Observations::new(&table, &timeline, series, options.group.is_some())?;
    observations.runs.retain(|run| run.rows.len() > lags);

    // The table's row of each row of Y.
    let rows: Vec<usize> = observations
        .runs
        .iter()
        .flat_map(|run| &run.rows[lags..])
        .copied()
        .collect();
    if rows.len() < MIN_ROWS {
        let reason = "leaves fewer than two rows within the groups and between the gaps or nights";
        return Err(table.error(Error::option("lags", reason)));
    }
    warn_of_short_groups(&mut table, &timeline, &observations);
    check_shape(rows.len(), lags * series_count, series_count)?;

    // Y is taken first, since it keeps its missing values.
    let present: Vec<f64> = observations.at_lag(0, lags).collect();
    if series.log_returns {
        note_jumps(&mut table, &present);
    }
    if observations.has_missing() {
        table.add_note(
            "where a missing value is needed as a lag, it was predicted from the value before it"
                .into(),
        );
        observations.fill_missing();
    }
    let past: Vec<f64> = (1..=lags)
        .flat_map(|lag| observations.at_lag(lag, lags))
        .collect();

    // Only Y carries the table's remarks, so that each is shown once.
    let mut x = table.derived(&rows, series.predictor_names(table.names()), past);
    *x.remarks_mut() = Remarks::default();
    let y = table.derived(&rows, table.names().into(), present);
    Ok(Lagged {
        x,
        y,
        time_range: timeline.range,
    })
}

/// Warns of the groups that have no run left. A misspelt name makes such a group.
fn warn_of_short_groups(table: &mut Frame<'_>, timeline: &Timeline, observations: &Observations) {
    let has_run = |group: usize| {
        observations
            .runs
            .binary_search_by_key(&group, |run| run.group)
            .is_ok()
    };
    let short: Vec<&String> = (0..timeline.strands.len())
        .filter(|&group| !has_run(group))
        .map(|group| &timeline.strands[group].group)
        .collect();
    if !short.is_empty() {
        let text = format!(
            "some groups have no row with all its lags, and were not fitted: {}",
            listed(&short)
        );
        table.remarks_mut().warn(text, None);
    }
}

fn note_jumps(table: &mut Frame<'_>, log_returns: &[f64]) {
    let jumps = log_returns
        .iter()
        .filter(|value| value.abs() > JUMP)
        .count();
    if jumps > 0 {
        table.add_note(format!(
            "{jumps} log-returns lie beyond ±{JUMP}; if they are unadjusted stock splits, those on the same day make false edges"
        ));
    }
}
