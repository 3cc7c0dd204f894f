//! Choosing the supports of W and Ω from a threshold on what each coefficient must gain.
//!
//! On sparse data s₁ must be right to within a few percent, which no grid over s₁ achieves. A
//! threshold finds the right number by itself, in each fold and again on all the rows.

use crate::data::Sample;
use crate::error::Result;
use crate::estimate::Estimate;
use crate::linalg::SubsetFit;
use crate::parallel::Parallel;
use crate::progress::Control;
use crate::regression::{Coupling, Growth, Regression, Scope};

/// The most predictors that one pass adds to a small working set.
const ADDED_PER_PASS: usize = 12;

/// The threshold at which, if few entries matter, a false one costs about as much as a missed one.
pub(super) fn usual_threshold(sample: &Sample<'_>) -> f64 {
    /// Chosen on the simulation of the paper's Table 1.
    const FACTOR: f64 = 1.6;
    /// Keeps the logarithm well above zero when W has very few entries.
    const PADDING: f64 = 4.0;

    let entries = sample.data.predictors() as f64 * sample.data.responses.len() as f64;
    FACTOR * (entries + PADDING).ln()
}

/// A fit that moves from threshold to threshold, starting each search from the last.
#[derive(Clone)]
pub(super) struct SupportSearch<'a> {
    pub estimate: Estimate<'a>,
    /// The number of hidden factors that the noise is to have.
    factors: usize,
    /// The number of coefficients at the last pass over X.
    screened_at: Option<usize>,
    /// The support of W at which Ω was last chosen.
    network_of: Option<Vec<(usize, usize)>>,
}

impl<'a> SupportSearch<'a> {
    pub fn new(estimate: Estimate<'a>, factors: usize) -> Self {
        Self {
            estimate,
            factors,
            screened_at: None,
            network_of: None,
        }
    }

    /// Searches for the support on which every coefficient, and no other, lowers n times the
    /// objective by `threshold`. Edges are chosen by the extended BIC unless `edges` is given.
    pub fn search(
        &mut self,
        threshold: f64,
        edges: Option<usize>,
        control: Control<'_>,
    ) -> Result<()> {
        /// A threshold above this share of the rows is of the size of n.
        const STALLING_SHARE: f64 = 0.5;

        // While the start's noise still holds the signal, even an exact predictor gains only about n.
        // So a first search at a threshold of that size may stall with a response left empty.
        let sample = self.estimate.regression.sample;
        let usual = usual_threshold(sample);
        let is_first_search = self.screened_at.is_none();
        let may_stall = is_first_search && threshold > usual.max(STALLING_SHARE * sample.degrees());
        if !may_stall {
            return self.move_to(threshold, edges, control);
        }

        let mut detour = self.clone();
        self.move_to(threshold, edges, control)?;
        if self.empty_responses() == 0 {
            return Ok(());
        }

        // Approach the threshold from the usual one instead, as tuning does.
        detour.move_to(usual, edges, control)?;
        detour.move_to(threshold, edges, control)?;
        if detour.empty_responses() < self.empty_responses() {
            *self = detour;
        }
        Ok(())
    }

    /// Takes the first steps of a search at the usual `threshold` for all the `folds`, up to their
    /// first pass, which they make together. [`search`](Self::search) goes on from there.
    pub fn begin_together(
        folds: &mut [Self],
        threshold: f64,
        edges: Option<usize>,
        control: Control<'_>,
    ) -> Result<()> {
        let growths: Vec<Growth> = folds.iter_mut().try_par_map(|fold| {
            let price = fold.price(threshold);
            fold.settle(price, edges, control)?;
            Ok(fold.plan_pass(price))
        })?;

        let mut regressions: Vec<_> = folds
            .iter_mut()
            .map(|fold| &mut fold.estimate.regression)
            .collect();
        Regression::grow_together(&mut regressions, &growths)?;
        Ok(())
    }

    /// The price of a coefficient is what it must take off the objective itself.
    fn price(&self, threshold: f64) -> f64 {
        threshold / self.estimate.regression.sample.degrees()
    }

    fn empty_responses(&self) -> usize {
        let responses = self.estimate.regression.responses.iter();
        responses
            .filter(|response| response.support().next().is_none())
            .count()
    }

    /// The search from the present supports.
    fn move_to(
        &mut self,
        threshold: f64,
        edges: Option<usize>,
        control: Control<'_>,
    ) -> Result<()> {
        const MAX_PASSES: usize = 20;

        let price = self.price(threshold);
        self.settle(price, edges, control)?;

        for _ in 0..MAX_PASSES {
            if !self.needs_pass() {
                break;
            }
            let growth = self.plan_pass(price);
            Regression::grow_together(&mut [&mut self.estimate.regression], &[growth])?;
            self.settle(price, edges, control)?;
        }
        Ok(())
    }

    /// Working sets stay good while the fit grows little. Algorithm 1 confirms the final one.
    fn needs_pass(&self) -> bool {
        /// The fit may grow by one part in this many.
        const GROWTH_PARTS: usize = 10;

        let count = self.estimate.regression.count();
        self.screened_at
            .is_none_or(|then| count > then + then / GROWTH_PARTS)
    }

    /// What a pass must look for to find the predictors that may be worth `price`. It counts as made.
    fn plan_pass(&mut self, price: f64) -> Growth {
        /// A predictor's correlation understates its gain when it resembles a selected one. So this
        /// share of the correlation that is worth the price is enough.
        const NEAR: f64 = 0.6;

        let coupling = self.estimate.coupling();
        let regression = &self.estimate.regression;
        let sample = regression.sample;
        let spread = sample.typical_spread();
        let thresholds: Vec<f64> = coupling
            .diagonal
            .iter()
            .enumerate()
            .map(|(k, loss_weight)| {
                let share = sample.scarce_share(k).unwrap_or(1.0);
                NEAR * spread * (share * price / loss_weight).sqrt()
            })
            .collect();

        self.screened_at = Some(regression.count());
        Growth {
            coupling,
            thresholds,
            quota: ADDED_PER_PASS,
        }
    }

    /// Alternates between the two supports, within the working sets.
    fn settle(&mut self, price: f64, edges: Option<usize>, control: Control<'_>) -> Result<()> {
        const MAX_EXACT_ROUNDS: usize = 10;
        const MAX_ROUGH_ROUNDS: usize = 3;
        /// The gaps have settled once an E-step makes a smaller relative change than this.
        const SETTLED_CHANGE: f64 = 0.02;

        // A noise that is held never quite settles, and need not.
        let max_rounds = if control.is_exact && !self.estimate.holds_noise() {
            MAX_EXACT_ROUNDS
        } else {
            MAX_ROUGH_ROUNDS
        };
        for _ in 0..max_rounds {
            let before = self.estimate.regression.support();
            self.select_coefficients(price)?;
            let support = self.estimate.regression.support();

            let mut has_settled = support == before;
            if !self.can_keep_network(&support, control) {
                self.network_of = Some(support);
                let is_same_graph = self.select_network(edges, control)?;
                let change = self.estimate.impute();
                has_settled &= is_same_graph && change < SETTLED_CHANGE;
            }
            if has_settled {
                break;
            }
        }
        Ok(())
    }

    /// Gives each response the least-squares fit on the predictors that are worth `price`.
    fn select_coefficients(&mut self, price: f64) -> Result<()> {
        /// A response gets at most one coefficient for this many rows.
        const ROWS_PER_COEF: f64 = 2.0;

        let sample = self.estimate.regression.sample;
        let max_size = (sample.degrees() / ROWS_PER_COEF) as usize;

        self.estimate.update(|regression, coupling, correction| {
            let before = regression.clone();
            regression.sweep(coupling, Scope::All, |problem| {
                let k = problem.response;
                if let Some(share) = sample.scarce_share(k) {
                    problem.weights = select_on_observed_rows(&before, coupling, k, share, price);
                } else {
                    let mut subset = problem.least_squares(correction.of(k));
                    subset.select(price, max_size);
                    problem.weights = subset.weights();
                }
            })
        })?;
        Ok(())
    }

    /// Whether Ω was chosen for nearly this support of W, and that is good enough. Tuning visits
    /// many thresholds that select the same, or nearly the same.
    fn can_keep_network(&self, support: &[(usize, usize)], control: Control<'_>) -> bool {
        /// There must be more responses than this for each coefficient that has changed.
        const RESPONSES_PER_CHANGE: usize = 4;

        let regression = &self.estimate.regression;
        let is_exact = control.is_exact && !self.estimate.holds_noise();
        if is_exact || regression.sample.missing.is_some() {
            return false;
        }
        self.network_of.as_ref().is_some_and(|then| {
            RESPONSES_PER_CHANGE * count_changes(then, support) < regression.len()
        })
    }

    /// Chooses the edges for the present residuals, and fits Ω on them. Returns whether they are the
    /// same as before.
    fn select_network(&mut self, edges: Option<usize>, control: Control<'_>) -> Result<bool> {
        let before = self.estimate.precision.graph();
        self.estimate
            .fit_noise(self.factors, edges, control.rough())?;
        Ok(self.estimate.precision.graph() == before)
    }
}

/// The weights of the scarce response `k`, selected and fitted on the `share` of the rows in which
/// it is observed.
fn select_on_observed_rows(
    regression: &Regression<'_>,
    coupling: &Coupling,
    k: usize,
    share: f64,
    price: f64,
) -> Vec<f64> {
    /// The response gets at most one coefficient for this many observed rows.
    const ROWS_PER_COEF: f64 = 3.0;
    /// This share of the variance is added to the loss, to keep it above zero if the fit is exact.
    const LOSS_FLOOR: f64 = 1e-10;

    let observed = regression.observed_problem(coupling, k);
    let loss = (1.0 + LOSS_FLOOR) * observed.variance;
    let max_size = (share * regression.sample.degrees() / ROWS_PER_COEF) as usize;

    let mut subset = SubsetFit::new(&observed.gram, observed.covariances, loss);
    subset.select(price / share, max_size);
    subset.weights()
}

/// The number of entries that are in one support and not in the other.
fn count_changes(then: &[(usize, usize)], now: &[(usize, usize)]) -> usize {
    debug_assert!(then.is_sorted());

    let added = now
        .iter()
        .filter(|entry| then.binary_search(entry).is_err())
        .count();
    let kept = now.len() - added;
    let removed = then.len() - kept;
    added + removed
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn added_and_removed_entries_both_count_as_changes() {
        let then = [(0, 1), (0, 4), (1, 2)];
        assert_eq!(count_changes(&then, &then), 0);
        assert_eq!(count_changes(&then, &[(0, 4)]), 2);
        assert_eq!(count_changes(&then, &[(0, 1), (0, 5), (1, 2), (1, 3)]), 3);
    }
}
