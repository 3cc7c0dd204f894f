//! A finished fit of the model, and the plain numbers that follow from it.

use faer::Mat;
use rayon::prelude::*;

use super::components::Components;
use super::findings::{ResponseFindings, findings};
use super::response::Response;
use super::spectrum::Spectrum;
use super::sweep::Sweeper;
use crate::data::Standardized;
use crate::error::Result;
use crate::linalg::{axpy, dot, least_squares};
use crate::options::Options;
use crate::progress::Control;
use crate::regression::Regression;
use crate::report::{Coefficient, Findings};

/// Every matrix has a column for each response.
pub(crate) struct Posterior {
    /// The posterior mean of W in the user's units of Y, with a row for each column of the spectrum.
    pub weights: Mat<f64>,
    /// For every row of the data, in the user's units.
    pub residuals: Mat<f64>,
    /// The same, with each training row's background predicted from the other rows. The background
    /// fits its own rows closely, so only these have the size of errors on new rows. Empty, like
    /// `findings`, unless details were asked for.
    pub honest_residuals: Mat<f64>,
    pub findings: Findings,
    pub sweeps: usize,
    pub converged: bool,
}

impl Posterior {
    /// Fits the spectrum's sample. A fold of cross-validation needs no `details`.
    pub fn new(
        spectrum: &Spectrum<'_>,
        options: &Options,
        control: Control<'_>,
        details: bool,
    ) -> Result<Self> {
        let sample = spectrum.x.sample;
        let (train, targets) = (&sample.train, Regression::new(sample).responses);
        // A response that is constant, or has no more values than there are covariates, is not fitted.
        let is_fitted = |&k: &usize| {
            targets[k].spread > 0.0 && sample.observed_rows(k).len() > spectrum.x.fixed.ncols()
        };
        let fitted: Vec<usize> = (0..targets.len()).filter(is_fitted).collect();
        let unit = |k: usize| targets[k].spread * targets[k].scale;
        let values = Mat::from_fn(train.len(), fitted.len(), |i, at| {
            targets[fitted[at]].target[train[i]] / targets[fitted[at]].spread
        });
        let values = spectrum.coordinates(values.as_ref());
        let gaps_of = |&k: &usize| {
            (0..train.len())
                .filter(|&i| sample.data.gaps.has(train[i], k))
                .collect()
        };
        let missing: Vec<Vec<usize>> = fitted.iter().map(gaps_of).collect();

        let start =
            |at: usize| Response::new(spectrum, options, values.col_as_slice(at), &missing[at]);
        let mut sweeper = Sweeper::new(
            spectrum,
            options,
            control,
            (0..fitted.len()).into_par_iter().map(start).collect(),
        );
        let (sweeps, converged) = sweeper.run()?;
        let responses = sweeper.responses;

        let components = Components::new(spectrum, options, control, &responses)?;

        let mut weights = backgrounds(spectrum, &responses, targets.len(), |at| fitted[at])?;
        if let Some(components) = &components {
            let shared = backgrounds(
                spectrum,
                &components.responses,
                components.responses.len(),
                |at| at,
            )?;
            components.average(&shared, &mut weights, |at| fitted[at]);
        }
        for (response, &k) in responses.iter().zip(&fitted) {
            let weights = weights.col_as_slice_mut(k);
            let places = response
                .effects
                .iter()
                .flat_map(|effect| &effect.posterior.places);
            places.for_each(|place| weights[place.column] += place.probability * place.mean);
            weights.iter_mut().for_each(|weight| *weight *= unit(k));
        }
        let residuals = residuals(spectrum, &weights)?;
        let (honest_residuals, findings) = (Mat::new(), Findings::default());
        let mut posterior = Self {
            weights,
            residuals,
            honest_residuals,
            findings,
            sweeps,
            converged,
        };
        if details {
            let describe = |(at, response): (usize, &Response<'_>)| {
                control.monitor.poll()?;
                Ok(self::findings(
                    spectrum,
                    response,
                    fitted[at],
                    values.col_as_slice(at),
                    unit(fitted[at]),
                ))
            };
            let described: Vec<_> = responses
                .par_iter()
                .enumerate()
                .map(describe)
                .collect::<Result<_>>()?;
            posterior.honest_residuals = posterior.residuals.clone();
            posterior.findings.explained_by_sets = vec![0.0; targets.len()];
            posterior.findings.explained_by_background = vec![0.0; targets.len()];
            let mut errors = leave_one_out(train.len(), &responses);
            if let Some(components) = &components {
                components.average(
                    &leave_one_out(train.len(), &components.responses),
                    &mut errors,
                    |at| at,
                );
            }
            for (at, (&k, found)) in fitted.iter().zip(described).enumerate() {
                posterior.add_findings(k, found);
                let errors = train.iter().zip(errors.col_as_slice(at));
                errors.for_each(|(&row, error)| {
                    posterior.honest_residuals[(row, k)] = error * unit(k)
                });
            }
        }
        Ok(posterior)
    }

    fn add_findings(&mut self, k: usize, found: ResponseFindings) {
        let all = &mut self.findings;
        all.sets.extend(found.sets);
        all.impure_sets += found.impure_sets;
        all.probabilities.extend(
            found
                .probabilities
                .into_iter()
                .map(|(j, probability)| (j, k, probability)),
        );
        (all.explained_by_sets[k], all.explained_by_background[k]) =
            (found.explained_by_sets, found.explained_by_background);
    }

    /// The non-zeros of W in the user's units. Copies of a column share its weight evenly.
    pub fn coefficients(&self, x: &Standardized<'_>) -> Vec<Coefficient> {
        let shares = |column: usize| {
            let copies = x.copies(column);
            copies
                .iter()
                .map(move |copy| (copy.predictor, column, copy.factor / copies.len() as f64))
        };
        let mut shares: Vec<(usize, usize, f64)> = (0..x.len()).flat_map(shares).collect();
        shares.sort_unstable_by_key(|share| share.0);
        let count = |k: usize| {
            shares
                .iter()
                .filter(|share| self.weights[(share.1, k)] != 0.0)
                .count()
        };
        let mut entries = Vec::with_capacity((0..self.weights.ncols()).map(count).sum());
        for response in 0..self.weights.ncols() {
            let weights = self.weights.col_as_slice(response);
            let entry = |&(predictor, column, share): &(usize, usize, f64)| Coefficient {
                predictor,
                response,
                value: weights[column] * share,
            };
            entries.extend(shares.iter().map(entry).filter(|entry| entry.value != 0.0));
        }
        entries
    }
}

/// Each response's errors on the training rows, when a row's background is predicted from the other rows.
fn leave_one_out(rows: usize, responses: &[Response<'_>]) -> Mat<f64> {
    let errors: Vec<Vec<f64>> = responses
        .par_iter()
        .map(|response| response.whitening.leave_one_out(&response.whitened))
        .collect();
    Mat::from_fn(rows, responses.len(), |i, at| errors[at][i])
}

/// The posterior mean of each response's background, at its `column` in a matrix of this `width`.
fn backgrounds(
    spectrum: &Spectrum<'_>,
    responses: &[Response<'_>],
    width: usize,
    column: impl Fn(usize) -> usize,
) -> Result<Mat<f64>> {
    let weighted = |&(_, response): &(usize, &Response<'_>)| {
        let mut weighted = response.whitened.clone();
        response.whitening.level.scale(&mut weighted);
        weighted
    };
    let mut all = Mat::zeros(spectrum.x.len(), width);
    let present: Vec<_> = responses
        .iter()
        .enumerate()
        .filter(|pair| pair.1.whitening.level.ratio > 0.0)
        .collect();
    for batch in present.chunks(64) {
        let weighted: Vec<Vec<f64>> = batch.iter().map(weighted).collect();
        let mut means =
            spectrum.products(&weighted.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
        for (i, &(at, response)) in batch.iter().enumerate() {
            let (means, prior) = (
                means.col_as_slice_mut(i),
                response.whitening.level.ratio * spectrum.kernel_scale,
            );
            means
                .iter_mut()
                .zip(&spectrum.counts)
                .for_each(|(mean, count)| *mean *= prior * count);
            let length = if spectrum.is_complete {
                1.0
            } else {
                step_length(spectrum, response, means, prior)?
            };
            axpy(all.col_as_slice_mut(column(at)), length, means);
        }
    }
    Ok(all)
}

/// The multiple of a background that minimises the ridge objective. It is 1 for an exact background,
/// and one from the leading directions alone can overshoot.
fn step_length(
    spectrum: &Spectrum<'_>,
    response: &Response<'_>,
    background: &[f64],
    prior: f64,
) -> Result<f64> {
    let plain = response.whitening.at(0);
    let fit = plain.whiten(&spectrum.image(background.iter().copied().enumerate())?);
    let penalty: f64 = background
        .iter()
        .zip(&spectrum.counts)
        .map(|(value, count)| value * value / (prior * count))
        .sum();
    let length = dot(&fit, &response.residual) / (dot(&fit, &fit) + penalty);
    Ok(if length.is_finite() { length } else { 0.0 })
}

/// Y − XW on every row, less the mean and the covariates as fitted on each response's training rows.
fn residuals(spectrum: &Spectrum<'_>, weights: &Mat<f64>) -> Result<Mat<f64>> {
    let (sample, data) = (spectrum.x.sample, spectrum.x.sample.data);
    let used: Vec<usize> = (0..weights.nrows())
        .filter(|&j| weights.row(j).iter().any(|&value| value != 0.0))
        .collect();
    let few = (used.len() < weights.nrows())
        .then(|| Mat::from_fn(used.len(), weights.ncols(), |at, k| weights[(used[at], k)]));
    let rows: Vec<usize> = (0..data.rows()).collect();
    let mut residuals =
        spectrum
            .x
            .combination(&rows, &used, few.as_ref().unwrap_or(weights).as_ref())?;
    let fixed = sample.fixed_directions();
    for (k, response) in data.responses.iter().enumerate() {
        let (residual, observed) = (residuals.col_as_slice_mut(k), sample.observed_rows(k));
        residual
            .iter_mut()
            .zip(&response.copy)
            .for_each(|(fit, value)| *fit = value - *fit);
        if observed.len() == sample.train.len() {
            sample.center(residual);
            continue;
        }
        let on_observed = |values: &[f64]| {
            observed
                .iter()
                .map(|&row| values[row])
                .collect::<Vec<f64>>()
        };
        let columns: Vec<Vec<f64>> = (0..fixed.ncols())
            .map(|j| on_observed(fixed.col_as_slice(j)))
            .collect();
        for (j, weight) in least_squares(&columns, &on_observed(residual))
            .into_iter()
            .enumerate()
        {
            axpy(residual, -weight, fixed.col_as_slice(j));
        }
    }
    Ok(residuals)
}
