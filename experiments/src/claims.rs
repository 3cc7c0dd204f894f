//! Testing a config's claims on its records.

use std::fmt;

use crate::cell::Plan;
use crate::config::{Claim, Config, Test};
use crate::metric::Metric;
use crate::record::Record;
use crate::summary::{Group, geometric_mean, groups, lines, mean, select};

/// What the records say of a claim.
pub(crate) struct Verdict<'a> {
    pub claim: &'a Claim,
    /// `None` if the records cannot tell.
    pub holds: Option<bool>,
    pub evidence: String,
}

impl Verdict<'_> {
    /// Whether it came out as the config states.
    pub fn is_as_stated(&self) -> bool {
        self.holds == Some(!self.claim.refuted)
    }

    pub fn word(&self) -> &'static str {
        match (self.holds, self.claim.refuted) {
            (None, _) => "CANNOT BE TESTED",
            (Some(true), false) => "holds",
            (Some(false), true) => "not reproduced",
            (Some(false), false) => "VIOLATED",
            (Some(true), true) => "HOLDS, THOUGH MARKED AS REFUTED",
        }
    }
}

impl fmt::Display for Verdict<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}: {} ({})",
            self.claim.text,
            self.word(),
            self.evidence
        )
    }
}

pub(crate) fn verdicts<'a>(plan: &'a Plan, records: &[Record]) -> Vec<Verdict<'a>> {
    let all = groups(plan, records);
    let fails_for = |control: &String, claim: &Claim| {
        parts(&plan.config, claim, control, &all)
            .is_some_and(|parts| parts.iter().any(|part| !part.0))
    };
    let judge = |claim: &'a Claim| match parts(&plan.config, claim, &claim.method, &all)
        .filter(|parts| !parts.is_empty())
    {
        Some(parts) => {
            let evidence = parts
                .iter()
                .map(|part| part.1.as_str())
                .collect::<Vec<_>>()
                .join("; ");
            let (holds, text) = match &claim.control {
                Some(control) if fails_for(control, claim) => (
                    Some(parts.iter().all(|part| part.0)),
                    format!("; it fails for {control}"),
                ),
                Some(control) => (
                    None,
                    format!("; it does not fail for {control}, so it shows nothing"),
                ),
                None => (Some(parts.iter().all(|part| part.0)), String::new()),
            };
            Verdict {
                claim,
                holds,
                evidence: evidence + &text,
            }
        }
        None => Verdict {
            claim,
            holds: None,
            evidence: "a cell did not finish, or lacks a number that the test needs".into(),
        },
    };
    plan.config.claims.iter().map(judge).collect()
}

/// The slope and R² of the least-squares line.
fn fit_line(points: &[(f64, f64)]) -> Option<(f64, f64)> {
    let (xs, ys): (Vec<f64>, Vec<f64>) = points.iter().copied().unzip();
    let product = |a: &[f64], b: &[f64]| {
        mean(&a.iter().zip(b).map(|(a, b)| a * b).collect::<Vec<_>>()) - mean(a) * mean(b)
    };
    let (xx, xy, yy) = (product(&xs, &xs), product(&xs, &ys), product(&ys, &ys));
    (points.len() > 2 && xx > 1e-12).then(|| (xy / xx, xy * xy / (xx * yy)))
}

fn span(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
        (low.min(value), high.max(value))
    })
}

/// Each thing that must hold of `method`, with its evidence.
fn parts(
    config: &Config,
    claim: &Claim,
    method: &String,
    all: &[Group<'_>],
) -> Option<Vec<(bool, String)>> {
    let own = select(all, &claim.data, std::slice::from_ref(method));
    own.iter()
        .all(|group| group.unfinished() == 0)
        .then_some(())?;
    let value = |group: &Group<'_>| group.mean(claim.metric).filter(|_| group.unfinished() == 0);
    let logs = |line: &[&Group<'_>], x: Metric| -> Option<Vec<(f64, f64)>> {
        line.iter()
            .map(|group| Some((group.mean(x)?.ln(), value(group)?.ln())))
            .collect()
    };
    let each = |test: &dyn Fn(&Group<'_>) -> Option<(bool, String)>| {
        own.iter()
            .map(|group| {
                test(group)
                    .map(|(holds, text)| (holds, format!("{}: {text}", group.cell.data.label)))
            })
            .collect()
    };
    match &claim.test {
        Test::NearPaper(share) => each(&|group| {
            let (ours, theirs) = (
                value(group)?,
                *group
                    .published_for(&claim.method, config, claim.metric)?
                    .first()?,
            );
            Some((
                (ours / theirs - 1.0).abs() <= *share,
                format!("{ours:.3} against {theirs}"),
            ))
        }),
        Test::Between(low, high) => each(&|group| {
            value(group).map(|ours| ((*low..=*high).contains(&ours), format!("{ours:.3}")))
        }),
        Test::Ratio { to, data, at_most } => each(&|group| {
            let label = data.as_ref().unwrap_or(&group.cell.data.label);
            let rivals = select(all, &[], to)
                .into_iter()
                .filter(|rival| rival.cell.data.label == *label);
            let ratios: Option<Vec<_>> = rivals
                .map(|rival| Some((value(group)? / value(rival)?, &rival.cell.method.label)))
                .collect();
            let (ratio, nearest) = ratios?.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
            Some((ratio <= *at_most, format!("{ratio:.3} × {nearest}")))
        }),
        Test::MeanRatio { to, at_most } => {
            let ratios: Vec<f64> = own
                .iter()
                .map(|group| group.ratio_to(to, all, claim.metric))
                .collect::<Option<_>>()?;
            let ratio = geometric_mean(&ratios);
            Some(vec![(
                ratio <= *at_most,
                format!("{ratio:.3} × {to} over {} data sets", ratios.len()),
            )])
        }
        Test::Gain { over, at_least } => each(&|group| {
            let ratio = group.ratio_to(over, all, claim.metric)?;
            Some((ratio >= *at_least, format!("{ratio:.2} × {over}")))
        }),
        Test::Falls => {
            let values: Vec<f64> = own
                .iter()
                .map(|group| value(group))
                .collect::<Option<_>>()?;
            let shown: Vec<String> = values.iter().map(|value| format!("{value:.3}")).collect();
            (values.len() > 1).then(|| vec![(values.is_sorted_by(|a, b| a > b), shown.join(", "))])
        }
        Test::Geometric { r_squared, decades } => each(&|group| {
            let points: Vec<_> = group
                .trace()?
                .descent()
                .iter()
                .enumerate()
                .map(|(t, error)| (t as f64, error.log10()))
                .collect();
            // W settles faster than Ω, so the rate is constant only after a quicker opening.
            let ((slope, fit), fall) = (
                fit_line(&points[points.len() / 4..])?,
                points[0].1 - points.last()?.1,
            );
            let text = format!(
                "× {:.2} a step over {fall:.1} decades, R² {fit:.3}",
                10_f64.powf(slope)
            );
            Some((fit >= *r_squared && fall >= *decades, text))
        }),
        Test::LevelsOff(share) => each(&|group| {
            let errors = group.trace()?.estimation;
            let (start, (low, high)) = (
                errors.first()?,
                span(errors[errors.len() * 3 / 4..].iter().copied()),
            );
            Some((
                high < *start && high / low - 1.0 <= *share,
                format!("from {start:.2} to {high:.2}"),
            ))
        }),
        Test::Slope {
            x,
            expected,
            within,
        } => (lines(&own).iter())
            .map(|line| {
                let (slope, _) = fit_line(&logs(line, *x)?)?;
                Some((
                    (slope - expected).abs() <= *within,
                    format!("{}: {slope:.2}", line[0].cell.data.entry.label),
                ))
            })
            .collect(),
        Test::Coincide { x, slope, factor } => {
            let (low, high) = span(logs(&own, *x)?.into_iter().map(|(x, y)| y - slope * x));
            (own.len() > 1).then(|| {
                vec![(
                    (high - low).exp() <= *factor,
                    format!("within a factor of {:.2}", (high - low).exp()),
                )]
            })
        }
        Test::Degrees { higher, lower } => each(&|group| {
            let network = group.network()?;
            let degree = |name: &String| {
                let node = network.nodes.iter().position(|node| node == name)?;
                Some(
                    network
                        .edges
                        .iter()
                        .filter(|edge| edge.0 == node || edge.1 == node)
                        .count() as f64,
                )
            };
            let [high, low] =
                [higher, lower].map(|names| names.iter().map(degree).collect::<Option<Vec<f64>>>());
            let (high, low) = (mean(&high?), mean(&low?));
            Some((
                high > low,
                format!("mean degree {high:.2} against {low:.2}"),
            ))
        }),
    }
}
