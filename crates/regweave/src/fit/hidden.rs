//! Hidden factors in the residuals, and the network that remains beside them.

use faer::Mat;

use super::outcome::Outcome;
use crate::error::{Error, Result};
use crate::methods::{Job, Solution, errors_or_residuals, residual_estimate};
use crate::options::Hidden;
use crate::precision::{FactorProblem, SparsePrecision, scaled};

/// The most responses for which factors are sought, since that needs their dense covariance matrix.
const MOST_RESPONSES: usize = 5000;

pub(super) fn check(factors: Hidden, responses: usize) -> Result<()> {
    let are_too_many = matches!(factors, Hidden::Count(count) if count >= responses);
    if are_too_many || responses > MOST_RESPONSES {
        let reason = format!(
            "must be below the number of responses, which is {responses} and may be at most \
             {MOST_RESPONSES}"
        );
        return Err(Error::option("hidden", reason));
    }
    Ok(())
}

/// The method's own Ω must stand for the factors too, so a budget of edges is not for it. A request
/// for no edges at all still is.
pub(super) fn job_for_method<'a>(job: &Job<'a>) -> Job<'a> {
    let mut for_method = *job;
    for_method.given.edges = job.given.edges.filter(|&edges| edges == 0);
    for_method
}

/// Fits the factors to the method's residuals, and replaces its network by what they leave.
pub(super) fn take_out(factors: Hidden, job: &Job<'_>, mut outcome: Outcome) -> Result<Outcome> {
    let responses = job.sample.data.responses.len();
    let estimate = residual_estimate(job, &noise(&outcome.solution))?;
    let inverse_spreads: Vec<f64> = (0..responses)
        .map(|k| estimate.covariance[(k, k)].sqrt().recip())
        .collect();
    let correlation = scaled(&estimate.covariance, &inverse_spreads);

    let problem = FactorProblem::new(&correlation, job.sample.degrees(), job.control);
    let count = match factors {
        Hidden::Count(count) => count,
        Hidden::Auto => problem.best_count()?,
    };
    let parameters = &mut outcome.solution.course.parameters;
    parameters.hidden = Some(count);
    parameters.edges = job.given.edges;
    if count == 0 && job.given.edges.is_none() {
        return Ok(outcome);
    }

    let model = problem.fit(count, job.given.edges)?;
    let scales = estimate.regression.response_scales().zip(inverse_spreads);
    let per_user_unit: Vec<f64> = scales.map(|(scale, inverse)| inverse / scale).collect();
    outcome.network = SparsePrecision::of(&scaled(model.precision.matrix(), &per_user_unit));

    // A factor has no sign of its own, so it gets the one with which its loadings sum to a positive.
    let signs: Vec<f64> = model
        .loadings
        .col_iter()
        .map(|column| column.sum().signum())
        .collect();
    outcome.loadings = Mat::from_fn(responses, count, |k, factor| {
        signs[factor] * model.loadings[(k, factor)] / per_user_unit[k]
    });
    Ok(outcome)
}

/// What best stands for the noise. A dense W fits its own rows too closely for that to be its
/// residuals.
fn noise(solution: &Solution) -> Mat<f64> {
    match &solution.held_out {
        Some(errors) if solution.is_dense() => errors_or_residuals(errors, &solution.residuals),
        _ => solution.residuals.clone(),
    }
}
