//! The noise from residuals alone, for the methods that estimate it after W and for a fit that has no W.

use faer::Mat;

use super::{Course, Estimator, Job, Solution};
use crate::error::Result;
use crate::estimate::Estimate;
use crate::precision::{Noise, refit};
use crate::regression::Regression;
use crate::report::{Parameters, Status};
use crate::tuning::TuningLog;

/// The network of the responses themselves, once their means and any kept covariates are removed.
pub(crate) struct NetworkAlone;

impl NetworkAlone {
    /// The responses that it fits.
    pub fn centered(job: &Job<'_>) -> Mat<f64> {
        let estimate = Estimate::new(Regression::new(job.sample));
        Solution::of(&estimate, course(job, true)).residuals
    }
}

impl Estimator for NetworkAlone {
    fn needs_folds(&self, _: &Parameters, _: usize) -> bool {
        false
    }

    fn solve(&self, job: &Job<'_>) -> Result<Solution> {
        let (estimate, converged) = with_noise(job, Regression::new(job.sample))?;
        Ok(Solution::of(&estimate, course(job, converged)))
    }
}

/// The course of a fit that tunes nothing, and takes no steps for W.
fn course(job: &Job<'_>, converged: bool) -> Course {
    Course {
        parameters: job.given,
        status: Status::of(converged),
        iterations: 0,
        log: TuningLog::default(),
    }
}

/// These residuals in units of their own spread, with their covariance.
pub(crate) fn residual_estimate<'a>(job: &Job<'a>, residuals: &Mat<f64>) -> Result<Estimate<'a>> {
    first_estimate(job, Regression::of_residuals(job.sample, residuals))
}

fn first_estimate<'a>(job: &Job<'a>, regression: Regression<'a>) -> Result<Estimate<'a>> {
    let mut estimate = Estimate::in_noise_units(regression);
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
    let (estimate, converged) = with_noise(job, Regression::of_residuals(job.sample, residuals))?;
    Ok((estimate.user_noise(), converged))
}

/// `regression` with the noise of its residuals, and whether that converged.
fn with_noise<'a>(job: &Job<'a>, regression: Regression<'a>) -> Result<(Estimate<'a>, bool)> {
    let Job { given, control, .. } = *job;
    if job.factors() > 0 {
        let mut estimate = Estimate::in_noise_units(regression);
        let converged = estimate.with_em(control, |estimate| {
            estimate.fit_noise(job.factors(), given.edges, control)
        })?;
        return Ok((estimate, converged));
    }

    let mut estimate = first_estimate(job, regression)?;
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
    Ok((estimate, converged))
}
