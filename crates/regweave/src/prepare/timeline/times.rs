//! Finding the times of a series among its labels, where they may be spread over several columns.

use super::{parts, wrapping};
use crate::error::{Result, quoted};
use crate::prepare::axis::{Axis, DATE_DIGITS};
use crate::prepare::dates::{is_beep_name, is_date, is_time_name, names_unit};
use crate::prepare::groups::Group;
use crate::prepare::{Frame, TableOptions};

/// A date no longer than this is only a year.
const YEAR_LENGTH: usize = 4;
const DAYS_IN_WEEK: f64 = 7.0;
/// Numbers that start again move one way in at least this share of the steps. In shuffled rows, half of them do.
const ONWARD_SHARE: f64 = 0.75;
/// Fewer steps than this could do so by chance.
const FEWEST_STEPS: usize = 12;
/// How tables spell a time that is missing, in lower case.
const MISSING_TIMES: [&str; 6] = ["", "na", "nan", "nat", "n/a", "."];
/// This many labels show whether a column is mostly of dates.
const SAMPLED_LABELS: usize = 20;

/// A time for each row.
pub(super) struct Times {
    /// The name of the column. It is empty if there are several.
    pub name: String,
    /// The columns, as a message calls them.
    pub title: String,
    pub labels: Vec<String>,
    pub axis: Axis,
    /// The neighbours in time that have the same time.
    pub repeats: Vec<[usize; 2]>,
}

impl Times {
    /// Every label or set of labels that can be read as times.
    pub fn all(table: &Frame<'_>, groups: &[Group], options: &TableOptions) -> Result<Vec<Self>> {
        let mut columns: Vec<Self> = Vec::new();
        for (name, labels) in table.labels() {
            if options.group.as_ref() == Some(name) {
                continue;
            }
            match Axis::read(name, labels, groups, options.date_order) {
                Ok(Some(axis)) => columns.push(Self {
                    name: name.clone(),
                    ..Self::new(quoted(name), labels.clone(), axis, groups)
                }),
                Ok(None) => {}
                // Ambiguous dates do no harm beside better ones.
                Err(_) if columns.iter().any(|times| times.repeats.is_empty()) => {}
                Err(error) => return Err(table.error(error)),
            }
        }

        let has_days = columns.iter().any(Self::is_of_days);
        for times in &mut columns {
            if names_unit(&times.name, "day") && !times.axis.is_calendar {
                wrapping::run_on_into_next_month(&mut times.axis, groups);
            } else if times.axis.is_clock() && !has_days {
                wrapping::run_on_past_midnight(&mut times.axis, groups);
            }
        }

        let dates = Self::of_date_parts(table, groups);
        columns.extend(dates.or_else(|| Self::of_two_counts(table, groups)));
        columns.extend(Self::of_day_and_clock(&columns, groups));
        Ok(columns)
    }

    fn new(title: String, labels: Vec<String>, axis: Axis, groups: &[Group]) -> Self {
        Self {
            name: String::new(),
            title,
            labels,
            repeats: axis.repeats(groups),
            axis,
        }
    }

    /// The dates that a year makes with a quarter, or with a month and perhaps a day.
    fn of_date_parts(table: &Frame<'_>, groups: &[Group]) -> Option<Self> {
        let part = |unit| label_of_unit(table, unit);
        let year = part("year")?;
        let (parts, mark) = match (part("month"), part("day")) {
            (Some(month), Some(day)) => (vec![year, month, day], "-"),
            (Some(month), None) => (vec![year, month], "-"),
            (None, _) => (vec![year, part("quarter")?], "Q"),
        };

        let label_of = |row: usize| {
            let cells = parts
                .iter()
                .map(|(_, cells)| cells[row].trim_start_matches(['Q', 'q']));
            cells.collect::<Vec<_>>().join(mark)
        };
        let labels: Vec<String> = (0..table.rows()).map(label_of).collect();
        let axis = Axis::read("", &labels, groups, None).ok()??;
        let names: Vec<String> = parts.iter().map(|(name, _)| quoted(name)).collect();
        Some(Self::new(names.join(" and "), labels, axis, groups))
    }

    /// The dates that a year makes with its days or weeks, or a month with its days. They are not certain enough to
    /// sort by, so the rows must be in their order.
    fn of_two_counts(table: &Frame<'_>, groups: &[Group]) -> Option<Self> {
        let pair = |long, short| label_of_unit(table, long).zip(label_of_unit(table, short));
        let (long, short, times) = if let Some((year, day)) = pair("year", "day") {
            (year, day, parts::days_within_years(&year.1, &day.1, 1.0)?)
        } else if let Some((year, week)) = pair("year", "week") {
            (
                year,
                week,
                parts::days_within_years(&year.1, &week.1, DAYS_IN_WEEK)?,
            )
        } else {
            let (month, day) = pair("month", "day")?;
            (month, day, parts::days_without_year(&month.1, &day.1)?)
        };

        let axis = Axis {
            times,
            is_calendar: true,
        };
        let title = format!("{} and {}", quoted(&long.0), quoted(&short.0));
        let labels = joined(&long.1, "-", &short.1);
        axis.is_monotone(groups)
            .then(|| Self::new(title, labels, axis, groups))
    }

    /// The times that days make with a time of day, or with an hour and perhaps a minute.
    fn of_day_and_clock(columns: &[Self], groups: &[Group]) -> Option<Self> {
        let day = columns
            .iter()
            .filter(|times| times.is_of_days())
            .min_by_key(|times| (times.repeats.len(), !times.axis.is_calendar))?;
        if day.repeats.is_empty() {
            return None;
        }

        let of_minutes = Self::of_hour_and_minute(columns, groups);
        let stamps = columns.iter().chain(&of_minutes).filter_map(|clock| {
            let shares = clock.shares_of(day, groups)?;
            let times = day
                .axis
                .times
                .iter()
                .zip(shares)
                .map(|(day, share)| day + share);
            let axis = Axis {
                times: times.collect(),
                is_calendar: true,
            };
            let labels = joined(&day.labels, " ", &clock.labels);
            let title = format!("{} and {}", day.title, clock.title);
            Some(Self::new(title, labels, axis, groups))
        });
        stamps.min_by_key(|times| times.repeats.len())
    }

    fn of_hour_and_minute(columns: &[Self], groups: &[Group]) -> Option<Self> {
        let part = |unit| columns.iter().find(|times| names_unit(&times.name, unit));
        let hour = part("hour")?;
        let minute = part("minute")?;

        let axis = Axis {
            times: parts::shares_with_minutes(&hour.axis.times, &minute.axis.times)?,
            is_calendar: true,
        };
        let title = format!("{} and {}", hour.title, minute.title);
        let cells = hour.labels.iter().zip(&minute.labels);
        let labels = cells.map(|(hour, minute)| format!("{hour}:{minute:0>2}"));
        Some(Self::new(title, labels.collect(), axis, groups))
    }

    fn is_of_days(&self) -> bool {
        let is_numbered = names_unit(&self.name, "day") && !self.axis.is_calendar;
        is_numbered || self.axis.is_whole_days() && !self.is_of_years()
    }

    /// Whether the times are only years, which can repeat within one series.
    pub fn is_of_years(&self) -> bool {
        self.axis.is_whole_days() && self.labels[0].len() <= YEAR_LENGTH
    }

    /// How much of its day has passed at each row, if these are times within the `days`.
    fn shares_of(&self, days: &Self, groups: &[Group]) -> Option<Vec<f64>> {
        if self.axis.is_clock() {
            return Some(self.axis.times.clone());
        }

        let is_named = ["hour", "minute", "time", "period"]
            .iter()
            .any(|unit| names_unit(&self.name, unit));
        // Numbers that run on from day to day are the times themselves.
        let follows_days = groups.iter().all(|group| {
            let rows = self.axis.sorted(&group.rows);
            days.axis.steps(&rows).all(|step| step >= 0.0)
        });
        if !is_named || follows_days || self.axis.is_monotone(groups) {
            return None;
        }

        // Seconds such as 40000.5 may have been read as a spreadsheet's dates.
        let numbers: Option<Vec<f64>> =
            self.labels.iter().map(|label| label.parse().ok()).collect();
        parts::shares_of_day(&numbers?)
    }

    /// The first row at which plain numbers start again, as the seconds of one session after another do. Sorting by
    /// them would deal the rows of those sessions into each other.
    pub fn restart(&self, groups: &[Group]) -> Option<usize> {
        let is_count = groups.iter().all(|group| {
            let rows = self.axis.sorted(&group.rows);
            self.axis.steps(&rows).all(|step| step == 1.0)
        });
        if self.axis.is_calendar || is_count {
            return None;
        }

        let mut rank = vec![0; self.labels.len()];
        for group in groups {
            for (place, row) in self.axis.sorted(&group.rows).into_iter().enumerate() {
                rank[row] = place;
            }
        }

        let pairs = || groups.iter().flat_map(|group| group.rows.windows(2));
        let rises = |pair: &&[usize]| rank[pair[1]] > rank[pair[0]];
        let steps = pairs().count();
        let rising = pairs().filter(rises).count();
        let onward = rising.max(steps - rising);
        let parted = pairs().filter(|pair| rank[pair[0]].abs_diff(rank[pair[1]]) > 1);

        let runs_one_way = steps >= FEWEST_STEPS && onward as f64 >= ONWARD_SHARE * steps as f64;
        let is_interleaved = 2 * parted.count() > steps;
        let turn = pairs().find(|pair| rises(pair) != (onward == rising))?;
        (runs_one_way && is_interleaved).then_some(turn[1])
    }

    /// The times to go by: dates that seldom repeat, or else whichever repeat least.
    pub fn best(columns: &[Self]) -> Option<&Self> {
        let has_days = columns.iter().any(Self::is_of_days);
        columns
            .iter()
            .filter(|times| !is_beep_name(&times.name) || times.repeats.is_empty())
            .filter(|times| !(has_days && times.axis.is_clock()))
            .min_by_key(|times| {
                let is_dated = times.is_evidently_dated() && times.seldom_repeats();
                (!is_dated, times.repeats.len(), !times.axis.is_calendar)
            })
    }

    /// Whether these are dates, and not ids that happen to look like years.
    fn is_evidently_dated(&self) -> bool {
        let first = &self.labels[0];
        let may_be_id = first.len() < DATE_DIGITS && first.parse::<u32>().is_ok();
        self.axis.is_calendar && (!may_be_id || is_time_name(&self.name))
    }

    /// Whether at most a tenth of the rows repeat a time, as slips and the end of summer time make them.
    pub fn seldom_repeats(&self) -> bool {
        10 * self.repeats.len() <= self.labels.len()
    }
}

/// The name and the cells of the label that holds this unit of time.
fn label_of_unit<'a>(table: &'a Frame<'_>, unit: &str) -> Option<&'a (String, Vec<String>)> {
    let mut labels = table.labels().iter();
    labels.find(|(name, _)| names_unit(name, unit))
}

fn joined(first: &[String], mark: &str, second: &[String]) -> Vec<String> {
    let pairs = first.iter().zip(second);
    pairs.map(|(a, b)| format!("{a}{mark}{b}")).collect()
}

/// Whether a label is meant to hold times, going by its name or by most of its first cells.
fn is_meant_as_times(name: &str, labels: &[String]) -> bool {
    let sample = &labels[..labels.len().min(SAMPLED_LABELS)];
    let dates = sample
        .iter()
        .filter(|label| label.parse::<f64>().is_err() && is_date(label));
    is_time_name(name) || 2 * dates.count() > sample.len()
}

/// The rows that have neither a time nor a value, as a missed beep has in some diaries.
pub(super) fn void_rows(table: &Frame<'_>) -> Vec<usize> {
    let timed: Vec<&Vec<String>> = table
        .labels()
        .iter()
        .filter(|(name, labels)| is_meant_as_times(name, labels))
        .map(|(_, labels)| labels)
        .collect();
    let is_missing = |label: &String| MISSING_TIMES.contains(&label.to_lowercase().as_str());

    (0..table.rows())
        .filter(|&row| {
            has_no_values(table, row) && timed.iter().any(|labels| is_missing(&labels[row]))
        })
        .collect()
}

pub(super) fn has_no_values(table: &Frame<'_>, row: usize) -> bool {
    table.matrix().row(row).iter().all(|value| value.is_nan())
}

/// A warning about the first label that is meant to hold times, and is not among the `columns` that could be read.
pub(super) fn describe_unreadable(
    table: &Frame<'_>,
    columns: &[Times],
    group: Option<&str>,
) -> Option<String> {
    let (name, labels) = table.labels().iter().find(|(name, labels)| {
        let is_read = columns.iter().any(|times| times.name == *name);
        let has_another_use = is_beep_name(name) || group == Some(name);
        !is_read && !has_another_use && is_meant_as_times(name, labels)
    })?;

    let is_number = |label: &String| label.parse().is_ok_and(f64::is_finite);
    let cause = match labels
        .iter()
        .position(|label| !is_date(label) && !is_number(label))
    {
        Some(row) => format!(
            "row {} has {}",
            table.row_numbers()[row],
            quoted(&labels[row])
        ),
        None => "they are not all written in one way".into(),
    };
    Some(format!(
        "the times in {} cannot be read, since {cause}; they were not used to order the rows, or to find gaps and nights",
        quoted(name)
    ))
}
