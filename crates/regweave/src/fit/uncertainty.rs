//! How large the errors on new rows will be, and how they are correlated.
//!
//! Residuals on the training rows are too small, and a sparse Ω leaves out weak dependence that
//! helps to predict one response from the others. So predictions have a covariance of their own.

use faer::Mat;
use statrs::function::gamma::ln_gamma;

use super::correlation::{directions, normalize_columns};
use crate::data::Sample;
use crate::error::Result;
use crate::linalg::dot;
use crate::methods::{Job, Solution, Structure};
use crate::model::{Errors, Model};
use crate::report::Findings;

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

/// The limits of the degrees of freedom. Above the most, Student's t is as good as normal.
const FEWEST_DEGREES: f64 = TAIL_DEGREES[0];
const MOST_DEGREES: f64 = 100.0;

const NORMAL_KURTOSIS: f64 = 3.0;
/// The kurtosis of Student's t with five degrees of freedom. Larger estimates rest on a row or two.
const MOST_KURTOSIS: f64 = 9.0;

/// An estimate of the variance of a response's errors.
#[derive(Clone, Copy)]
struct Variance {
    value: f64,
    /// The number of independent errors that it rests on.
    degrees: f64,
}

/// The errors of an ordinary new row, as if every held-out row were one. Their leverage is added once the
/// coefficients are complete.
pub(super) fn errors(sample: &Sample<'_>, solution: &Solution, bases: &[Basis]) -> Errors {
    let size = Size::estimate(sample, bases, solution.held_out.as_ref());
    Errors {
        deviations: size.deviations,
        tail_degrees: size.tail_degrees,
        network_share: NETWORK_SHARE,
        directions: directions(&unit_errors(sample, solution)),
        leverage: None,
    }
}

/// Estimates the size of a model's errors again, from each held-out error divided by its row's widening.
/// Rows far from the others would otherwise count twice: in the variance, and in their own widening.
pub(super) fn discount_far_rows(
    model: &mut Model,
    sample: &Sample<'_>,
    bases: &[Basis],
    mut held_out: Mat<f64>,
) -> Result<()> {
    let widening = model.widening(sample.data.design.stored())?;
    faer::zip!(&mut held_out, &widening).for_each(|faer::unzip!(error, factor)| *error /= *factor);

    let size = Size::estimate(sample, bases, Some(&held_out));
    if let Some(errors) = &mut model.errors {
        errors.deviations = size.deviations;
        errors.tail_degrees = size.tail_degrees;
    }
    Ok(())
}

/// What the variance of a response's errors takes from the fit itself.
pub(super) struct Basis {
    /// The ratio of its squared errors on new rows to its held-out ones.
    correction: f64,
    /// The variance that is used if it has too few held-out errors.
    expected: Variance,
}

/// The basis of each response.
pub(super) fn bases(sample: &Sample<'_>, folds: &[Sample<'_>], solution: &Solution) -> Vec<Basis> {
    (0..sample.data.responses.len())
        .map(|k| Basis {
            correction: correction(sample, folds, solution, k),
            expected: expected_variance(sample, solution, k),
        })
        .collect()
}

/// How large the errors of an ordinary new row are.
struct Size {
    deviations: Vec<f64>,
    tail_degrees: Option<f64>,
}

impl Size {
    fn estimate(sample: &Sample<'_>, bases: &[Basis], held_out: Option<&Mat<f64>>) -> Self {
        let measured = match held_out {
            Some(held_out) => held_out_variances(sample, held_out),
            None => vec![None; bases.len()],
        };

        let squares = match held_out {
            Some(held_out) => standardized_squares(sample, held_out, &measured),
            None => Vec::new(),
        };
        let worth = worth_of_an_error(&squares);

        let mut deviations = Vec::new();
        let mut total_degrees = 0.0;
        for (basis, measured) in bases.iter().zip(measured) {
            let variance = match measured {
                Some(measured) => Variance {
                    value: measured.value * basis.correction,
                    ..measured
                },
                None => basis.expected,
            };

            // An error divided by an estimated deviation follows Student's t, whose variance exceeds 1.
            let degrees = (worth * variance.degrees).max(FEWEST_DEGREES);
            deviations.push((variance.value * degrees / (degrees - 2.0)).sqrt());
            total_degrees += degrees;
        }

        let mean_degrees = total_degrees / bases.len() as f64;
        let degrees =
            heavy_tail_degrees(&squares).map_or(mean_degrees, |heavy| heavy.min(mean_degrees));
        Self {
            deviations,
            tail_degrees: (degrees <= MOST_DEGREES).then_some(degrees),
        }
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
        if held_out[(row, k)].is_nan() || !solution.was_tuned_on(k) {
            f64::NAN
        } else {
            responses[k].copy[row] - means[k]
        }
    });

    held_out_variances(sample, held_out)
        .into_iter()
        .zip(held_out_variances(sample, &centered))
        .map(|(left, total)| {
            Some(1.0 - left?.value / total?.value).filter(|share| share.is_finite())
        })
        .collect()
}

/// The mean square of each response's held-out errors, where it has enough of them.
fn held_out_variances(sample: &Sample<'_>, held_out: &Mat<f64>) -> Vec<Option<Variance>> {
    (0..held_out.ncols())
        .map(|k| {
            let mut errors = observed(sample, held_out, k);
            errors.retain(|error| !error.is_nan());
            let degrees = errors.len() as f64;
            let value = dot(&errors, &errors) / degrees;
            (errors.len() >= FEWEST_ERRORS).then_some(Variance { value, degrees })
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

/// The ratio of a response's squared errors on new rows to its held-out ones.
fn correction(sample: &Sample<'_>, folds: &[Sample<'_>], solution: &Solution, k: usize) -> f64 {
    match &solution.structure {
        Structure::Sparse { .. } => {
            let optimism = solution.course.log.optimism.unwrap_or(1.0);
            optimism * gain_from_all_rows(sample, folds, solution, k)
        }
        Structure::Dense(findings) if folds.is_empty() || !solution.was_tuned_on(k) => {
            cost_of_seen_effects(sample, findings, k)
        }
        // A blend's gain from all the rows cannot be counted, and is left to offset its tuning's optimism.
        Structure::Dense(_) => 1.0,
    }
}

/// `bayes` holds each row out of its background, but its single effects have seen them all. So its errors
/// are too small, as the residuals of least squares on the expected number of effects would be.
fn cost_of_seen_effects(sample: &Sample<'_>, findings: &Findings, k: usize) -> f64 {
    let listed = &findings.probabilities;
    let start = |k: usize| listed.partition_point(|&(_, response, _)| response < k);
    let effects: f64 = listed[start(k)..start(k + 1)]
        .iter()
        .map(|&(_, _, probability)| probability)
        .sum();

    let rows = sample.observed_rows(k).len() as f64;
    (rows / (rows - effects.min(rows / 2.0))).powi(2)
}

/// A sparse fit on all the rows predicts a little better than those on the folds. This is the ratio
/// of their squared errors, as least squares would have it.
fn gain_from_all_rows(
    sample: &Sample<'_>,
    folds: &[Sample<'_>],
    solution: &Solution,
    k: usize,
) -> f64 {
    if folds.is_empty() {
        return 1.0;
    }

    let fold_rows = folds.iter().map(Sample::size).sum::<f64>() / folds.len() as f64;
    let used = parameter_count(sample, solution, k).min(fold_rows / 4.0);
    (1.0 - used / fold_rows) / (1.0 - used / sample.size())
}

/// The variance of a response's errors on new rows, as least squares with its number of
/// coefficients would have it.
fn expected_variance(sample: &Sample<'_>, solution: &Solution, k: usize) -> Variance {
    let residuals = observed(sample, &solution.residuals, k);
    let rows = residuals.len() as f64;
    let used = parameter_count(sample, solution, k).min(0.9 * rows);
    let degrees = rows - used;
    let value = dot(&residuals, &residuals) / rows * (rows / degrees).powi(2);
    Variance { value, degrees }
}

/// The squares of all the responses' held-out errors, or of a part of very many, each divided by its variance.
fn standardized_squares(
    sample: &Sample<'_>,
    held_out: &Mat<f64>,
    variances: &[Option<Variance>],
) -> Vec<f64> {
    let stride = (held_out.nrows() * held_out.ncols()).div_ceil(MOST_TAIL_ERRORS);
    variances
        .iter()
        .enumerate()
        .filter_map(|(k, variance)| Some((observed(sample, held_out, k), (*variance)?.value)))
        .flat_map(|(errors, variance)| errors.into_iter().map(move |e| e.powi(2) / variance))
        .filter(|square| square.is_finite())
        .step_by(stride)
        .collect()
}

/// The degrees of freedom that one error gives to a variance. That is 1 for normal errors, and less for
/// heavier tails, where a few rows decide the variance.
fn worth_of_an_error(squares: &[f64]) -> f64 {
    if squares.is_empty() {
        return 1.0;
    }
    let kurtosis = dot(squares, squares) / squares.len() as f64;
    2.0 / (kurtosis.clamp(NORMAL_KURTOSIS, MOST_KURTOSIS) - 1.0)
}

/// The degrees of freedom of the Student's t that suits errors with these squares. It is `None` unless they
/// clearly favour one over the normal.
fn heavy_tail_degrees(squares: &[f64]) -> Option<f64> {
    let gains = TAIL_DEGREES.map(|degrees| (degrees, gain_over_normal(squares, degrees)));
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
