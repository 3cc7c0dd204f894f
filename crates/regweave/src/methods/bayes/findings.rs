//! Inclusion probabilities and credible sets, from the responses' effects.

use std::collections::BTreeMap;

use faer::Mat;

use super::calibration::Calibration;
use super::effect::Effect;
use super::response::Response;
use super::targets::Target;
use crate::background::Spectrum;
use crate::effects::{COVERAGE, CredibleColumns, purity};
use crate::error::Result;
use crate::linalg::{Cholesky, axpy, dot};
use crate::parallel::Parallel;
use crate::report::{CredibleSet, Finding, Findings};

/// Smaller inclusion probabilities are not listed.
const LEAST_LISTED: f64 = 1e-3;

/// What one response adds to the [`Findings`].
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
    let of_responses: Vec<ResponseFindings> =
        targets
            .iter()
            .zip(responses)
            .try_par_map(|(target, response)| {
                data.monitor.poll()?;
                Ok(Reader::new(target, response).findings())
            })?;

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

/// What all the effects together say about one predictor of a column. Its coefficient is the sum
/// of the effects that lie at it.
#[derive(Clone, Copy, Default)]
struct Summary {
    /// The probability that at least one does.
    inclusion: f64,
    /// The expected number that do.
    count: f64,
    /// The mean of the coefficient.
    mean: f64,
    /// The variance of the coefficient that comes from not knowing which effects lie here.
    of_location: f64,
    /// The variance of an effect's size if it lies here, times `count`.
    of_size: f64,
}

/// One cause: the strongest effect that has a pure set, with any weaker ones whose sets overlap it.
struct Cause {
    credible: CredibleColumns,
    purity: f64,
    /// The sum of its effects' fits, plain and whitened.
    fit: Vec<f64>,
    whitened: Vec<f64>,
    /// The share of the strongest effect's posterior precision that comes from its prior.
    prior_share: f64,
}

/// Reads the findings of one response.
struct Reader<'r> {
    spectrum: &'r Spectrum<'r>,
    target: &'r Target,
    response: &'r Response<'r>,
    /// By column. Copies of a column split its probability evenly.
    summaries: BTreeMap<usize, Summary>,
    /// The response's own sum of squares on its observed rows.
    total_squares: f64,
}

impl<'r> Reader<'r> {
    fn new(target: &'r Target, response: &'r Response<'r>) -> Self {
        let spectrum = response.spectrum;
        let mut summaries: BTreeMap<usize, Summary> = BTreeMap::new();
        for location in response.locations() {
            let probability = location.probability / spectrum.counts[location.column];
            let summary = summaries.entry(location.column).or_default();
            summary.inclusion += probability * (1.0 - summary.inclusion);
            summary.count += probability;
            summary.mean += probability * location.mean;
            summary.of_location += probability * (1.0 - probability) * location.mean.powi(2);
            summary.of_size += probability * location.variance;
        }

        Self {
            spectrum,
            target,
            response,
            summaries,
            total_squares: response.whitening.observed_squares(&target.values),
        }
    }

    fn findings(&self) -> ResponseFindings {
        let (causes, impure_sets) = self.causes();
        let inflations = variance_inflations(&causes);
        let targets = self.targets_of(&causes);

        let mut in_sets = vec![0.0; self.target.values.len()];
        for cause in &causes {
            axpy(&mut in_sets, 1.0, &cause.fit);
        }
        let explained_by_sets = self.explained(&in_sets).min(1.0);
        let of_background =
            self.response.whitening.level.share() * self.explained(&self.response.residual);

        ResponseFindings {
            sets: (0..causes.len())
                .map(|at| self.set(&causes[at], inflations[at], targets.col_as_slice(at)))
                .collect(),
            impure_sets,
            probabilities: self.probabilities(),
            explained_by_sets,
            explained_by_background: of_background.min(1.0 - explained_by_sets),
        }
    }

    /// The causes from the strongest to the weakest, and the number of effects whose sets are impure.
    fn causes(&self) -> (Vec<Cause>, usize) {
        let mut effects: Vec<&Effect> = self.response.effects.iter().collect();
        effects.sort_by(|a, b| b.posterior.evidence.total_cmp(&a.posterior.evidence));

        let mut causes: Vec<Cause> = Vec::new();
        let mut impure = 0;
        for effect in effects {
            let posterior = &effect.posterior;
            let Some(credible) = CredibleColumns::of(&posterior.locations, &self.spectrum.counts)
            else {
                continue;
            };
            let read = |columns: &[usize]| self.spectrum.x.columns(columns.iter().copied());
            let Some(purity) = purity(&credible.columns, read) else {
                impure += usize::from(posterior.evidence > (COVERAGE / (1.0 - COVERAGE)).ln());
                continue;
            };

            if let Some(cause) = causes
                .iter_mut()
                .find(|cause| cause.credible.overlaps(&credible))
            {
                axpy(&mut cause.fit, 1.0, &effect.fit);
                axpy(&mut cause.whitened, 1.0, &effect.whitened);
                continue;
            }
            let variance: f64 = posterior
                .locations
                .iter()
                .map(|at| at.probability * at.variance)
                .sum();
            causes.push(Cause {
                credible,
                purity,
                fit: effect.fit.clone(),
                whitened: effect.whitened.clone(),
                prior_share: variance / posterior.prior_variance,
            });
        }
        (causes, impure)
    }

    /// For each cause, the residuals with that cause put back, as [`Calibration`] takes them.
    fn targets_of(&self, causes: &[Cause]) -> Mat<f64> {
        let mut targets = Vec::new();
        for cause in causes {
            let mut with_cause = self.response.whitened.clone();
            axpy(&mut with_cause, 1.0, &cause.whitened);
            targets.push(self.response.whitening.weighted(&with_cause));
        }
        self.spectrum.rows_of(&targets)
    }

    /// `rows` is the cause's [target](Self::targets_of).
    fn set(&self, cause: &Cause, inflation: f64, rows: &[f64]) -> CredibleSet {
        let columns = &cause.credible.columns;
        let mut members: Vec<Finding> = columns
            .iter()
            .flat_map(|&column| self.predictors_of(column, inflation))
            .collect();
        members.sort_by(|a, b| b.probability.total_cmp(&a.probability));

        let calibration = Calibration::new(self.spectrum, &self.response.whitening, rows);

        CredibleSet {
            response: self.target.response,
            coverage: cause.credible.coverage,
            purity: cause.purity,
            explained: self.explained(&cause.fit).min(1.0),
            members,
            few_rows: calibration.few_rows(columns[0]),
        }
    }

    fn probabilities(&self) -> Vec<(usize, usize, f64)> {
        let mut listed = Vec::new();
        for (&column, summary) in &self.summaries {
            if summary.inclusion >= LEAST_LISTED {
                let copies = self.spectrum.x.copies(column).iter();
                listed.extend(
                    copies.map(|copy| (copy.predictor, self.target.response, summary.inclusion)),
                );
            }
        }
        listed.sort_by_key(|&(predictor, ..)| predictor);
        listed
    }

    /// The predictors that share a column, with their coefficients in the user's units, given that
    /// an effect lies at them.
    fn predictors_of(&self, column: usize, inflation: f64) -> impl Iterator<Item = Finding> {
        let summary = self.summaries[&column];
        let mean = summary.mean / summary.inclusion;
        let mean_square = (summary.of_location + summary.mean.powi(2)) / summary.inclusion;

        // The data measure the sum of several effects at one predictor as well as they would one.
        let of_size = inflation * summary.of_size / summary.count;
        let sd = ((mean_square - mean.powi(2)).max(0.0) + of_size).sqrt();

        let unit = self.target.unit;
        self.spectrum
            .x
            .copies(column)
            .iter()
            .map(move |copy| Finding {
                predictor: copy.predictor,
                probability: summary.inclusion,
                effect: mean * copy.factor * unit,
                sd: sd * copy.factor.abs() * unit,
            })
    }

    /// The variance of a vector, as a share of the response's.
    fn explained(&self, coordinates: &[f64]) -> f64 {
        self.response.whitening.observed_squares(coordinates) / self.total_squares
    }
}

/// The fit takes the size of each effect as known while it estimates another. For each cause, this
/// is the factor by which its variance grows when the others are not known either.
fn variance_inflations(causes: &[Cause]) -> Vec<f64> {
    let scales: Vec<f64> = causes
        .iter()
        .map(|cause| {
            let of_data = (1.0 - cause.prior_share).max(0.0);
            (of_data / dot(&cause.whitened, &cause.whitened).max(f64::MIN_POSITIVE)).sqrt()
        })
        .collect();
    let precision = Mat::from_fn(causes.len(), causes.len(), |a, b| {
        if a == b {
            return 1.0;
        }
        scales[a] * dot(&causes[a].whitened, &causes[b].whitened) * scales[b]
    });

    let covariance = Cholesky::lifted(&precision).inverse();
    (0..causes.len())
        .map(|index| covariance[(index, index)])
        .collect()
}
