//! Inclusion probabilities and credible sets, from the responses' effects.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::response::{Effect, Response};
use super::targets::Target;
use crate::background::{Spectrum, as_column};
use crate::effects::{COVERAGE, CredibleColumns, purity};
use crate::error::Result;
use crate::linalg::{axpy, dot};
use crate::report::{CredibleSet, Finding, Findings};

/// Smaller inclusion probabilities are not listed.
const LEAST_LISTED: f64 = 1e-3;

/// What one response adds to the [`Findings`].
#[derive(Default)]
struct ResponseFindings {
    sets: Vec<CredibleSet>,
    impure_sets: usize,
    /// (predictor, response, probability), in ascending order.
    probabilities: Vec<(usize, usize, f64)>,
    explained_by_sets: f64,
    explained_by_background: f64,
}

pub(super) fn findings(
    spectrum: &Spectrum<'_>,
    targets: &[Target],
    responses: &[Response<'_>],
) -> Result<Findings> {
    let data = spectrum.x.sample.data;
    let of_responses: Vec<ResponseFindings> = targets
        .par_iter()
        .zip(responses)
        .map(|(target, response)| {
            data.monitor.poll()?;
            Ok(Reader::new(spectrum, target, response).findings())
        })
        .collect::<Result<_>>()?;

    let mut all = Findings {
        explained_by_sets: vec![0.0; data.responses.len()],
        explained_by_background: vec![0.0; data.responses.len()],
        ..Findings::default()
    };
    for (target, found) in targets.iter().zip(of_responses) {
        all.sets.extend(found.sets);
        all.impure_sets += found.impure_sets;
        all.probabilities.extend(found.probabilities);
        all.explained_by_sets[target.response] = found.explained_by_sets;
        all.explained_by_background[target.response] = found.explained_by_background;
    }
    Ok(all)
}

/// What all the effects together say about one predictor of a column.
#[derive(Clone, Copy)]
struct Summary {
    /// The probability that no effect lies at it.
    absent: f64,
    /// The sums over the effects of the probability, and of it times the first two moments.
    moments: [f64; 3],
}

/// Reads the findings of one response.
struct Reader<'r> {
    spectrum: &'r Spectrum<'r>,
    target: &'r Target,
    response: &'r Response<'r>,
    /// By column. Copies of a column split its probability evenly.
    summaries: BTreeMap<usize, Summary>,
}

impl<'r> Reader<'r> {
    fn new(spectrum: &'r Spectrum<'r>, target: &'r Target, response: &'r Response<'r>) -> Self {
        let mut summaries = BTreeMap::new();
        for location in response.locations() {
            let empty = Summary {
                absent: 1.0,
                moments: [0.0; 3],
            };
            let summary = summaries.entry(location.column).or_insert(empty);
            let probability = location.probability / spectrum.counts[location.column];
            let square = location.mean.powi(2) + location.variance;
            summary.absent *= 1.0 - probability;
            axpy(
                &mut summary.moments,
                probability,
                &[1.0, location.mean, square],
            );
        }

        Self {
            spectrum,
            target,
            response,
            summaries,
        }
    }

    fn findings(&self) -> ResponseFindings {
        let mut effects: Vec<&Effect> = self.response.effects.iter().collect();
        effects.sort_by(|a, b| b.posterior.evidence.total_cmp(&a.posterior.evidence));

        let mut found = ResponseFindings::default();
        let mut reported: Vec<Vec<usize>> = Vec::new();
        let mut in_sets = vec![0.0; self.target.values.len()];
        let mut left = self.target.values.clone();
        for effect in effects {
            axpy(&mut left, -1.0, &effect.fit);
            let counts = &self.spectrum.counts;
            let Some(credible) = CredibleColumns::of(&effect.posterior.locations, counts) else {
                // Clear evidence that is spread too thinly for any set is an impure set too.
                let is_clear = effect.posterior.evidence > (COVERAGE / (1.0 - COVERAGE)).ln();
                found.impure_sets += usize::from(is_clear);
                continue;
            };
            let read = |columns: &[usize]| self.spectrum.x.columns(columns.iter().copied());
            let Some(purity) = purity(&credible.columns, read) else {
                found.impure_sets += 1;
                continue;
            };

            axpy(&mut in_sets, 1.0, &effect.fit);
            let mut sorted = credible.columns.clone();
            sorted.sort_unstable();
            if !reported.contains(&sorted) {
                found.sets.push(self.set(effect, &credible, purity));
                reported.push(sorted);
            }
        }

        let of_background = self.response.whitening.level.share() * self.explained(&left);
        found.explained_by_sets = self.explained(&in_sets).min(1.0);
        found.explained_by_background = of_background.min(1.0 - found.explained_by_sets);
        found.probabilities = self.probabilities();
        found
    }

    fn set(&self, effect: &Effect, credible: &CredibleColumns, purity: f64) -> CredibleSet {
        let mut members: Vec<Finding> = credible
            .columns
            .iter()
            .flat_map(|&column| self.predictors_of(column))
            .collect();
        members.sort_by(|a, b| b.probability.total_cmp(&a.probability));

        CredibleSet {
            response: self.target.response,
            coverage: credible.coverage,
            purity,
            explained: self.explained(&effect.fit).min(1.0),
            members,
        }
    }

    fn probabilities(&self) -> Vec<(usize, usize, f64)> {
        let mut listed: Vec<_> = self
            .summaries
            .keys()
            .flat_map(|&column| self.predictors_of(column))
            .filter(|finding| finding.probability >= LEAST_LISTED)
            .map(|finding| (finding.predictor, self.target.response, finding.probability))
            .collect();
        listed.sort_by_key(|&(predictor, ..)| predictor);
        listed
    }

    /// The predictors that share a column, with their effects in the user's units.
    fn predictors_of(&self, column: usize) -> impl Iterator<Item = Finding> {
        let Summary {
            absent,
            moments: [total, first, second],
        } = self.summaries[&column];
        let mean = first / total;
        let sd = (second / total - mean.powi(2)).max(0.0).sqrt();

        let unit = self.target.unit;
        self.spectrum
            .x
            .copies(column)
            .iter()
            .map(move |copy| Finding {
                predictor: copy.predictor,
                probability: 1.0 - absent,
                effect: mean * copy.factor * unit,
                sd: sd * copy.factor.abs() * unit,
            })
    }

    /// The variance of a vector, as a share of the response's.
    fn explained(&self, coordinates: &[f64]) -> f64 {
        self.observed_squares(coordinates) / self.observed_squares(&self.target.values)
    }

    /// The sum of squares about their mean of a vector's values on the response's observed rows.
    fn observed_squares(&self, coordinates: &[f64]) -> f64 {
        let sample = self.spectrum.x.sample;
        if sample.missing.is_none() {
            return dot(coordinates, coordinates);
        }

        let rows = self.spectrum.rows(as_column(coordinates));
        let values: Vec<f64> = sample
            .train
            .iter()
            .zip(rows.col_as_slice(0))
            .filter(|(row, _)| !sample.data.gaps.has(**row, self.target.response))
            .map(|(_, value)| *value)
            .collect();
        let sum: f64 = values.iter().sum();
        (dot(&values, &values) - sum.powi(2) / values.len() as f64).max(f64::MIN_POSITIVE)
    }
}
