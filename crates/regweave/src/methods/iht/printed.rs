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
    let highest = estimate.objective() + 1e6 * estimate.regression.len() as f64;
    let mut bounds = None;
    let limit = iterations.unwrap_or(control.max_iterations);
    for index in 1..=limit {
        if let Some(subset) = subsets.get(index - 1) {
            (estimate, bounds) = (estimate.on(subset), None);
        }
        let Some(next) = step(&mut estimate, budget, steps, &mut bounds)?
            .filter(|next| next.objective() < highest)
        else {
            return end(estimate, Status::Diverged, index - 1);
        };
        let (before, after) = (
            estimate.regression.flat_weights(),
            next.regression.flat_weights(),
        );
        let moved_w = before
            .iter()
            .zip(&after)
            .map(|(a, b)| (a - b).abs())
            .fold(0.0, f64::max);
        let moved_omega = (next.precision.matrix() - estimate.precision.matrix()).norm_max();
        estimate = next;
        watch(index, &estimate)?;
        if iterations.is_none()
            && (moved_w / steps.w).max(moved_omega / steps.omega) <= control.tolerance
        {
            return end(estimate, Status::Converged, index);
        }
    }
    end(
        estimate,
        if iterations.is_some() {
            Status::Stopped
        } else {
            Status::IterationLimit
        },
        limit,
    )
}

/// The next iterate, or `None` if its Ω is not positive definite. The working sets first take in
/// every entry that could survive the thresholding, so this is the step on the whole gradient.
fn step<'a>(
    estimate: &mut Estimate<'a>,
    budget: Budget,
    steps: Steps,
    bounds: &mut Option<GradientBounds>,
) -> Result<Option<Estimate<'a>>> {
    let coupling = estimate.coupling();
    let regression = &mut estimate.regression;
    let weights = loop {
        regression.sample.data.monitor.poll()?;
        let (weights, cutoff) = step_weights(
            regression,
            &downhill(regression, &coupling),
            steps.w,
            budget.coefs,
        );
        let thresholds: Vec<f64> = coupling
            .diagonal
            .iter()
            .map(|weight| cutoff / (2.0 * steps.w * weight))
            .collect();
        if bounds
            .as_ref()
            .is_some_and(|known| known.stay_below(regression, &coupling, &thresholds))
        {
            break weights;
        }
        let (measured, admitted) = GradientBounds::measure(regression, &coupling, &thresholds)?;
        *bounds = Some(measured);
        if !admitted {
            break weights;
        }
    };
    let regression = regression.with_weights(weights);
    let precision = Precision::new(step_precision(estimate, steps.omega, budget.edges));
    Ok(precision.map(|precision| Estimate {
        precision,
        ..estimate.with_regression(regression)
    }))
}
