//! The current W of one sample, with its working sets and residuals. Clones share the large parts.

use std::sync::Arc;

use faer::Mat;

use super::gram_cache::GramCache;
use crate::data::{Sample, WorkingSet};
use crate::linalg::combine;
use crate::parallel::Parallel;
use crate::precision::{Covariance, Implicit};
use crate::report::Coefficient;

/// One column of W, with its response and residuals.
#[derive(Clone)]
pub(crate) struct Response {
    /// Its column of Y.
    pub(super) index: usize,
    pub set: Arc<WorkingSet>,
    pub(super) gram: GramCache,
    /// One coefficient for each member of the working set.
    pub weights: Vec<f64>,
    /// The response, centred and scaled.
    pub target: Arc<[f64]>,
    pub residual: Arc<[f64]>,
    /// The user's units per unit of `target`.
    pub scale: f64,
    /// The root mean square of `target` on the training rows; 0 if it is constant there.
    pub spread: f64,
}

impl Response {
    /// Response `k` of `sample`, centred and scaled, on the empty working `set`.
    fn new(sample: &Sample<'_>, k: usize, set: Arc<WorkingSet>) -> Self {
        /// Keeps the variance finite if the response is observed in no training row.
        const MIN_OBSERVED_SHARE: f64 = 1e-9;

        let column = &sample.data.responses[k];
        let gaps = &sample.data.gaps;
        let mut target = column.copy.clone();
        gaps.fill(&mut target, &sample.train, k);
        sample.center(&mut target);

        let observed_share = gaps
            .observed_share(&sample.train, k)
            .max(MIN_OBSERVED_SHARE);
        let variance = sample.mean_square(&target) / observed_share;
        // A scarce response is scaled up, so that a penalty is as large beside its noise as beside
        // the others'.
        let factor = sample.factor(column, variance * sample.scarce_share(k).unwrap_or(1.0));
        let spread = factor.map_or(0.0, |factor| factor * variance.sqrt());

        // A response without a factor is constant on the training rows.
        if factor.is_none() {
            for &row in sample.train.iter() {
                target[row] = 0.0;
            }
        }
        let factor = factor.unwrap_or(1.0);
        let target: Arc<[f64]> = target.iter().map(|value| value * factor).collect();

        Self {
            index: k,
            set,
            gram: GramCache::default(),
            weights: Vec::new(),
            residual: Arc::clone(&target),
            target,
            scale: 1.0 / factor,
            spread,
        }
    }

    /// Whether the response takes more than one value on the training rows.
    pub fn varies(&self) -> bool {
        self.spread > 0.0
    }

    /// The members of the working set with non-zero weights.
    pub fn support(&self) -> impl Iterator<Item = usize> {
        (0..self.weights.len()).filter(|&i| self.weights[i] != 0.0)
    }

    /// The same working set with other weights, and the residuals that they leave.
    pub(super) fn with_weights(&self, sample: &Sample<'_>, weights: Vec<f64>) -> Self {
        let mut next = Self {
            weights,
            set: Arc::clone(&self.set),
            gram: self.gram.clone(),
            target: Arc::clone(&self.target),
            residual: Arc::clone(&self.residual),
            ..*self
        };
        if next.weights == self.weights {
            return next;
        }

        let mut terms = Vec::with_capacity(next.support().count());
        terms.extend(next.support().map(|i| {
            let column = sample.data.design.values(self.set.predictors[i]);
            (-next.weights[i] * self.set.factors[i], column)
        }));

        next.residual = Arc::clone(&self.target);
        let residual = Arc::make_mut(&mut next.residual);
        combine(residual, &terms);
        sample.center(residual);
        next
    }

    /// The root mean square of the residuals, kept above zero.
    fn noise(&self, sample: &Sample<'_>) -> f64 {
        /// The least noise, as a share of the response's own spread.
        const MIN_NOISE: f64 = 1e-5;

        if !self.varies() {
            return 1.0;
        }
        sample
            .mean_square(&self.residual)
            .sqrt()
            .max(MIN_NOISE * self.spread)
    }
}

/// A sparse W on one sample, as the solvers hold it.
#[derive(Clone)]
pub(crate) struct Regression<'a> {
    pub sample: &'a Sample<'a>,
    pub responses: Vec<Response>,
    /// Whether its missing targets were filled in through an Ω.
    pub is_conditioned: bool,
    /// Whether its solvers read Gram matrices, so that sharing one may pay.
    pub needs_grams: bool,
}

impl<'a> Regression<'a> {
    /// W = 0.
    pub fn new(sample: &'a Sample<'a>) -> Self {
        let empty_set = Arc::new(WorkingSet::default());
        let responses = (0..sample.data.responses.len())
            .par_map(|k| Response::new(sample, k, Arc::clone(&empty_set)));

        Self {
            sample,
            responses,
            is_conditioned: false,
            needs_grams: true,
        }
    }

    /// From now on it only takes gradient steps, which need no Gram matrices.
    pub fn forget_grams(&mut self) {
        self.needs_grams = false;
    }

    /// The number of responses.
    pub fn len(&self) -> usize {
        self.responses.len()
    }

    /// The number of non-zeros.
    pub fn count(&self) -> usize {
        self.responses
            .iter()
            .map(|response| response.support().count())
            .sum()
    }

    /// The (response, predictor) of each non-zero, in ascending order.
    pub fn support(&self) -> Vec<(usize, usize)> {
        let mut support = Vec::new();
        for (k, response) in self.responses.iter().enumerate() {
            let start = support.len();
            support.extend(response.support().map(|i| (k, response.set.predictors[i])));
            support[start..].sort_unstable();
        }
        support
    }

    /// For each response, a weight for each member of its working set.
    pub fn weights(&self) -> Vec<Vec<f64>> {
        self.responses
            .iter()
            .map(|response| response.weights.clone())
            .collect()
    }

    /// The same working sets with other weights.
    pub fn with_weights(&self, weights: Vec<Vec<f64>>) -> Self {
        let responses = self
            .responses
            .iter()
            .zip(weights)
            .par_map(|(response, weights)| response.with_weights(self.sample, weights));
        Self { responses, ..*self }
    }

    /// All the weights, end to end.
    pub fn flat_weights(&self) -> Vec<f64> {
        self.weights().concat()
    }

    /// The same working sets, with weights taken from the front of `point`.
    pub fn with_flat_weights(&self, point: &[f64]) -> Self {
        let mut values = point.iter().copied();
        let weights = self
            .responses
            .iter()
            .map(|response| values.by_ref().take(response.weights.len()).collect())
            .collect();
        self.with_weights(weights)
    }

    /// A regression that only stands for these residuals, given in the user's units for every row. It
    /// has no weights, and serves to estimate Ω for a W that was found in another way.
    pub fn of_residuals(sample: &'a Sample<'a>, residuals: &Mat<f64>) -> Self {
        let mut regression = Self::new(sample);
        for (k, response) in regression.responses.iter_mut().enumerate() {
            if !response.varies() {
                continue;
            }
            let value = |row: usize| {
                if sample.data.gaps.has(row, k) {
                    0.0
                } else {
                    residuals[(row, k)] / response.scale
                }
            };
            response.residual = (0..sample.data.rows()).map(value).collect();
        }
        regression
    }

    /// Divides each response, with its weights, by its entry of `units`.
    pub fn rescale(&mut self, units: &[f64]) {
        for (response, unit) in self.responses.iter_mut().zip(units) {
            for weight in &mut response.weights {
                *weight /= unit;
            }
            response.target = response.target.iter().map(|value| value / unit).collect();
            response.residual = response.residual.iter().map(|value| value / unit).collect();
            response.spread /= unit;
            response.scale *= unit;
        }
    }

    pub fn residuals(&self) -> Vec<&[f64]> {
        let responses = self.responses.iter();
        responses.map(|response| &*response.residual).collect()
    }

    /// S(W).
    pub fn covariance(&self) -> Covariance {
        let residuals = self.residuals();
        if self.sample.data.has_dense_noise() {
            return Covariance::Whole(self.sample.second_moments(&residuals));
        }
        Covariance::Implicit(Implicit {
            root: self.sample.root_of_moments(&residuals),
            added: vec![0.0; self.len()],
        })
    }

    /// The root mean square of each response's residuals, kept above zero.
    pub fn noise(&self) -> Vec<f64> {
        self.responses
            .iter()
            .map(|response| response.noise(self.sample))
            .collect()
    }

    /// The root mean square of `value` over the responses that vary, or else 1.
    pub fn typical(&self, value: impl Fn(usize) -> f64) -> f64 {
        let varying = || (0..self.len()).filter(|&k| self.responses[k].varies());
        let mean_square =
            varying().map(|k| value(k).powi(2)).sum::<f64>() / varying().count() as f64;
        if mean_square > 0.0 {
            mean_square.sqrt()
        } else {
            1.0
        }
    }

    /// The noise level that a single penalty should suit. The noisiest responses decide: they are
    /// the first to overfit.
    pub fn typical_noise(&self) -> f64 {
        let noise = self.noise();
        self.typical(|k| noise[k])
    }

    /// For each response, the user's units per unit of its residuals.
    pub fn response_scales(&self) -> impl Iterator<Item = f64> {
        self.responses.iter().map(|response| response.scale)
    }

    /// W in the user's units, by response and then by predictor.
    pub fn coefficients(&self) -> Vec<Coefficient> {
        let mut entries = Vec::new();
        for (k, response) in self.responses.iter().enumerate() {
            let set = &response.set;
            entries.extend(response.support().map(|i| Coefficient {
                predictor: set.predictors[i],
                response: k,
                value: response.weights[i] * set.factors[i] * response.scale,
            }));
        }

        entries.sort_unstable_by_key(|entry| (entry.response, entry.predictor));
        entries
    }
}
