//! Enlarging the working sets by a pass over X.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Coupling, Regression, Response};
use crate::data::{Proposal, Request, Sample, WorkingSet};
use crate::error::Result;

/// The responses share one Gram matrix of all the predictors once their own would together have this
/// many times its entries.
const SHARING_RATIO: f64 = 8.0;

impl Regression<'_> {
    /// One pass over X. Each response adds the outside predictors whose correlation, as
    /// [`ResponseProblem`](super::ResponseProblem) measures it, may reach its threshold: the best
    /// `quota`, or more as its support grows. Returns them, best first.
    pub fn grow_working_sets(
        &mut self,
        coupling: &Coupling,
        thresholds: &[f64],
        quota: usize,
    ) -> Result<Vec<Vec<Proposal>>> {
        let mut found = vec![Vec::new(); self.len()];
        let growing: Vec<usize> = (0..self.len())
            .filter(|&k| self.responses[k].can_grow())
            .collect();
        if growing.is_empty() {
            return Ok(found);
        }

        let residuals: Vec<Vec<f64>> = growing
            .par_iter()
            .map(|&k| self.partial_residual(coupling, k))
            .collect();
        let requests: Vec<Request<'_>> = growing
            .iter()
            .zip(&residuals)
            .map(|(&k, residual)| self.responses[k].request(residual, thresholds[k], quota))
            .collect();
        for (&k, proposals) in growing.iter().zip(self.sample.screen(&requests)?) {
            found[k] = proposals;
        }

        self.enlarge(&found)?;
        Ok(found)
    }

    /// Adds to each response's working set the predictors that were `found` for it.
    fn enlarge(&mut self, found: &[Vec<Proposal>]) -> Result<()> {
        let sample = self.sample;
        let keeps_grams = self.keeps_grams;
        let predictors = found.iter().flatten().map(|proposal| proposal.predictor);
        sample.data.design.prepare(predictors);

        let complete = if keeps_grams && self.is_sharing_cheaper(found) {
            Some(WorkingSet::complete(sample))
        } else {
            None
        };

        self.responses
            .par_iter_mut()
            .zip(found)
            .filter(|(_, proposals)| !proposals.is_empty())
            .try_for_each(|(response, proposals)| {
                sample.data.monitor.poll()?;
                match &complete {
                    Some(complete) => response.switch_to(complete),
                    None => response.admit(sample, proposals, keeps_grams),
                }
                Ok(())
            })
    }

    /// Whether one Gram matrix of all predictors is cheaper than one for each enlarged working set.
    fn is_sharing_cheaper(&self, found: &[Vec<Proposal>]) -> bool {
        let own_entries: f64 = self
            .responses
            .iter()
            .zip(found)
            .map(|(response, proposals)| (response.set.len() + proposals.len()) as f64)
            .map(|size| size * size)
            .sum();
        let shared_entries = (self.sample.data.predictors() as f64).powi(2);

        own_entries >= SHARING_RATIO * shared_entries
    }
}

impl Response {
    fn can_grow(&self) -> bool {
        self.varies() && !self.set.is_complete
    }

    /// What this response asks of a pass.
    fn request<'r>(&self, residual: &'r [f64], threshold: f64, quota: usize) -> Request<'r> {
        let mut known = self.set.predictors.clone();
        known.sort_unstable();
        Request {
            residual,
            threshold,
            limit: quota.max(self.support().count()),
            known,
        }
    }

    /// Appends the proposed predictors to the working set, with weights of zero.
    fn admit(&mut self, sample: &Sample<'_>, proposals: &[Proposal], keeps_gram: bool) {
        let mut predictors: Vec<usize> = proposals
            .iter()
            .map(|proposal| proposal.predictor)
            .collect();
        predictors.sort_unstable();

        let set = if keeps_gram {
            self.set.extended(sample, &predictors)
        } else {
            self.set.extended_bare(sample, &predictors)
        };
        self.weights.resize(set.len(), 0.0);
        self.set = Arc::new(set);
    }

    /// Moves the weights to the working set of all the predictors.
    fn switch_to(&mut self, complete: &Arc<WorkingSet>) {
        debug_assert!(complete.predictors.is_sorted());

        let mut weights = vec![0.0; complete.len()];
        for i in self.support() {
            let member = complete
                .predictors
                .binary_search(&self.set.predictors[i])
                .expect("working sets hold only predictors that vary");
            weights[member] = self.weights[i];
        }

        self.set = Arc::clone(complete);
        self.weights = weights;
    }
}
