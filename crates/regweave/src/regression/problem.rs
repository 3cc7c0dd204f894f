//! The quadratic problem of one response, while the others are held fixed.

use crate::data::LazyGram;
use crate::linalg::{Gram, SubsetFit, axpy, dot, gram_lasso};

/// Which entries of a working set need their gradient.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scope {
    All,
    /// Only the entries with non-zero weights. The others are given a gradient of zero.
    Support,
}

/// One response's problem with the others held still. After a change Δ of `weights` its loss is
/// `loss_weight` · (`mean_square` − 2Δᵀ`correlations` + Δᵀ`gram`Δ), up to a constant.
pub(crate) struct ResponseProblem<'a, 'g> {
    pub response: usize,
    pub gram: &'a LazyGram<'g>,
    pub weights: Vec<f64>,
    pub correlations: Vec<f64>,
    pub mean_square: f64,
    /// How much this response counts in the whole loss: its entry on the diagonal of the coupling.
    pub loss_weight: f64,
    /// The spread of the response itself.
    pub spread: f64,
}

impl<'a, 'g> ResponseProblem<'a, 'g> {
    /// The scale against which a correlation counts as zero. It stays above the rounding error
    /// when the fit is exact.
    pub fn unit(&self) -> f64 {
        /// The least unit, as a share of the response's own spread.
        const MIN_UNIT: f64 = 1e-4;

        self.mean_square
            .sqrt()
            .max(MIN_UNIT * self.spread)
            .max(f64::MIN_POSITIVE)
    }

    /// Solves this response's lasso, and returns the relative violation that it started from.
    pub fn lasso(&mut self, penalty: impl Fn(usize) -> f64, tolerance: f64) -> f64 {
        let unit = self.unit();
        let violation = gram_lasso(
            self.gram,
            &mut self.weights,
            &mut self.correlations,
            penalty,
            tolerance * unit,
        );
        violation / unit
    }

    /// Least squares on the predictors that have non-zero weights, without any that are collinear.
    /// `floor` is added to the loss, so that ratios of losses stay meaningful when the fit is exact.
    pub fn least_squares(&self, floor: f64) -> SubsetFit<'a, LazyGram<'g>> {
        let support = || (0..self.weights.len()).filter(|&i| self.weights[i] != 0.0);
        self.gram.expect(support());

        // Take the weights out, to get the correlations and the loss of the empty fit.
        let mut correlations = self.correlations.clone();
        for i in support() {
            axpy(&mut correlations, self.weights[i], self.gram.column(i));
        }
        let explained = dot(&self.weights, &self.correlations) + dot(&self.weights, &correlations);
        let loss = self.mean_square + explained + floor;

        let mut subset = SubsetFit::new(self.gram, correlations, loss);
        for i in support() {
            if subset.can_enter(i) {
                subset.add(i);
            }
        }
        subset
    }
}
