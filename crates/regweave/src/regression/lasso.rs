//! L1-penalised W: solve on the working sets, then confirm on all of X or enlarge them.

use super::grow::Found;
use super::{Coupling, Growth, Regression, ResponseProblem, Scope};
use crate::error::Result;
use crate::linalg::dot;
use crate::parallel::Parallel;
use crate::progress::Control;

/// Predictors whose correlation is within this share of the penalty are added before they are needed.
const LOOKAHEAD: f64 = 0.93;
/// The most predictors that one pass adds to a small working set.
const ADDED_PER_PASS: usize = 32;
/// Very many responses are solved in batches of at most this many. Fewer would make a pass wait for X.
const BATCH: usize = 256;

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
        let limits = self.limits(penalties);
        let found =
            self.grow_working_sets(coupling, &with_lookahead(&limits, control), ADDED_PER_PASS)?;
        Ok(Violations::among(&found, &limits))
    }

    /// For each response, the correlation beyond which an outside predictor violates its condition.
    fn limits(&self, penalties: &[f64]) -> Vec<f64> {
        /// A correlation below this share of the response's spread is rounding, whatever the penalty.
        const ROUNDING: f64 = 1e-12;

        penalties
            .iter()
            .zip(&self.responses)
            .map(|(penalty, response)| penalty.max(ROUNDING * response.spread))
            .collect()
    }

    /// The multivariate lasso at `lambda`, from the current W. Returns the number of passes and
    /// whether the optimality conditions hold.
    pub fn solve_lasso(&mut self, lambda: f64, control: Control<'_>) -> Result<(usize, bool)> {
        let tolerance = control.tolerance.min(self.loosest_tolerance(lambda));
        self.in_batches(|batch| {
            let ending = batch.lasso_together(lambda, tolerance, control)?;
            if !batch.sample.data.has_dense_noise() {
                batch.shrink_working_sets();
            }
            Ok(ending)
        })
    }

    /// Runs `solve` on all the responses, or on one batch after another if they are very many. The
    /// responses of a batch can keep their Gram matrices until it is solved.
    fn in_batches(
        &mut self,
        solve: impl Fn(&mut Self) -> Result<(usize, bool)>,
    ) -> Result<(usize, bool)> {
        if self.sample.data.has_dense_noise() {
            return solve(self);
        }

        let size = self.len().div_ceil(self.len().div_ceil(BATCH));
        let mut most_passes = 0;
        let mut all_converged = true;
        for start in (0..self.len()).step_by(size) {
            let range = start..self.len().min(start + size);
            let mut batch = Self {
                responses: self.responses[range.clone()].to_vec(),
                ..*self
            };
            let (passes, converged) = solve(&mut batch)?;
            most_passes = most_passes.max(passes);
            all_converged &= converged;

            for response in &batch.responses {
                response.gram.clear();
            }
            self.responses[range].swap_with_slice(&mut batch.responses);
        }
        Ok((most_passes, all_converged))
    }

    fn lasso_together(
        &mut self,
        lambda: f64,
        tolerance: f64,
        control: Control<'_>,
    ) -> Result<(usize, bool)> {
        let coupling = Coupling::identity(self.len());
        let penalties = vec![lambda; self.len()];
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
        self.in_batches(|batch| {
            let endings = Self::solve_scaled_lassos(std::slice::from_mut(batch), share, control)?;
            Ok(endings[0])
        })
    }

    /// The same for several `folds` of the same data, which make their passes together.
    pub fn solve_scaled_lassos(
        folds: &mut [Self],
        share: f64,
        control: Control<'_>,
    ) -> Result<Vec<(usize, bool)>> {
        let mut endings = vec![(0, false); folds.len()];
        let mut unsolved: Vec<usize> = (0..folds.len()).collect();

        for pass in 1..=control.max_iterations {
            let mut running: Vec<&mut Self> = (folds.iter_mut().enumerate())
                .filter_map(|(index, fold)| unsolved.contains(&index).then_some(fold))
                .collect();
            let violations = Self::grow_for_scaled_lassos(&mut running, share, control)?;
            (running.iter_mut().zip(&violations))
                .filter(|(_, violations)| violations.any)
                .try_par_for_each(|(fold, _)| fold.sweep_scaled_lasso(share, control))?;

            // The first pass sees only marginal correlations, so even a rough start takes a second.
            let is_rough_enough = !control.is_exact && pass > 1;
            for (index, violations) in std::mem::take(&mut unsolved).into_iter().zip(violations) {
                if !violations.any || (is_rough_enough && !violations.overflow) {
                    endings[index] = (pass, true);
                } else {
                    unsolved.push(index);
                }
            }
            if unsolved.is_empty() {
                break;
            }
        }
        for index in unsolved {
            endings[index] = control.exhausted();
        }
        Ok(endings)
    }

    fn grow_for_scaled_lassos(
        folds: &mut [&mut Self],
        share: f64,
        control: Control<'_>,
    ) -> Result<Vec<Violations>> {
        let mut limits = Vec::with_capacity(folds.len());
        let mut growths = Vec::with_capacity(folds.len());
        for fold in &*folds {
            let level = share * fold.universal_penalty();
            let penalties: Vec<f64> = fold.noise().iter().map(|noise| level * noise).collect();
            let own_limits = fold.limits(&penalties);
            growths.push(Growth {
                coupling: Coupling::identity(fold.len()),
                thresholds: with_lookahead(&own_limits, control),
                quota: ADDED_PER_PASS,
            });
            limits.push(own_limits);
        }

        let found = Self::grow_together(folds, &growths)?;
        let pairs = found.iter().zip(&limits);
        Ok(pairs
            .map(|(found, limits)| Violations::among(found, limits))
            .collect())
    }

    fn sweep_scaled_lasso(&mut self, share: f64, control: Control<'_>) -> Result<()> {
        let coupling = Coupling::identity(self.len());
        let level = share * self.universal_penalty();
        self.with_independent_em(control, |state| {
            state.sweep(&coupling, Scope::All, |problem| {
                scaled_lasso(problem, level, control.tolerance)
            })
        })?;
        Ok(())
    }
}

/// The correlations from which a pass adds predictors, a little below their `limits`.
fn with_lookahead(limits: &[f64], control: Control<'_>) -> Vec<f64> {
    let share = if control.is_exact {
        LOOKAHEAD
    } else {
        LOOKAHEAD.sqrt()
    };
    limits.iter().map(|limit| share * limit).collect()
}

/// Solves one response's lasso at `level` times its residual deviation, again and again until that
/// deviation settles.
fn scaled_lasso(problem: &mut ResponseProblem<'_, '_>, level: f64, tolerance: f64) {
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

impl Violations {
    fn among(found: &Found, limits: &[f64]) -> Self {
        let mut violations = Self {
            any: false,
            overflow: false,
        };
        for (proposals, &limit) in found.iter().zip(limits) {
            let violating = proposals
                .iter()
                .filter(|proposal| proposal.bound > limit)
                .count();
            violations.any |= violating > 0;
            violations.overflow |= violating == proposals.len() && violating >= ADDED_PER_PASS;
        }
        violations
    }
}
