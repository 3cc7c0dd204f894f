//! Algorithm 1 as printed: fixed steps, and both gradients at the same iterate.

use super::threshold::{
    Budget, Run, Steps, Watch, downhill, step_precision, step_weights, threshold,
};
use crate::data::Sample;
use crate::error::Result;
use crate::estimate::Estimate;
use crate::precision::Precision;
use crate::progress::Control;
use crate::regression::GradientBounds;
use crate::report::Status;

/// A run has diverged once its objective has risen by this much for each response.
const DIVERGED_RISE: f64 = 1e6;

/// Takes `iterations` steps, or else steps until the iterates stand still. With `subsets`, each step
/// takes the next of them: Algorithm 3.
pub(super) fn run<'a>(
    start: &Estimate<'a>,
    budget: Budget,
    steps: Steps,
    iterations: Option<usize>,
    subsets: &'a [Sample<'a>],
    control: Control<'_>,
    watch: Watch<'_>,
) -> Result<Run<'a>> {
    let whole = start.regression.sample;
    let end = |estimate: Estimate<'a>, status, iterations| {
        Ok(Run {
            estimate: estimate.on(whole),
            status,
            iterations,
        })
    };

    let mut estimate = threshold(start, budget);
    watch(0, &estimate)?;
    let ceiling = estimate.objective() + DIVERGED_RISE * estimate.regression.len() as f64;
    let limit = iterations.unwrap_or(control.max_iterations);
    let mut bounds = None;

    for index in 1..=limit {
        if let Some(subset) = subsets.get(index - 1) {
            estimate = estimate.on(subset);
            // The bounds hold only on the rows on which they were measured.
            bounds = None;
        }

        let next = match step(&mut estimate, budget, steps, &mut bounds)? {
            Some(next) if next.objective() < ceiling => next,
            _ => return end(estimate, Status::Diverged, index - 1),
        };
        let movement = largest_move(&estimate, &next, steps);
        estimate = next;
        watch(index, &estimate)?;

        if iterations.is_none() && movement <= control.tolerance {
            return end(estimate, Status::Converged, index);
        }
    }

    let status = match iterations {
        Some(_) => Status::Stopped,
        None => Status::IterationLimit,
    };
    end(estimate, status, limit)
}

/// The largest change of an entry of W or Ω, as a multiple of its step size.
fn largest_move(before: &Estimate<'_>, after: &Estimate<'_>, steps: Steps) -> f64 {
    let old_weights = before.regression.flat_weights();
    let new_weights = after.regression.flat_weights();
    let of_w = old_weights
        .iter()
        .zip(&new_weights)
        .map(|(old, new)| (old - new).abs())
        .fold(0.0, f64::max);
    let of_omega = (after.precision.matrix() - before.precision.matrix()).norm_max();

    (of_w / steps.w).max(of_omega / steps.omega)
}

/// The next iterate, or `None` if its Ω is not positive definite.
fn step<'a>(
    estimate: &mut Estimate<'a>,
    budget: Budget,
    steps: Steps,
    bounds: &mut Option<GradientBounds>,
) -> Result<Option<Estimate<'a>>> {
    let weights = step_on_whole_gradient(estimate, budget.coefs, steps.w, bounds)?;
    let regression = estimate.regression.with_weights(weights);

    let precision = Precision::new(step_precision(estimate, steps.omega, budget.edges));
    Ok(precision.map(|precision| Estimate {
        precision,
        ..estimate.with_regression(regression)
    }))
}

/// The weights after a thresholded step. The working sets first take in every entry that could
/// survive the thresholding, so the result is that of a step on all the predictors.
fn step_on_whole_gradient(
    estimate: &mut Estimate<'_>,
    budget: usize,
    step: f64,
    bounds: &mut Option<GradientBounds>,
) -> Result<Vec<Vec<f64>>> {
    let coupling = estimate.coupling();
    let regression = &mut estimate.regression;

    loop {
        regression.sample.data.monitor.poll()?;
        let direction = downhill(regression, &coupling);
        let stepped = step_weights(regression, &direction, step, budget);

        // These are the correlations at which a predictor outside the working sets would survive.
        let thresholds: Vec<f64> = coupling
            .diagonal
            .iter()
            .map(|loss_weight| stepped.cutoff / (2.0 * step * loss_weight))
            .collect();
        if let Some(known) = bounds
            && known.stay_below(regression, &coupling, &thresholds)
        {
            return Ok(stepped.weights);
        }

        let (measured, has_grown) = GradientBounds::measure(regression, &coupling, &thresholds)?;
        *bounds = Some(measured);
        if !has_grown {
            return Ok(stepped.weights);
        }
    }
}
