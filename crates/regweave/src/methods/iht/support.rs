//! Choosing the supports of W and Ω from a threshold on what each coefficient must gain.
//!
//! On sparse data s₁ must be right to within a few percent, which no grid over s₁ achieves. A
//! threshold finds the right number by itself, in each fold and again on all the rows.

use crate::data::Sample;
use crate::error::Result;
use crate::estimate::Estimate;
use crate::linalg::SubsetFit;
use crate::precision::{refit, select_graph};
use crate::progress::Control;
use crate::regression::Scope;

const ADDED_PER_PASS: usize = 12;

/// If few entries matter, a false one costs about as much as a missed one at this threshold.
pub(super) fn usual_threshold(sample: &Sample<'_>) -> f64 {
    1.6 * (sample.data.predictors() as f64 * sample.data.responses.len() as f64 + 4.0).ln()
}

#[derive(Clone)]
pub(super) struct SupportSearch<'a> {
    pub estimate: Estimate<'a>,
    /// The number of coefficients at the last pass over X.
    screened_at: Option<usize>,
    /// The support of W at which Ω was last chosen.
    network_of: Option<Vec<(usize, usize)>>,
}

impl<'a> SupportSearch<'a> {
    pub fn new(estimate: Estimate<'a>) -> Self {
        Self {
            estimate,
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
        let sample = self.estimate.regression.sample;
        let usual = usual_threshold(sample);
        // While the start's noise still holds the signal, even an exact predictor gains only about n. So if a
        // threshold of that size leaves a response empty, it is also approached from the usual one, as in tuning.
        let may_stall = self.screened_at.is_none() && threshold > usual.max(0.5 * sample.degrees());
        let detour = may_stall.then(|| self.clone());
        self.move_to(threshold, edges, control)?;
        if let Some(mut detour) = detour.filter(|_| self.empty_responses() > 0) {
            detour.move_to(usual, edges, control)?;
            detour.move_to(threshold, edges, control)?;
            if detour.empty_responses() < self.empty_responses() {
                *self = detour;
            }
        }
        Ok(())
    }

    fn empty_responses(&self) -> usize {
        let responses = self.estimate.regression.responses.iter();
        responses
            .filter(|response| response.weights.iter().all(|&weight| weight == 0.0))
            .count()
    }

    /// The search from the present supports.
    fn move_to(
        &mut self,
        threshold: f64,
        edges: Option<usize>,
        control: Control<'_>,
    ) -> Result<()> {
        let price = threshold / self.estimate.regression.sample.degrees();
        self.settle(price, edges, control)?;
        for _ in 0..20 {
            let count = self.estimate.regression.count();
            // Working sets stay good while the fit grows little. Algorithm 1 confirms the final one.
            if self
                .screened_at
                .is_some_and(|then| count <= then + then / 10)
            {
                break;
            }
            let coupling = self.estimate.coupling();
            let spread = self.estimate.regression.sample.typical_spread();
            let share = |k: usize| {
                self.estimate
                    .regression
                    .sample
                    .scarce_share(k)
                    .unwrap_or(1.0)
            };
            // A predictor's correlation understates its gain when it resembles a selected one.
            let thresholds: Vec<f64> = coupling
                .diagonal
                .iter()
                .enumerate()
                .map(|(k, weight)| 0.6 * spread * (share(k) * price / weight).sqrt())
                .collect();
            self.estimate
                .regression
                .grow_working_sets(&coupling, &thresholds, ADDED_PER_PASS)?;
            self.screened_at = Some(count);
            self.settle(price, edges, control)?;
        }
        Ok(())
    }

    /// Alternates between the two supports, within the working sets.
    fn settle(&mut self, price: f64, edges: Option<usize>, control: Control<'_>) -> Result<()> {
        let rows = self.estimate.regression.sample.degrees();
        for _ in 0..if control.is_exact { 10 } else { 3 } {
            let support = self.estimate.regression.support();
            self.estimate.update(|regression, coupling, correction| {
                let before = regression.clone();
                regression.sweep(coupling, Scope::All, |problem| {
                    if let Some(share) = before.sample.scarce_share(problem.response) {
                        let observed = before.observed_problem(coupling, problem.response);
                        let loss = (1.0 + 1e-10) * observed.variance;
                        let mut subset = SubsetFit::new(&observed.gram, observed.covariances, loss);
                        subset.select(price / share, (share * rows / 3.0) as usize);
                        problem.weights = subset.weights();
                        return;
                    }
                    let mut subset = problem.least_squares(correction.of(problem.response));
                    subset.select(price, (rows / 2.0) as usize);
                    problem.weights = subset.weights();
                })
            })?;
            // Tuning visits many thresholds that select the same, or nearly the same.
            let now = self.estimate.regression.support();
            let changes = |then: &Vec<(usize, usize)>| {
                now.iter()
                    .filter(|at| then.binary_search(at).is_err())
                    .count()
                    * 2
                    + then.len()
                    - now.len()
            };
            let is_current = self
                .network_of
                .as_ref()
                .is_some_and(|then| 4 * changes(then) < self.estimate.regression.len());
            if is_current && !control.is_exact && self.estimate.regression.sample.missing.is_none()
            {
                if now == support {
                    break;
                }
                continue;
            }
            self.network_of = Some(now);
            let graph = select_graph(&self.estimate.covariance, rows, edges);
            let same_graph = graph == self.estimate.precision.graph();
            self.estimate.precision = refit(&self.estimate.covariance, &graph, control.rough())?.0;
            let change = self.estimate.impute();
            if change < 0.02 && same_graph && self.estimate.regression.support() == support {
                break;
            }
        }
        Ok(())
    }
}
