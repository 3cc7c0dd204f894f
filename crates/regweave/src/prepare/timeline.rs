//! Putting the rows of a series in time order, and finding where it breaks.

use super::dates::{DateOrder, ORDERS, days, is_time_name};
use super::{Frame, TableOptions, groups};
use crate::error::{Error, Result, quoted};

/// The longest that a market closes for a holiday, in days.
const LONGEST_HOLIDAY: f64 = 11.5;

/// The rows of one group, in runs that no gap interrupts. Each run is in time order.
pub(super) struct Strand {
    pub group: String,
    pub runs: Vec<Vec<usize>>,
}

pub(super) struct Timeline {
    pub strands: Vec<Strand>,
    /// The labels of the earliest and the latest row.
    pub range: Option<(String, String)>,
}

/// One way to read a column of times.
struct Axis {
    times: Vec<f64>,
    /// Whether the times are days of the calendar. Otherwise they are plain numbers.
    is_calendar: bool,
}

impl Axis {
    fn sorted(&self, rows: &[usize]) -> Vec<usize> {
        let mut rows = rows.to_vec();
        rows.sort_by(|&a, &b| self.times[a].total_cmp(&self.times[b]));
        rows
    }

    fn is_monotone(&self, rows: &[usize]) -> bool {
        let times = || rows.iter().map(|&row| self.times[row]);
        times().is_sorted() || times().rev().is_sorted()
    }

    /// The longest step between these sorted rows that is not a gap.
    fn longest_step(&self, rows: &[usize]) -> f64 {
        let mut steps: Vec<f64> = rows
            .windows(2)
            .map(|pair| self.times[pair[1]] - self.times[pair[0]])
            .collect();
        steps.sort_by(f64::total_cmp);
        let Some(&usual) = steps.get(steps.len().saturating_sub(1) / 2) else {
            return 0.0;
        };
        // The calendar's first day was a Monday.
        let weekends = rows
            .iter()
            .filter(|&&row| matches!(self.times[row].rem_euclid(7.0) as u8, 0 | 6))
            .count();
        let mut hours = [false; 24];
        rows.iter().for_each(|&row| {
            hours[(24.0 * self.times[row].rem_euclid(1.0) + 1e-6) as usize % 24] = true
        });
        let closes_at_night = usual < 0.5 && hours.iter().filter(|&&is_used| is_used).count() < 20;
        let limit = match usual {
            _ if !self.is_calendar => 1.5 * usual,
            ..1.5 if 4 * weekends < rows.len() || closes_at_night => LONGEST_HOLIDAY,
            ..1.5 => 4.5 * usual,
            ..10.0 => 2.5 * usual,
            _ => 1.6 * usual,
        };
        // Where many steps are that long, the series is unevenly spaced, and only a far longer step is a gap.
        let longer = steps.iter().filter(|&&step| step > limit).count();
        if longer > 2 && 10 * longer > steps.len() {
            limit.max(10.0 * usual)
        } else {
            limit
        }
    }

    fn runs(&self, rows: &[usize]) -> Vec<Vec<usize>> {
        let rows = self.sorted(rows);
        let limit = self.longest_step(&rows);
        rows.chunk_by(|&a, &b| self.times[b] - self.times[a] <= limit)
            .map(Into::into)
            .collect()
    }

    /// How unevenly the rows are spaced. Mixing up days and months makes long jumps.
    fn unevenness(&self, rows: &[usize]) -> f64 {
        let rows = self.sorted(rows);
        let steps = || {
            rows.windows(2)
                .map(|pair| self.times[pair[1]] - self.times[pair[0]])
        };
        steps().fold(0.0, f64::max) / steps().fold(f64::INFINITY, f64::min).max(1e-9)
    }
}

/// The time axis that a column of labels stands for, if any.
fn axis(
    name: &str,
    labels: &[String],
    groups: &[Vec<usize>],
    given: Option<DateOrder>,
) -> Result<Option<Axis>> {
    let numbers: Option<Vec<f64>> = labels
        .iter()
        .map(|label| label.parse().ok().filter(|time: &f64| time.is_finite()))
        .collect();
    let of_order = |order| {
        Some(Axis {
            times: days(labels, order)?,
            is_calendar: true,
        })
    };
    let mut readings: Vec<Axis> = match given.and_then(of_order) {
        Some(axis) => vec![axis],
        None => ORDERS.into_iter().filter_map(of_order).collect(),
    };
    if given.is_some_and(|order| days(labels, order).is_none())
        && !readings.is_empty()
        && numbers.is_none()
    {
        return Err(Error::option(
            "date_order",
            format!("does not suit the dates of the column {}", quoted(name)),
        ));
    }
    let is_monotone = |axis: &Axis| groups.iter().all(|rows| axis.is_monotone(rows));
    if let Some(times) = numbers {
        // Plain numbers may be ids that only happen to look like dates.
        readings.retain(|axis| {
            !labels.iter().any(|label| label.contains('.'))
                && (is_time_name(name) || is_monotone(axis))
        });
        if readings.is_empty() {
            return Ok(is_time_name(name).then_some(Axis {
                times,
                is_calendar: false,
            }));
        }
    }
    if readings.iter().any(is_monotone) {
        readings.retain(is_monotone);
    }
    let order = |axis: &Axis| {
        groups
            .iter()
            .map(|rows| axis.sorted(rows))
            .collect::<Vec<_>>()
    };
    if readings
        .windows(2)
        .any(|pair| order(&pair[0]) != order(&pair[1]))
    {
        let reason = format!(
            "must be dmy, mdy or ymd, because the order of the rows depends on how dates such as {} are read",
            quoted(&labels[0])
        );
        return Err(Error::option("date_order", reason));
    }
    let unevenness = |axis: &Axis| groups.iter().map(|rows| axis.unevenness(rows)).sum::<f64>();
    Ok(readings
        .into_iter()
        .min_by(|a, b| unevenness(a).total_cmp(&unevenness(b))))
}

impl Timeline {
    /// Reads the table's labels. What was assumed goes to its remarks.
    pub fn new(table: &mut Frame<'_>, options: &TableOptions) -> Result<Self> {
        let all = || (vec![String::new()], vec![(0..table.rows()).collect()]);
        let (names, members) = match &options.group {
            Some(name) => groups::members(groups::labels(name, [&*table])?),
            None => all(),
        };
        let (mut found, mut repeated) = (None, None);
        for (name, labels) in table
            .labels()
            .iter()
            .filter(|label| Some(&label.0) != options.group.as_ref())
        {
            let Some(axis) =
                axis(name, labels, &members, options.date_order).map_err(|e| table.error(e))?
            else {
                continue;
            };
            let is_distinct = |rows: &Vec<usize>| {
                axis.sorted(rows)
                    .is_sorted_by(|&a, &b| axis.times[a] < axis.times[b])
            };
            if members.iter().all(is_distinct) {
                found = Some((axis, labels.clone()));
                break;
            }
            repeated =
                repeated.or(Some(name.clone()).filter(|_| axis.is_calendar && labels[0].len() > 4));
        }
        let Some((axis, labels)) = found else {
            if options.group.is_none() {
                groups::suspect_stacking(table, repeated);
            }
            let strands = names.into_iter().zip(members).map(|(group, rows)| Strand {
                group,
                runs: vec![rows],
            });
            return Ok(Self {
                strands: strands.collect(),
                range: None,
            });
        };
        if members.iter().any(|rows| axis.sorted(rows) != *rows) {
            table.add_note(
                "its rows were not in time order, and were sorted from oldest to newest".into(),
            );
        }
        let strands: Vec<Strand> = names
            .into_iter()
            .zip(&members)
            .map(|(group, rows)| Strand {
                group,
                runs: axis.runs(rows),
            })
            .collect();
        let pairs = strands.iter().flat_map(|strand| strand.runs.windows(2));
        let gaps: Vec<(usize, usize)> = pairs
            .map(|pair| (pair[0][pair[0].len() - 1], pair[1][0]))
            .collect();
        let length = |gap: &&(usize, usize)| axis.times[gap.1] - axis.times[gap.0];
        if let Some(&(from, to)) = gaps.iter().max_by(|a, b| length(a).total_cmp(&length(b))) {
            let which = if gaps.len() == 1 {
                "a gap".into()
            } else {
                format!("{} gaps, the longest", gaps.len())
            };
            let text = format!(
                "has {which} from {} to {}; no lag or return spans a gap",
                labels[from], labels[to]
            );
            table.remarks_mut().warn(text, None);
        }
        let rows = axis.sorted(&members.concat());
        let range = rows
            .first()
            .zip(rows.last())
            .map(|(&first, &last)| (labels[first].clone(), labels[last].clone()));
        Ok(Self { strands, range })
    }
}
