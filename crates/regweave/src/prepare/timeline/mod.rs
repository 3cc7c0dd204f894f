//! Putting the rows of a series in time order, and finding where it breaks.
//!
//! `times` and `diary` find the columns that say when each row is, or give `parts` of that, and `schedule` chooses
//! among them. `links` then judges each step from a row to the next, by the `nights` and the `spacing` of the times.

mod diary;
mod links;
mod nights;
mod parts;
mod schedule;
mod spacing;
mod times;
mod wrapping;

use super::groups::{self, Group};
use super::{Frame, TableOptions};
use crate::error::Result;
use crate::model::Autoregression;

pub(super) use diary::take_diary_columns;
use links::{Kind, Link};
use nights::Night;
use schedule::Schedule;
use times::{Times, has_no_values, void_rows};

/// The rows of one group, in runs that no gap interrupts. Each run is in time order.
pub(super) struct Strand {
    pub group: String,
    pub runs: Vec<Vec<usize>>,
}

pub(super) struct Timeline {
    pub strands: Vec<Strand>,
    /// The labels of the earliest and the latest row.
    pub range: Option<(String, String)>,
    /// Whether nights or missed beeps end some of the runs.
    pub has_pauses: bool,
}

impl Timeline {
    /// Reads the table's labels. What was assumed goes to its remarks.
    pub fn new(
        table: &mut Frame<'_>,
        series: Autoregression,
        options: &TableOptions,
    ) -> Result<Self> {
        drop_void_rows(table);
        let mut groups = groups::of_series(table, options.group.as_deref())?;
        let columns = Times::all(table, &groups, options)?;
        let schedule = Schedule::new(table, &columns, &groups, options);
        sort(table, &mut groups, &schedule);

        let nights = match schedule.times {
            Some(times) if times.axis.is_calendar => Night::of_groups(&times.axis, &groups),
            _ => vec![None; groups.len()],
        };
        let mut links: Vec<Vec<Link>> = groups
            .iter()
            .zip(nights)
            .map(|(group, night)| links::of_rows(&schedule, &group.rows, night))
            .collect();
        span_nights_if_needed(table, &mut links, series);

        let all_links: Vec<&Link> = links.iter().flatten().collect();
        links::report(&all_links, &schedule, table.remarks_mut());
        Ok(Self {
            has_pauses: all_links.iter().any(|link| link.is_pause()),
            strands: groups
                .into_iter()
                .zip(&links)
                .map(|(group, links)| Strand::new(group, links))
                .collect(),
            range: schedule.range(),
        })
    }

    /// The same for a table to be fitted. In a diary, a row without values is a missed beep, and ends its run.
    pub fn for_training(
        table: &mut Frame<'_>,
        series: Autoregression,
        options: &TableOptions,
    ) -> Result<Self> {
        let mut timeline = Self::new(table, series, options)?;
        let is_empty = |row: &usize| has_no_values(table, *row);
        let empty_rows = (0..table.rows()).filter(is_empty).count();
        if !timeline.has_pauses || empty_rows == 0 {
            return Ok(timeline);
        }

        for strand in &mut timeline.strands {
            let pieces = strand.runs.iter().flat_map(|run| run.split(is_empty));
            strand.runs = pieces.map(Into::into).collect();
        }
        table.add_note(format!(
            "no lag or return spans a row without values ({empty_rows} in all)"
        ));
        Ok(timeline)
    }
}

impl Strand {
    /// Cuts a group's sorted rows at the links that do not hold.
    fn new(group: Group, links: &[Link]) -> Self {
        let mut runs = Vec::new();
        let mut run: Vec<usize> = group.rows.first().copied().into_iter().collect();
        for link in links {
            if !link.holds() {
                runs.push(std::mem::take(&mut run));
            }
            run.push(link.to);
        }
        runs.push(run);
        Self {
            group: group.name,
            runs,
        }
    }
}

/// Rows without a time would keep all the times from being read.
fn drop_void_rows(table: &mut Frame<'_>) {
    let void = void_rows(table);
    if void.is_empty() || void.len() == table.rows() {
        return;
    }
    let rows: Vec<usize> = (0..table.rows())
        .filter(|row| void.binary_search(row).is_err())
        .collect();
    table.keep_rows(&rows);
    let what = format!("{} of the rows", void.len());
    table
        .remarks_mut()
        .leave_out(what, "for having neither a time nor a value");
}

fn sort(table: &mut Frame<'_>, groups: &mut [Group], schedule: &Schedule<'_>) {
    let mut has_moved = false;
    for group in groups {
        let sorted = schedule.sorted(&group.rows);
        has_moved |= sorted != group.rows;
        group.rows = sorted;
    }
    if has_moved {
        table.add_note(
            "its rows were not in time order, and were sorted from oldest to newest".into(),
        );
    }
}

/// Someone who asks for more lags than any day can hold means them to reach into the day before.
fn span_nights_if_needed(table: &mut Frame<'_>, links: &mut [Vec<Link>], series: Autoregression) {
    let is_night = |link: &Link| link.kind == Kind::Night;
    let needed = series.lags + usize::from(series.log_returns);
    let mut days = links.iter().flat_map(|links| links.split(is_night));
    if days.any(|day| day.len() >= needed) || !links.iter().flatten().any(is_night) {
        return;
    }

    for link in links.iter_mut().flatten().filter(|link| is_night(link)) {
        link.kind = Kind::Step;
    }
    let text = "lags span the nights, since no day has enough rows for this value of";
    table.remarks_mut().warn(text.into(), Some("lags"));
}
