//! Where Algorithm 1 starts, and the budgets that follow from that start.

use crate::error::Result;
use crate::estimate::Estimate;
use crate::progress::Control;
use crate::regression::Regression;
use crate::report::Parameters;

/// Completes Algorithm 2: the graphical lasso of the residuals of `lasso`. Hidden factors are fitted
/// with their own choice of edges instead.
pub(super) fn start<'a>(
    lasso: Regression<'a>,
    given: &Parameters,
    control: Control<'_>,
) -> Result<Estimate<'a>> {
    let mut estimate = Estimate::in_noise_units(lasso);
    if let Some(factors @ 1..) = given.hidden {
        estimate.fit_noise(factors, None, control)?;
        estimate.impute();
        return Ok(estimate);
    }

    let universal = || estimate.universal_edge_penalty();
    let lambda_omega = given.lambda_omega.unwrap_or_else(universal);
    estimate.solve_glasso(lambda_omega, control)?;
    Ok(estimate)
}

/// The number of edges that the extended BIC finds in the residuals.
pub(super) fn edge_count(estimate: &Estimate<'_>) -> Result<usize> {
    let graph = match estimate.factors() {
        0 => estimate.select_graph(None)?,
        _ => estimate.precision.graph(),
    };
    Ok(graph.len())
}

/// The budget that keeps `share` of a lasso's `count` non-zeros.
pub(super) fn share_of(count: usize, share: f64) -> usize {
    (count as f64 * share).ceil() as usize
}
