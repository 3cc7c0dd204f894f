//! The baselines with an L1 penalty on both matrices. They share a start, a tuner and this driver.

mod amcr;
mod bregman;
mod mrce;
mod scggm;

pub(crate) use amcr::Amcr;
pub(crate) use mrce::Mrce;
pub(crate) use scggm::Scggm;

use crate::data::Sample;
use crate::error::Result;
use crate::estimate::{Estimate, lasso};
use crate::fit::{Job, Solution};
use crate::progress::Control;
use crate::regression::{Alternation, Regression, Violations, alternate};
use crate::report::{Parameters, Status};
use crate::tuning::{LAMBDA_RATIO, tune_penalized};

/// λ_w and λ_Ω.
#[derive(Clone, Copy, Default)]
pub(crate) struct Penalties {
    pub w: f64,
    pub omega: f64,
}

/// Far beyond any gradient, so it leaves W empty.
pub(crate) const PROHIBITIVE: f64 = 1e100;

/// A solver's state on one sample. Each solve starts from the last.
pub(crate) trait Penalized<'a>: Clone + Send + Sync {
    /// The ratio of neighbouring values of λ_w in tuning.
    const RATIO: f64 = LAMBDA_RATIO;

    fn start(sample: &'a Sample<'a>, control: Control<'a>) -> Result<Self>;
    /// The λ_Ω that the noise in the residuals' covariances reaches.
    fn central_lambda_omega(&self) -> f64;
    /// Moves Ω to suit `lambda_omega` with W held still, as far as that is cheap.
    fn solve_precision(&mut self, lambda_omega: f64, control: Control<'a>) -> Result<()>;
    /// The λ_w that the noise in W's gradient reaches, at the present Ω.
    fn central_lambda_w(&self) -> f64;
    /// Returns the iterations, and whether the optimality conditions hold.
    fn solve(&mut self, penalties: Penalties, control: Control<'a>) -> Result<(usize, bool)>;
    /// Whether the last solve was given up because it was running towards an exact fit.
    fn ran_away(&self) -> bool {
        false
    }
    /// W, with its residuals.
    fn regression(&self) -> Regression<'a>;
    /// W and Ω.
    fn estimate(&self) -> Result<Estimate<'a>>;
    /// What the penalty made sparse, with its working sets.
    fn sparse_part(&self) -> &Regression<'a>;
}

/// The scaled lasso, in units of its residuals. From W = 0, Ω would swallow the signal.
fn scaled_start<'a>(sample: &'a Sample<'a>, control: Control<'_>) -> Result<Estimate<'a>> {
    Ok(Estimate::in_noise_units(lasso(sample, None, control.rough())?.0))
}

/// Alternates on the working sets and enlarges them by a pass, until a pass finds no violation.
/// `admit` makes the pass, or gives up.
fn solve_and_confirm<S: Alternation>(
    state: &mut S,
    admit: impl Fn(&mut S) -> Result<Option<Violations>>,
    control: Control<'_>,
) -> Result<(usize, bool)> {
    let (mut rounds, mut exact) = (0, false);
    while rounds < control.max_iterations {
        let Some(violations) = admit(state)? else { break };
        if exact && !violations.any {
            return Ok((rounds, true));
        }
        // While the working sets still grow, precision is wasted.
        exact = control.confirm && !violations.any;
        let stage = if exact { control } else { control.rough() };
        let max_iterations = stage.max_iterations.min(control.max_iterations - rounds);
        let (taken, converged) = alternate(state, Control { max_iterations, ..stage })?;
        rounds += taken;
        if !control.confirm && !violations.overflow || exact && !converged {
            return Ok((rounds, converged));
        }
    }
    Ok((rounds, false))
}

pub(crate) fn fit<'a, S: Penalized<'a>>(job: &mut Job<'a>) -> Result<Solution<'a>> {
    let (w, omega) = match job.options.lambda_w.zip(job.options.lambda_omega) {
        Some((w, omega)) => (Some(w), omega),
        None => tune_penalized::<S>(job)?,
    };
    let penalties = Penalties { w: w.unwrap_or(PROHIBITIVE), omega };
    let mut state = S::start(job.sample, job.control)?;
    state.solve_precision(penalties.omega, job.control.rough())?;
    let (iterations, converged) = state.solve(penalties, job.control)?;
    let parameters =
        Parameters { lambda_w: Some(penalties.w), lambda_omega: Some(omega), ..Parameters::default() };
    let twins = state.sparse_part().twins();
    Ok(Solution { estimate: state.estimate()?, parameters, status: Status::of(converged), iterations, twins })
}
