//! Enlarging the working sets by a pass over X, and shrinking them again.

use std::sync::Arc;

use super::{Coupling, Regression, Response, Scope};
use crate::data::{Proposal, Request, Sample, Screening, WorkingSet};
use crate::error::Result;
use crate::parallel::Parallel;

/// The responses share one Gram matrix of all the predictors once their own would together have this
/// many times its entries.
const SHARING_RATIO: f64 = 8.0;
/// Sharing gives each response a weight for every predictor. That is refused if W has more entries
/// than this,
const MAX_DENSE_WEIGHTS: f64 = (1 << 18) as f64;
/// unless the working sets already hold this share of the predictors.
const DENSE_SHARE: f64 = 0.25;
/// The most responses that one reading of X serves. Each has a copy of its residuals, and a list of
/// proposals for each thread.
const RESPONSES_PER_READING: usize = 1024;
/// The members that the working sets of very many responses may keep in all after a lasso. Gradient
/// steps from there hold about 100 bytes for each, and go a little differently with fewer.
const MAX_MEMBERS: usize = 1 << 22;

/// For each response, the predictors that a pass proposed, best first.
pub(crate) type Found = Vec<Vec<Proposal>>;

/// The arguments of [`Regression::grow_working_sets`], for one of several folds.
pub(crate) struct Growth {
    pub coupling: Coupling,
    pub thresholds: Vec<f64>,
    pub quota: usize,
}

impl Regression<'_> {
    /// One pass over X. Each response adds the outside predictors whose correlation, as
    /// [`ResponseProblem`](super::ResponseProblem) measures it, may reach its threshold: the best
    /// `quota`, or more as its support grows. Returns them, best first.
    pub fn grow_working_sets(
        &mut self,
        coupling: &Coupling,
        thresholds: &[f64],
        quota: usize,
    ) -> Result<Found> {
        let mut found = vec![Vec::new(); self.len()];
        for part in self.growing().chunks(RESPONSES_PER_READING) {
            let screening = self.screening(part, coupling, thresholds, quota);
            let proposed = self.sample.data.screen(&[screening])?;
            for (&k, proposals) in part.iter().zip(proposed.into_iter().flatten()) {
                found[k] = proposals;
            }
        }

        self.enlarge(&found)?;
        Ok(found)
    }

    /// The same for several `folds` of the same data. A wide X is read once for them all, because
    /// reading it takes longer than one fold's products do.
    pub fn grow_together(folds: &mut [&mut Self], growths: &[Growth]) -> Result<Vec<Found>> {
        let growing: Vec<Vec<usize>> = folds.iter().map(|fold| fold.growing()).collect();
        let is_shared = folds.len() > 1 && folds[0].can_share_reading();
        if !is_shared || growing.iter().all(Vec::is_empty) {
            let each = folds.iter_mut().zip(growths);
            return each.try_par_map(|(fold, growth)| {
                fold.grow_working_sets(&growth.coupling, &growth.thresholds, growth.quota)
            });
        }

        let screenings: Vec<Screening<'_>> =
            (folds.iter().zip(growths).zip(&growing)).par_map(|((fold, growth), part)| {
                fold.screening(part, &growth.coupling, &growth.thresholds, growth.quota)
            });
        let proposed = folds[0].sample.data.screen(&screenings)?;
        drop(screenings);

        // Columns are quicker to copy from the rows of X when there are more of them.
        let predictors = proposed
            .iter()
            .flatten()
            .flatten()
            .map(|proposal| proposal.predictor);
        folds[0].sample.data.design.prepare(predictors);

        let mut all = Vec::with_capacity(folds.len());
        for ((fold, part), proposed) in folds.iter_mut().zip(growing).zip(proposed) {
            let mut found = vec![Vec::new(); fold.len()];
            for (k, proposals) in part.into_iter().zip(proposed) {
                found[k] = proposals;
            }
            fold.enlarge(&found)?;
            all.push(found);
        }
        Ok(all)
    }

    /// Whether the copies of every fold's residuals are small beside X.
    fn can_share_reading(&self) -> bool {
        const PREDICTORS_PER_RESIDUAL: usize = 100;
        /// Fewer residuals are padded to this many.
        const MIN_RESIDUALS: usize = 16;

        self.sample.data.predictors() >= PREDICTORS_PER_RESIDUAL * self.len().max(MIN_RESIDUALS)
    }

    /// The responses whose working sets can grow.
    fn growing(&self) -> Vec<usize> {
        (0..self.len())
            .filter(|&k| self.responses[k].can_grow())
            .collect()
    }

    /// What these `responses` ask of a pass.
    fn screening(
        &self,
        responses: &[usize],
        coupling: &Coupling,
        thresholds: &[f64],
        quota: usize,
    ) -> Screening<'_> {
        let requests = responses.iter().par_map(|&k| {
            let residual = self.partial_residual(coupling, k);
            self.responses[k].request(residual, thresholds[k], quota)
        });
        Screening {
            sample: self.sample,
            requests,
        }
    }

    /// Cuts each working set of a lasso that exceeds its share of [`MAX_MEMBERS`] down to its support,
    /// and the members whose correlation is as large as one there. Those include any duplicates.
    pub(super) fn shrink_working_sets(&mut self) {
        let share = MAX_MEMBERS / self.sample.data.responses.len();
        let coupling = Coupling::identity(self.len());
        self.responses = self.responses.iter().enumerate().par_map(|(k, response)| {
            if response.set.len() <= share || response.set.is_complete() {
                return response.clone();
            }
            let residual = self.partial_residual(&coupling, k);
            response.shrunk(&self.correlations(k, residual, Scope::All))
        });
    }

    /// Adds to each response's working set the predictors that were `found` for it.
    fn enlarge(&mut self, found: &[Vec<Proposal>]) -> Result<()> {
        let sample = self.sample;
        let predictors = found.iter().flatten().map(|proposal| proposal.predictor);
        sample.data.design.prepare(predictors);

        let complete = if self.needs_grams && self.is_sharing_cheaper(found) {
            Some(WorkingSet::complete(sample))
        } else {
            None
        };

        self.responses
            .iter_mut()
            .zip(found)
            .filter(|(_, proposals)| !proposals.is_empty())
            .try_par_for_each(|(response, proposals)| {
                sample.data.monitor.poll()?;
                match &complete {
                    Some(complete) => response.switch_to(complete),
                    None => response.admit(sample, proposals),
                }
                Ok(())
            })
    }

    /// Whether one Gram matrix of all predictors is cheaper than one for each enlarged working set.
    fn is_sharing_cheaper(&self, found: &[Vec<Proposal>]) -> bool {
        let sizes = self
            .responses
            .iter()
            .zip(found)
            .map(|(response, proposals)| (response.set.len() + proposals.len()) as f64);
        let own_entries: f64 = sizes.clone().map(|size| size * size).sum();
        let mean_size = sizes.sum::<f64>() / self.len() as f64;

        let data = self.sample.data;
        let d = data.predictors() as f64;
        let is_small = d * data.responses.len() as f64 <= MAX_DENSE_WEIGHTS;
        own_entries >= SHARING_RATIO * d * d && (is_small || mean_size >= DENSE_SHARE * d)
    }
}

impl Response {
    fn can_grow(&self) -> bool {
        self.varies() && !self.set.is_complete()
    }

    /// What this response asks of a pass.
    fn request(&self, residual: Vec<f64>, threshold: f64, quota: usize) -> Request {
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
    fn admit(&mut self, sample: &Sample<'_>, proposals: &[Proposal]) {
        let mut predictors: Vec<usize> = proposals
            .iter()
            .map(|proposal| proposal.predictor)
            .collect();
        predictors.sort_unstable();

        let set = self.set.extended(sample, &predictors);
        self.weights.reserve_exact(predictors.len());
        self.weights.resize(set.len(), 0.0);
        self.set = Arc::new(set);
    }

    fn shrunk(&self, correlations: &[f64]) -> Self {
        /// Allows for the rounding by which the correlations of duplicates differ.
        const NEARLY: f64 = 1.0 - 1e-6;

        let sizes = self.support().map(|i| correlations[i].abs());
        let least = NEARLY * sizes.fold(f64::INFINITY, f64::min);
        let members: Vec<(&WorkingSet, usize)> = (0..self.set.len())
            .filter(|&i| correlations[i].abs() >= least)
            .map(|i| (&*self.set, i))
            .collect();

        Self {
            set: Arc::new(WorkingSet::of_members(&members)),
            weights: members.iter().map(|&(_, i)| self.weights[i]).collect(),
            ..self.clone()
        }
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
