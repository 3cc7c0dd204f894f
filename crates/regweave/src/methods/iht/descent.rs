//! Algorithm 1 with a line search, working sets and a stopping rule. The objective never rises.

use super::polish::{polish, reselect_edges};
use super::threshold::{
    Budget, Run, Steps, Watch, downhill, step_precision, step_weights, threshold, threshold_weights,
};
use crate::data::Sample;
use crate::error::Result;
use crate::estimate::Estimate;
use crate::linalg::{dot, largest};
use crate::precision::Precision;
use crate::progress::Control;
use crate::report::Status;

/// The most predictors that one pass adds to a small working set.
const ADDED_PER_PASS: usize = 12;

/// The first step on W is this many times shorter than one over the curvature. Steps start short and
/// lengthen, so that the first iterates leave the start gradually: early stopping chooses among them.
const FIRST_W_DIVISOR: f64 = 32.0;
/// The first step on Ω, as a share of one over the curvature.
const FIRST_OMEGA_SHARE: f64 = 0.25;

/// A run of Algorithm 1 in progress.
#[derive(Clone)]
pub(super) struct Descent<'a> {
    pub estimate: Estimate<'a>,
    /// The paper's t.
    index: usize,
    budget: Budget,
    steps: Steps,
}

impl<'a> Descent<'a> {
    pub fn new(start: &Estimate<'a>, budget: Budget) -> Self {
        let estimate = threshold(start, budget);

        let spread = estimate.regression.sample.typical_spread();
        let w_curvature = largest(&estimate.coupling().diagonal) * spread.powi(2);
        let omega_curvature = if estimate.holds_noise() {
            f64::INFINITY
        } else {
            let variances = estimate.precision.inverse().diagonal().column_vector();
            variances.norm_max().powi(2)
        };
        let steps = Steps {
            w: 1.0 / (FIRST_W_DIVISOR * w_curvature),
            omega: FIRST_OMEGA_SHARE / omega_curvature,
        };

        Self {
            estimate,
            index: 0,
            budget,
            steps,
        }
    }

    /// Steps until the index reaches `iterations`.
    pub fn advance(&mut self, iterations: usize, watch: Watch<'_>) -> Result<()> {
        while self.index < iterations {
            if is_pass_due(self.index) {
                self.grow_working_sets()?;
            }
            self.step()?;
            watch(self.index, &self.estimate)?;
        }
        Ok(())
    }

    pub fn end(self, status: Status) -> Run<'a> {
        Run {
            estimate: self.estimate,
            status,
            iterations: self.index,
        }
    }

    /// Fits Ω to the present W, within its budget.
    pub fn refit_precision(&mut self, control: Control<'_>) -> Result<()> {
        let edges = self.budget.edges;
        self.estimate.with_em(control, |estimate| {
            if estimate.holds_noise() {
                return estimate.fit_noise(estimate.factors(), Some(edges), control);
            }
            reselect_edges(estimate, edges, control)?;
            Ok(true)
        })?;
        Ok(())
    }

    /// Algorithm 3: one step on each subset, with the line search on that subset's objective.
    pub fn resample(&mut self, subsets: &'a [Sample<'a>], watch: Watch<'_>) -> Result<()> {
        /// The steps are few, so they start at full length: this many times the usual first ones.
        const LENGTHENING: Steps = Steps {
            w: 16.0,
            omega: 2.0,
        };

        let whole = self.estimate.regression.sample;
        let full_steps = Steps {
            w: LENGTHENING.w * self.steps.w,
            omega: LENGTHENING.omega * self.steps.omega,
        };

        for subset in subsets {
            self.estimate = self.estimate.on(subset);
            self.steps = full_steps;
            self.grow_working_sets()?;
            self.step()?;

            self.estimate = self.estimate.on(whole);
            watch(self.index, &self.estimate)?;
        }
        Ok(())
    }

    /// Repeats a pass over X, some gradient steps and a polish, until a whole round no longer lowers
    /// the objective. Returns whether that happened within the limit on iterations.
    pub fn converge(&mut self, control: Control<'_>, watch: Watch<'_>) -> Result<bool> {
        /// Only the last iterate matters here, so the first step on W is this many times longer.
        const LENGTHENING: f64 = 8.0;
        /// A round that gains no more than this has stalled, however small the tolerance is.
        const MIN_GAIN: f64 = 1e-10;

        self.steps.w *= LENGTHENING;
        let min_gain = control.tolerance.max(MIN_GAIN);
        let mut is_first_round = true;
        let mut refit_converged = false;

        while self.index < control.max_iterations {
            let before = self.estimate.objective();
            let has_stalled =
                |now: &Estimate<'_>| !is_first_round && before - now.objective() <= min_gain;

            // The start has working sets already, and a pass is more informative after a refit.
            if !is_first_round {
                self.grow_working_sets()?;
            }
            self.step_while_support_changes(control, watch)?;

            // Without coefficients there is nothing to swap, so polishing would only repeat the last
            // round's work.
            if self.budget.coefs == 0 && refit_converged && has_stalled(&self.estimate) {
                return Ok(true);
            }

            refit_converged = polish(&mut self.estimate, self.budget, control)?;
            self.index += 1;
            watch(self.index, &self.estimate)?;

            if has_stalled(&self.estimate) {
                return Ok(refit_converged);
            }
            is_first_round = false;
        }
        Ok(false)
    }

    /// The gradient steps of one round.
    fn step_while_support_changes(&mut self, control: Control<'_>, watch: Watch<'_>) -> Result<()> {
        const MAX_STEPS_PER_ROUND: usize = 10;

        let steps_left = control.max_iterations - self.index;
        for _ in 0..MAX_STEPS_PER_ROUND.min(steps_left) {
            let support = self.estimate.regression.support();
            self.step()?;
            watch(self.index, &self.estimate)?;
            if self.estimate.regression.support() == support {
                break;
            }
        }
        Ok(())
    }

    /// Adds to the working sets the predictors that come near to entering W, by a gradient step or
    /// by a swap.
    fn grow_working_sets(&mut self) -> Result<()> {
        /// A predictor is near if its correlation is this share of what it needs to enter.
        const NEAR: f64 = 0.5;

        let coupling = self.estimate.coupling();
        let regression = &mut self.estimate.regression;
        let cutoff = threshold_weights(regression, self.budget.coefs).cutoff;
        if cutoff == f64::INFINITY {
            return Ok(());
        }

        let spread = regression.sample.typical_spread();
        let lightest = coupling
            .diagonal
            .iter()
            .copied()
            .fold(f64::INFINITY, f64::min);
        let thresholds: Vec<f64> = coupling
            .diagonal
            .iter()
            .map(|loss_weight| {
                let by_step = 1.0 / (2.0 * self.steps.w * loss_weight);
                let by_swap = spread * spread * (lightest / loss_weight).sqrt();
                NEAR * cutoff * by_step.min(by_swap)
            })
            .collect();

        regression.grow_working_sets(&coupling, &thresholds, ADDED_PER_PASS)?;
        Ok(())
    }

    /// One iteration: a thresholded gradient step on W, then one on Ω unless that is held, then an
    /// E-step for any gaps.
    pub(super) fn step(&mut self) -> Result<()> {
        self.estimate.regression.sample.data.monitor.poll()?;
        self.step_w();
        if !self.estimate.holds_noise() {
            self.step_omega();
        }
        self.estimate.impute();
        self.index += 1;
        Ok(())
    }

    fn step_w(&mut self) {
        let estimate = &self.estimate;
        let regression = &estimate.regression;
        let direction = downhill(regression, &estimate.coupling());

        let propose = |step: f64| {
            let next = step_weights(regression, &direction, step, self.budget.coefs).weights;
            let mut promise = 0.0;
            for ((response, next), slopes) in regression.responses.iter().zip(&next).zip(&direction)
            {
                let change = difference(next, &response.weights);
                promise += dot(&change, slopes) - dot(&change, &change) / (2.0 * step);
            }
            Trial { next, promise }
        };
        let build = |weights| Some(estimate.with_regression(regression.with_weights(weights)));

        if let Some(next) = line_search(estimate, &mut self.steps.w, propose, build) {
            self.estimate = next;
        }
    }

    fn step_omega(&mut self) {
        let estimate = &self.estimate;
        let direction = estimate.precision.inverse() - &*estimate.covariance.whole();

        let propose = |step: f64| {
            let next = step_precision(estimate, step, self.budget.edges);
            let change = &next - estimate.precision.matrix();
            let along: f64 = (0..next.ncols())
                .map(|k| dot(change.col_as_slice(k), direction.col_as_slice(k)))
                .sum();
            let promise = along - change.squared_norm_l2() / (2.0 * step);
            Trial { next, promise }
        };
        let build = |omega| {
            let precision = Precision::new(omega)?;
            Some(Estimate {
                precision,
                ..estimate.clone()
            })
        };

        if let Some(next) = line_search(estimate, &mut self.steps.omega, propose, build) {
            self.estimate = next;
        }
    }
}

fn difference(left: &[f64], right: &[f64]) -> Vec<f64> {
    left.iter()
        .zip(right)
        .map(|(left, right)| left - right)
        .collect()
}

/// Whether a pass over X comes before the step from iterate `index`. Passes are spaced out, because
/// early steps are short and later ones rarely change the support.
fn is_pass_due(index: usize) -> bool {
    const SPACING: usize = 8;
    /// From this index on, the spacing doubles with every pass.
    const DOUBLING_FROM: usize = 32;

    if index < DOUBLING_FROM {
        index.is_multiple_of(SPACING)
    } else {
        index.is_power_of_two()
    }
}

/// Where a step of some length would lead.
struct Trial<T> {
    next: T,
    /// How far the objective falls in the step's quadratic model.
    promise: f64,
}

/// Halves `step` until the objective falls by what the step promises, and then lengthens it for next
/// time. `propose` tries a length, and `build` makes an estimate of the result unless Ω is
/// indefinite. Returns `None` if no step gains more than rounding.
fn line_search<'a, T>(
    from: &Estimate<'a>,
    step: &mut f64,
    propose: impl Fn(f64) -> Trial<T>,
    build: impl Fn(T) -> Option<Estimate<'a>>,
) -> Option<Estimate<'a>> {
    const MAX_HALVINGS: usize = 60;
    const GROWTH: f64 = 1.5;
    /// The relative error that is allowed for in the objective.
    const ROUNDING: f64 = 1e-13;

    let objective = from.objective();
    let rounding = ROUNDING * (objective.abs() + from.regression.len() as f64);

    let mut length = *step;
    for _ in 0..MAX_HALVINGS {
        let trial = propose(length);
        if trial.promise <= rounding {
            break;
        }
        if let Some(next) = build(trial.next)
            && next.objective() <= objective - trial.promise
        {
            *step = GROWTH * length;
            return Some(next);
        }
        length /= 2.0;
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passes_are_evenly_spaced_at_first_and_then_ever_rarer() {
        let due: Vec<usize> = (0..200).filter(|&index| is_pass_due(index)).collect();
        assert_eq!(due, [0, 8, 16, 24, 32, 64, 128]);
    }
}
