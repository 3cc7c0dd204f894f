//! The number of hidden factors in the noise.

use super::part::random_responses;
use super::plan::{Goal, Plan};
use crate::error::{Error, Result};
use crate::limits::MAX_JOINT;
use crate::methods::{Iht, Job, NetworkAlone, Solution, residual_estimate, residual_noise};
use crate::options::Hidden;
use crate::precision::FactorProblem;

/// The number that was asked for, or that the data call for. `None` if none was asked for.
pub(super) fn count(plan: &Plan<'_>, job: &Job<'_>) -> Result<Option<usize>> {
    let responses = job.sample.data.responses.len();
    match plan.hidden {
        Hidden::NONE => Ok(None),
        Hidden::Auto => best_count(plan, job).map(Some),
        Hidden::Count(count) if count < responses => Ok(Some(count)),
        Hidden::Count(_) => Err(Error::option(
            "hidden",
            format!("must be below the number of responses, which is {responses}"),
        )),
    }
}

/// It is chosen from the residuals of a quick fit. Factors act on most responses, so some hundreds of
/// those show them.
fn best_count(plan: &Plan<'_>, job: &Job<'_>) -> Result<usize> {
    let responses = job.sample.data.responses.len();
    let responses = random_responses(responses, MAX_JOINT, plan.seed);

    job.sample.with_responses(&responses, &[], |sample, _| {
        let job = Job { sample, ..*job };
        let residuals = match plan.goal {
            Goal::Regression => Iht::pilot(&job)?.residuals,
            Goal::Network => NetworkAlone::centered(&job),
        };
        let estimate = residual_estimate(&job, &residuals)?;
        FactorProblem::new(&estimate.covariance, sample.degrees(), job.control).best_count()
    })
}

/// For a method that knows nothing of factors, `solve` fits it alone, and the noise is then fitted to
/// its residuals.
pub(super) fn after(
    job: &Job<'_>,
    solve: impl FnOnce(&Job<'_>) -> Result<Solution>,
) -> Result<Solution> {
    if job.factors() == 0 {
        return solve(job);
    }

    // The method's own Ω must stand for the factors too, so a budget of edges is not for it. A
    // request for no edges at all still is.
    let mut alone = *job;
    alone.given.edges = job.given.edges.filter(|&edges| edges == 0);
    alone.given.hidden = None;

    let mut solution = solve(&alone)?;
    (solution.noise, _) = residual_noise(job, &solution.residuals)?;
    solution.course.parameters.edges = job.given.edges;
    Ok(solution)
}
