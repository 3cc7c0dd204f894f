//! The noise for the methods that estimate it after W, from residuals alone.

use faer::Mat;

use super::Job;
use crate::error::Result;
use crate::estimate::Estimate;
use crate::precision::{Noise, refit};
use crate::regression::Regression;

/// These residuals in units of their own spread, with their covariance.
pub(crate) fn residual_estimate<'a>(job: &Job<'a>, residuals: &Mat<f64>) -> Result<Estimate<'a>> {
    let mut estimate = Estimate::in_noise_units(Regression::of_residuals(job.sample, residuals));
    if job.sample.missing.is_some() {
        // Gaps that are filled with zeros would hide edges, so a first Ω fills them.
        estimate.solve_glasso(estimate.universal_edge_penalty(), job.control.rough())?;
    }
    Ok(estimate)
}

/// The noise of these residuals, both in the user's units, and whether its fit converged.
///
/// With λ_Ω given and no hidden factors, Ω is the graphical lasso. Otherwise the edges are chosen as
/// `iht` chooses them, and Ω is fitted on those edges without a penalty.
pub(crate) fn residual_noise(job: &Job<'_>, residuals: &Mat<f64>) -> Result<(Noise, bool)> {
    let Job { given, control, .. } = *job;
    if job.factors() > 0 {
        let regression = Regression::of_residuals(job.sample, residuals);
        let mut estimate = Estimate::in_noise_units(regression);
        let converged = estimate.with_em(control, |estimate| {
            estimate.fit_noise(job.factors(), given.edges, control)
        })?;
        return Ok((estimate.user_noise(), converged));
    }

    let mut estimate = residual_estimate(job, residuals)?;
    let converged = if let (Some(lambda), None) = (given.lambda_omega, given.edges) {
        estimate.solve_glasso(lambda, control)?
    } else {
        let graph = estimate.select_graph(given.edges)?;
        estimate.with_em(control, |estimate| {
            let (precision, converged) = refit(&estimate.covariance, &graph, control)?;
            estimate.precision = precision;
            Ok(converged)
        })?
    };
    Ok((estimate.user_noise(), converged))
}
