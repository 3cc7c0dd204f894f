//! A test that outlives the call in which an observer is given it.

use serde::{Deserialize, Serialize};

use crate::genotypes::Variant;
use crate::observer::Association;

/// An [`Association`] with its own copy of the marker, which can be stored and given to an observer again.
#[derive(Serialize, Deserialize)]
pub struct OwnedAssociation {
    /// The column of the responses.
    pub response: usize,
    /// The marker.
    pub variant: Variant,
    /// The frequency of its effect allele.
    pub frequency: Option<f64>,
    /// The number of rows at which the response is observed.
    pub rows: usize,
    /// The change in the response for each copy of that allele.
    pub effect: f64,
    /// The standard error of `effect`.
    pub standard_error: f64,
    /// The two-sided p-value.
    pub p: f64,
}

impl OwnedAssociation {
    /// A copy of a test.
    pub fn new(association: &Association<'_>) -> Self {
        Self {
            response: association.response,
            variant: association.variant.clone(),
            frequency: association.frequency,
            rows: association.rows,
            effect: association.effect,
            standard_error: association.standard_error,
            p: association.p,
        }
    }

    /// The test as it was given.
    pub fn borrowed(&self) -> Association<'_> {
        Association {
            response: self.response,
            variant: &self.variant,
            frequency: self.frequency,
            rows: self.rows,
            effect: self.effect,
            standard_error: self.standard_error,
            p: self.p,
        }
    }
}
