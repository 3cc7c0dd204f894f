//! L1-penalised W: solve on the working sets, then confirm on all of X or enlarge them.

use super::{Coupling, Local, Regression, Scope, descend};
use crate::error::Result;
use crate::linalg::dot;
use crate::progress::Control;

/// Predictors whose correlation is within this share of the penalty are admitted ahead of need.
const LOOKAHEAD: f64 = 0.93;
const QUOTA: usize = 32;

impl Local<'_> {
    /// Solves this response's lasso, and returns the relative violation that it started from.
    pub fn lasso(&mut self, penalty: impl Fn(usize) -> f64, tolerance: f64) -> f64 {
        let unit = self.unit();
        descend(self.gram, &mut self.weights, &mut self.correlations, penalty, tolerance * unit) / unit
    }
}

impl Regression<'_> {
    /// One sweep on tr(RᵀR C)/(2n) + `lambda`‖W‖₁. Returns the largest violation met.
    pub fn sweep_l1(&mut self, coupling: &Coupling, lambda: f64, tolerance: f64) -> Result<f64> {
        let solve = |local: &mut Local<'_>| {
            let penalty = lambda / local.weight;
            local.lasso(|_| penalty, tolerance)
        };
        Ok(self.sweep(coupling, Scope::All, solve)?.into_iter().fold(0.0, f64::max))
    }

    /// One pass for that problem. Returns whether a predictor outside the working sets may have
    /// violated its optimality condition, and whether there were more than could be admitted.
    pub fn admit_l1(
        &mut self,
        coupling: &Coupling,
        penalties: &[f64],
        control: Control<'_>,
    ) -> Result<Violations> {
        let floors = self.responses.iter().map(|response| 1e-12 * response.spread);
        let limits: Vec<f64> =
            penalties.iter().zip(floors).map(|(penalty, floor)| penalty.max(floor)).collect();
        let share = if control.confirm { LOOKAHEAD } else { LOOKAHEAD.sqrt() };
        let thresholds: Vec<f64> = limits.iter().map(|limit| share * limit).collect();
        let found = self.admit(coupling, &thresholds, QUOTA)?;
        let counts = || {
            found
                .iter()
                .zip(&limits)
                .map(|(f, &limit)| (f.iter().filter(|f| f.bound > limit).count(), f.len()))
        };
        Ok(Violations {
            any: counts().any(|(violating, _)| violating > 0),
            overflow: counts().any(|(violating, admitted)| violating == admitted && admitted >= QUOTA),
        })
    }

    /// The multivariate lasso at `lambda`, from the current W. Returns the number of passes and
    /// whether the optimality conditions hold.
    pub fn solve_lasso(&mut self, lambda: f64, control: Control<'_>) -> Result<(usize, bool)> {
        let coupling = Coupling::identity(self.len());
        let penalties = vec![lambda; self.len()];
        let sweep = |state: &mut Self| state.sweep_l1(&coupling, lambda, control.tolerance);
        if control.confirm {
            self.with_independent_em(control, sweep)?;
        }
        for pass in 1..=control.max_iterations {
            let violations = self.admit_l1(&coupling, &penalties, control)?;
            let violation = self.with_independent_em(control, sweep)?;
            let done = if control.confirm {
                !violations.any && violation <= control.tolerance
            } else {
                !violations.overflow
            };
            if done {
                return Ok((pass, true));
            }
        }
        Ok((control.max_iterations, false))
    }

    /// ‖W‖₁.
    pub fn l1_norm(&self) -> f64 {
        self.responses.iter().flat_map(|response| &response.weights).map(|weight| weight.abs()).sum()
    }

    /// A penalty at which W = 0 is the lasso's solution, with room to spare.
    pub fn prohibitive_penalty(&self) -> f64 {
        2.0 * self.sample.largest_spread()
            * self.responses.iter().map(|response| response.spread).fold(0.0, f64::max)
    }

    /// The penalty, per unit of noise, that the largest correlation of d useless predictors reaches.
    pub fn universal_penalty(&self) -> f64 {
        let d = self.sample.data.predictors() as f64;
        (2.0 * (d + 1.0).ln() / self.sample.size()).sqrt() * self.sample.typical_spread()
    }

    /// The lasso whose penalty for each response is `share` of the universal one times that response's own
    /// residual deviation (the scaled lasso). It needs no tuning, so every method starts from it.
    pub fn solve_scaled_lasso(&mut self, share: f64, control: Control<'_>) -> Result<(usize, bool)> {
        let coupling = Coupling::identity(self.len());
        let level = share * self.universal_penalty();
        let solve = |local: &mut Local<'_>| {
            let (before, pull, start) =
                (local.weights.clone(), local.correlations.clone(), local.mean_square);
            for _ in 0..100 {
                let penalty = level * local.unit();
                local.lasso(|_| penalty, control.tolerance);
                let change: Vec<f64> =
                    local.weights.iter().zip(&before).map(|(now, before)| now - before).collect();
                local.mean_square =
                    (start - dot(&change, &pull) - dot(&change, &local.correlations)).max(0.0);
                if (level * local.unit() - penalty).abs() <= control.tolerance * penalty {
                    break;
                }
            }
        };
        for pass in 1..=control.max_iterations {
            let penalties: Vec<f64> = self.noise().iter().map(|noise| level * noise).collect();
            let violations = self.admit_l1(&coupling, &penalties, control)?;
            if !violations.any {
                return Ok((pass, true));
            }
            self.with_independent_em(control, |state| state.sweep(&coupling, Scope::All, solve))?;
            // The first pass sees only marginal correlations, so even a rough start takes a second.
            if !control.confirm && pass > 1 && !violations.overflow {
                return Ok((pass, true));
            }
        }
        Ok((control.max_iterations, false))
    }
}

pub(crate) struct Violations {
    pub any: bool,
    pub overflow: bool,
}
