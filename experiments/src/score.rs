//! Metrics of an estimate: how well it predicts the test rows, and how near it is to the true W and Ω.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use regweave::faer::Mat;
use regweave::faer::linalg::solvers::Solve;
use regweave::{Coefficient, Model, Stability};

use crate::dataset::{Dataset, Truth};
use crate::metric::Metric;

/// The parts of an estimate that scoring needs, whether it came from a method or is a reference.
pub(crate) struct Fitted {
    /// The non-zeros of W as (predictor, response, value).
    pub coefficients: Vec<(usize, usize, f64)>,
    pub intercept: Vec<f64>,
    pub precision: Option<Mat<f64>>,
}

pub(crate) type Entries = Vec<(usize, usize, f64)>;

pub(crate) fn entries(coefficients: &[Coefficient]) -> Entries {
    coefficients
        .iter()
        .map(|entry| (entry.predictor, entry.response, entry.value))
        .collect()
}

/// The Frobenius distance of two sparse matrices.
pub(crate) fn distance(a: &Entries, b: &Entries) -> f64 {
    let mut difference: BTreeMap<_, _> = a.iter().map(|&(j, k, value)| ((j, k), value)).collect();
    b.iter()
        .for_each(|&(j, k, value)| *difference.entry((j, k)).or_default() -= value);
    difference
        .values()
        .fold(0.0, |sum, value| sum + value * value)
        .sqrt()
}

pub(crate) fn graph(omega: &Mat<f64>) -> BTreeSet<(usize, usize)> {
    (0..omega.nrows())
        .flat_map(|k| (0..k).map(move |j| (j, k)))
        .filter(|&at| omega[at] != 0.0)
        .collect()
}

pub(crate) fn score(fitted: &Fitted, data: &Dataset) -> Vec<(Metric, f64)> {
    let (x, y) = data.test();
    let mut errors = Mat::from_fn(y.nrows(), y.ncols(), |i, k| y[(i, k)] - fitted.intercept[k]);
    for &(j, k, value) in &fitted.coefficients {
        errors
            .col_as_slice_mut(k)
            .iter_mut()
            .zip(x.col(j).iter())
            .for_each(|(error, x)| *error -= value * x);
    }
    let per_row = errors.squared_norm_l2() / y.nrows() as f64;
    let mut metrics = vec![
        (Metric::PredictionError, per_row),
        (Metric::EntryError, per_row / y.ncols() as f64),
        (Metric::Rows, data.train().0.nrows() as f64),
        (Metric::Coefs, fitted.coefficients.len() as f64),
        (
            Metric::Predictors,
            fitted
                .coefficients
                .iter()
                .map(|entry| entry.0)
                .collect::<BTreeSet<_>>()
                .len() as f64,
        ),
    ];
    metrics.extend(
        fitted
            .precision
            .as_ref()
            .map(|omega| (Metric::Edges, graph(omega).len() as f64)),
    );
    metrics
}

pub(crate) fn score_against(truth: &Truth, fitted: &Fitted, data: &Dataset) -> Vec<(Metric, f64)> {
    let support = |entries: &Entries| {
        entries
            .iter()
            .map(|entry| (entry.0, entry.1))
            .collect::<BTreeSet<_>>()
    };
    let (found, real, edges) = (
        support(&fitted.coefficients),
        support(&truth.coefficients),
        graph(&truth.precision),
    );
    let (hits, (x, y)) = (found.intersection(&real).count() as f64, data.train());
    let (n, d, m) = (x.nrows() as f64, x.ncols() as f64, y.ncols() as f64);
    let mut metrics = vec![
        (
            Metric::EstimationError,
            distance(&fitted.coefficients, &truth.coefficients),
        ),
        (Metric::SupportPrecision, hits / found.len() as f64),
        (Metric::SupportRecall, hits / real.len() as f64),
        (Metric::RowsPerCoef, n / (real.len() as f64 * (d * m).ln())),
        (
            Metric::RowsPerPrecisionEntry,
            n / ((m + 2.0 * edges.len() as f64) * m.ln()),
        ),
    ];
    if let Some(omega) = &fitted.precision {
        metrics.push((Metric::PrecisionError, (omega - &truth.precision).norm_l2()));
        let (selected, right) = (
            graph(omega).len() as f64,
            graph(omega).intersection(&edges).count() as f64,
        );
        metrics.extend([
            (Metric::FalseEdges, selected - right),
            (Metric::EdgePrecision, right / selected),
            (Metric::EdgeRecall, right / edges.len() as f64),
        ]);
    }
    metrics
}

/// Scores conditional prediction. In each test row the first, third and so on of the responses are taken as
/// known, and the others are predicted.
pub(crate) fn score_conditional(model: &Model, data: &Dataset) -> Result<[(Metric, f64); 4]> {
    let (x, y) = data.test();
    let known = Mat::from_fn(y.nrows(), y.ncols(), |i, k| {
        if k % 2 == 0 { y[(i, k)] } else { f64::NAN }
    });
    let (plain, given) = (model.predict(x)?, model.predict_given(x, known.as_ref())?);
    let (low, high) = given.interval(0.9)?;
    let unknown = || (0..y.nrows()).flat_map(|i| (1..y.ncols()).step_by(2).map(move |k| (i, k)));
    let error = |predicted: &Mat<f64>| {
        unknown()
            .map(|at| (predicted[at] - y[at]).powi(2))
            .sum::<f64>()
    };
    let covered = unknown()
        .filter(|&at| (low[at]..=high[at]).contains(&y[at]))
        .count() as f64;
    let (training_x, training_y) = data.train();
    let by_peer =
        &plain + ledoit_wolf_conditional(&(training_y - model.predict(training_x)?), &(y - &plain));
    let (low, high) = model
        .predict_given(x, Mat::full(y.nrows(), y.ncols(), f64::NAN).as_ref())?
        .interval(0.9)?;
    let cells = || (0..y.nrows()).flat_map(|i| (0..y.ncols()).map(move |k| (i, k)));
    Ok([
        (
            Metric::ConditionalToLedoitWolf,
            error(&given.mean) / error(&by_peer),
        ),
        (
            Metric::PlainCoverage,
            cells()
                .filter(|&at| (low[at]..=high[at]).contains(&y[at]))
                .count() as f64
                / cells().count() as f64,
        ),
        (Metric::ConditionalRatio, error(&given.mean) / error(&plain)),
        (Metric::Coverage, covered / unknown().count() as f64),
    ])
}

pub(crate) fn score_stability(stability: &Stability, data: &Dataset) -> Vec<(Metric, f64)> {
    let stable: BTreeSet<_> = stability
        .coefficients
        .iter()
        .filter(|entry| entry.2 >= 0.8)
        .map(|entry| (entry.0, entry.1))
        .collect();
    let hits = |truth: &Truth| {
        truth
            .coefficients
            .iter()
            .filter(|entry| stable.contains(&(entry.0, entry.1)))
            .count() as f64
    };
    let precision = data
        .truth
        .as_ref()
        .map(|truth| (Metric::StablePrecision, hits(truth) / stable.len() as f64));
    precision
        .into_iter()
        .chain([(Metric::StableCoefs, stable.len() as f64)])
        .collect()
}

/// The expected test residuals given those of the first, third and so on of the responses. Their covariance is
/// that of the `training` residuals, shrunk towards a multiple of the identity as Ledoit and Wolf (2004) do.
fn ledoit_wolf_conditional(training: &Mat<f64>, test: &Mat<f64>) -> Mat<f64> {
    let (n, m) = (training.nrows() as f64, training.ncols());
    let sample = training.transpose() * training / n;
    let target = Mat::<f64>::identity(m, m) * (sample.diagonal().column_vector().sum() / m as f64);
    let fourth: f64 = training
        .row_iter()
        .map(|row| row.squared_norm_l2().powi(2))
        .sum();
    let weight =
        ((fourth / n - sample.squared_norm_l2()) / n / (&sample - &target).squared_norm_l2())
            .min(1.0);
    let (covariance, known) = (sample * (1.0 - weight) + target * weight, m.div_ceil(2));
    let of_known = Mat::from_fn(known, known, |a, b| covariance[(2 * a, 2 * b)]);
    let weights = of_known
        .partial_piv_lu()
        .solve(Mat::from_fn(known, m, |a, k| covariance[(2 * a, k)]));
    Mat::from_fn(test.nrows(), known, |i, a| test[(i, 2 * a)]) * weights
}
