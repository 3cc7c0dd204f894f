//! What a table says of when its rows are, and the order that follows from it.

use super::diary::{Beeps, Days};
use super::times::{Times, describe_unreadable};
use crate::error::quoted;
use crate::prepare::axis::Axis;
use crate::prepare::groups::Group;
use crate::prepare::stacking::{suspect_mixing, suspect_stacking};
use crate::prepare::{Frame, TableOptions};

/// The columns that a series goes by. It may have any of them, or none.
pub(super) struct Schedule<'a> {
    /// The times that order the rows and show their gaps. A diary with days and beeps needs none.
    pub times: Option<&'a Times>,
    /// Absent where the times have a clock, which shows the nights better.
    pub days: Option<Days>,
    pub beeps: Option<Beeps>,
}

impl<'a> Schedule<'a> {
    /// Chooses among the `columns` of times. Whatever keeps them from being checked goes to the table's warnings.
    pub fn new(
        table: &mut Frame<'_>,
        columns: &'a [Times],
        groups: &[Group],
        options: &TableOptions,
    ) -> Self {
        let group = options.group.as_deref();
        let beeps = Beeps::find(table, groups, group);
        let days = Days::find(table, columns, groups, beeps.as_ref());
        if let (Some(of_days), Some(of_beeps)) = (&days, &beeps) {
            check_diary(table, of_days, of_beeps, groups, group.is_some());
            return Self {
                times: None,
                days,
                beeps,
            };
        }

        let best = Times::best(columns);
        let is_dated = best.is_some_and(|times| times.axis.is_calendar && times.seldom_repeats());
        if !is_dated && let Some(text) = describe_unreadable(table, columns, group) {
            table.remarks_mut().warn(text, None);
        }

        // Sorting by times that often repeat would shuffle several series into one.
        let mut times = best
            .filter(|times| times.repeats.is_empty() || is_dated || times.axis.is_monotone(groups));
        if let Some(best) = times
            && let Some(row) = best.restart(groups)
        {
            warn_of_restart(table, best, row);
            times = None;
        }
        if let Some(best) = best {
            warn_of_repeats(table, best, times.is_some());
        }
        if group.is_none() {
            match times.filter(|times| times.seldom_repeats()) {
                Some(times) => suspect_mixing(table, &times.axis),
                None => suspect_stacking(
                    table,
                    best.filter(|times| !times.is_of_years() && !times.repeats.is_empty())
                        .map(|times| &*times.title),
                ),
            }
        }

        Self {
            times,
            days: days.filter(|_| !is_dated),
            beeps,
        }
    }

    /// These rows, from the oldest to the newest as far as that is known.
    pub fn sorted(&self, rows: &[usize]) -> Vec<usize> {
        match (self.times, &self.days, &self.beeps) {
            (Some(times), ..) => times.axis.sorted(rows),
            (None, Some(days), Some(beeps)) => days.sorted(beeps, rows),
            _ => rows.to_vec(),
        }
    }

    /// The labels of the earliest and the latest row.
    pub fn range(&self) -> Option<(String, String)> {
        let (axis, labels): (&Axis, _) = match (self.times, &self.days) {
            (Some(times), _) => (&times.axis, &times.labels),
            (None, Some(days)) => (days.axis.as_ref()?, &days.labels),
            (None, None) => return None,
        };
        let rows: Vec<usize> = (0..labels.len()).collect();
        let rows = axis.sorted(&rows);
        Some((
            labels[*rows.first()?].clone(),
            labels[*rows.last()?].clone(),
        ))
    }

    /// The columns that show the nights and the missed beeps, as a message calls them.
    pub fn title(&self) -> String {
        let of_days = self.days.as_ref().map(|days| days.title.clone());
        let of_times = self.times.map(|times| times.title.clone());
        let of_beeps = self.beeps.as_ref().map(|beeps| quoted(&beeps.name));

        let mut titles: Vec<String> = of_days.or(of_times).into_iter().chain(of_beeps).collect();
        titles.dedup();
        titles.join(" and ")
    }
}

/// Warns of beeps that come twice, and of several subjects in a table without groups.
fn check_diary(
    table: &mut Frame<'_>,
    days: &Days,
    beeps: &Beeps,
    groups: &[Group],
    is_grouped: bool,
) {
    let title = format!("{} and {}", days.title, quoted(&beeps.name));
    let repeats = days.repeats(beeps, groups);
    if let Some(&row) = repeats.first() {
        let text = format!(
            "the times in {title} repeat in {} of the rows, first in row {}; check that the rows are in time order",
            repeats.len(),
            table.row_numbers()[row]
        );
        table.remarks_mut().warn(text, None);
    }

    if is_grouped {
        return;
    }
    match &days.axis {
        Some(axis) if repeats.is_empty() => suspect_mixing(table, axis),
        _ => suspect_stacking(table, (!repeats.is_empty()).then_some(&title)),
    }
}

fn warn_of_restart(table: &mut Frame<'_>, times: &Times, row: usize) {
    let text = format!(
        "the times in {} start again in row {}, so the rows were taken in the order given, and gaps were not looked \
         for; if a new series starts there, tell them apart with",
        times.title,
        table.row_numbers()[row]
    );
    table.remarks_mut().warn(text, Some("group"));
}

/// `is_used` says whether the times still order the rows.
fn warn_of_repeats(table: &mut Frame<'_>, times: &Times, is_used: bool) {
    let Some(pair) = times.repeats.first() else {
        return;
    };
    let [first, second] = pair.map(|row| table.row_numbers()[row]);
    let outcome = if is_used {
        "rows of one time were taken as consecutive steps"
    } else {
        "the rows were taken in the order given, and gaps were not looked for"
    };

    let text = format!(
        "the times in {} repeat in {} of the rows, as {} does in rows {first} and {second}; {outcome}",
        times.title,
        times.repeats.len(),
        quoted(&times.labels[pair[0]])
    );
    table.remarks_mut().warn(text, None);
}
