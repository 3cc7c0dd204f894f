//! A test that outlives the call in which an observer is given it.

use serde::{Deserialize, Serialize};

use crate::genotypes::Variant;
use crate::observer::Association;

/// An [`Association`] with its own copy of the marker, which can be stored and given to an observer again.
#[derive(Serialize, Deserialize)]
pub struct OwnedAssociation {
    response: usize,
    variant: Variant,
    frequency: Option<f64>,
    rows: usize,
    effect: f64,
    standard_error: f64,
    p: f64,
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
