//! Which steps between the times of a series are gaps.

use crate::prepare::axis::Axis;

/// The longest that a market closes for a holiday, in days.
const LONGEST_HOLIDAY: f64 = 11.5;
/// A series whose usual step is below this many days has several rows in a day.
const INTRADAY: f64 = 0.5;
/// One whose usual step is below this many days is daily, or finer.
const DAILY: f64 = 1.5;
/// One whose usual step is below this many days is about weekly.
const WEEKLY: f64 = 10.0;

/// In plain numbers, a gap is longer than this many usual steps.
const GAP_IN_NUMBERS: f64 = 1.5;
/// The same in a daily series that never closes, or a finer one.
const GAP_IN_DAILY: f64 = 4.5;
/// The same in a weekly series.
const GAP_IN_WEEKLY: f64 = 2.5;
/// The same in a monthly or slower series.
const GAP_IN_SLOWER: f64 = 1.6;
/// The same in an unevenly spaced series.
const GAP_IN_UNEVEN: f64 = 10.0;
/// A step of over this many usual ones is long, even if it is no gap.
const LONG: f64 = 1.6;

/// The limits of the steps of one series.
#[derive(Clone, Copy)]
pub(super) struct Spacing {
    /// A step above this is worth a remark. A market's weekends and holidays are not.
    pub longest_ordinary: f64,
    /// A step above this is a gap.
    pub longest_allowed: f64,
}

impl Spacing {
    /// For a series with no step that can be judged.
    pub const ANY: Self = Self {
        longest_ordinary: f64::INFINITY,
        longest_allowed: f64::INFINITY,
    };

    /// `steps` are those between these rows, without nights and repeated times.
    pub fn new(axis: &Axis, rows: &[usize], steps: &[f64]) -> Self {
        let Some(usual) = median(steps) else {
            return Self::ANY;
        };

        let is_market = axis.is_calendar
            && (INTRADAY..DAILY).contains(&usual)
            && closes_at_weekends(axis, rows);
        let limit = match usual {
            _ if !axis.is_calendar => GAP_IN_NUMBERS * usual,
            _ if is_market => LONGEST_HOLIDAY,
            ..DAILY => GAP_IN_DAILY * usual,
            ..WEEKLY => GAP_IN_WEEKLY * usual,
            _ => GAP_IN_SLOWER * usual,
        };

        // Where over a tenth of the steps are longer, the series is unevenly spaced, and only a far longer step is a gap.
        let longer = steps.iter().filter(|&&step| step > limit).count();
        let is_uneven = longer > 2 && 10 * longer > steps.len();
        Self {
            longest_ordinary: if is_market {
                limit
            } else {
                limit.min(LONG * usual)
            },
            longest_allowed: if is_uneven {
                limit.max(GAP_IN_UNEVEN * usual)
            } else {
                limit
            },
        }
    }
}

/// The middle value, or the lower of the two.
pub(super) fn median(values: &[f64]) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(
        *values
            .to_vec()
            .select_nth_unstable_by(middle, f64::total_cmp)
            .1,
    )
}

/// Whether less than a quarter of these rows fall on weekends. Otherwise two sevenths would.
fn closes_at_weekends(axis: &Axis, rows: &[usize]) -> bool {
    let weekends = rows.iter().filter(|&&row| is_weekend(axis.times[row]));
    4 * weekends.count() < rows.len()
}

fn is_weekend(time: f64) -> bool {
    // Day 1 of the calendar was a Monday.
    matches!(time.rem_euclid(7.0) as u8, 0 | 6)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run_lengths(days: impl Iterator<Item = u32>, is_calendar: bool) -> Vec<usize> {
        let times: Vec<f64> = days.map(f64::from).collect();
        let rows: Vec<usize> = (0..times.len()).collect();
        let axis = Axis { times, is_calendar };
        let steps: Vec<f64> = axis.steps(&rows).collect();
        let limit = Spacing::new(&axis, &rows, &steps).longest_allowed;
        rows.chunk_by(|&a, &b| axis.step(a, b) <= limit)
            .map(<[usize]>::len)
            .collect()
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
