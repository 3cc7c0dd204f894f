//! Bounds on the gradients outside the working sets, which let later passes be skipped.

use rayon::prelude::*;

use super::{Coupling, Regression};
use crate::error::Result;
use crate::linalg::axpy;
use crate::parallel::Parallel;

/// The most predictors that one pass adds to a small working set.
const ADDED_PER_PASS: usize = 64;
/// A pass adds the predictors that reach this share of their threshold, so that the residuals can
/// move for a while before the bounds are reached.
const LOOKAHEAD: f64 = 0.7;

/// For each response, a bound on the correlations outside its working set.
pub(crate) struct GradientBounds(Vec<Bound>);

struct Bound {
    correlation: f64,
    /// The partial residual at which the bound was measured.
    residual: Vec<f64>,
}

impl GradientBounds {
    /// Makes one pass, which also adds the predictors that come near their `thresholds`. Returns the
    /// bounds, and whether it added any.
    pub fn measure(
        regression: &mut Regression<'_>,
        coupling: &Coupling,
        thresholds: &[f64],
    ) -> Result<(Self, bool)> {
        let lowered: Vec<f64> = thresholds
            .iter()
            .map(|threshold| LOOKAHEAD * threshold)
            .collect();
        let found = regression.grow_working_sets(coupling, &lowered, ADDED_PER_PASS)?;
        let has_grown = found.iter().any(|proposals| !proposals.is_empty());

        let bounds = found.iter().enumerate().par_map(|(k, proposals)| {
            let correlation = match proposals.last() {
                // A full list may have left out predictors that are as good as its weakest.
                Some(weakest) if proposals.len() >= ADDED_PER_PASS => weakest.bound,
                _ => lowered[k],
            };
            Bound {
                correlation,
                residual: regression.partial_residual(coupling, k),
            }
        });
        Ok((Self(bounds), has_grown))
    }

    /// Whether no outside correlation can now exceed its response's threshold. By the Cauchy–Schwarz
    /// inequality, none has moved further than the residual has. The sample must be the same.
    pub fn stay_below(
        &self,
        regression: &Regression<'_>,
        coupling: &Coupling,
        thresholds: &[f64],
    ) -> bool {
        let spread = regression.sample.largest_spread();
        self.0.par_iter().enumerate().all(|(k, bound)| {
            let mut change = regression.partial_residual(coupling, k);
            axpy(&mut change, -1.0, &bound.residual);
            let distance = regression.sample.mean_square(&change).sqrt();
            bound.correlation + spread * distance <= thresholds[k]
        })
    }
}
