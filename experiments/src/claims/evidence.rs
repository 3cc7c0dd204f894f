//! What each kind of test asks of the records. A function here gives `None` if the records cannot tell.

use std::slice;

use crate::config::{Claim, Config, Test};
use crate::metric::Metric;
use crate::record::Network;
use crate::summary::{Group, geometric_mean, lines, mean, select};

/// No line is fitted to points whose x have at most this variance.
const LEAST_VARIANCE: f64 = 1e-12;

/// One thing that must hold for a claim to hold.
pub(super) struct Condition {
    pub holds: bool,
    /// What was measured.
    pub evidence: String,
}

/// Each thing that must hold of `method`, which is the claim's own or its control.
pub(super) fn conditions(
    config: &Config,
    claim: &Claim,
    method: &String,
    all: &[Group<'_>],
) -> Option<Vec<Condition>> {
    let own = select(all, &claim.data, slice::from_ref(method));
    if own.iter().any(|group| group.unfinished() > 0) {
        return None;
    }

    let subject = Subject {
        config,
        claim,
        all,
        own,
    };
    match &claim.test {
        Test::NearPaper(share) => subject.each(|group| subject.near_paper(group, *share)),
        Test::Between(low, high) => subject.each(|group| subject.between(group, *low, *high)),
        Test::Ratio { to, data, at_most } => {
            subject.each(|group| subject.ratio(group, to, data.as_ref(), *at_most))
        }
        Test::Gain { over, at_least } => subject.each(|group| subject.gain(group, over, *at_least)),
        Test::Geometric { r_squared, decades } => {
            subject.each(|group| geometric(group, *r_squared, *decades))
        }
        Test::LevelsOff(share) => subject.each(|group| levels_off(group, *share)),
        Test::Degrees { higher, lower } => subject.each(|group| degrees(group, higher, lower)),
        Test::MeanRatio { to, at_most } => Some(vec![subject.mean_ratio(to, *at_most)?]),
        Test::Falls => Some(vec![subject.falls()?]),
        Test::Coincide { x, slope, factor } => Some(vec![subject.coincide(*x, *slope, *factor)?]),
        Test::Slope {
            x,
            expected,
            within,
        } => lines(&subject.own)
            .iter()
            .map(|line| subject.slope(line, *x, *expected, *within))
            .collect(),
    }
}

/// The records that a claim is tested on.
struct Subject<'a> {
    config: &'a Config,
    claim: &'a Claim,
    /// The groups of every method.
    all: &'a [Group<'a>],
    /// The groups of the method under test, on the claim's data.
    own: Vec<&'a Group<'a>>,
}

impl Subject<'_> {
    /// Applies `test` to each data set, and names the data set in its evidence.
    fn each(&self, test: impl Fn(&Group<'_>) -> Option<Condition>) -> Option<Vec<Condition>> {
        let mut conditions = Vec::new();
        for group in &self.own {
            let mut condition = test(group)?;
            condition.evidence = format!("{}: {}", group.cell.data.label, condition.evidence);
            conditions.push(condition);
        }
        Some(conditions)
    }

    /// The mean of the claim's metric, if every replication finished.
    fn value(&self, group: &Group<'_>) -> Option<f64> {
        if group.unfinished() > 0 {
            return None;
        }
        group.mean(self.claim.metric)
    }

    /// The logarithms of `x` and of the claim's metric, for each group.
    fn log_points(&self, groups: &[&Group<'_>], x: Metric) -> Option<Vec<(f64, f64)>> {
        groups
            .iter()
            .map(|group| Some((group.mean(x)?.ln(), self.value(group)?.ln())))
            .collect()
    }

    fn near_paper(&self, group: &Group<'_>, share: f64) -> Option<Condition> {
        let ours = self.value(group)?;
        let published = group.published_for(&self.claim.method, self.config, self.claim.metric)?;
        let theirs = *published.first()?;
        Some(Condition {
            holds: (ours / theirs - 1.0).abs() <= share,
            evidence: format!("{ours:.3} against {theirs}"),
        })
    }

    fn between(&self, group: &Group<'_>, low: f64, high: f64) -> Option<Condition> {
        let ours = self.value(group)?;
        Some(Condition {
            holds: (low..=high).contains(&ours),
            evidence: format!("{ours:.3}"),
        })
    }

    /// Judges the largest of the ratios to the rivals.
    fn ratio(
        &self,
        group: &Group<'_>,
        rivals: &[String],
        rival_data: Option<&String>,
        at_most: f64,
    ) -> Option<Condition> {
        let rival_data = rival_data.unwrap_or(&group.cell.data.label);
        let mut ratios = Vec::new();
        for rival in select(self.all, &[], rivals) {
            if rival.cell.data.label == *rival_data {
                let ratio = self.value(group)? / self.value(rival)?;
                ratios.push((ratio, &rival.cell.method.label));
            }
        }

        let (ratio, nearest) = ratios.into_iter().max_by(|(a, _), (b, _)| a.total_cmp(b))?;
        Some(Condition {
            holds: ratio <= at_most,
            evidence: format!("{ratio:.3} × {nearest}"),
        })
    }

    fn gain(&self, group: &Group<'_>, rival: &str, at_least: f64) -> Option<Condition> {
        let ratio = group.ratio_to(rival, self.all, self.claim.metric)?;
        Some(Condition {
            holds: ratio >= at_least,
            evidence: format!("{ratio:.2} × {rival}"),
        })
    }

    fn mean_ratio(&self, rival: &str, at_most: f64) -> Option<Condition> {
        let ratios: Vec<f64> = self
            .own
            .iter()
            .map(|group| group.ratio_to(rival, self.all, self.claim.metric))
            .collect::<Option<_>>()?;

        let ratio = geometric_mean(&ratios);
        Some(Condition {
            holds: ratio <= at_most,
            evidence: format!("{ratio:.3} × {rival} over {} data sets", ratios.len()),
        })
    }

    fn falls(&self) -> Option<Condition> {
        if self.own.len() < 2 {
            return None;
        }

        let values: Vec<f64> = self
            .own
            .iter()
            .map(|group| self.value(group))
            .collect::<Option<_>>()?;
        let shown: Vec<String> = values.iter().map(|value| format!("{value:.3}")).collect();
        Some(Condition {
            holds: values.is_sorted_by(|a, b| a > b),
            evidence: shown.join(", "),
        })
    }

    fn slope(
        &self,
        line: &[&Group<'_>],
        x: Metric,
        expected: f64,
        within: f64,
    ) -> Option<Condition> {
        let slope = fit_line(&self.log_points(line, x)?)?.slope;
        Some(Condition {
            holds: (slope - expected).abs() <= within,
            evidence: format!("{}: {slope:.2}", line[0].cell.data.entry.label),
        })
    }

    fn coincide(&self, x: Metric, slope: f64, factor: f64) -> Option<Condition> {
        if self.own.len() < 2 {
            return None;
        }

        let points = self.log_points(&self.own, x)?;
        let (low, high) = span(points.into_iter().map(|(x, y)| y - slope * x));
        let spread = (high - low).exp();
        Some(Condition {
            holds: spread <= factor,
            evidence: format!("within a factor of {spread:.2}"),
        })
    }
}

fn geometric(group: &Group<'_>, least_r_squared: f64, least_decades: f64) -> Option<Condition> {
    let points: Vec<(f64, f64)> = group
        .trace()?
        .descent()
        .iter()
        .enumerate()
        .map(|(t, error)| (t as f64, error.log10()))
        .collect();

    // W settles faster than Ω, so the rate is constant only after a quicker opening.
    let Line { slope, r_squared } = fit_line(&points[points.len() / 4..])?;
    let rate = 10_f64.powf(slope);

    let (_, first) = points.first()?;
    let (_, last) = points.last()?;
    let decades = first - last;
    Some(Condition {
        holds: r_squared >= least_r_squared && decades >= least_decades,
        evidence: format!("× {rate:.2} a step over {decades:.1} decades, R² {r_squared:.3}"),
    })
}

fn levels_off(group: &Group<'_>, share: f64) -> Option<Condition> {
    let errors = group.trace()?.estimation;
    let start = *errors.first()?;
    let last_quarter = &errors[errors.len() * 3 / 4..];
    let (low, high) = span(last_quarter.iter().copied());
    Some(Condition {
        holds: high < start && high / low - 1.0 <= share,
        evidence: format!("from {start:.2} to {high:.2}"),
    })
}

fn degrees(group: &Group<'_>, higher: &[String], lower: &[String]) -> Option<Condition> {
    let network = group.network()?;
    let high = mean_degree(&network, higher)?;
    let low = mean_degree(&network, lower)?;
    Some(Condition {
        holds: high > low,
        evidence: format!("mean degree {high:.2} against {low:.2}"),
    })
}

fn mean_degree(network: &Network, names: &[String]) -> Option<f64> {
    let mut degrees = Vec::new();
    for name in names {
        let node = network.nodes.iter().position(|node| node == name)?;
        let edges = network
            .edges
            .iter()
            .filter(|&&(a, b, _)| a == node || b == node);
        degrees.push(edges.count() as f64);
    }
    Some(mean(&degrees))
}

struct Line {
    slope: f64,
    r_squared: f64,
}

/// The least-squares line, if there are at least three points and their x differ.
fn fit_line(points: &[(f64, f64)]) -> Option<Line> {
    let (xs, ys): (Vec<f64>, Vec<f64>) = points.iter().copied().unzip();
    let xx = covariance(&xs, &xs);
    let xy = covariance(&xs, &ys);
    let yy = covariance(&ys, &ys);

    let is_determined = points.len() > 2 && xx > LEAST_VARIANCE;
    is_determined.then(|| Line {
        slope: xy / xx,
        r_squared: xy * xy / (xx * yy),
    })
}

fn covariance(a: &[f64], b: &[f64]) -> f64 {
    let products: Vec<f64> = a.iter().zip(b).map(|(a, b)| a * b).collect();
    mean(&products) - mean(a) * mean(b)
}

/// The lowest and the highest value.
fn span(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let mut low = f64::INFINITY;
    let mut high = f64::NEG_INFINITY;
    for value in values {
        low = low.min(value);
        high = high.max(value);
    }
    (low, high)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_needs_three_points_that_differ_in_x() {
        let line = fit_line(&[(0.0, 1.0), (1.0, -1.0), (2.0, -3.0)]).unwrap();
        assert!((line.slope + 2.0).abs() < 1e-12);
        assert!((line.r_squared - 1.0).abs() < 1e-12);

        assert!(fit_line(&[(0.0, 1.0), (1.0, 2.0)]).is_none());
        assert!(fit_line(&[(1.0, 1.0), (1.0, 2.0), (1.0, 3.0)]).is_none());
    }
}
