//! The markers around a locus that a picture of it shows.

use std::collections::HashSet;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::single::correlation;
use crate::statistic::log_tail;

/// The responses of a study share this many markers, if each of their loci then has a number within these bounds.
const MARKERS_OF_A_STUDY: usize = 1_000_000;
const FEWEST_OF_A_LOCUS: usize = 120;
const MOST_OF_A_LOCUS: usize = 400;

/// A locus with a smaller χ² is seldom reported, so it keeps only one in [`WEAK_SHARE`] of those markers.
const WEAK: f64 = 20.0;
const WEAK_SHARE: usize = 3;

/// A picture reaches at least this many base pairs beyond a locus, and this many markers beyond its lead.
const LEAST_FLANK: u64 = 150_000;
const FEWEST_BESIDE_LEAD: usize = 25;

/// A marker near a locus, tested given the response's other loci.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Neighbor {
    /// Its name.
    pub id: Arc<str>,
    /// Its position or, if the lead has none, its number among the markers, counted from 1.
    pub position: u64,
    /// −log₁₀ of its p-value.
    pub log_p: f32,
    /// Its squared correlation with the lead.
    pub r_squared: f32,
}

impl Neighbor {
    pub(crate) fn new(id: Arc<str>, position: u64, chi_square: f32, r_squared: f32) -> Self {
        Self {
            id,
            position,
            log_p: log_tail(chi_square.into()) as f32,
            r_squared,
        }
    }
}

/// The squared correlation of two standardised markers.
pub(crate) fn r_squared(a: &[f32], b: &[f32]) -> f32 {
    correlation(a, b).powi(2).min(1.0)
}

/// The most neighbours that a locus keeps in a study of this many responses.
pub fn most_neighbors(responses: usize) -> usize {
    (MARKERS_OF_A_STUDY / responses.max(1)).clamp(FEWEST_OF_A_LOCUS, MOST_OF_A_LOCUS)
}

/// The same for a locus whose lead has this χ².
pub(crate) fn neighbors_of(responses: usize, chi_square: f64) -> usize {
    let most = most_neighbors(responses);
    if chi_square < WEAK {
        most / WEAK_SHARE
    } else {
        most
    }
}

/// Some markers of one chromosome, among which a locus lies. They are known by their indices in the two lists.
pub struct Surroundings<'a> {
    /// In ascending order. An unknown position is 0.
    pub positions: &'a [u64],
    /// The evidence for each marker, which is NaN for one that was not tested.
    pub strengths: &'a [f32],
    /// The locus's lead.
    pub lead: usize,
    /// Its credible set, the most probable first.
    pub members: &'a [usize],
    /// The positions that the picture must span.
    pub span: RangeInclusive<u64>,
}

impl Surroundings<'_> {
    /// The lead, and then the markers around it from the most to the least worth showing, `most` in all.
    ///
    /// Three lists take turns: the credible set, the strongest markers, and an even sample. So every start of the
    /// result shows both the peak and the ground around it.
    pub fn worth_showing(&self, most: usize) -> Vec<usize> {
        let is_placed = self.positions[self.lead] > 0;
        let shown: Vec<usize> = self
            .stretch()
            .filter(|&j| !self.strengths[j].is_nan() && (self.positions[j] > 0) == is_placed)
            .collect();

        let mut strongest = shown.clone();
        let by_strength = |a: &usize, b: &usize| {
            let order = self.strengths[*b].total_cmp(&self.strengths[*a]);
            order.then(a.cmp(b))
        };
        if strongest.len() > most {
            strongest.select_nth_unstable_by(most, by_strength);
            strongest.truncate(most);
        }
        strongest.sort_unstable_by(by_strength);

        let mut spread = evenly(shown.len()).map(|at| shown[at]);
        let mut chosen = vec![self.lead];
        let mut is_chosen = HashSet::from([self.lead]);
        for (turn, &strong) in strongest.iter().enumerate() {
            let offers = [self.members.get(turn).copied(), Some(strong), spread.next()];
            chosen.extend(
                offers
                    .into_iter()
                    .flatten()
                    .filter(|&j| is_chosen.insert(j)),
            );
            if chosen.len() >= most {
                break;
            }
        }
        chosen.truncate(most.max(1));
        chosen
    }

    /// The markers of the locus and of its flanks.
    fn stretch(&self) -> Range<usize> {
        let mut start = self.lead.saturating_sub(FEWEST_BESIDE_LEAD);
        let mut end = self.lead + FEWEST_BESIDE_LEAD + 1;
        for &member in self.members {
            start = start.min(member);
            end = end.max(member + 1);
        }

        if self.positions[self.lead] > 0 {
            let length = self.span.end().saturating_sub(*self.span.start());
            let flank = (length / 2).max(LEAST_FLANK);
            let from = self.span.start().saturating_sub(flank);
            let to = self.span.end().saturating_add(flank);
            start = start.min(self.positions.partition_point(|&position| position < from));
            end = end.max(self.positions.partition_point(|&position| position <= to));
        }
        start..end.min(self.positions.len())
    }
}

/// The numbers below `count`, in an order of which every start is spread over them all.
fn evenly(count: usize) -> impl Iterator<Item = usize> {
    let size = count.next_power_of_two().max(2);
    let unused_bits = usize::BITS - size.ilog2();
    let reversed = (0..size).map(move |at| at.reverse_bits() >> unused_bits);
    reversed.filter(move |&at| at < count)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Markers every kilobase, with a peak at the middle one of 2,001.
    fn chosen(most: usize) -> Vec<usize> {
        let positions: Vec<u64> = (1..=2001).map(|at| 1000 * at).collect();
        let strengths: Vec<f32> = (0..2001_i16)
            .map(|j| -f32::from((j - 1000).abs()))
            .collect();
        let surroundings = Surroundings {
            positions: &positions,
            strengths: &strengths,
            lead: 1000,
            members: &[1000, 1040],
            span: positions[1000]..=positions[1040],
        };
        surroundings.worth_showing(most)
    }

    #[test]
    fn with_room_enough_every_marker_of_the_flanks_is_shown_once() {
        let mut all = chosen(400);
        all.sort_unstable();
        assert!(all.into_iter().eq(850..=1190));
    }

    #[test]
    fn a_few_markers_show_the_set_the_peak_and_both_flanks() {
        let few = chosen(16);
        assert_eq!((few.len(), few[0]), (16, 1000));
        assert!([1040, 999, 1001].iter().all(|j| few.contains(j)));
        assert!(few.iter().any(|&j| j < 900) && few.iter().any(|&j| j > 1100));
    }
}
