//! How each row of a series follows the one before, and what the user should hear of that.

use super::nights::Night;
use super::schedule::Schedule;
use super::spacing::Spacing;
use super::times::Times;
use crate::prepare::Remarks;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Step,
    /// Longer than usual, but not enough for a gap.
    LongStep,
    Night,
    MissedBeep,
    Gap,
}

/// Two rows that are neighbours in time.
pub(super) struct Link {
    pub from: usize,
    pub to: usize,
    pub kind: Kind,
}

impl Link {
    /// Whether a lag may span it.
    pub fn holds(&self) -> bool {
        matches!(self.kind, Kind::Step | Kind::LongStep)
    }

    /// Whether it is a pause of the kind that a diary or a market makes every day.
    pub fn is_pause(&self) -> bool {
        matches!(self.kind, Kind::Night | Kind::MissedBeep)
    }
}

/// The links between the sorted rows of one group.
pub(super) fn of_rows(schedule: &Schedule<'_>, rows: &[usize], night: Option<Night>) -> Vec<Link> {
    let mut links: Vec<Link> = rows
        .windows(2)
        .map(|pair| Link {
            from: pair[0],
            to: pair[1],
            kind: kind_by_day(schedule, night, pair[0], pair[1]),
        })
        .collect();

    if let Some(times) = schedule.times {
        mark_gaps(&mut links, times, rows);
    }
    links
}

fn kind_by_day(schedule: &Schedule<'_>, night: Option<Night>, from: usize, to: usize) -> Kind {
    let by_clock = night
        .zip(schedule.times)
        .is_some_and(|(night, times)| night.parts(times.axis.times[from], times.axis.times[to]));
    let by_day = schedule
        .days
        .as_ref()
        .is_some_and(|days| !days.are_same(from, to));

    match &schedule.beeps {
        _ if by_clock || by_day => Kind::Night,
        Some(beeps) if beeps.start_again(from, to) => Kind::Night,
        Some(beeps) if !beeps.are_consecutive(from, to) => Kind::MissedBeep,
        _ => Kind::Step,
    }
}

fn mark_gaps(links: &mut [Link], times: &Times, rows: &[usize]) {
    let length = |link: &Link| times.axis.step(link.from, link.to);
    let mut steps: Vec<f64> = links
        .iter()
        .filter(|link| link.holds())
        .map(length)
        .collect();
    steps.retain(|&step| step > 0.0);
    let spacing = Spacing::new(&times.axis, rows, &steps);

    for link in links.iter_mut().filter(|link| link.holds()) {
        if length(link) > spacing.longest_allowed {
            link.kind = Kind::Gap;
        } else if length(link) > spacing.longest_ordinary {
            link.kind = Kind::LongStep;
        }
    }
}

/// Tells of the nights, missed beeps, gaps and long steps among the links of all the groups.
pub(super) fn report(links: &[&Link], schedule: &Schedule<'_>, remarks: &mut Remarks) {
    let of_kind = |kind| -> Vec<&Link> {
        links
            .iter()
            .copied()
            .filter(|link| link.kind == kind)
            .collect()
    };

    let nights = of_kind(Kind::Night).len();
    let pauses = match (nights, of_kind(Kind::MissedBeep).len()) {
        (0, 0) => None,
        (_, 0) => Some(format!("a night ({nights} in all)")),
        (0, missed) => Some(format!("a missed beep ({missed} in all)")),
        (_, missed) => Some(format!(
            "a night ({nights} in all) or a missed beep ({missed})"
        )),
    };
    if let Some(pauses) = pauses {
        let title = schedule.title();
        remarks
            .notes
            .push(format!("going by {title}, no lag or return spans {pauses}"));
    }

    let Some(times) = schedule.times else { return };
    if let Some(gaps) = describe(&of_kind(Kind::Gap), "gap", times) {
        remarks.warn(format!("has {gaps}; no lag or return spans a gap"), None);
    }

    let long_steps = of_kind(Kind::LongStep);
    if let Some(steps) = describe(&long_steps, "long step", times) {
        let text = format!(
            "its times are unevenly spaced, with {steps}; a lag is one row, however long the step"
        );
        // A diary is expected to be uneven, and a few long steps change little.
        if nights == 0 && 10 * long_steps.len() > links.len() {
            remarks.warn(text, None);
        } else {
            remarks.notes.push(text);
        }
    }
}

/// The number of these links and the times of the longest, if there are any.
fn describe(links: &[&Link], noun: &str, times: &Times) -> Option<String> {
    let length = |link: &Link| times.axis.step(link.from, link.to);
    let longest = links
        .iter()
        .max_by(|a, b| length(a).total_cmp(&length(b)))?;

    let which = match links.len() {
        1 => format!("a {noun}"),
        count => format!("{count} {noun}s, the longest"),
    };
    Some(format!(
        "{which} from {} to {}",
        times.labels[longest.from], times.labels[longest.to]
    ))
}
