//! A single effect within the fit of one response.

use super::vicinity::Vicinity;
use crate::background::{Spectrum, Whitening};
use crate::effects::{Discount, SingleEffect};
use crate::error::Result;
use crate::linalg::dot;

/// An effect is clear if its log Bayes factor is at least this.
const CLEAR_EVIDENCE: f64 = 3.0;

#[derive(Clone)]
pub(super) struct Effect {
    pub posterior: SingleEffect,
    /// The discounts that applied when it was last updated.
    pub discounts: Vec<Discount>,
    /// The coordinates of X times its posterior mean.
    pub fit: Vec<f64>,
    /// The same, whitened.
    pub whitened: Vec<f64>,
    /// The only columns that its next update need look at, if those are known.
    pub vicinity: Option<Vicinity>,
}

impl Effect {
    pub fn new(
        spectrum: &Spectrum<'_>,
        whitening: &Whitening<'_>,
        posterior: SingleEffect,
        discounts: Vec<Discount>,
    ) -> Result<Self> {
        let means = posterior
            .locations
            .iter()
            .map(|at| (at.column, at.probability * at.mean));
        let fit = spectrum.image(means)?;
        Ok(Self {
            posterior,
            discounts,
            whitened: whitening.whiten(&fit),
            fit,
            vicinity: None,
        })
    }

    pub fn is_clear(&self) -> bool {
        self.posterior.evidence >= CLEAR_EVIDENCE
    }

    /// Whether a discount applies at any of its locations.
    pub fn is_discounted(&self) -> bool {
        self.cost() > self.posterior.divergence
    }

    /// The columns at which it may lie, in ascending order.
    pub fn columns(&self) -> Vec<usize> {
        self.posterior
            .locations
            .iter()
            .map(|location| location.column)
            .collect()
    }

    pub fn cost(&self) -> f64 {
        self.posterior.cost(&self.discounts)
    }

    /// What its uncertainty adds to the expected squared length of the whitened residuals.
    pub fn uncertainty(&self) -> f64 {
        (self.posterior.expected_square() - dot(&self.whitened, &self.whitened)).max(0.0)
    }

    /// What it adds to the ELBO of a whitened `target` from which it has not been taken out.
    pub fn worth(&self, target: &[f64], noise: f64) -> f64 {
        let agreement = dot(target, &self.whitened);
        (agreement - 0.5 * self.posterior.expected_square()) / noise - self.cost()
    }
}
