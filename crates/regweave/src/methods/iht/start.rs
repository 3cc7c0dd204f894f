//! Where Algorithm 1 starts, and the budgets that follow from that start.

use crate::error::Result;
use crate::estimate::Estimate;
use crate::precision::select_graph;
use crate::progress::Control;
use crate::regression::Regression;

/// Completes Algorithm 2: the graphical lasso of the residuals of `lasso`.
pub(super) fn start<'a>(
    lasso: Regression<'a>,
    lambda_omega: Option<f64>,
    control: Control<'_>,
) -> Result<Estimate<'a>> {
    let mut estimate = Estimate::in_noise_units(lasso);
    let lambda_omega = lambda_omega.unwrap_or_else(|| estimate.universal_edge_penalty());
    estimate.solve_glasso(lambda_omega, control)?;
    Ok(estimate)
}

/// The number of edges that the extended BIC finds in the residuals.
pub(super) fn edge_count(estimate: &Estimate<'_>) -> usize {
    let degrees = estimate.regression.sample.degrees();
    select_graph(&estimate.covariance, degrees, None).len()
}

/// The budget that keeps `share` of a lasso's `count` non-zeros.
pub(super) fn share_of(count: usize, share: f64) -> usize {
    (count as f64 * share).ceil() as usize
}
