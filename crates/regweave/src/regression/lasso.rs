//! L1-penalised W: solve on the working sets, then confirm on all of X or enlarge them.

use super::{Coupling, Regression, ResponseProblem, Scope};
use crate::error::Result;
use crate::linalg::dot;
use crate::progress::Control;

/// Predictors whose correlation is within this share of the penalty are added before they are needed.
const LOOKAHEAD: f64 = 0.93;
/// The most predictors that one pass adds to a small working set.
const ADDED_PER_PASS: usize = 32;

impl Regression<'_> {
    /// One sweep on tr(RᵀR C)/(2n) + `lambda`‖W‖₁. Returns the largest violation met.
    pub fn sweep_l1(&mut self, coupling: &Coupling, lambda: f64, tolerance: f64) -> Result<f64> {
        let violations = self.sweep(coupling, Scope::All, |problem| {
            let penalty = lambda / problem.loss_weight;
            problem.lasso(|_| penalty, tolerance)
        })?;
        Ok(violations.into_iter().fold(0.0, f64::max))
    }

    /// Makes one pass for that problem, and adds the predictors that come near their penalty.
    pub fn grow_for_lasso(
        &mut self,
        coupling: &Coupling,
        penalties: &[f64],
        control: Control<'_>,
    ) -> Result<Violations> {
        /// A correlation below this share of the response's spread is rounding, whatever the penalty.
        const ROUNDING: f64 = 1e-12;

        let limits: Vec<f64> = penalties
            .iter()
            .zip(&self.responses)
            .map(|(penalty, response)| penalty.max(ROUNDING * response.spread))
            .collect();
        let share = if control.is_exact {
            LOOKAHEAD
        } else {
            LOOKAHEAD.sqrt()
        };
        let thresholds: Vec<f64> = limits.iter().map(|limit| share * limit).collect();
        let found = self.grow_working_sets(coupling, &thresholds, ADDED_PER_PASS)?;

        let mut violations = Violations {
            any: false,
            overflow: false,
        };
        for (proposals, &limit) in found.iter().zip(&limits) {
            let violating = proposals
                .iter()
                .filter(|proposal| proposal.bound > limit)
                .count();
            violations.any |= violating > 0;
            violations.overflow |= violating == proposals.len() && violating >= ADDED_PER_PASS;
        }
        Ok(violations)
    }

    /// The multivariate lasso at `lambda`, from the current W. Returns the number of passes and
    /// whether the optimality conditions hold.
    pub fn solve_lasso(&mut self, lambda: f64, control: Control<'_>) -> Result<(usize, bool)> {
        let coupling = Coupling::identity(self.len());
        let penalties = vec![lambda; self.len()];
        let tolerance = control.tolerance.min(self.loosest_tolerance(lambda));
        let sweep = |state: &mut Self| state.sweep_l1(&coupling, lambda, tolerance);

        if control.is_exact {
            self.with_independent_em(control, sweep)?;
        }
        for pass in 1..=control.max_iterations {
            let violations = self.grow_for_lasso(&coupling, &penalties, control)?;
            let violation = self.with_independent_em(control, sweep)?;

            let is_done = if control.is_exact {
                !violations.any && violation <= control.tolerance
            } else {
                !violations.overflow
            };
            if is_done {
                return Ok((pass, true));
            }
        }
        Ok(control.exhausted())
    }

    /// The loosest tolerance at which a fit still resembles the lasso at `lambda`. With a tolerance as
    /// large as the penalty, the folds stop following the path, and their errors are not those of the
    /// final fit. Spectra need such small penalties.
    fn loosest_tolerance(&self, lambda: f64) -> f64 {
        const SHARE_OF_PENALTY: f64 = 0.05;
        /// The default tolerance of a final fit, which no penalty tightens.
        const TIGHTEST: f64 = 1e-8;

        let unit = self.typical_noise() * self.sample.typical_spread();
        (SHARE_OF_PENALTY * lambda / unit).max(TIGHTEST)
    }

    /// ‖W‖₁.
    pub fn l1_norm(&self) -> f64 {
        self.responses
            .iter()
            .flat_map(|response| &response.weights)
            .map(|weight| weight.abs())
            .sum()
    }

    /// A penalty at which W = 0 is the lasso's solution, with room to spare.
    pub fn prohibitive_penalty(&self) -> f64 {
        let spreads = self.responses.iter().map(|response| response.spread);
        let largest_response_spread = spreads.fold(0.0, f64::max);
        2.0 * self.sample.largest_spread() * largest_response_spread
    }

    /// The penalty, per unit of noise, that the largest correlation of d useless predictors reaches.
    pub fn universal_penalty(&self) -> f64 {
        let d = self.sample.data.predictors() as f64;
        (2.0 * (d + 1.0).ln() / self.sample.size()).sqrt() * self.sample.typical_spread()
    }

    /// The lasso whose penalty for each response is `share` of the universal one times that
    /// response's own residual deviation (the scaled lasso). It needs no tuning, so every method
    /// starts from it.
    pub fn solve_scaled_lasso(
        &mut self,
        share: f64,
        control: Control<'_>,
    ) -> Result<(usize, bool)> {
        let coupling = Coupling::identity(self.len());
        let level = share * self.universal_penalty();
        let sweep = |state: &mut Self| {
            state.sweep(&coupling, Scope::All, |problem| {
                scaled_lasso(problem, level, control.tolerance)
            })
        };

        for pass in 1..=control.max_iterations {
            let penalties: Vec<f64> = self.noise().iter().map(|noise| level * noise).collect();
            let violations = self.grow_for_lasso(&coupling, &penalties, control)?;
            if !violations.any {
                return Ok((pass, true));
            }

            self.with_independent_em(control, sweep)?;
            // The first pass sees only marginal correlations, so even a rough start takes a second.
            if !control.is_exact && pass > 1 && !violations.overflow {
                return Ok((pass, true));
            }
        }
        Ok(control.exhausted())
    }
}

/// Solves one response's lasso at `level` times its residual deviation, again and again until that
/// deviation settles.
fn scaled_lasso(problem: &mut ResponseProblem<'_>, level: f64, tolerance: f64) {
    const MAX_ROUNDS: usize = 100;

    let first_weights = problem.weights.clone();
    let first_correlations = problem.correlations.clone();
    let first_mean_square = problem.mean_square;

    for _ in 0..MAX_ROUNDS {
        let penalty = level * problem.unit();
        problem.lasso(|_| penalty, tolerance);

        // The loss is quadratic, so its gradients at both ends of a move give its exact change.
        let change: Vec<f64> = problem
            .weights
            .iter()
            .zip(&first_weights)
            .map(|(now, first)| now - first)
            .collect();
        let mean_square = first_mean_square
            - dot(&change, &first_correlations)
            - dot(&change, &problem.correlations);
        problem.mean_square = mean_square.max(0.0);

        let next_penalty = level * problem.unit();
        if (next_penalty - penalty).abs() <= tolerance * penalty {
            break;
        }
    }
}

/// What a pass found outside the working sets.
pub(crate) struct Violations {
    /// Whether some predictor may violate its optimality condition.
    pub any: bool,
    /// Whether there were more such predictors than one pass may add.
    pub overflow: bool,
}
