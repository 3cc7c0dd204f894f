//! Inclusion probabilities and credible sets, from one response's effects.

use std::collections::BTreeMap;

use super::response::{Effect, Response};
use super::single_effect::Place;
use super::spectrum::{Spectrum, as_column};
use crate::data::Standardized;
use crate::linalg::{axpy, dot};
use crate::report::{CredibleSet, Finding};

/// The probability that a credible set must hold.
const COVERAGE: f64 = 0.95;
/// A set is reported only if no two of its predictors correlate less than this in size.
const PURITY: f64 = 0.5;
/// Smaller inclusion probabilities are not listed.
const LEAST_LISTED: f64 = 1e-3;
/// In a larger set, purity is measured between every member and this many of them.
const MOST_COMPARED: usize = 200;

/// What one response adds to the [`Findings`](crate::Findings).
#[derive(Default)]
pub(super) struct ResponseFindings {
    pub sets: Vec<CredibleSet>,
    pub impure_sets: usize,
    /// (predictor, probability), in ascending order.
    pub probabilities: Vec<(usize, f64)>,
    pub explained_by_sets: f64,
    pub explained_by_background: f64,
}

/// What all the effects together say about one predictor of a column.
#[derive(Clone, Copy)]
struct Summary {
    /// That no effect lies at it.
    absent: f64,
    /// The sums over the effects of the probability, and of it times the first two moments.
    moments: [f64; 3],
}

/// `unit` is the response's standard deviation in the user's units, and `values` its coordinates.
pub(super) fn findings(
    spectrum: &Spectrum<'_>,
    response: &Response<'_>,
    k: usize,
    values: &[f64],
    unit: f64,
) -> ResponseFindings {
    let (x, summaries) = (&spectrum.x, summarize(spectrum, response));
    let share = |coordinates: &[f64]| {
        observed_squares(spectrum, k, coordinates) / observed_squares(spectrum, k, values)
    };
    let members = |column: &usize| {
        let Summary {
            absent,
            moments: [total, first, second],
        } = summaries[column];
        let (mean, sd) = (
            first / total,
            (second / total - (first / total).powi(2)).max(0.0).sqrt(),
        );
        x.copies(*column).iter().map(move |copy| Finding {
            predictor: copy.predictor,
            probability: 1.0 - absent,
            effect: mean * copy.factor * unit,
            sd: sd * copy.factor.abs() * unit,
        })
    };
    let mut effects: Vec<&Effect> = response.effects.iter().collect();
    effects.sort_by(|a, b| b.posterior.evidence.total_cmp(&a.posterior.evidence));
    let (mut found, mut reported) = (ResponseFindings::default(), Vec::<Vec<usize>>::new());
    let (mut in_sets, mut left) = (vec![0.0; values.len()], values.to_vec());
    for effect in effects {
        axpy(&mut left, -1.0, &effect.fit);
        let Some((columns, coverage)) =
            credible_columns(&effect.posterior.places, &spectrum.counts)
        else {
            // Clear evidence that is spread too thinly for any set is an impure set too.
            found.impure_sets +=
                usize::from(effect.posterior.evidence > (COVERAGE / (1.0 - COVERAGE)).ln());
            continue;
        };
        let Some(purity) = purity(x, &columns) else {
            found.impure_sets += 1;
            continue;
        };
        axpy(&mut in_sets, 1.0, &effect.fit);
        let mut sorted = columns.clone();
        sorted.sort_unstable();
        if !reported.contains(&sorted) {
            let mut members: Vec<Finding> = columns.iter().flat_map(members).collect();
            members.sort_by(|a, b| b.probability.total_cmp(&a.probability));
            found.sets.push(CredibleSet {
                response: k,
                coverage,
                purity,
                explained: share(&effect.fit).min(1.0),
                members,
            });
            reported.push(sorted);
        }
    }
    found.probabilities = summaries
        .keys()
        .flat_map(members)
        .map(|member| (member.predictor, member.probability))
        .collect();
    found.probabilities.retain(|entry| entry.1 >= LEAST_LISTED);
    found.probabilities.sort_by_key(|entry| entry.0);
    let ratio = response.whitening.level.ratio;
    found.explained_by_sets = share(&in_sets).min(1.0);
    found.explained_by_background =
        (ratio / (1.0 + ratio) * share(&left)).min(1.0 - found.explained_by_sets);
    found
}

/// The sum of squares about their mean of a vector's values on the rows where response `k` is observed.
fn observed_squares(spectrum: &Spectrum<'_>, k: usize, coordinates: &[f64]) -> f64 {
    let sample = spectrum.x.sample;
    if sample.missing.is_none() {
        return dot(coordinates, coordinates);
    }
    let rows = spectrum.rows(as_column(coordinates));
    let pairs = sample.train.iter().zip(rows.col_as_slice(0));
    let values: Vec<f64> = pairs
        .filter(|(row, _)| !sample.data.gaps.has(**row, k))
        .map(|(_, value)| *value)
        .collect();
    (dot(&values, &values) - values.iter().sum::<f64>().powi(2) / values.len() as f64)
        .max(f64::MIN_POSITIVE)
}

/// By column. Copies of a column split its probability evenly.
fn summarize(spectrum: &Spectrum<'_>, response: &Response<'_>) -> BTreeMap<usize, Summary> {
    let mut summaries = BTreeMap::new();
    for place in response
        .effects
        .iter()
        .flat_map(|effect| &effect.posterior.places)
    {
        let summary = summaries.entry(place.column).or_insert(Summary {
            absent: 1.0,
            moments: [0.0; 3],
        });
        let probability = place.probability / spectrum.counts[place.column];
        summary.absent *= 1.0 - probability;
        axpy(
            &mut summary.moments,
            probability,
            &[1.0, place.mean, place.mean.powi(2) + place.variance],
        );
    }
    summaries
}

/// The columns of the fewest predictors that hold 95% of an effect's probability, and what they hold.
/// Copies of a predictor are never separated.
fn credible_columns(places: &[Place], counts: &[f64]) -> Option<(Vec<usize>, f64)> {
    let each = |place: &Place| place.probability / counts[place.column];
    let mut ranked = places.to_vec();
    ranked.sort_by(|a, b| each(b).total_cmp(&each(a)));
    let mut held = 0.0;
    let last = ranked.iter().position(|place| {
        held += place.probability;
        held >= COVERAGE
    })?;
    Some((
        ranked[..=last].iter().map(|place| place.column).collect(),
        held.min(1.0),
    ))
}

/// The smallest absolute correlation of two of these columns. `None` once one is below the limit.
fn purity(x: &Standardized<'_>, columns: &[usize]) -> Option<f64> {
    let unit_columns = |columns: &mut dyn Iterator<Item = usize>| {
        let mut values = x.columns(columns);
        values
            .col_iter_mut()
            .for_each(|mut column| column /= column.as_ref().norm_l2());
        values
    };
    // The least likely members are the most likely to fail, and an impure set fails among the first few.
    let mut least: f64 = 1.0;
    for compared in [4, MOST_COMPARED] {
        let some = unit_columns(
            &mut columns
                .iter()
                .copied()
                .step_by(columns.len().div_ceil(compared)),
        );
        for batch in columns.rchunks(64) {
            let correlations = some.transpose() * unit_columns(&mut batch.iter().copied());
            least = correlations
                .col_iter()
                .flat_map(|column| column.iter())
                .fold(least, |least, r| least.min(r.abs()));
            (least >= PURITY).then_some(())?;
        }
    }
    Some(least)
}
