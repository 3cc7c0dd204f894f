//! Reading a column of labels as times.

use super::dates::{DateOrder, ORDERS, days, from_serial, from_unix, is_time_name, names_unit};
use super::groups::Group;
use crate::error::{Error, Result, quoted};

/// This many numbers of eight digits are not all dates by chance.
const ROWS_TO_TRUST_DIGITS: usize = 8;
/// The digits of a date such as 20210301.
pub(super) const DATE_DIGITS: usize = 8;
/// Stands in for a step of zero as a divisor.
const SHORTEST_STEP: f64 = 1e-9;

/// One way to read a column of times.
#[derive(Clone)]
pub(super) struct Axis {
    pub times: Vec<f64>,
    /// Whether the times are days of the calendar. Otherwise they are plain numbers.
    pub is_calendar: bool,
}

impl Axis {
    /// The time axis that a column of labels stands for, if any.
    pub fn read(
        name: &str,
        labels: &[String],
        groups: &[Group],
        given: Option<DateOrder>,
    ) -> Result<Option<Self>> {
        let numbers = finite_numbers(labels);
        let mut readings = match given.and_then(|order| Self::of_dates(labels, order)) {
            Some(axis) => vec![axis],
            None => {
                let readings: Vec<Self> = ORDERS
                    .into_iter()
                    .filter_map(|order| Self::of_dates(labels, order))
                    .collect();
                if given.is_some() && !readings.is_empty() && numbers.is_none() {
                    let reason = format!("does not suit the dates of the column {}", quoted(name));
                    return Err(Error::option("date_order", reason));
                }
                readings
            }
        };

        if let Some(times) = numbers {
            // Plain numbers may be ids that only happen to look like dates.
            let has_decimals = labels.iter().any(|label| label.contains('.'));
            let are_whole_dates = labels.len() >= ROWS_TO_TRUST_DIGITS
                && labels.iter().all(|label| label.len() == DATE_DIGITS);
            let is_evident = is_time_name(name) || are_whole_dates;
            readings.retain(|axis| !has_decimals && (is_evident || axis.is_monotone(groups)));
            if readings.is_empty() {
                return Ok(is_time_name(name).then(|| Self::of_numbers(name, times)));
            }
        }

        Self::likeliest(readings, labels, groups)
    }

    /// Numbers are plain, unless they are the dates of Unix or of a spreadsheet.
    fn of_numbers(name: &str, numbers: Vec<f64>) -> Self {
        let may_be_serial =
            names_unit(name, "date") || numbers.iter().any(|number| number.fract() != 0.0);
        let days: Option<Vec<f64>> = numbers
            .iter()
            .map(|&number| from_unix(number).or(from_serial(number).filter(|_| may_be_serial)))
            .collect();
        Self {
            is_calendar: days.is_some(),
            times: days.unwrap_or(numbers),
        }
    }

    fn of_dates(labels: &[String], order: DateOrder) -> Option<Self> {
        Some(Self {
            times: days(labels, order)?,
            is_calendar: true,
        })
    }

    /// Chooses among readings of the same dates. Those in which the rows are already in order come first, and
    /// then the most evenly spaced.
    fn likeliest(
        mut readings: Vec<Self>,
        labels: &[String],
        groups: &[Group],
    ) -> Result<Option<Self>> {
        if readings.iter().any(|axis| axis.is_monotone(groups)) {
            readings.retain(|axis| axis.is_monotone(groups));
        }

        let agree = readings
            .windows(2)
            .all(|pair| pair[0].sorts_like(&pair[1], groups));
        if !agree {
            let reason = format!(
                "must be dmy, mdy or ymd, because the order of the rows depends on how dates such as {} are read",
                quoted(&labels[0])
            );
            return Err(Error::option("date_order", reason));
        }

        Ok(readings
            .into_iter()
            .min_by(|a, b| a.unevenness(groups).total_cmp(&b.unevenness(groups))))
    }

    /// These rows, from the oldest to the newest. Those of one time keep their order, unless all run backwards.
    pub fn sorted(&self, rows: &[usize]) -> Vec<usize> {
        let mut rows = rows.to_vec();
        let times = || rows.iter().map(|&row| self.times[row]);
        if !times().is_sorted() && times().rev().is_sorted() {
            rows.reverse();
        }
        rows.sort_by(|&a, &b| self.times[a].total_cmp(&self.times[b]));
        rows
    }

    /// The time from one row to another.
    pub fn step(&self, from: usize, to: usize) -> f64 {
        self.times[to] - self.times[from]
    }

    /// The time from each of these rows to the next.
    pub fn steps(&self, rows: &[usize]) -> impl Iterator<Item = f64> {
        rows.windows(2).map(|pair| self.step(pair[0], pair[1]))
    }

    /// The pairs of rows of a group that have the same time, and are neighbours in time order.
    pub fn repeats(&self, groups: &[Group]) -> Vec<[usize; 2]> {
        let mut pairs = Vec::new();
        for group in groups {
            for pair in self.sorted(&group.rows).windows(2) {
                if self.step(pair[0], pair[1]) == 0.0 {
                    pairs.push([pair[0], pair[1]]);
                }
            }
        }
        pairs
    }

    /// Whether the times are dates with no time of day.
    pub fn is_whole_days(&self) -> bool {
        self.is_calendar && self.times.iter().all(|time| time.fract() == 0.0)
    }

    /// Whether they are times of day with no date.
    pub fn is_clock(&self) -> bool {
        self.is_calendar && self.times.iter().all(|&time| time <= 1.0)
    }

    /// Whether each group runs forwards or backwards in time.
    pub fn is_monotone(&self, groups: &[Group]) -> bool {
        groups.iter().all(|group| {
            let times = || group.rows.iter().map(|&row| self.times[row]);
            times().is_sorted() || times().rev().is_sorted()
        })
    }

    fn sorts_like(&self, other: &Self, groups: &[Group]) -> bool {
        groups
            .iter()
            .all(|group| self.sorted(&group.rows) == other.sorted(&group.rows))
    }

    /// How unevenly the rows are spaced. Mixing up days and months makes long jumps.
    fn unevenness(&self, groups: &[Group]) -> f64 {
        let mut total = 0.0;
        for group in groups {
            let rows = self.sorted(&group.rows);
            let longest = self.steps(&rows).fold(0.0, f64::max);
            let shortest = self.steps(&rows).fold(f64::INFINITY, f64::min);
            total += longest / shortest.max(SHORTEST_STEP);
        }
        total
    }
}

/// The labels as numbers, if they all are.
fn finite_numbers(labels: &[String]) -> Option<Vec<f64>> {
    labels
        .iter()
        .map(|label| label.parse().ok().filter(|time: &f64| time.is_finite()))
        .collect()
}
