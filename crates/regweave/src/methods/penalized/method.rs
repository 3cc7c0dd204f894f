//! The methods `mrce`, `scggm` and `amcr`, which differ only in their solver.

use super::amcr::AmcrSolver;
use super::mrce::MrceSolver;
use super::scggm::ScggmSolver;
use super::solver::{PROHIBITIVE, Penalized, Penalties};
use super::tune::tune;
use crate::error::Result;
use crate::methods::{Estimator, Job, Solution};
use crate::report::{Parameters, Status};
use crate::tuning::TuningLog;

pub(crate) struct Mrce;
pub(crate) struct Scggm;
pub(crate) struct Amcr;

impl Estimator for Mrce {
    fn solve(&self, job: &Job<'_>) -> Result<Solution> {
        solve::<MrceSolver<'_>>(job)
    }
}

impl Estimator for Scggm {
    fn solve(&self, job: &Job<'_>) -> Result<Solution> {
        solve::<ScggmSolver<'_>>(job)
    }
}

impl Estimator for Amcr {
    fn solve(&self, job: &Job<'_>) -> Result<Solution> {
        solve::<AmcrSolver<'_>>(job)
    }
}

fn solve<'a, S: Penalized<'a>>(job: &Job<'a>) -> Result<Solution> {
    let mut log = TuningLog::default();
    let (w, omega) = match job.options.lambda_w.zip(job.options.lambda_omega) {
        Some((w, omega)) => (Some(w), omega),
        None => tune::<S>(job, &mut log)?,
    };
    let penalties = Penalties {
        w: w.unwrap_or(PROHIBITIVE),
        omega,
    };
    let mut state = S::start(job.sample, job.control)?;
    state.solve_precision(penalties.omega, job.control.rough())?;
    let (iterations, converged) = state.solve(penalties, job.control)?;
    let parameters = Parameters {
        lambda_w: Some(penalties.w),
        lambda_omega: Some(omega),
        ..Parameters::default()
    };
    let solution = Solution::of(
        &state.estimate()?,
        parameters,
        Status::of(converged),
        iterations,
    );
    let sparse = state.sparse_part();
    let selected = sparse
        .coefficients()
        .iter()
        .map(|entry| (entry.predictor, entry.response))
        .collect();
    Ok(Solution {
        selected: Some(selected),
        duplicates: sparse.duplicates(),
        log,
        ..solution
    })
}
