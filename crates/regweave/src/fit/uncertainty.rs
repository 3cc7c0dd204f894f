//! How large the errors on new rows will be, and how they are correlated.
//!
//! Residuals on the training rows are too small, and a sparse Ω leaves out weak dependence that
//! helps to predict one response from the others. So predictions have a covariance of their own.

use faer::Mat;
use statrs::function::gamma::ln_gamma;

use super::correlation::{directions, normalize_columns};
use crate::data::Sample;
use crate::linalg::dot;
use crate::methods::{Job, Solution};
use crate::model::Errors;

/// The most rows that the correlation is estimated from, if there are more responses than that too.
const MOST_ROWS: usize = 1000;

/// A response needs this many held-out errors for their variance to be used.
const FEWEST_ERRORS: usize = 5;

/// The network is one of three estimates of the errors' correlation.
const NETWORK_SHARE: f64 = 1.0 / 3.0;

/// The most errors from which their tails are judged.
const MOST_TAIL_ERRORS: usize = 20_000;

/// The degrees of freedom of the Student's t that are tried. With fewer than four, the deviations
/// themselves would be too uncertain to scale the t by.
const TAIL_DEGREES: [f64; 4] = [4.0, 5.0, 7.0, 10.0];

/// The log-likelihood by which a t must beat the normal distribution.
const CLEAR_GAIN: f64 = 5.0;

pub(super) fn errors(sample: &Sample<'_>, folds: &[Sample<'_>], solution: &Solution) -> Errors {
    let responses = sample.data.responses.len();
    let held_out = solution.held_out.as_ref();
    let measured = match held_out {
        Some(held_out) => held_out_variances(sample, held_out),
        None => vec![None; responses],
    };

    let deviations = (0..responses)
        .map(|k| match measured[k] {
            Some(variance) => variance * gain_from_all_rows(sample, folds, solution, k),
            None => expected_variance(sample, solution, k),
        })
        .map(f64::sqrt)
        .collect();

    Errors {
        deviations,
        tail_degrees: held_out.and_then(|held_out| tail_degrees(sample, held_out, &measured)),
        network_share: NETWORK_SHARE,
        directions: directions(&unit_errors(sample, solution)),
    }
}

/// Each response's R² on held-out rows, against its variance on the same rows. It is empty without
/// folds, because the single effects of `bayes` have then seen every row.
pub(super) fn held_out_r_squared(job: &Job<'_>, solution: &Solution) -> Vec<Option<f64>> {
    let sample = job.sample;
    let held_out = match &solution.held_out {
        Some(held_out) if !job.folds.is_empty() => held_out,
        _ => return Vec::new(),
    };

    let responses = &sample.data.responses;
    let means: Vec<f64> = responses
        .iter()
        .map(|column| sample.mean(&column.copy))
        .collect();
    let centered = Mat::from_fn(held_out.nrows(), held_out.ncols(), |row, k| {
        if held_out[(row, k)].is_nan() {
            f64::NAN
        } else {
            responses[k].copy[row] - means[k]
        }
    });

    held_out_variances(sample, held_out)
        .into_iter()
        .zip(held_out_variances(sample, &centered))
        .map(|(left, total)| Some(1.0 - left? / total?).filter(|share| share.is_finite()))
        .collect()
}

/// The mean square of each response's held-out errors, where it has enough of them.
fn held_out_variances(sample: &Sample<'_>, held_out: &Mat<f64>) -> Vec<Option<f64>> {
    (0..held_out.ncols())
        .map(|k| {
            let mut errors = observed(sample, held_out, k);
            errors.retain(|error| !error.is_nan());
            (errors.len() >= FEWEST_ERRORS).then(|| dot(&errors, &errors) / errors.len() as f64)
        })
        .collect()
}

/// Column `k` of `values`, on the training rows where response `k` is observed.
fn observed(sample: &Sample<'_>, values: &Mat<f64>, k: usize) -> Vec<f64> {
    sample
        .observed_rows(k)
        .into_iter()
        .map(|row| values[(row, k)])
        .collect()
}

/// The number of a response's coefficients, with its intercept and its kept covariates.
fn parameter_count(sample: &Sample<'_>, solution: &Solution, k: usize) -> f64 {
    solution.coefficients_of(k).len() as f64 + 1.0 + sample.size() - sample.degrees()
}

/// A fit on all the rows predicts a little better than those on the folds. This is the ratio of
/// their squared errors, as least squares would have it. It is 1 for a dense W, whose coefficients
/// cannot be counted in that way.
fn gain_from_all_rows(
    sample: &Sample<'_>,
    folds: &[Sample<'_>],
    solution: &Solution,
    k: usize,
) -> f64 {
    if folds.is_empty() || solution.is_dense() {
        return 1.0;
    }

    let fold_rows = folds.iter().map(Sample::size).sum::<f64>() / folds.len() as f64;
    let used = parameter_count(sample, solution, k).min(fold_rows / 4.0);
    (1.0 - used / fold_rows) / (1.0 - used / sample.size())
}

/// The variance of a response's errors on new rows, as least squares with its number of
/// coefficients would have it.
fn expected_variance(sample: &Sample<'_>, solution: &Solution, k: usize) -> f64 {
    let residuals = observed(sample, &solution.residuals, k);
    let rows = residuals.len() as f64;
    let used = parameter_count(sample, solution, k).min(0.9 * rows);
    dot(&residuals, &residuals) / rows * (rows / (rows - used)).powi(2)
}

/// The degrees of freedom of the Student's t that suits all the responses' held-out errors, each
/// divided by its deviation. It is `None` unless they clearly favour one over the normal.
fn tail_degrees(
    sample: &Sample<'_>,
    held_out: &Mat<f64>,
    variances: &[Option<f64>],
) -> Option<f64> {
    let stride = (held_out.nrows() * held_out.ncols()).div_ceil(MOST_TAIL_ERRORS);
    let squares: Vec<f64> = variances
        .iter()
        .enumerate()
        .filter_map(|(k, variance)| Some((observed(sample, held_out, k), (*variance)?)))
        .flat_map(|(errors, variance)| errors.into_iter().map(move |e| e.powi(2) / variance))
        .filter(|square| square.is_finite())
        .step_by(stride)
        .collect();

    let gains = TAIL_DEGREES.map(|degrees| (degrees, gain_over_normal(&squares, degrees)));
    let (degrees, gain) = gains.into_iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
    (gain > CLEAR_GAIN).then_some(degrees)
}

/// The log-likelihood of a t with a variance of 1, less the normal's, for errors with these squares.
fn gain_over_normal(squares: &[f64], degrees: f64) -> f64 {
    let constant = ln_gamma((degrees + 1.0) / 2.0)
        - ln_gamma(degrees / 2.0)
        - 0.5 * (degrees / 2.0 - 1.0).ln();

    squares
        .iter()
        .map(|square| {
            constant + 0.5 * (square - (degrees + 1.0) * (square / (degrees - 2.0)).ln_1p())
        })
        .sum()
}

/// Each response's errors as a column of length 1. A cell without a held-out error has its
/// residual, and a missing one is 0.
fn unit_errors(sample: &Sample<'_>, solution: &Solution) -> Mat<f64> {
    let data = sample.data;
    let responses = data.responses.len();
    let stride = if responses > MOST_ROWS {
        data.rows().div_ceil(MOST_ROWS)
    } else {
        1
    };

    let mut errors = Mat::from_fn(data.rows().div_ceil(stride), responses, |i, k| {
        let row = i * stride;
        match &solution.held_out {
            _ if data.gaps.has(row, k) => 0.0,
            Some(held_out) if !held_out[(row, k)].is_nan() => held_out[(row, k)],
            _ => solution.residuals[(row, k)],
        }
    });
    normalize_columns(&mut errors);
    errors
}
