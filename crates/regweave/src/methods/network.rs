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

/// An Ω in the user's units.
pub(super) struct Network {
    pub precision: Mat<f64>,
    pub converged: bool,
}

/// Ω of these residuals, which are in the user's units.
///
/// With λ_Ω given, it is the graphical lasso. Otherwise the edges are chosen as `iht` chooses them,
/// and Ω is the maximum-likelihood estimate with those edges.
pub(super) fn residual_network(job: &Job<'_>, residuals: &Mat<f64>) -> Result<Network> {
    let Job { given, control, .. } = *job;
    let mut estimate = residual_estimate(job, residuals)?;

    let converged = if let (Some(lambda), None) = (given.lambda_omega, given.edges) {
        estimate.solve_glasso(lambda, control)?
    } else {
        let graph = select_graph(&estimate.covariance, job.sample.degrees(), given.edges);
        estimate.with_em(control, |estimate| {
            let (precision, converged) = refit(&estimate.covariance, &graph, control)?;
            estimate.precision = precision;
            Ok(converged)
        })?
    };
    Ok(Network {
        precision: estimate.user_precision(),
        converged,
    })
}
