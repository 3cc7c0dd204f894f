//! The methods `mrce`, `scggm` and `amcr`, which differ only in their solver.

use super::amcr::AmcrSolver;
use super::mrce::MrceSolver;
use super::scggm::ScggmSolver;
use super::solver::{Penalized, Penalties};
use super::tune::tune;
use crate::error::Result;
use crate::methods::estimator::gaps_refused;
use crate::methods::{Course, Estimator, Job, Solution, Structure};
use crate::options::{Method, PROHIBITIVE};
use crate::report::{Parameters, Status};
use crate::tuning::TuningLog;

pub(crate) struct Mrce;
pub(crate) struct Scggm;
pub(crate) struct Amcr;

impl Estimator for Mrce {
    fn accept_gaps(&self) -> Result<()> {
        Err(gaps_refused(Method::Mrce.name()))
    }

    fn solve(&self, job: &Job<'_>) -> Result<Solution> {
        solve::<MrceSolver<'_>>(job)
    }
}

impl Estimator for Scggm {
    fn accept_gaps(&self) -> Result<()> {
        Err(gaps_refused(Method::Scggm.name()))
    }

    fn solve(&self, job: &Job<'_>) -> Result<Solution> {
        solve::<ScggmSolver<'_>>(job)
    }
}

impl Estimator for Amcr {
    fn accept_gaps(&self) -> Result<()> {
        Err(gaps_refused(Method::Amcr.name()))
    }

    fn solve(&self, job: &Job<'_>) -> Result<Solution> {
        solve::<AmcrSolver<'_>>(job)
    }
}

fn solve<'a, S: Penalized<'a>>(job: &Job<'a>) -> Result<Solution> {
    let mut log = TuningLog::default();
    let (w, omega) = match (job.given.lambda_w, job.given.lambda_omega) {
        (Some(w), Some(omega)) => (Some(w), omega),
        _ => tune::<S>(job, &mut log)?,
    };
    let penalties = Penalties {
        w: w.unwrap_or(PROHIBITIVE),
        omega,
    };

    let mut solver = S::start(job.sample, job.control)?;
    solver.solve_precision(penalties.omega, job.control.rough())?;
    let (iterations, converged) = solver.solve(penalties, job.control)?;

    let parameters = Parameters {
        lambda_w: Some(penalties.w),
        lambda_omega: Some(penalties.omega),
        ..Parameters::default()
    };
    let course = Course {
        parameters,
        status: Status::of(converged),
        iterations,
        log,
    };

    let sparse = solver.sparse_part();
    let selected = sparse
        .coefficients()
        .iter()
        .map(|entry| (entry.predictor, entry.response))
        .collect();
    let structure = Structure::Sparse {
        selected: Some(selected),
        duplicates: sparse.duplicates(),
    };
    Ok(Solution::with_structure(
        &solver.estimate()?,
        structure,
        course,
    ))
}
