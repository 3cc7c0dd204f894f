//! How true a method's findings are, on data with known causes.

use std::collections::BTreeSet;

use regweave::faer::MatRef;
use regweave::{Coefficient, CredibleSet, Findings, Model};

use crate::dataset::Truth;
use crate::metric::Metric;
use crate::record::Bin;

/// A coefficient counts as right if its predictor correlates at least this much with a cause.
const NEAR_CORRELATION: f64 = 0.5;
/// The lower ends of the bins of inclusion probability.
const BIN_STARTS: [f64; 7] = [0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.9];

/// A finding, compared with the truth.
struct Judged {
    response: usize,
    /// The causes that the finding points to. A false finding has none.
    causes: Vec<usize>,
}

impl Judged {
    /// A credible set points to the causes among its members.
    fn of_set(set: &CredibleSet, truth: &Truth) -> Self {
        let causes = causes_of(truth, set.response)
            .filter(|&cause| set.members.iter().any(|member| member.predictor == cause))
            .collect();
        Self {
            response: set.response,
            causes,
        }
    }

    /// A coefficient points to the causes that correlate with its predictor.
    fn of_coefficient(coefficient: &Coefficient, truth: &Truth, x: MatRef<'_, f64>) -> Self {
        let causes = causes_of(truth, coefficient.response)
            .filter(|&cause| are_near(x, cause, coefficient.predictor))
            .collect();
        Self {
            response: coefficient.response,
            causes,
        }
    }
}

/// The predictors that are causes of a response.
fn causes_of(truth: &Truth, response: usize) -> impl Iterator<Item = usize> {
    truth
        .coefficients
        .iter()
        .filter(move |&&(_, k, _)| k == response)
        .map(|&(j, _, _)| j)
}

/// Whether two standardised columns correlate enough for one to stand for the other.
fn are_near(x: MatRef<'_, f64>, a: usize, b: usize) -> bool {
    let product = x.col(a).transpose() * x.col(b);
    product.abs() >= NEAR_CORRELATION * x.nrows() as f64
}

/// A finding is a credible set, or else a non-zero coefficient. The columns of `x` are standardised.
pub(crate) fn score_findings(
    model: &Model,
    truth: &Truth,
    x: MatRef<'_, f64>,
) -> [(Metric, f64); 4] {
    let findings: Vec<Judged> = match &model.report().findings {
        Some(found) => found
            .sets
            .iter()
            .map(|set| Judged::of_set(set, truth))
            .collect(),
        None => model
            .coefficients()
            .iter()
            .map(|coefficient| Judged::of_coefficient(coefficient, truth, x))
            .collect(),
    };

    let mut right = 0;
    let mut causes_found = BTreeSet::new();
    let mut responses = BTreeSet::new();
    for Judged { response, causes } in &findings {
        if !causes.is_empty() {
            right += 1;
        }
        causes_found.extend(causes.iter().map(|cause| (cause, response)));
        responses.insert(response);
    }

    let count = findings.len() as f64;
    let share_of_responses = responses.len() as f64 / model.response_count() as f64;
    [
        (Metric::Findings, count),
        (Metric::TrueFindings, f64::from(right) / count),
        (Metric::CausesFound, causes_found.len() as f64),
        (Metric::ResponsesWithFindings, share_of_responses),
    ]
}

/// The predictors in each bin of inclusion probability, and how many of them are causes.
pub(crate) fn calibration(found: &Findings, truth: &Truth) -> Vec<Bin> {
    let mut bins = vec![Bin::default(); BIN_STARTS.len()];
    for &(predictor, response, probability) in &found.probabilities {
        let Some(bin) = BIN_STARTS.iter().rposition(|&start| probability >= start) else {
            continue;
        };

        let is_cause = causes_of(truth, response).any(|cause| cause == predictor);
        bins[bin].add(&Bin {
            count: 1.0,
            expected: probability,
            causes: f64::from(is_cause),
        });
    }
    bins
}
