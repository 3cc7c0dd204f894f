//! Times that wrap round once, as a clock does in a recording of one night. Sorting would put their end first.

use crate::prepare::axis::Axis;
use crate::prepare::groups::Group;

const SHORTEST_MONTH: f64 = 28.0;
const LONGEST_MONTH: f64 = 31.0;
/// The longest step, in days, from one month into the next. It allows for a long weekend.
const LONGEST_STEP_BETWEEN_MONTHS: f64 = 4.0;

/// Adds a day to the times of day after midnight.
pub(super) fn run_on_past_midnight(axis: &mut Axis, groups: &[Group]) {
    for group in groups {
        if let Some(wrap) = Wrap::find(axis, &group.rows) {
            wrap.run_on(axis, 1.0);
        }
    }
}

/// Adds a month to the days of the month after its end.
pub(super) fn run_on_into_next_month(axis: &mut Axis, groups: &[Group]) {
    for group in groups {
        let Some(wrap) = Wrap::find(axis, &group.rows) else {
            continue;
        };
        let month = wrap.highest.max(SHORTEST_MONTH);
        if month <= LONGEST_MONTH && wrap.step(month) <= LONGEST_STEP_BETWEEN_MONTHS {
            wrap.run_on(axis, month);
        }
    }
}

/// The only fall in times that otherwise rise, and that end below their start.
struct Wrap<'a> {
    /// The rows after it.
    rows: &'a [usize],
    highest: f64,
    lowest: f64,
    /// The step from the last row to the first, which sorting would make neighbours.
    step_if_sorted: f64,
}

impl<'a> Wrap<'a> {
    fn find(axis: &Axis, rows: &'a [usize]) -> Option<Self> {
        let runs = rows.chunk_by(|&a, &b| axis.step(a, b) >= 0.0);
        let [before, after] = runs.collect::<Vec<_>>()[..] else {
            return None;
        };
        Some(Self {
            rows: after,
            highest: axis.times[*before.last()?],
            lowest: axis.times[after[0]],
            step_if_sorted: axis.step(*after.last()?, before[0]),
        })
    }

    /// The step over it, if the times come round after this period.
    fn step(&self, period: f64) -> f64 {
        self.lowest + period - self.highest
    }

    /// Adds the period to the later rows, unless the two runs meet as well when they are exchanged.
    fn run_on(&self, axis: &mut Axis, period: f64) {
        if self.step(period) < self.step_if_sorted {
            for &row in self.rows {
                axis.times[row] += period;
            }
        }
    }
}
