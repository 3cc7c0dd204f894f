//! The loci of a window, with their intervals and credible sets.

use std::ops::RangeInclusive;

use regweave_math::effects::CredibleColumns;

use super::batch::Window;
use super::layout::Layout;
use super::posterior::{Posterior, Regressions};
use super::prior::Prior;
use super::search::Search;
use crate::locus::{is_pure, reach_to_flanks};
use crate::nearby::{Neighbor, Surroundings, neighbors_of, r_squared};
use crate::results::{Locus, Member};
use crate::statistic::INTERVAL_DROP;

/// An effect needs this Bayes factor to have a credible set, or to be a further locus.
const LEAST_FACTOR: f64 = 20.0;

/// A marker that is less likely to be the cause is in no credible set, unless it is a copy.
const LEAST_PROBABILITY: f64 = 1e-6;

/// Rounding alone makes the scores of copies, and their standardised values, differ by this share.
const ROUNDING: f64 = 1e-4;

/// The loci that a response has if its window is significant, the strongest first. There is always
/// one. `alone` is the posterior of a single effect.
pub(super) fn loci(
    search: &Search<'_>,
    alone: &Posterior,
    prior: &Prior,
    layout: &Layout<'_>,
) -> Vec<Locus> {
    let mut strong = Vec::new();
    if search.effect_count() > 1 {
        for index in 0..search.effect_count() {
            let regressions = search.given_others(index);
            let deviances = regressions.calibrated_deviances();
            let posterior = Posterior::new(&deviances, &search.weights, prior);
            if is_strong(&posterior) {
                strong.push((regressions, posterior));
            }
        }
    }
    strong.sort_by(|a, b| b.1.evidence.total_cmp(&a.1.evidence));

    let mut loci: Vec<Locus> = Vec::new();
    for (regressions, posterior) in &strong {
        let locus = locus(regressions, posterior, layout);
        if !loci.iter().any(|earlier| share_a_marker(earlier, &locus)) {
            loci.push(locus);
        }
    }
    if loci.is_empty() {
        loci.push(locus(&search.marginal, alone, layout));
    }

    loci.sort_by(|a, b| a.p.total_cmp(&b.p));
    loci
}

fn is_strong(posterior: &Posterior) -> bool {
    posterior.evidence >= LEAST_FACTOR.ln()
}

fn share_a_marker(a: &Locus, b: &Locus) -> bool {
    let is_in_b = |member: &Member| b.credible_set.iter().any(|m| m.variant == member.variant);
    a.lead == b.lead || a.credible_set.iter().any(is_in_b)
}

fn locus(regressions: &Regressions<'_>, posterior: &Posterior, layout: &Layout<'_>) -> Locus {
    let window = regressions.window;
    let lead = window.columns[posterior.lead];
    let estimate = regressions.estimate(posterior.lead);
    let set = credible_set(regressions, posterior);

    let least = posterior.probabilities[posterior.lead] * (-0.5 * INTERVAL_DROP).exp();
    let near = (0..window.columns.len()).filter(|&j| posterior.probabilities[j] >= least);
    let spanned: Vec<usize> = near.chain(set.iter().copied()).collect();
    let first = spanned.iter().copied().min().unwrap_or(posterior.lead);
    let last = spanned.iter().copied().max().unwrap_or(posterior.lead);

    let positions: Vec<u64> = window
        .columns
        .iter()
        .map(|column| column.marker().position)
        .collect();
    let site = layout.placed[window.index].position;
    let picture = Picture {
        lead: posterior.lead,
        members: &set,
        positions: &positions,
        span: positions[first].min(site)..=positions[last].max(site),
    };

    let members = set.iter().map(|&j| member(regressions, posterior, j));
    let mut locus = Locus {
        response: window.response.column,
        lead: lead.variant().clone(),
        start: positions[first],
        end: positions[last],
        effect: estimate.effect,
        standard_error: estimate.standard_error,
        p: estimate.p,
        q: 1.0,
        credible_set: members.collect(),
        few_rows: regressions
            .tails()
            .few_rows(&window.response.observed(lead.values())),
        neighbors: picture.neighbors(regressions, layout.placed.len()),
    };
    reach_to_flanks(&mut locus, &positions);
    locus
}

/// What the picture of a locus must show, among the markers of its window.
struct Picture<'a> {
    lead: usize,
    members: &'a [usize],
    positions: &'a [u64],
    span: RangeInclusive<u64>,
}

impl Picture<'_> {
    /// The markers to draw, in a study of this many responses.
    fn neighbors(self, regressions: &Regressions<'_>, responses: usize) -> Vec<Neighbor> {
        let window = regressions.window;
        let deviances = regressions
            .deviances()
            .into_iter()
            .zip(&window.inverse_norms);
        let strengths: Vec<f32> = deviances
            .map(|(deviance, &inverse)| {
                if inverse > 0.0 {
                    deviance as f32
                } else {
                    f32::NAN
                }
            })
            .collect();
        let surroundings = Surroundings {
            positions: self.positions,
            strengths: &strengths,
            lead: self.lead,
            members: self.members,
            span: self.span,
        };

        let lead = window.columns[self.lead].values();
        let neighbor = |j: usize| {
            let column = window.columns[j];
            let id = column.variant().id.as_str().into();
            Neighbor::new(
                id,
                self.positions[j],
                strengths[j],
                r_squared(lead, column.values()),
            )
        };
        let most = neighbors_of(responses, strengths[self.lead].into());
        surroundings
            .worth_showing(most)
            .into_iter()
            .map(neighbor)
            .collect()
    }
}

fn member(regressions: &Regressions<'_>, posterior: &Posterior, j: usize) -> Member {
    let estimate = regressions.estimate(j);
    Member {
        variant: regressions.window.columns[j].variant().clone(),
        probability: posterior.probabilities[j],
        effect: posterior.shrinkage * estimate.effect,
        sd: posterior.shrinkage.sqrt() * estimate.standard_error,
    }
}

/// The markers of an effect's credible set, the most probable first. There are none if the effect is
/// weak or the set is impure.
fn credible_set(regressions: &Regressions<'_>, posterior: &Posterior) -> Vec<usize> {
    if !is_strong(posterior) {
        return Vec::new();
    }

    let window = regressions.window;
    let probabilities = &posterior.probabilities;
    let likely = (0..probabilities.len()).filter(|&j| probabilities[j] >= LEAST_PROBABILITY);
    let mut set = CredibleColumns::most_probable(likely.map(|j| (j, probabilities[j])))
        .map_or(Vec::new(), |set| set.columns);
    if !is_pure(&set, |j| window.columns[j].values()) {
        return Vec::new();
    }

    set.extend(copies_outside(&set, regressions));
    set.sort_by(|&a, &b| probabilities[b].total_cmp(&probabilities[a]));
    set
}

/// The data cannot tell a marker from its copies, so they stay with it wherever they lie.
fn copies_outside(set: &[usize], regressions: &Regressions<'_>) -> Vec<usize> {
    let size = |j: usize| regressions.scores[j].abs();
    let least = set.iter().map(|&j| size(j)).fold(f64::INFINITY, f64::min);
    let is_copy = |j: usize, member: usize| {
        (size(j) - size(member)).abs() <= ROUNDING * size(member)
            && are_copies(regressions.window, j, member)
    };

    (0..regressions.scores.len())
        .filter(|&j| size(j) >= (1.0 - ROUNDING) * least && !set.contains(&j))
        .filter(|&j| set.iter().any(|&member| is_copy(j, member)))
        .collect()
}

/// A copy may count the other allele.
fn are_copies(window: &Window<'_>, a: usize, b: usize) -> bool {
    let a = window.columns[a].values();
    let b = window.columns[b].values();
    let agree = |sign: f32| {
        let mut pairs = a.iter().zip(b);
        pairs.all(|(a, b)| f64::from(a - sign * b).abs() <= ROUNDING)
    };
    agree(1.0) || agree(-1.0)
}
