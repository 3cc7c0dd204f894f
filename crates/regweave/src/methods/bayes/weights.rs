//! The posterior mean of W, and what follows from it.

use faer::Mat;

use super::components::Components;
use super::response::Response;
use super::targets::Target;
use crate::background::Spectrum;
use crate::data::{Sample, Standardized};
use crate::error::Result;
use crate::linalg::{axpy, dot, least_squares};
use crate::report::Coefficient;

/// The backgrounds that share one pass over X.
const BATCH: usize = 64;

/// The backgrounds plus the single effects, in the user's units of Y. It has a row for each column
/// of the spectrum, and a column for each response of Y, fitted or not.
pub(super) fn posterior_mean(
    spectrum: &Spectrum<'_>,
    targets: &[Target],
    responses: &[Response<'_>],
    components: Option<&Components<'_>>,
) -> Result<Mat<f64>> {
    let response_count = spectrum.x.sample.data.responses.len();
    let column_of = |index: usize| targets[index].response;

    let mut weights = backgrounds(spectrum, responses, response_count, column_of)?;
    if let Some(components) = components {
        let count = components.responses.len();
        let shared = backgrounds(spectrum, &components.responses, count, |index| index)?;
        components.average(&shared, &mut weights, column_of);
    }

    for (response, target) in responses.iter().zip(targets) {
        let weights = weights.col_as_slice_mut(target.response);
        for location in response.locations() {
            weights[location.column] += location.probability * location.mean;
        }
        for weight in weights {
            *weight *= target.unit;
        }
    }
    Ok(weights)
}

/// The posterior mean of each response's background, in a matrix of this `width`. `column_of` says
/// where the response with a given index goes.
fn backgrounds(
    spectrum: &Spectrum<'_>,
    responses: &[Response<'_>],
    width: usize,
    column_of: impl Fn(usize) -> usize,
) -> Result<Mat<f64>> {
    let with_background: Vec<usize> = (0..responses.len())
        .filter(|&index| responses[index].whitening.has_background())
        .collect();

    let mut all = Mat::zeros(spectrum.x.len(), width);
    for batch in with_background.chunks(BATCH) {
        let weighted: Vec<Vec<f64>> = batch
            .iter()
            .map(|&index| responses[index].weighted_residual())
            .collect();
        let mut products = spectrum.products(&weighted)?;

        for (slot, &index) in batch.iter().enumerate() {
            // The mean of the background is its prior variance times XᵀPr.
            let prior = prior_variance(&responses[index]);
            let means = products.col_as_slice_mut(slot);
            for (mean, count) in means.iter_mut().zip(&spectrum.counts) {
                *mean *= prior * count;
            }
        }

        // A background from the leading directions alone can overshoot, and an exact one cannot.
        let mut images = None;
        if !spectrum.is_complete {
            let columns: Vec<usize> = (0..spectrum.x.len()).collect();
            images = Some(spectrum.images(&columns, products.as_ref())?);
        }
        for (slot, &index) in batch.iter().enumerate() {
            let means = products.col_as_slice(slot);
            let length = images.as_ref().map_or(1.0, |images| {
                step_length(&responses[index], means, images.col_as_slice(slot))
            });
            axpy(all.col_as_slice_mut(column_of(index)), length, means);
        }
    }
    Ok(all)
}

/// The prior variance of each predictor's part of the background, in units of the noise.
fn prior_variance(response: &Response<'_>) -> f64 {
    response.whitening.level.ratio * response.spectrum.kernel_scale
}

/// The multiple of a background that minimises the ridge objective. `image` is X times it.
fn step_length(response: &Response<'_>, background: &[f64], image: &[f64]) -> f64 {
    let fit = response.whitening.at(0).whiten(image);
    let prior = prior_variance(response);
    let penalty: f64 = background
        .iter()
        .zip(&response.spectrum.counts)
        .map(|(value, count)| value * value / (prior * count))
        .sum();

    let length = dot(&fit, &response.residual) / (dot(&fit, &fit) + penalty);
    if length.is_finite() { length } else { 0.0 }
}

/// Y − XW on every row, less the mean and the covariates as fitted on each response's training
/// rows.
pub(super) fn residuals(spectrum: &Spectrum<'_>, weights: &Mat<f64>) -> Result<Mat<f64>> {
    let sample = spectrum.x.sample;
    let fixed = sample.fixed_directions();

    let mut residuals = fitted_values(&spectrum.x, weights)?;
    for (k, response) in sample.data.responses.iter().enumerate() {
        let residual = residuals.col_as_slice_mut(k);
        for (fit, value) in residual.iter_mut().zip(&response.copy) {
            *fit = value - *fit;
        }
        remove_fixed(sample, &fixed, k, residual);
    }
    Ok(residuals)
}

/// XW on every row. Columns of X without a weight are not read.
fn fitted_values(x: &Standardized<'_>, weights: &Mat<f64>) -> Result<Mat<f64>> {
    let rows: Vec<usize> = (0..x.sample.data.rows()).collect();
    let used: Vec<usize> = (0..weights.nrows())
        .filter(|&column| weights.row(column).iter().any(|&value| value != 0.0))
        .collect();
    if used.len() == weights.nrows() {
        return x.combination(&rows, &used, weights.as_ref());
    }

    let of_used = Mat::from_fn(used.len(), weights.ncols(), |i, k| weights[(used[i], k)]);
    x.combination(&rows, &used, of_used.as_ref())
}

/// Regresses `values` on the `fixed` directions, using the rows where `response` is observed, and
/// leaves the residuals of every row.
fn remove_fixed(sample: &Sample<'_>, fixed: &Mat<f64>, response: usize, values: &mut [f64]) {
    let observed = sample.observed_rows(response);
    if observed.len() == sample.train.len() {
        sample.center(values);
        return;
    }

    let on_observed = |values: &[f64]| observed.iter().map(|&row| values[row]).collect();
    let columns: Vec<Vec<f64>> = (0..fixed.ncols())
        .map(|j| on_observed(fixed.col_as_slice(j)))
        .collect();
    let slopes = least_squares(&columns, &on_observed(values));
    for (j, slope) in slopes.into_iter().enumerate() {
        axpy(values, -slope, fixed.col_as_slice(j));
    }
}

/// A predictor's part in the weight of its column.
struct Share {
    predictor: usize,
    column: usize,
    /// What turns the column's weight into the predictor's coefficient.
    factor: f64,
}

/// The non-zeros of W in the user's units. Copies of a column share its weight evenly.
pub(super) fn coefficients(x: &Standardized<'_>, weights: &Mat<f64>) -> Vec<Coefficient> {
    let mut shares = Vec::new();
    for column in 0..x.len() {
        let copies = x.copies(column);
        shares.extend(copies.iter().map(|copy| Share {
            predictor: copy.predictor,
            column,
            factor: copy.factor / copies.len() as f64,
        }));
    }
    shares.sort_unstable_by_key(|share| share.predictor);

    // This list is the peak of a fit's memory, so it gets exactly the room that it needs.
    let count: usize = (0..weights.ncols())
        .map(|k| {
            shares
                .iter()
                .filter(|share| weights[(share.column, k)] != 0.0)
                .count()
        })
        .sum();
    let mut entries = Vec::with_capacity(count);
    for response in 0..weights.ncols() {
        let weights = weights.col_as_slice(response);
        for share in &shares {
            let value = weights[share.column] * share.factor;
            if value != 0.0 {
                entries.push(Coefficient {
                    predictor: share.predictor,
                    response,
                    value,
                });
            }
        }
    }
    entries
}
