//! Metrics of an estimate: how well it predicts the test rows, and how near it is to the true W and Ω.

use std::collections::{BTreeMap, BTreeSet};

use regweave::faer::Mat;
use regweave::{Coefficient, Stability};

use crate::dataset::{Dataset, Truth};
use crate::metric::Metric;

/// A coefficient is stable if at least this share of the stability refits selected it.
const STABLE_SHARE: f64 = 0.8;

/// The non-zeros of a W, as (predictor, response, value).
pub(crate) type Entries = Vec<(usize, usize, f64)>;

/// The parts of an estimate that scoring needs, whether it came from a method or is a reference.
pub(crate) struct Fitted {
    pub coefficients: Entries,
    pub intercept: Vec<f64>,
    pub precision: Option<Mat<f64>>,
}

pub(crate) fn entries(coefficients: &[Coefficient]) -> Entries {
    coefficients
        .iter()
        .map(|entry| (entry.predictor, entry.response, entry.value))
        .collect()
}

/// The Frobenius distance of two sparse matrices.
pub(crate) fn distance(a: &Entries, b: &Entries) -> f64 {
    let mut difference: BTreeMap<_, _> = a.iter().map(|&(j, k, value)| ((j, k), value)).collect();
    for &(j, k, value) in b {
        *difference.entry((j, k)).or_default() -= value;
    }

    let squares = difference
        .values()
        .fold(0.0, |sum, value| sum + value * value);
    squares.sqrt()
}

/// The edges of Ω, as (earlier response, later response).
pub(crate) fn graph(omega: &Mat<f64>) -> BTreeSet<(usize, usize)> {
    (0..omega.nrows())
        .flat_map(|k| (0..k).map(move |j| (j, k)))
        .filter(|&at| omega[at] != 0.0)
        .collect()
}

/// The (predictor, response) of each non-zero.
fn support(entries: &Entries) -> BTreeSet<(usize, usize)> {
    entries.iter().map(|&(j, k, _)| (j, k)).collect()
}

/// The metrics that need no truth: the test error, and the size of the estimate.
pub(crate) fn score(fitted: &Fitted, data: &Dataset) -> Vec<(Metric, f64)> {
    let errors = test_errors(fitted, data);
    let error_per_row = errors.squared_norm_l2() / errors.nrows() as f64;
    let (training_x, _) = data.train();
    let predictors: BTreeSet<usize> = fitted.coefficients.iter().map(|&(j, _, _)| j).collect();

    let mut metrics = vec![
        (Metric::PredictionError, error_per_row),
        (Metric::EntryError, error_per_row / errors.ncols() as f64),
        (Metric::Rows, training_x.nrows() as f64),
        (Metric::Coefs, fitted.coefficients.len() as f64),
        (Metric::Predictors, predictors.len() as f64),
    ];
    if let Some(omega) = &fitted.precision {
        metrics.push((Metric::Edges, graph(omega).len() as f64));
    }
    metrics
}

/// The test rows of Y, less their predictions.
fn test_errors(fitted: &Fitted, data: &Dataset) -> Mat<f64> {
    let (x, y) = data.test();
    let mut errors = Mat::from_fn(y.nrows(), y.ncols(), |i, k| y[(i, k)] - fitted.intercept[k]);
    for &(j, k, coefficient) in &fitted.coefficients {
        for (error, value) in errors.col_as_slice_mut(k).iter_mut().zip(x.col(j).iter()) {
            *error -= coefficient * value;
        }
    }
    errors
}

/// The metrics that need the true W and Ω.
pub(crate) fn score_against(truth: &Truth, fitted: &Fitted, data: &Dataset) -> Vec<(Metric, f64)> {
    let mut metrics = Vec::new();
    metrics.extend(score_coefficients(&fitted.coefficients, truth));
    metrics.extend(rescaled_sample_sizes(truth, data));
    if let Some(omega) = &fitted.precision {
        metrics.extend(score_precision(omega, truth));
    }
    metrics
}

fn score_coefficients(coefficients: &Entries, truth: &Truth) -> [(Metric, f64); 3] {
    let error = distance(coefficients, &truth.coefficients);
    let selected = support(coefficients);
    let real = support(&truth.coefficients);
    let right = selected.intersection(&real).count() as f64;

    [
        (Metric::EstimationError, error),
        (Metric::SupportPrecision, right / selected.len() as f64),
        (Metric::SupportRecall, right / real.len() as f64),
    ]
}

fn score_precision(omega: &Mat<f64>, truth: &Truth) -> [(Metric, f64); 4] {
    let error = (omega - &truth.precision).norm_l2();
    let selected = graph(omega);
    let real = graph(&truth.precision);
    let right = selected.intersection(&real).count() as f64;

    [
        (Metric::PrecisionError, error),
        (Metric::FalseEdges, selected.len() as f64 - right),
        (Metric::EdgePrecision, right / selected.len() as f64),
        (Metric::EdgeRecall, right / real.len() as f64),
    ]
}

/// The training rows for each true non-zero of W and of Ω, over the logarithms that the theory has.
fn rescaled_sample_sizes(truth: &Truth, data: &Dataset) -> [(Metric, f64); 2] {
    let (x, y) = data.train();
    let rows = x.nrows() as f64;
    let predictors = x.ncols() as f64;
    let responses = y.ncols() as f64;

    let coefficients = support(&truth.coefficients).len() as f64;
    let precision_entries = responses + 2.0 * graph(&truth.precision).len() as f64;
    let per_coefficient = rows / (coefficients * (predictors * responses).ln());
    let per_precision_entry = rows / (precision_entries * responses.ln());
    [
        (Metric::RowsPerCoef, per_coefficient),
        (Metric::RowsPerPrecisionEntry, per_precision_entry),
    ]
}

pub(crate) fn score_stability(stability: &Stability, data: &Dataset) -> Vec<(Metric, f64)> {
    let stable: BTreeSet<(usize, usize)> = stability
        .coefficients
        .iter()
        .filter(|&&(_, _, share)| share >= STABLE_SHARE)
        .map(|&(j, k, _)| (j, k))
        .collect();

    let mut metrics = vec![(Metric::StableCoefs, stable.len() as f64)];
    if let Some(truth) = &data.truth {
        let right = stable.intersection(&support(&truth.coefficients)).count();
        metrics.push((Metric::StablePrecision, right as f64 / stable.len() as f64));
    }
    metrics
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distance_counts_the_entries_of_either_matrix() {
        let a = vec![(0, 0, 1.0), (1, 0, 5.0)];
        let b = vec![(1, 0, 3.0), (1, 1, 2.0)];
        assert_eq!(distance(&a, &b), 3.0);
    }
}
