//! Finding the nights of a series that has several rows in a day, such as a diary or a market's bars.
//!
//! A night is a stretch of the clock in which the series has hardly any rows, on any day. It need not hold midnight,
//! so the time zone does not matter, and a series that runs round the clock has none.

use super::spacing::median;
use crate::prepare::axis::Axis;
use crate::prepare::groups::Group;

/// The shortest night, in days.
const SHORTEST: f64 = 4.0 / 24.0;
/// Of several quiet stretches, the night is the one that holds this time of day, or else the longest.
const DEAD_OF_NIGHT: f64 = 3.5 / 24.0;
/// One row in this many may lie in the night, as a late answer does.
const ROWS_PER_STRAY: usize = 50;
/// A stretch is not quiet by chance if rows at random times would have put this many in it.
const TELLING_ROWS: f64 = 7.0;
/// The same number grows by this for each row that may stray.
const TELLING_ROWS_PER_STRAY: f64 = 3.0;
/// The usual step over a night is at least this many usual steps of the day. Readings every six hours have none.
const LEAST_CONTRAST: f64 = 1.4;
/// At least one step in this many stays within a day. Otherwise the series is daily, or slower.
const STEPS_PER_DAYTIME_STEP: usize = 5;

/// A stretch of the clock, in days.
#[derive(Clone, Copy)]
pub(super) struct Night {
    start: f64,
    length: f64,
}

impl Night {
    /// The night of each group, if it has one. A group with too few rows to show its own has that of them all.
    pub fn of_groups(axis: &Axis, groups: &[Group]) -> Vec<Option<Self>> {
        let shared = Self::find(axis, groups);
        groups
            .iter()
            .map(|group| {
                let own = Self::find(axis, std::slice::from_ref(group));
                own.or(shared.filter(|night| night.is_quiet_in(axis, group)))
            })
            .collect()
    }

    /// Whether the middle of a night lies between two times.
    pub fn parts(self, from: f64, to: f64) -> bool {
        let middle = self.start + self.length / 2.0;
        (from - middle).floor() != (to - middle).floor()
    }

    fn holds(self, time: f64) -> bool {
        let since_start = (time - self.start).rem_euclid(1.0);
        since_start > 0.0 && since_start < self.length
    }

    /// Whether a group has under half the rows in this night that it would have if it ran round the clock.
    fn is_quiet_in(self, axis: &Axis, group: &Group) -> bool {
        let core = Self {
            start: self.start + self.length / 4.0,
            length: self.length / 2.0,
        };
        let strays = group
            .rows
            .iter()
            .filter(|&&row| core.holds(axis.times[row]));
        2.0 * (strays.count() as f64) < core.length * group.rows.len() as f64
    }

    fn find(axis: &Axis, groups: &[Group]) -> Option<Self> {
        let rows = groups.iter().flat_map(|group| &group.rows);
        let night =
            Self::quiet_stretch(rows.map(|&row| axis.times[row].rem_euclid(1.0)).collect())?;

        let mut by_day = Vec::new();
        let mut overnight = Vec::new();
        for group in groups {
            for pair in axis.sorted(&group.rows).windows(2) {
                let step = axis.step(pair[0], pair[1]);
                if night.parts(axis.times[pair[0]], axis.times[pair[1]]) {
                    overnight.push(step);
                } else if step > 0.0 {
                    by_day.push(step);
                }
            }
        }

        let is_intraday = STEPS_PER_DAYTIME_STEP * by_day.len() >= by_day.len() + overnight.len();
        let stands_out = median(&overnight)? >= LEAST_CONTRAST * median(&by_day)?;
        (is_intraday && stands_out).then_some(night)
    }

    /// The stretch that these times of day leave nearly empty, if it is too long for chance.
    fn quiet_stretch(mut clocks: Vec<f64>) -> Option<Self> {
        clocks.sort_by(f64::total_cmp);
        let count = clocks.len();
        let strays = count / ROWS_PER_STRAY;
        let telling = TELLING_ROWS + TELLING_ROWS_PER_STRAY * strays as f64;
        let shortest = SHORTEST.max(1.0 - (-telling / count as f64).exp());

        let stretches = clocks.iter().enumerate().map(|(at, &start)| {
            let end = at + strays + 1;
            let next_day = f64::from(end >= count);
            let length = clocks[end % count] + next_day - start;
            Self { start, length }
        });
        stretches
            .filter(|stretch| stretch.length >= shortest)
            .max_by(|a, b| {
                let by_hour = a.holds(DEAD_OF_NIGHT).cmp(&b.holds(DEAD_OF_NIGHT));
                by_hour.then(a.length.total_cmp(&b.length))
            })
    }
}
