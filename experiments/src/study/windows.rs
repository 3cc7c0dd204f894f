//! Scoring a mapping by windows.

use std::collections::{BTreeMap, HashSet};

use regweave_map::{Locus, Mapping};

use super::known::Site;
use crate::metric::Metric;

/// The level of [`Metric::SmallPValues`].
const LEVEL: f64 = 0.05;

/// A response counts as found if its q-value is at most `fdr`. `causes` is empty if they are unknown.
pub(super) fn score(mapping: &Mapping, fdr: f64, causes: &[Site]) -> BTreeMap<Metric, f64> {
    let responses = &mapping.responses;
    let found: Vec<usize> = (0..responses.len())
        .filter(|&response| responses[response].q.is_some_and(|q| q <= fdr))
        .collect();
    let p_values: Vec<f64> = responses.iter().filter_map(|summary| summary.p).collect();

    let mut sets: Vec<&Locus> = mapping.loci.iter().collect();
    sets.retain(|locus| !locus.credible_set.is_empty());
    sets.sort_by_key(|locus| locus.credible_set.len());

    let mut metrics = BTreeMap::from([
        (Metric::ResponsesFound, found.len() as f64),
        (Metric::CredibleSets, sets.len() as f64),
        (Metric::SmallPValues, share(&p_values, |&p| p < LEVEL)),
    ]);
    if let Some(middle) = sets.get(sets.len() / 2) {
        metrics.insert(Metric::SetSize, middle.credible_set.len() as f64);
    }
    if !causes.is_empty() {
        let regulated: HashSet<usize> = causes.iter().map(|cause| cause.response).collect();
        let are_false = share(&found, |response| !regulated.contains(response));
        let are_right = share(&sets, |locus| holds_cause(locus, causes));
        metrics.insert(Metric::FalseResponses, are_false);
        metrics.insert(Metric::SetsWithCause, are_right);
    }

    // A share of nothing has no value.
    metrics.retain(|_, value| value.is_finite());
    metrics
}

fn share<T>(items: &[T], test: impl Fn(&T) -> bool) -> f64 {
    items.iter().filter(|item| test(item)).count() as f64 / items.len() as f64
}

fn holds_cause(locus: &Locus, causes: &[Site]) -> bool {
    let mut own = causes
        .iter()
        .filter(|cause| cause.response == locus.response);
    own.any(|cause| {
        let mut variants = locus.credible_set.iter().map(|member| &member.variant);
        variants.any(|variant| cause.region.contains(&variant.chromosome, variant.position))
    })
}
