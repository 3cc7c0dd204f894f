//! How true a method's findings are, on data with known causes.

use std::collections::BTreeSet;

use regweave::faer::MatRef;
use regweave::{Findings, Model};

use crate::dataset::Truth;
use crate::metric::Metric;
use crate::record::Bin;

/// A coefficient counts as right if its predictor correlates at least this much with a cause.
const NEAR: f64 = 0.5;
/// The lower ends of the bins of inclusion probability.
const BINS: [f64; 7] = [0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.9];

/// A finding is a credible set, or else a non-zero coefficient. The columns of `x` are standardised.
pub(crate) fn score_findings(
    model: &Model,
    truth: &Truth,
    x: MatRef<'_, f64>,
) -> [(Metric, f64); 4] {
    let causes = |k: usize| {
        truth
            .coefficients
            .iter()
            .filter(move |cause| cause.1 == k)
            .map(|cause| cause.0)
    };
    let is_near =
        |a: usize, b: usize| (x.col(a).transpose() * x.col(b)).abs() >= NEAR * x.nrows() as f64;
    // Each finding's response, and the causes that it points to.
    let findings: Vec<(usize, Vec<usize>)> = match &model.report().findings {
        Some(found) => (found.sets.iter())
            .map(|set| {
                let is_member = |&j: &usize| set.members.iter().any(|member| member.predictor == j);
                (
                    set.response,
                    causes(set.response).filter(is_member).collect(),
                )
            })
            .collect(),
        None => (model.coefficients().iter())
            .map(|entry| {
                (
                    entry.response,
                    causes(entry.response)
                        .filter(|&j| is_near(j, entry.predictor))
                        .collect(),
                )
            })
            .collect(),
    };
    let right = findings
        .iter()
        .filter(|finding| !finding.1.is_empty())
        .count();
    let found: BTreeSet<_> = findings
        .iter()
        .flat_map(|(k, causes)| causes.iter().map(move |j| (j, k)))
        .collect();
    let responses: BTreeSet<usize> = findings.iter().map(|finding| finding.0).collect();
    [
        (Metric::Findings, findings.len() as f64),
        (Metric::TrueFindings, right as f64 / findings.len() as f64),
        (Metric::CausesFound, found.len() as f64),
        (
            Metric::ResponsesWithFindings,
            responses.len() as f64 / model.response_count() as f64,
        ),
    ]
}

/// The predictors in each bin of inclusion probability, and how many of them are causes.
pub(crate) fn calibration(found: &Findings, truth: &Truth) -> Vec<Bin> {
    let mut bins = vec![Bin::default(); BINS.len()];
    for &(j, k, probability) in &found.probabilities {
        let Some(at) = BINS.iter().rposition(|&low| probability >= low) else {
            continue;
        };
        let is_cause = truth
            .coefficients
            .iter()
            .any(|cause| (cause.0, cause.1) == (j, k));
        bins[at].add(&Bin {
            count: 1.0,
            expected: probability,
            causes: f64::from(is_cause),
        });
    }
    bins
}
