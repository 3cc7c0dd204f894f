//! Ω for the methods that estimate it after W, from residuals alone.

use faer::Mat;

use super::Job;
use crate::error::Result;
use crate::estimate::Estimate;
use crate::precision::{refit, select_graph};
use crate::progress::IterateSource;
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

/// Ω of these residuals, both in the user's units, and whether its solver converged.
///
/// With λ_Ω given, it is the graphical lasso. Otherwise the edges are chosen as `iht` chooses them,
/// and Ω is the maximum-likelihood estimate with those edges.
pub(super) fn residual_network(job: &Job<'_>, residuals: &Mat<f64>) -> Result<(Mat<f64>, bool)> {
    let (options, control, mut estimate) =
        (job.options, job.control, residual_estimate(job, residuals)?);
    if let (Some(lambda), None) = (options.lambda_omega, options.edges) {
        let converged = estimate.solve_glasso(lambda, control)?;
        return Ok((estimate.user_precision(), converged));
    }
    let graph = select_graph(&estimate.covariance, job.sample.degrees(), options.edges);
    let converged = estimate.with_em(control, |estimate| {
        let converged;
        (estimate.precision, converged) = refit(&estimate.covariance, &graph, control)?;
        Ok(converged)
    })?;
    Ok((estimate.user_precision(), converged))
}
