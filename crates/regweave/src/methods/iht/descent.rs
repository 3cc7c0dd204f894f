//! Algorithm 1 with a line search, working sets and a stopping rule. The objective never rises.

use super::polish::{polish, reselect_edges};
use super::threshold::{
    Budget, Run, Steps, Watch, downhill, step_precision, step_weights, threshold,
};
use crate::data::Sample;
use crate::error::Result;
use crate::estimate::Estimate;
use crate::linalg::dot;
use crate::precision::Precision;
use crate::progress::Control;
use crate::report::Status;

/// The most predictors that one pass adds to a small working set.
const ADDED_PER_PASS: usize = 12;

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
        let largest = |matrix: &faer::Mat<f64>| matrix.diagonal().column_vector().norm_max();
        // Steps start short and lengthen, so that the first iterates leave the start gradually:
        // they are what early stopping chooses among.
        let curvature = largest(estimate.precision.matrix())
            * estimate.regression.sample.typical_spread().powi(2);
        let steps = Steps {
            w: 1.0 / (32.0 * curvature),
            omega: 0.25 / largest(estimate.precision.inverse()).powi(2),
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
            // Passes are spaced out, because early steps are short and later ones rarely change the support.
            if self.index.is_multiple_of(8) && (self.index < 32 || self.index.is_power_of_two()) {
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
        self.estimate
            .with_em(control, |estimate| {
                reselect_edges(estimate, edges, control).map(|()| true)
            })
            .map(drop)
    }

    /// Algorithm 3: one step on each subset, with the line search on that subset's objective.
    pub fn resample(&mut self, subsets: &'a [Sample<'a>], watch: Watch<'_>) -> Result<()> {
        let whole = self.estimate.regression.sample;
        // The steps are few, so they start at full length.
        let steps = Steps {
            w: 16.0 * self.steps.w,
            omega: 2.0 * self.steps.omega,
        };
        for subset in subsets {
            (self.estimate, self.steps) = (self.estimate.on(subset), steps);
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
        const MOST_STEPS: usize = 10;
        self.steps.w *= 8.0;
        let (mut first, mut refitted) = (true, false);
        while self.index < control.max_iterations {
            let before = self.estimate.objective();
            // The start has working sets already, and a pass is more informative after a refit.
            if !first {
                self.grow_working_sets()?;
            }
            for _ in 0..MOST_STEPS.min(control.max_iterations - self.index) {
                let support = self.estimate.regression.support();
                self.step()?;
                watch(self.index, &self.estimate)?;
                if self.estimate.regression.support() == support {
                    break;
                }
            }
            let has_stalled = |estimate: &Estimate<'_>| {
                !first && before - estimate.objective() <= control.tolerance.max(1e-10)
            };
            // Without coefficients there is nothing to swap, so polishing would only repeat the last round's work.
            if self.budget.coefs == 0 && refitted && has_stalled(&self.estimate) {
                return Ok(true);
            }
            refitted = polish(&mut self.estimate, self.budget, control)?;
            self.index += 1;
            watch(self.index, &self.estimate)?;
            if has_stalled(&self.estimate) {
                return Ok(refitted);
            }
            first = false;
        }
        Ok(false)
    }

    /// Adds to the working sets the predictors that come near to entering W, by a gradient step or by a swap.
    fn grow_working_sets(&mut self) -> Result<()> {
        let coupling = self.estimate.coupling();
        let regression = &mut self.estimate.regression;
        let (_, cutoff) = step_weights(regression, &regression.weights(), 0.0, self.budget.coefs);
        if cutoff == f64::INFINITY {
            return Ok(());
        }
        let spread = regression.sample.typical_spread();
        let lightest = coupling
            .diagonal
            .iter()
            .copied()
            .fold(f64::INFINITY, f64::min);
        let threshold = |weight: &f64| {
            let (by_step, by_swap) = (
                1.0 / (2.0 * self.steps.w * weight),
                spread * spread * (lightest / weight).sqrt(),
            );
            0.5 * cutoff * by_step.min(by_swap)
        };
        let thresholds: Vec<f64> = coupling.diagonal.iter().map(threshold).collect();
        regression
            .grow_working_sets(&coupling, &thresholds, ADDED_PER_PASS)
            .map(drop)
    }

    /// A thresholded gradient step on W, then one on Ω.
    pub(super) fn step(&mut self) -> Result<()> {
        self.estimate.regression.sample.data.monitor.poll()?;
        let budget = self.budget;
        let estimate = &self.estimate;
        let (weights, direction) = (
            estimate.regression.flat_weights(),
            downhill(&estimate.regression, &estimate.coupling()),
        );
        let flat_direction = direction.concat();
        let propose = |step: f64| {
            let (next, _) = step_weights(&estimate.regression, &direction, step, budget.coefs);
            let change: Vec<f64> = next
                .concat()
                .iter()
                .zip(&weights)
                .map(|(next, now)| next - now)
                .collect();
            (
                dot(&change, &flat_direction) - dot(&change, &change) / (2.0 * step),
                next,
            )
        };
        let build = |next| Some(estimate.with_regression(estimate.regression.with_weights(next)));
        if let Some(next) = line_search(estimate, &mut self.steps.w, propose, build) {
            self.estimate = next;
        }

        let estimate = &self.estimate;
        let direction = estimate.precision.inverse() - &*estimate.covariance;
        let propose = |step: f64| {
            let next = step_precision(estimate, step, budget.edges);
            let change = &next - estimate.precision.matrix();
            let along: f64 = (0..next.ncols())
                .map(|k| dot(change.col_as_slice(k), direction.col_as_slice(k)))
                .sum();
            (along - change.squared_norm_l2() / (2.0 * step), next)
        };
        let build = |next| {
            Precision::new(next).map(|precision| Estimate {
                precision,
                ..estimate.clone()
            })
        };
        if let Some(next) = line_search(estimate, &mut self.steps.omega, propose, build) {
            self.estimate = next;
        }
        self.estimate.impute();
        self.index += 1;
        Ok(())
    }
}

/// Halves `step` until the objective falls by what the step's quadratic model promises, and then
/// lengthens it for next time. `propose` gives that promise; `build` fails on an indefinite Ω.
fn line_search<'a, T>(
    from: &Estimate<'a>,
    step: &mut f64,
    propose: impl Fn(f64) -> (f64, T),
    build: impl Fn(T) -> Option<Estimate<'a>>,
) -> Option<Estimate<'a>> {
    let objective = from.objective();
    let rounding = 1e-13 * (objective.abs() + from.regression.len() as f64);
    let mut length = *step;
    for _ in 0..60 {
        let (promise, proposal) = propose(length);
        if promise <= rounding {
            break;
        }
        if let Some(next) = build(proposal).filter(|next| next.objective() <= objective - promise) {
            *step = 1.5 * length;
            return Some(next);
        }
        length /= 2.0;
    }
    None
}
