//! Bounds on the gradients outside the working sets, which let later passes be skipped.

use rayon::prelude::*;

use super::{Coupling, Regression};
use crate::error::Result;
use crate::linalg::axpy;

/// Bounds on the correlations outside the working sets, each with the residual at which it
/// was measured.
pub(crate) struct GradientBounds(Vec<(f64, Vec<f64>)>);

impl GradientBounds {
    /// Makes one pass. It adds predictors well below `thresholds`, so that the residuals can move
    /// for a while before the bounds are reached.
    /// Also returns whether it added any predictor.
    pub fn measure(
        regression: &mut Regression<'_>,
        coupling: &Coupling,
        thresholds: &[f64],
    ) -> Result<(Self, bool)> {
        const ADDED_PER_PASS: usize = 64;
        let lowered: Vec<f64> = thresholds.iter().map(|threshold| 0.7 * threshold).collect();
        let found = regression.grow_working_sets(coupling, &lowered, ADDED_PER_PASS)?;
        let of_response = |(k, found): (usize, &Vec<crate::data::Proposal>)| {
            let last = found.last().filter(|_| found.len() >= ADDED_PER_PASS);
            (
                last.map_or(lowered[k], |last| last.bound),
                regression.partial_residual(coupling, k),
            )
        };
        let admitted = found.iter().any(|found| !found.is_empty());
        Ok((
            Self(found.par_iter().enumerate().map(of_response).collect()),
            admitted,
        ))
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
        self.0.par_iter().enumerate().all(|(k, (bound, then))| {
            let mut moved = regression.partial_residual(coupling, k);
            axpy(&mut moved, -1.0, then);
            bound + spread * regression.sample.mean_square(&moved).sqrt() <= thresholds[k]
        })
    }
}
