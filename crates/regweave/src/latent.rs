//! The network that a model shows: the method's own, or the one that remains beside hidden factors.

use faer::Mat;

use crate::blocks;
use crate::error::{Error, Result};
use crate::methods::{Estimator, Job, Solution, residual_estimate};
use crate::options::{Hidden, Options};
use crate::precision::{FactorProblem, SparsePrecision, scaled};

/// The most responses for which hidden factors are sought, since that needs their dense covariance matrix.
const MOST_RESPONSES: usize = 5000;

/// A solution with its network, in the user's units.
pub(crate) struct Outcome {
    /// Its own dense Ω has been taken out.
    pub solution: Solution,
    pub network: SparsePrecision,
    /// A row for each response, and a column for each hidden factor.
    pub loadings: Mat<f64>,
}

/// Runs the method, and then takes any hidden factors out of its network.
pub(crate) fn solve(estimator: &dyn Estimator, job: &Job<'_>) -> Result<Outcome> {
    let (options, m) = (job.options, job.sample.data.responses.len());
    if options.hidden == Hidden::NONE {
        let (solution, network) = blocks::solve(estimator, job)?;
        return Ok(Outcome {
            solution,
            network,
            loadings: Mat::zeros(m, 0),
        });
    }
    if m > MOST_RESPONSES || matches!(options.hidden, Hidden::Count(count) if count >= m) {
        return Err(Error::option(
            "hidden",
            format!(
                "must be below the number of responses, which is {m} and may be at most {MOST_RESPONSES}"
            ),
        ));
    }
    // The method's own Ω must stand for the factors too, so the budget of edges is not for it.
    let whole = Options {
        edges: options.edges.filter(|&edges| edges == 0),
        hidden: Hidden::NONE,
        ..options.clone()
    };
    let mut outcome = solve(
        estimator,
        &Job {
            options: &whole,
            ..*job
        },
    )?;
    let solution = &mut outcome.solution;
    // A dense W fits its own rows too closely for its residuals to show the network.
    let honest = solution
        .held_out
        .as_ref()
        .filter(|_| solution.findings.is_some())
        .map(|errors| {
            Mat::from_fn(errors.nrows(), m, |i, k| {
                if errors[(i, k)].is_nan() {
                    solution.residuals[(i, k)]
                } else {
                    errors[(i, k)]
                }
            })
        });
    let estimate = residual_estimate(job, honest.as_ref().unwrap_or(&solution.residuals))?;
    let inverse_spreads: Vec<f64> = (0..m)
        .map(|k| estimate.covariance[(k, k)].sqrt().recip())
        .collect();
    let correlation = scaled(&estimate.covariance, &inverse_spreads);
    let problem = FactorProblem::new(&correlation, job.sample.degrees(), job.control);
    let count = if let Hidden::Count(count) = options.hidden {
        count
    } else {
        problem.best_count()?
    };
    (solution.parameters.hidden, solution.parameters.edges) = (Some(count), options.edges);
    if count == 0 && options.edges.is_none() {
        return Ok(outcome);
    }
    let model = problem.fit(count, options.edges)?;
    let per_unit: Vec<f64> = estimate
        .regression
        .response_scales()
        .zip(inverse_spreads)
        .map(|(scale, inverse)| inverse / scale)
        .collect();
    outcome.network = SparsePrecision::of(&scaled(model.precision.matrix(), &per_unit));
    let sign = |at: usize| model.loadings.col(at).sum().signum();
    outcome.loadings = Mat::from_fn(m, count, |k, at| {
        sign(at) * model.loadings[(k, at)] / per_unit[k]
    });
    Ok(outcome)
}
