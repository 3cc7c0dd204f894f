//! Scores of conditional prediction. In each test row the first, third and so on of the responses are taken as
//! known, and the others are predicted.

use anyhow::Result;
use regweave::Model;
use regweave::faer::linalg::solvers::Solve;
use regweave::faer::{Mat, MatRef};

use crate::dataset::Dataset;
use crate::metric::Metric;

/// The level of the intervals whose coverage is measured.
const INTERVAL_LEVEL: f64 = 0.9;

pub(crate) fn score_conditional(model: &Model, data: &Dataset) -> Result<[(Metric, f64); 4]> {
    let (x, y) = data.test();
    let all: Vec<usize> = (0..y.ncols()).collect();
    let unknown: Vec<usize> = (1..y.ncols()).step_by(2).collect();

    let plain = model.predict(x)?;
    let half_known = Mat::from_fn(y.nrows(), y.ncols(), |i, k| {
        if k % 2 == 0 { y[(i, k)] } else { f64::NAN }
    });
    let given_half = model.predict_given(x, half_known.as_ref())?;
    let (low, high) = given_half.interval(INTERVAL_LEVEL)?;
    let conditional_coverage = coverage(&low, &high, y, &unknown);

    let (training_x, training_y) = data.train();
    let training_residuals = training_y - model.predict(training_x)?;
    let by_peer = &plain + ledoit_wolf_conditional(&training_residuals, &(y - &plain));

    let none_known = Mat::full(y.nrows(), y.ncols(), f64::NAN);
    let given_none = model.predict_given(x, none_known.as_ref())?;
    let (low, high) = given_none.interval(INTERVAL_LEVEL)?;
    let plain_coverage = coverage(&low, &high, y, &all);

    let conditional_error = squared_error(&given_half.mean, y, &unknown);
    let peer_error = squared_error(&by_peer, y, &unknown);
    let plain_error = squared_error(&plain, y, &unknown);
    Ok([
        (
            Metric::ConditionalToLedoitWolf,
            conditional_error / peer_error,
        ),
        (Metric::PlainCoverage, plain_coverage),
        (Metric::ConditionalRatio, conditional_error / plain_error),
        (Metric::Coverage, conditional_coverage),
    ])
}

/// Each (row, response) of these responses, row by row.
fn positions(rows: usize, responses: &[usize]) -> impl Iterator<Item = (usize, usize)> {
    (0..rows).flat_map(move |i| responses.iter().map(move |&k| (i, k)))
}

fn squared_error(predicted: &Mat<f64>, y: MatRef<'_, f64>, responses: &[usize]) -> f64 {
    positions(y.nrows(), responses)
        .map(|at| (predicted[at] - y[at]).powi(2))
        .sum()
}

/// The share of these responses' values that lie inside their intervals.
fn coverage(low: &Mat<f64>, high: &Mat<f64>, y: MatRef<'_, f64>, responses: &[usize]) -> f64 {
    let covered = positions(y.nrows(), responses)
        .filter(|&at| (low[at]..=high[at]).contains(&y[at]))
        .count();
    covered as f64 / (y.nrows() * responses.len()) as f64
}

/// The expected `test` residuals given those of the known responses, with a covariance that is estimated from
/// the `training` residuals.
fn ledoit_wolf_conditional(training: &Mat<f64>, test: &Mat<f64>) -> Mat<f64> {
    let covariance = ledoit_wolf_covariance(training);
    let responses = training.ncols();
    let known = responses.div_ceil(2);

    let among_known = Mat::from_fn(known, known, |a, b| covariance[(2 * a, 2 * b)]);
    let known_with_all = Mat::from_fn(known, responses, |a, k| covariance[(2 * a, k)]);
    let weights = among_known.partial_piv_lu().solve(known_with_all);

    let known_residuals = Mat::from_fn(test.nrows(), known, |i, a| test[(i, 2 * a)]);
    known_residuals * weights
}

/// The covariance of `residuals`, shrunk towards a multiple of the identity as Ledoit and Wolf (2004) do.
fn ledoit_wolf_covariance(residuals: &Mat<f64>) -> Mat<f64> {
    let rows = residuals.nrows() as f64;
    let responses = residuals.ncols();
    let sample = residuals.transpose() * residuals / rows;
    let mean_variance = sample.diagonal().column_vector().sum() / responses as f64;
    let target = Mat::<f64>::identity(responses, responses) * mean_variance;

    let fourth_powers: f64 = residuals
        .row_iter()
        .map(|row| row.squared_norm_l2().powi(2))
        .sum();
    let sampling_error = (fourth_powers / rows - sample.squared_norm_l2()) / rows;
    let distance_to_target = (&sample - &target).squared_norm_l2();
    let weight = (sampling_error / distance_to_target).min(1.0);

    sample * (1.0 - weight) + target * weight
}
