//! Reading a column of labels as times, and finding the gaps in them.

use super::dates::{DateOrder, ORDERS, days, is_time_name};
use super::groups::Group;
use crate::error::{Error, Result, quoted};

/// The longest that a market closes for a holiday, in days.
const LONGEST_HOLIDAY: f64 = 11.5;
/// A series whose usual step is below this many days is daily, or finer.
const DAILY: f64 = 1.5;
/// One whose usual step is below this many days is about weekly.
const WEEKLY: f64 = 10.0;
/// One whose usual step is below this many days has several rows in a day.
const INTRADAY: f64 = 0.5;
/// Such a series closes at night if it has rows in fewer than this many hours of the day.
const ROUND_THE_CLOCK: usize = 20;

/// In plain numbers, a gap is longer than this many usual steps.
const GAP_IN_NUMBERS: f64 = 1.5;
/// The same in a daily series that never closes.
const GAP_IN_DAILY: f64 = 4.5;
/// The same in a weekly series.
const GAP_IN_WEEKLY: f64 = 2.5;
/// The same in a monthly or slower series.
const GAP_IN_SLOWER: f64 = 1.6;
/// The same in an unevenly spaced series.
const GAP_IN_UNEVEN: f64 = 10.0;

/// Added to a time in hours, so that rounding does not put a full hour into the one before.
const HOUR_ROUNDING: f64 = 1e-6;
/// Stands in for a step of zero as a divisor.
const SHORTEST_STEP: f64 = 1e-9;

/// One way to read a column of times.
pub(super) struct Axis {
    times: Vec<f64>,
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
            readings
                .retain(|axis| !has_decimals && (is_time_name(name) || axis.is_monotone(groups)));
            if readings.is_empty() {
                let axis = Self {
                    times,
                    is_calendar: false,
                };
                return Ok(is_time_name(name).then_some(axis));
            }
        }

        Self::likeliest(readings, labels, groups)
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

    /// These rows, from the oldest to the newest.
    pub fn sorted(&self, rows: &[usize]) -> Vec<usize> {
        let mut rows = rows.to_vec();
        rows.sort_by(|&a, &b| self.times[a].total_cmp(&self.times[b]));
        rows
    }

    /// The time from one row to another.
    pub fn step(&self, from: usize, to: usize) -> f64 {
        self.times[to] - self.times[from]
    }

    /// The time from each of these rows to the next.
    fn steps(&self, rows: &[usize]) -> impl Iterator<Item = f64> {
        rows.windows(2).map(|pair| self.step(pair[0], pair[1]))
    }

    /// Whether no two rows of a group have the same time.
    pub fn is_distinct(&self, groups: &[Group]) -> bool {
        groups.iter().all(|group| {
            self.sorted(&group.rows)
                .is_sorted_by(|&a, &b| self.times[a] < self.times[b])
        })
    }

    /// Whether each group runs forwards or backwards in time.
    fn is_monotone(&self, groups: &[Group]) -> bool {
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

    /// These rows in time order, cut at every gap.
    pub fn runs(&self, rows: &[usize]) -> Vec<Vec<usize>> {
        let rows = self.sorted(rows);
        let limit = self.longest_step(&rows);
        rows.chunk_by(|&a, &b| self.step(a, b) <= limit)
            .map(Into::into)
            .collect()
    }

    /// The longest step between these sorted rows that is not a gap.
    fn longest_step(&self, rows: &[usize]) -> f64 {
        let mut steps: Vec<f64> = self.steps(rows).collect();
        if steps.is_empty() {
            return 0.0;
        }
        steps.sort_by(f64::total_cmp);
        let usual = steps[(steps.len() - 1) / 2];

        let limit = match usual {
            _ if !self.is_calendar => GAP_IN_NUMBERS * usual,
            ..DAILY if self.closes_at_weekends(rows) => LONGEST_HOLIDAY,
            ..INTRADAY if self.closes_at_night(rows) => LONGEST_HOLIDAY,
            ..DAILY => GAP_IN_DAILY * usual,
            ..WEEKLY => GAP_IN_WEEKLY * usual,
            _ => GAP_IN_SLOWER * usual,
        };

        // Where over a tenth of the steps are longer, the series is unevenly spaced, and only a far longer step is a gap.
        let longer = steps.iter().filter(|&&step| step > limit).count();
        let is_uneven = longer > 2 && 10 * longer > steps.len();
        if is_uneven {
            limit.max(GAP_IN_UNEVEN * usual)
        } else {
            limit
        }
    }

    /// Whether less than a quarter of these rows fall on weekends. Otherwise two sevenths would.
    fn closes_at_weekends(&self, rows: &[usize]) -> bool {
        let weekends = rows
            .iter()
            .filter(|&&row| is_weekend(self.times[row]))
            .count();
        4 * weekends < rows.len()
    }

    fn closes_at_night(&self, rows: &[usize]) -> bool {
        let mut is_open = [false; 24];
        for &row in rows {
            is_open[hour_of_day(self.times[row])] = true;
        }
        is_open.iter().filter(|&&is_open| is_open).count() < ROUND_THE_CLOCK
    }
}

fn is_weekend(time: f64) -> bool {
    // Day 1 of the calendar was a Monday.
    matches!(time.rem_euclid(7.0) as u8, 0 | 6)
}

fn hour_of_day(time: f64) -> usize {
    (24.0 * time.rem_euclid(1.0) + HOUR_ROUNDING) as usize % 24
}

/// The labels as numbers, if they all are.
fn finite_numbers(labels: &[String]) -> Option<Vec<f64>> {
    labels
        .iter()
        .map(|label| label.parse().ok().filter(|time: &f64| time.is_finite()))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run_lengths(days: impl Iterator<Item = u32>, is_calendar: bool) -> Vec<usize> {
        let times: Vec<f64> = days.map(f64::from).collect();
        let rows: Vec<usize> = (0..times.len()).collect();
        let axis = Axis { times, is_calendar };
        axis.runs(&rows).iter().map(Vec::len).collect()
    }

    #[test]
    fn a_week_off_is_a_gap_only_if_the_series_never_closes() {
        let days = || (1..15).chain(22..36);
        assert_eq!(run_lengths(days(), true), [14, 14]);
        let weekdays = days().filter(|&day| !is_weekend(day.into()));
        assert_eq!(run_lengths(weekdays, true), [20]);
    }

    #[test]
    fn one_skipped_number_is_a_gap() {
        assert_eq!(run_lengths([1, 2, 3, 5, 6].into_iter(), false), [3, 2]);
    }
}
