//! Putting the rows of a series in time order, and finding where it breaks.

use super::axis::Axis;
use super::groups::{self, Group};
use super::stacking::suspect_stacking;
use super::{Frame, TableOptions};
use crate::error::Result;

/// A label no longer than this may be only a year, which can repeat within one series.
const YEAR_LENGTH: usize = 4;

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

/// What a search of a table's labels for its times finds.
enum Times {
    /// A column that gives each row of a group a time of its own.
    Found { axis: Axis, labels: Vec<String> },
    /// There is none. `repeated_dates` names the first column that would be one if its dates did not repeat.
    Absent { repeated_dates: Option<String> },
}

impl Timeline {
    /// Reads the table's labels. What was assumed goes to its remarks.
    pub fn new(table: &mut Frame<'_>, options: &TableOptions) -> Result<Self> {
        let groups = match &options.group {
            Some(name) => groups::from_labels(groups::labels(name, &[&*table])?),
            None => vec![Group {
                name: String::new(),
                rows: (0..table.rows()).collect(),
            }],
        };

        match find_times(table, &groups, options)? {
            Times::Found { axis, labels } => Ok(Self::in_time_order(table, groups, &axis, &labels)),
            Times::Absent { repeated_dates } => {
                if options.group.is_none() {
                    suspect_stacking(table, repeated_dates);
                }
                Ok(Self::in_row_order(groups))
            }
        }
    }

    fn in_row_order(groups: Vec<Group>) -> Self {
        let strands = groups
            .into_iter()
            .map(|group| Strand {
                group: group.name,
                runs: vec![group.rows],
            })
            .collect();
        Self {
            strands,
            range: None,
        }
    }

    fn in_time_order(
        table: &mut Frame<'_>,
        groups: Vec<Group>,
        axis: &Axis,
        labels: &[String],
    ) -> Self {
        if groups
            .iter()
            .any(|group| axis.sorted(&group.rows) != group.rows)
        {
            table.add_note(
                "its rows were not in time order, and were sorted from oldest to newest".into(),
            );
        }

        let range = time_range(&groups, axis, labels);
        let strands: Vec<Strand> = groups
            .into_iter()
            .map(|group| Strand {
                group: group.name,
                runs: axis.runs(&group.rows),
            })
            .collect();
        if let Some(text) = describe_gaps(&strands, axis, labels) {
            table.remarks_mut().warn(text, None);
        }
        Self { strands, range }
    }
}

fn find_times(table: &Frame<'_>, groups: &[Group], options: &TableOptions) -> Result<Times> {
    let mut repeated_dates = None;
    for (name, labels) in table.labels() {
        if options.group.as_ref() == Some(name) {
            continue;
        }
        let reading = Axis::read(name, labels, groups, options.date_order);
        let Some(axis) = reading.map_err(|error| table.error(error))? else {
            continue;
        };

        if axis.is_distinct(groups) {
            let labels = labels.clone();
            return Ok(Times::Found { axis, labels });
        }
        if repeated_dates.is_none() && axis.is_calendar && labels[0].len() > YEAR_LENGTH {
            repeated_dates = Some(name.clone());
        }
    }
    Ok(Times::Absent { repeated_dates })
}

/// The labels of the earliest and the latest row.
fn time_range(groups: &[Group], axis: &Axis, labels: &[String]) -> Option<(String, String)> {
    let rows: Vec<usize> = groups
        .iter()
        .flat_map(|group| &group.rows)
        .copied()
        .collect();
    let rows = axis.sorted(&rows);
    let earliest = labels[*rows.first()?].clone();
    let latest = labels[*rows.last()?].clone();
    Some((earliest, latest))
}

/// The rows on either side of a break in a series.
struct Gap {
    before: usize,
    after: usize,
}

/// A warning about the longest gap, if there are any.
fn describe_gaps(strands: &[Strand], axis: &Axis, labels: &[String]) -> Option<String> {
    let gaps: Vec<Gap> = strands
        .iter()
        .flat_map(|strand| strand.runs.windows(2))
        .map(|runs| Gap {
            before: runs[0][runs[0].len() - 1],
            after: runs[1][0],
        })
        .collect();
    let length = |gap: &Gap| axis.step(gap.before, gap.after);
    let longest = gaps.iter().max_by(|a, b| length(a).total_cmp(&length(b)))?;

    let which = match gaps.len() {
        1 => "a gap".into(),
        count => format!("{count} gaps, the longest"),
    };
    Some(format!(
        "has {which} from {} to {}; no lag or return spans a gap",
        labels[longest.before], labels[longest.after]
    ))
}
