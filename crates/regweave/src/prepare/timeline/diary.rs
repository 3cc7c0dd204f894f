//! The columns of a diary that give each row's day, and its beep: the number of the questionnaire within that day.

use std::collections::{HashMap, HashSet};

use super::times::Times;
use crate::error::{Result, quoted};
use crate::prepare::Frame;
use crate::prepare::axis::Axis;
use crate::prepare::dates::{is_beep_name, may_be_beep_name, names_unit};
use crate::prepare::groups::{self, Group};

/// Beeps go up by one, or down by one, in at least this share of the steps from row to row.
const COUNTING_SHARE: f64 = 0.4;
/// A column of days stays the same in at least this share of them, unless it lies beside one of beeps.
const SAME_DAY_SHARE: f64 = 0.3;
/// Rows are in the order of their beeps if this share of the steps within days lead to a later one. The others
/// may be beeps after midnight, which bear the next day's date.
const RISING_SHARE: f64 = 0.75;
/// The commonest beep is answered at most this many times as often as the rarest.
const MOST_IMBALANCE: usize = 3;

/// Makes labels of the columns of numbers that hold days or beeps. The columns named in `series` stay.
pub(in crate::prepare) fn take_diary_columns(
    table: &mut Frame<'_>,
    group: Option<&str>,
    series: &[String],
) -> Result<()> {
    let groups = groups::of_series(table, group)?;
    let mut beeps = Vec::new();
    let mut days = Vec::new();
    for (j, name) in table.names().iter().enumerate() {
        let is_day = names_unit(name, "day");
        if !(is_day || is_beep_name(name) || may_be_beep_name(name)) || series.contains(name) {
            continue;
        }
        let values: Vec<f64> = table.matrix().col(j).iter().copied().collect();
        if is_day && are_whole(&values) {
            let stays = share_of_steps(&groups, |a, b| values[a] == values[b]);
            days.push((j, stays));
        } else if are_beeps(name, &values, &groups) {
            beeps.push(j);
        }
    }

    let has_beeps = !beeps.is_empty() || Beeps::find(table, &groups, group).is_some();
    days.retain(|&(_, stays)| has_beeps || stays >= SAME_DAY_SHARE);
    let taken: Vec<usize> = days.into_iter().map(|(j, _)| j).chain(beeps).collect();
    if taken.is_empty() || taken.len() == table.names().len() {
        return Ok(());
    }

    let times = table.split_off(&taken);
    for (name, column) in times.names().iter().zip(times.matrix().col_iter()) {
        table.add_label(name.clone(), column.iter().map(f64::to_string).collect())?;
        let title = format!("column {}", quoted(name));
        table.remarks_mut().leave_out(title, "which holds times");
    }
    Ok(())
}

/// Whether some values are known, and all of those are whole numbers.
fn are_whole(values: &[f64]) -> bool {
    let mut known = values.iter().filter(|value| !value.is_nan()).peekable();
    known.peek().is_some() && known.all(|value| value.fract() == 0.0)
}

/// Only the word beep is proof enough. A diary may also count a day's notifications, or note whether it gave a prompt.
fn are_beeps(name: &str, values: &[f64], groups: &[Group]) -> bool {
    if !are_whole(values) {
        return false;
    }
    if !is_beep_name(name) {
        return may_be_beep_name(name) && count_again_and_again(values, groups);
    }

    let counts = [1.0, -1.0].into_iter().any(|direction| {
        share_of_steps(groups, |a, b| values[b] - values[a] == direction) >= COUNTING_SHARE
    });
    names_unit(name, "beep") || counts || are_places(values)
}

/// Whether values, in whatever order, could be places in a day. Those start at 1, or at 0 if there are more than
/// two, and are about equally common.
fn are_places(values: &[f64]) -> bool {
    let mut counts: HashMap<i64, usize> = HashMap::new();
    for &value in values.iter().filter(|value| !value.is_nan()) {
        *counts.entry(value as i64).or_default() += 1;
    }

    let first = counts.keys().min();
    let starts_well = first == Some(&1) || first == Some(&0) && counts.len() > 2;
    let most = counts.values().copied().max().unwrap_or(0);
    starts_well && counts.values().all(|&count| MOST_IMBALANCE * count >= most)
}

/// Whether values mostly count, up or down, and sometimes start again. Those that never do only number the rows.
fn count_again_and_again(values: &[f64], groups: &[Group]) -> bool {
    let is_binary = !values.iter().any(|&value| value > 1.0);
    let counts = [1.0, -1.0].into_iter().any(|direction| {
        let onwards = share_of_steps(groups, |a, b| values[b] - values[a] == direction);
        let back = share_of_steps(groups, |a, b| (values[b] - values[a]) * direction < 0.0);
        onwards >= COUNTING_SHARE && back > 0.0
    });
    counts && !is_binary
}

/// The share of the steps from a row to the next of its group for which something holds.
fn share_of_steps(groups: &[Group], holds: impl Fn(usize, usize) -> bool) -> f64 {
    let pairs = || groups.iter().flat_map(|group| group.rows.windows(2));
    let count = pairs().filter(|pair| holds(pair[0], pair[1])).count();
    count as f64 / pairs().count().max(1) as f64
}

/// The number of each row's beep.
pub(super) struct Beeps {
    pub name: String,
    /// NaN where a row has none.
    pub numbers: Vec<f64>,
    /// The step from a beep to the next.
    step: f64,
}

impl Beeps {
    pub fn find(table: &Frame<'_>, groups: &[Group], group: Option<&str>) -> Option<Self> {
        let mut named: Vec<_> = table
            .labels()
            .iter()
            .filter(|(name, _)| group != Some(name))
            .filter(|(name, _)| is_beep_name(name) || may_be_beep_name(name))
            .collect();
        named.sort_by_key(|(name, _)| !is_beep_name(name));

        named.into_iter().find_map(|(name, cells)| {
            let numbers: Vec<f64> = cells
                .iter()
                .map(|cell| cell.parse().unwrap_or(f64::NAN))
                .collect();
            let step = least_difference(&numbers)?;
            are_beeps(name, &numbers, groups).then(|| Self {
                name: name.clone(),
                numbers,
                step,
            })
        })
    }

    pub fn are_consecutive(&self, from: usize, to: usize) -> bool {
        self.numbers[to] - self.numbers[from] == self.step
    }

    pub fn start_again(&self, from: usize, to: usize) -> bool {
        self.numbers[to] < self.numbers[from]
    }
}

/// The least difference between two values that differ.
fn least_difference(values: &[f64]) -> Option<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let differences = sorted.windows(2).map(|pair| pair[1] - pair[0]);
    differences
        .filter(|&difference| difference > 0.0)
        .min_by(f64::total_cmp)
}

/// The day of each row, in a series that has several rows in a day.
pub(super) struct Days {
    /// The column, as a message calls it.
    pub title: String,
    pub labels: Vec<String>,
    /// Absent if the labels have no order, as with the names of weekdays.
    pub axis: Option<Axis>,
}

impl Days {
    /// Of the labels that could be the days, the one that tells most beeps apart, and then one that is in order, as
    /// days of the month may not be. Otherwise numbered days come before dates, which change at midnight.
    pub fn find(
        table: &Frame<'_>,
        columns: &[Times],
        groups: &[Group],
        beeps: Option<&Beeps>,
    ) -> Option<Self> {
        let named = table
            .labels()
            .iter()
            .filter(|(name, _)| names_unit(name, "day"));
        let named = named.map(|(name, labels)| {
            let times = columns.iter().find(|times| times.name == *name);
            Self {
                title: quoted(name),
                labels: labels.clone(),
                axis: times.map(|times| times.axis.clone()),
            }
        });
        let dated = columns
            .iter()
            .filter(|times| times.axis.is_whole_days() && !times.is_of_years())
            .filter(|times| beeps.is_some() || least_difference(&times.axis.times) == Some(1.0))
            .map(|times| Self {
                title: times.title.clone(),
                labels: times.labels.clone(),
                axis: Some(times.axis.clone()),
            });

        let mut candidates = named.chain(dated);
        match beeps {
            Some(beeps) => candidates
                .filter(|days| groups.iter().any(|group| days.divide(&group.rows)))
                .min_by_key(|days| {
                    (
                        days.repeats(beeps, groups).len(),
                        !days.are_in_order(groups),
                    )
                }),
            None => candidates
                .find(|days| share_of_steps(groups, |a, b| days.are_same(a, b)) >= SAME_DAY_SHARE),
        }
    }

    pub fn are_same(&self, a: usize, b: usize) -> bool {
        self.labels[a] == self.labels[b]
    }

    fn are_in_order(&self, groups: &[Group]) -> bool {
        self.axis
            .as_ref()
            .is_some_and(|axis| axis.is_monotone(groups))
    }

    /// The number of different days among these rows.
    fn count(&self, rows: &[usize]) -> usize {
        HashSet::<_>::from_iter(rows.iter().map(|&row| &self.labels[row])).len()
    }

    /// Whether these rows lie on several days, and some share one. A date of birth fails that.
    fn divide(&self, rows: &[usize]) -> bool {
        (2..rows.len()).contains(&self.count(rows))
    }

    /// Whether these rows come day by day, and mostly in the order of their beeps.
    fn have_beeps_in_order(&self, beeps: &Beeps, rows: &[usize]) -> bool {
        let within_days = || {
            rows.windows(2)
                .filter(|pair| self.are_same(pair[0], pair[1]))
        };
        let steps = within_days().count() as f64;
        let rises = within_days().filter(|pair| beeps.start_again(pair[1], pair[0]));
        steps >= SAME_DAY_SHARE * rows.len() as f64 && rises.count() as f64 >= RISING_SHARE * steps
    }

    /// The rows whose day and beep an earlier row of their group has too.
    pub fn repeats(&self, beeps: &Beeps, groups: &[Group]) -> Vec<usize> {
        let mut repeats = Vec::new();
        for group in groups {
            let mut seen = HashSet::new();
            for &row in &group.rows {
                let beep = beeps.numbers[row];
                if !beep.is_nan() && !seen.insert((&self.labels[row], beep.to_bits())) {
                    repeats.push(row);
                }
            }
        }
        repeats
    }

    /// These rows, by day and then by beep.
    pub fn sorted(&self, beeps: &Beeps, rows: &[usize]) -> Vec<usize> {
        let Some(axis) = &self.axis else {
            return rows.to_vec();
        };

        // Days that come round again, as those of a week do, cannot be sorted.
        let comes_round = rows.chunk_by(|&a, &b| self.are_same(a, b)).count() > self.count(rows);
        let mut rows = rows.to_vec();
        if !self.have_beeps_in_order(beeps, &rows) {
            rows.sort_by(|&a, &b| beeps.numbers[a].total_cmp(&beeps.numbers[b]));
        } else if comes_round {
            return rows;
        }
        rows.sort_by(|&a, &b| axis.times[a].total_cmp(&axis.times[b]));
        rows
    }
}
