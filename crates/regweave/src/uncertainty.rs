//! How large the errors on new rows will be, and how they are correlated.
//!
//! Residuals on the training rows are too small, and a sparse Ω leaves out weak dependence that helps to predict
//! one response from the others. So predictions have a covariance of their own.

use faer::Mat;
use statrs::function::gamma::ln_gamma;

use crate::data::Sample;
use crate::linalg::{cross_product, dot, eigen, product};
use crate::methods::Solution;
use crate::model::Errors;

/// The most directions of the errors' correlation that a model stores.
const MOST_DIRECTIONS: usize = 150;

/// The most rows that the correlation is estimated from, if there are more responses than that too.
const MOST_ROWS: usize = 1000;

/// The mean square of each response's held-out errors, where it has enough of them.
fn held_out_variances(sample: &Sample<'_>, held_out: &Mat<f64>) -> Vec<Option<f64>> {
    let of_response = |k: usize| {
        let errors: Vec<f64> = sample
            .observed_rows(k)
            .into_iter()
            .map(|row| held_out[(row, k)])
            .filter(|error| !error.is_nan())
            .collect();
        (errors.len() >= 5).then(|| dot(&errors, &errors) / errors.len() as f64)
    };
    (0..held_out.ncols()).map(of_response).collect()
}

/// Each response's R² on held-out rows, against its variance on the same rows.
pub(crate) fn held_out_r_squared(sample: &Sample<'_>, held_out: &Mat<f64>) -> Vec<Option<f64>> {
    let responses = &sample.data.responses;
    let means: Vec<f64> = responses
        .iter()
        .map(|column| sample.mean(&column.copy))
        .collect();
    let spread = Mat::from_fn(held_out.nrows(), held_out.ncols(), |i, k| {
        if held_out[(i, k)].is_nan() {
            f64::NAN
        } else {
            responses[k].copy[i] - means[k]
        }
    });
    let pairs = held_out_variances(sample, held_out)
        .into_iter()
        .zip(held_out_variances(sample, &spread));
    pairs
        .map(|(left, total)| Some(1.0 - left? / total?).filter(|share| share.is_finite()))
        .collect()
}

/// The number of a response's coefficients, with its intercept and its kept covariates.
fn parameter_count(sample: &Sample<'_>, solution: &Solution, k: usize) -> f64 {
    solution.coefficients_of(k).len() as f64 + 1.0 + sample.size() - sample.degrees()
}

/// A fit on all the rows predicts a little better than those on the folds. This is the ratio of their squared
/// errors, as least squares would have it. It is 1 for a dense W, whose coefficients cannot be counted in that way.
fn gain_from_all_rows(
    sample: &Sample<'_>,
    folds: &[Sample<'_>],
    solution: &Solution,
    k: usize,
) -> f64 {
    if folds.is_empty() || solution.findings.is_some() {
        return 1.0;
    }
    let fewer = folds.iter().map(Sample::size).sum::<f64>() / folds.len() as f64;
    let used = parameter_count(sample, solution, k).min(fewer / 4.0);
    (1.0 - used / fewer) / (1.0 - used / sample.size())
}

/// The variance of a response's errors on new rows, as least squares with its number of coefficients would have it.
fn expected_variance(sample: &Sample<'_>, solution: &Solution, k: usize) -> f64 {
    let residuals: Vec<f64> = sample
        .observed_rows(k)
        .into_iter()
        .map(|row| solution.residuals[(row, k)])
        .collect();
    let n = residuals.len() as f64;
    let used = parameter_count(sample, solution, k).min(0.9 * n);
    dot(&residuals, &residuals) / n * (n / (n - used)).powi(2)
}

/// The degrees of freedom of the Student's t that suits all the responses' held-out errors, each divided by its
/// deviation. It is `None` unless they clearly favour one over the normal distribution.
fn tail_degrees(
    sample: &Sample<'_>,
    held_out: &Mat<f64>,
    variances: &[Option<f64>],
) -> Option<f64> {
    let step = (held_out.nrows() * held_out.ncols()).div_ceil(20_000);
    let of_response = |(k, variance): (usize, &Option<f64>)| {
        let variance = variance.unwrap_or(f64::NAN);
        sample
            .observed_rows(k)
            .into_iter()
            .map(move |row| held_out[(row, k)].powi(2) / variance)
    };
    let squares: Vec<f64> = variances
        .iter()
        .enumerate()
        .flat_map(of_response)
        .filter(|square| square.is_finite())
        .step_by(step)
        .collect();
    // The log-likelihood of a t with a variance of 1, less the normal's.
    let gain = |degrees: f64| {
        let constant = ln_gamma((degrees + 1.0) / 2.0)
            - ln_gamma(degrees / 2.0)
            - 0.5 * (degrees / 2.0 - 1.0).ln();
        let of_error = |square: &f64| {
            constant + 0.5 * (square - (degrees + 1.0) * (square / (degrees - 2.0)).ln_1p())
        };
        (degrees, squares.iter().map(of_error).sum::<f64>())
    };
    // With fewer than four degrees, the deviations themselves would be too uncertain to scale the t by.
    let best = [4.0, 5.0, 7.0, 10.0]
        .map(gain)
        .into_iter()
        .max_by(|a, b| a.1.total_cmp(&b.1))?;
    (best.1 > 5.0).then_some(best.0)
}

/// Ledoit and Wolf's weight on the identity, for errors whose columns have length 1. `squares` is the sum of the
/// squared entries of their correlation matrix.
fn shrinkage(errors: &Mat<f64>, squares: f64) -> f64 {
    let mut lengths = vec![0.0; errors.nrows()];
    let mut diagonal = 0.0;
    for column in errors.col_iter() {
        lengths
            .iter_mut()
            .zip(column.iter())
            .for_each(|(length, value)| *length += value * value);
        diagonal += column.iter().map(|value| value.powi(4)).sum::<f64>();
    }
    let off_diagonal = (squares - lengths.iter().sum::<f64>()).max(1e-12);
    ((dot(&lengths, &lengths) - diagonal - off_diagonal / errors.nrows() as f64) / off_diagonal)
        .clamp(0.01, 1.0)
}

/// A matrix F such that FFᵀ, with its diagonal raised to 1, is a weighted mean of the shrunk correlation of the
/// errors and of a factor model's.
fn directions(errors: &Mat<f64>) -> Mat<f64> {
    let ((n, m), is_wide) = (errors.shape(), errors.ncols() > errors.nrows());
    let Some((values, vectors)) = eigen(
        cross_product(
            if is_wide {
                errors.transpose()
            } else {
                errors.as_ref()
            },
            1.0,
        )
        .as_ref(),
    ) else {
        return Mat::zeros(m, 0);
    };
    let count = values
        .iter()
        .take(MOST_DIRECTIONS.min(100_000 / m + 10))
        .take_while(|&&value| value > 1e-9)
        .count();
    let vectors = if is_wide {
        product(errors.transpose(), vectors.subcols(0, count))
    } else {
        vectors.subcols(0, count).to_owned()
    };
    let (kept, noise) = (
        1.0 - shrinkage(errors, dot(&values, &values)),
        (1.0 + (m as f64 / n as f64).sqrt()).powi(2),
    );
    // With many rows for each response, the correlations are known well, and a factor model would only blur them.
    let share = (2.5 * m as f64 / n as f64).min(0.5);

    let weight = |at: usize| {
        // The factor model keeps the part of a direction that lies above the noise of those after it.
        let rest = values[at + 1..].iter().sum::<f64>() / (m - at - 1).max(1) as f64;
        let of_factor = if values[at] > noise * rest && 2 * at < m {
            values[at] - rest * noise.sqrt()
        } else {
            0.0
        };
        (((1.0 - share) * kept * values[at] + share * of_factor)
            / if is_wide { values[at] } else { 1.0 })
        .sqrt()
    };
    let weights: Vec<f64> = (0..count).map(weight).collect();
    Mat::from_fn(m, count, |k, at| {
        vectors[(k, at)]
            * weights[at]
            * vectors
                .col(at)
                .iter()
                .next()
                .map_or(1.0, |first| first.signum())
    })
}

pub(crate) fn errors(sample: &Sample<'_>, folds: &[Sample<'_>], solution: &Solution) -> Errors {
    let (data, m) = (sample.data, sample.data.responses.len());
    let measured = solution
        .held_out
        .as_ref()
        .map_or(vec![None; m], |held_out| {
            held_out_variances(sample, held_out)
        });
    let variance = |k: usize| match measured[k] {
        Some(variance) => variance * gain_from_all_rows(sample, folds, solution, k),
        None => expected_variance(sample, solution, k),
    };
    let deviations = (0..m).map(|k| variance(k).sqrt()).collect();
    let step = if m > MOST_ROWS {
        data.rows().div_ceil(MOST_ROWS)
    } else {
        1
    };
    let mut errors = Mat::from_fn(data.rows().div_ceil(step), m, |i, k| {
        let held_out = solution
            .held_out
            .as_ref()
            .map(|errors| errors[(i * step, k)])
            .filter(|error| !error.is_nan());
        if data.gaps.has(i * step, k) {
            0.0
        } else {
            held_out.unwrap_or(solution.residuals[(i * step, k)])
        }
    });
    for mut column in errors.col_iter_mut() {
        let length = column.as_ref().norm_l2();
        column *= if length > 1e-150 { 1.0 / length } else { 0.0 };
    }

    Errors {
        deviations,
        tail_degrees: solution
            .held_out
            .as_ref()
            .and_then(|held_out| tail_degrees(sample, held_out, &measured)),
        network_share: 1.0 / 3.0,
        directions: if m > 1 {
            directions(&errors)
        } else {
            Mat::zeros(m, 0)
        },
    }
}
