//! The coefficients in standard deviations.

use super::Cached;
use crate::report::Coefficient;

/// The standard deviations of the columns of X and Y.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Deviations {
    pub predictors: Vec<f64>,
    pub responses: Vec<f64>,
}

impl Deviations {
    pub fn standardize(&self, entry: &Coefficient) -> f64 {
        entry.value * self.predictors[entry.predictor] / self.responses[entry.response]
    }
}

/// Where the standardised coefficients come from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Scaling {
    /// One for each coefficient.
    Listed(Vec<f64>),
    /// W is dense, and is stored whole. The standardised values take much memory, so they are computed on first use.
    Dense(Deviations, Cached<Vec<f64>>),
}

impl Scaling {
    pub fn is_finite(&self, coefficients: &[Coefficient]) -> bool {
        match self {
            Self::Listed(values) => values.iter().all(|value| value.is_finite()),
            Self::Dense(deviations, _) => coefficients
                .iter()
                .all(|entry| deviations.standardize(entry).is_finite()),
        }
    }
}
