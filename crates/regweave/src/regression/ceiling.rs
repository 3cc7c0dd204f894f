//! What a pass tells of later gradients, so that the next passes can be skipped.

use rayon::prelude::*;

use super::{Coupling, Regression};
use crate::error::Result;
use crate::linalg::axpy;

/// Bounds on the correlations outside the working sets, with the residuals that they held at.
pub(crate) struct Ceilings(Vec<(f64, Vec<f64>)>);

impl Ceilings {
    /// One pass, which admits well below `thresholds` to leave room for the residuals to move.
    /// Also returns whether it admitted any predictor.
    pub fn measure(
        regression: &mut Regression<'_>,
        coupling: &Coupling,
        thresholds: &[f64],
    ) -> Result<(Self, bool)> {
        const QUOTA: usize = 64;
        let lowered: Vec<f64> = thresholds.iter().map(|threshold| 0.7 * threshold).collect();
        let found = regression.admit(coupling, &lowered, QUOTA)?;
        let of_response = |(k, found): (usize, &Vec<crate::data::Found>)| {
            let last = found.last().filter(|_| found.len() >= QUOTA);
            (last.map_or(lowered[k], |last| last.bound), regression.partial_residual(coupling, k))
        };
        let admitted = found.iter().any(|found| !found.is_empty());
        Ok((Self(found.par_iter().enumerate().map(of_response).collect()), admitted))
    }

    /// Whether no outside correlation can now exceed its response's threshold. By the Cauchy–Schwarz
    /// inequality, none has moved further than the residual has. The sample must be the same.
    pub fn stay_below(&self, regression: &Regression<'_>, coupling: &Coupling, thresholds: &[f64]) -> bool {
        let spread = regression.sample.largest_spread();
        self.0.par_iter().enumerate().all(|(k, (ceiling, then))| {
            let mut moved = regression.partial_residual(coupling, k);
            axpy(&mut moved, -1.0, then);
            ceiling + spread * regression.sample.mean_square(&moved).sqrt() <= thresholds[k]
        })
    }
}
