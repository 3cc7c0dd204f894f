//! What the solvers of the penalised methods have in common.

use crate::data::Sample;
use crate::error::Result;
use crate::estimate::{Estimate, lasso};
use crate::methods::lasso::LAMBDA_RATIO;
use crate::progress::Control;
use crate::regression::{Alternation, Regression, Violations, alternate};

/// λ_w and λ_Ω.
#[derive(Clone, Copy, Default)]
pub(super) struct Penalties {
    pub w: f64,
    pub omega: f64,
}

/// A solver's state on one sample. Each solve starts from the last.
pub(super) trait Penalized<'a>: Clone + Send + Sync {
    /// The ratio of neighbouring values of λ_w in tuning.
    const RATIO: f64 = LAMBDA_RATIO;

    fn start(sample: &'a Sample<'a>, control: Control<'a>) -> Result<Self>;
    /// Where the search for λ_Ω begins: about the size of the noise in the residuals' covariances.
    fn central_lambda_omega(&self) -> f64;
    /// Moves Ω to suit `lambda_omega` with W held still, as far as that is cheap.
    fn solve_precision(&mut self, lambda_omega: f64, control: Control<'a>) -> Result<()>;
    /// Where the search for λ_w begins: about the size of the noise in W's gradient, at this Ω.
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
    /// The matrix that the penalty makes sparse, which is W or SCGGM's Θ, with its working sets.
    fn sparse_part(&self) -> &Regression<'a>;
}

/// The scaled lasso, in units of its residuals. A start at W = 0 would let Ω absorb the signal.
pub(super) fn scaled_start<'a>(
    sample: &'a Sample<'a>,
    control: Control<'_>,
) -> Result<Estimate<'a>> {
    let (regression, _, _) = lasso(sample, None, control.rough())?;
    Ok(Estimate::in_noise_units(regression))
}

/// Alternates on the working sets and enlarges them by a pass, until a pass finds no violation.
/// `grow_working_sets` makes the pass, or gives up.
pub(super) fn solve_on_growing_sets<S: Alternation>(
    state: &mut S,
    grow_working_sets: impl Fn(&mut S) -> Result<Option<Violations>>,
    control: Control<'_>,
) -> Result<(usize, bool)> {
    let mut rounds = 0;
    let mut is_exact_stage = false;

    while rounds < control.max_iterations {
        let Some(violations) = grow_working_sets(state)? else {
            break;
        };
        if is_exact_stage && !violations.any {
            return Ok((rounds, true));
        }

        // While the working sets still grow, a rough solution is enough.
        is_exact_stage = control.is_exact && !violations.any;
        let mut stage = if is_exact_stage {
            control
        } else {
            control.rough()
        };
        stage.max_iterations = stage.max_iterations.min(control.max_iterations - rounds);
        let (taken, converged) = alternate(state, stage)?;
        rounds += taken;

        // A rough solve needs no pass to confirm it, once a pass had room for all that it found.
        let is_good_enough = !control.is_exact && !violations.overflow;
        let has_failed = is_exact_stage && !converged;
        if is_good_enough || has_failed {
            return Ok((rounds, converged));
        }
    }
    Ok((rounds, false))
}
