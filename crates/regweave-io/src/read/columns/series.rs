//! The columns of a series that say when its rows are, or only count them.
//!
//! They are kept as labels. Which of them order the rows is decided later, on the whole table.

use std::collections::HashMap;

use regweave::{date_readings, is_time_name};

use crate::read::IdColumn;
use crate::read::cell::Kind;
use crate::read::survey::{Column, Survey};

/// Numbers show that they are dates or a count only in this many rows.
const FEWEST_ROWS: usize = 8;
/// The digits of a date such as 20210301.
const DATE_DIGITS: usize = 8;
/// A counter takes its usual step in at least this share of the rows. Other rows may have been deleted.
const COUNTER_SHARE: f64 = 2.0 / 3.0;
/// The beeps of a diary go up by one in at least this share of them.
const BEEP_SHARE: f64 = 0.4;
/// Times move one way in at least this share of them. In the others, the next subject may start.
const ONWARD_SHARE: f64 = 0.8;

/// The columns of one file that hold dates or times. There are none unless it is a series.
pub(super) struct Dated(Vec<usize>);

impl Dated {
    pub fn find(survey: &Survey) -> Self {
        let options = survey.options;
        if !options.is_series || options.transpose {
            return Self(Vec::new());
        }
        let dated = survey.columns().filter(|&column| {
            !column.is_wanted()
                && !column.is_group()
                && (holds_dates(column) || holds_numbered_times(column))
        });
        Self(dated.map(|column| column.index).collect())
    }

    pub fn has(&self, column: Column) -> bool {
        self.0.contains(&column.index)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether a column holds dates with times of day, which repeat when summer time ends.
    pub fn has_stamps(&self, column: Column) -> bool {
        let mut rows = column.survey.rows.iter();
        self.has(column) && rows.any(|row| row.cell(column.index).contains(&b':'))
    }

    /// Whether a column holds only a part of the rows' times, as a date does beside a time of day or a beep.
    pub fn is_partial(&self, column: Column) -> bool {
        let is_time = |column: Column| self.has(column) || is_time_name(column.name());
        let is_whole = column.is_distinct() && self.has(column) && !holds_clock(column);
        let mut others = column
            .survey
            .columns()
            .filter(|other| other.index != column.index);
        is_time(column) && !is_whole && others.any(|other| is_time(other) || may_count_beeps(other))
    }

    /// Whether a column only counts the rows of a series that has dates or groups: all of them, or those of each group.
    /// A table's only series is never taken for that.
    pub fn is_counter(&self, column: Column) -> bool {
        let survey = column.survey;
        let is_grouped = survey.options.is_series && survey.columns().any(Column::is_group);
        let is_data_by_request = column.is_wanted() || survey.options.id == IdColumn::Absent;
        if is_data_by_request || self.is_empty() && !is_grouped {
            return false;
        }
        let Some(numbers) = whole_numbers(column) else {
            return false;
        };

        let mut others = survey.columns().filter(|other| other.index != column.index);
        if !others.any(|other| !self.has(other) && !other.is_group() && !other.is_dropped()) {
            return false;
        }

        // Rows that were numbered and then sorted by group or by date take a longer step than 1.
        let between_rows: Vec<f64> = numbers.windows(2).map(|pair| pair[1] - pair[0]).collect();
        [between_rows, steps_within_groups(survey, &numbers)]
            .iter()
            .filter_map(|steps| usual_step(steps))
            .any(|step| is_grouped || step.abs() == 1.0)
    }

    /// Whether a column that the caller did not select may still say when the rows are.
    pub fn may_time_the_rows(&self, column: Column) -> bool {
        let is_numbered = is_time_name(column.name()) && column.could_be_ids();
        self.has(column) || is_numbered && !column.is_distinct() || may_count_beeps(column)
    }
}

fn is_date(cell: &String) -> bool {
    !date_readings(std::slice::from_ref(cell)).is_empty()
}

/// Whether most of a column is dates in text, or all of it is dates of eight digits.
fn holds_dates(column: Column) -> bool {
    let rows = &column.survey.rows;
    let cells = || rows.iter().map(|row| row.text(column.index));
    if column.is_textual() {
        let filled = rows
            .iter()
            .filter(|row| !matches!(row.kind(column.index), Kind::Empty | Kind::Missing));
        return 2 * cells().filter(is_date).count() > filled.count();
    }

    let is_in_digits =
        |cell: String| cell.len() == DATE_DIGITS && cell.parse::<u32>().is_ok() && is_date(&cell);
    column.options().id != IdColumn::Absent
        && rows.len() >= FEWEST_ROWS
        && cells().all(is_in_digits)
}

/// Whether a column is named for times, and its numbers move one way within each group, however unevenly.
fn holds_numbered_times(column: Column) -> bool {
    if !column.survey.detects_ids() || !is_time_name(column.name()) {
        return false;
    }
    let Some(numbers) = numbers(column) else {
        return false;
    };
    let steps = steps_within_groups(column.survey, &numbers);
    let signs: Vec<f64> = steps
        .iter()
        .filter(|&&step| step != 0.0)
        .map(|step| step.signum())
        .collect();
    signs.len() >= FEWEST_ROWS && share_either_way(&signs) >= ONWARD_SHARE
}

/// Whether a column holds times of day without dates.
fn holds_clock(column: Column) -> bool {
    let first = column.survey.rows.first().map(|row| row.text(column.index));
    date_readings(first.as_slice())
        .concat()
        .iter()
        .all(|&days| days <= 1.0)
}

fn numbers(column: Column) -> Option<Vec<f64>> {
    let rows = column.survey.rows.iter();
    rows.map(|row| row.kind(column.index).number()).collect()
}

fn whole_numbers(column: Column) -> Option<Vec<f64>> {
    numbers(column).filter(|numbers| numbers.iter().all(|number| number.fract() == 0.0))
}

/// The steps from each of the first rows to the next of its group.
fn steps_within_groups(survey: &Survey, numbers: &[f64]) -> Vec<f64> {
    let group = survey.columns().find(|column| column.is_group());
    let mut last_of = HashMap::new();
    let mut steps = Vec::new();
    for (row, &number) in survey.rows.iter().zip(numbers) {
        let key = group.map(|column| row.cell(column.index));
        steps.extend(last_of.insert(key, number).map(|last| number - last));
    }
    steps
}

/// The step that a counter would take, if these are the steps of one.
fn usual_step(steps: &[f64]) -> Option<f64> {
    let mut sorted = steps.to_vec();
    sorted.sort_by(f64::total_cmp);
    let usual = *sorted.get(sorted.len() / 2)?;
    let is_telling = usual != 0.0 && steps.len() + 1 >= FEWEST_ROWS;
    (is_telling && share_of(usual, steps) >= COUNTER_SHARE).then_some(usual)
}

fn share_of(step: f64, steps: &[f64]) -> f64 {
    let count = steps.iter().filter(|&&other| other == step).count();
    count as f64 / steps.len().max(1) as f64
}

/// The share of the steps that are 1, or that of those that are −1 if it is larger.
fn share_either_way(steps: &[f64]) -> f64 {
    share_of(1.0, steps).max(share_of(-1.0, steps))
}

fn may_count_beeps(column: Column) -> bool {
    whole_numbers(column).is_some_and(|numbers| {
        let steps = steps_within_groups(column.survey, &numbers);
        share_either_way(&steps) >= BEEP_SHARE
    })
}
