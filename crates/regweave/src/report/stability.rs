//! The result of stability selection.

use serde::{Deserialize, Serialize};

/// The share of refits that selected each entry. Entries that none selected are not listed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stability {
    /// The number of refits.
    pub refits: usize,
    /// (predictor, response, share), in ascending order.
    pub coefficients: Vec<(usize, usize, f64)>,
    /// (earlier response, later response, share), in ascending order.
    pub edges: Vec<(usize, usize, f64)>,
}

/// The share at `cell` of a sorted list, or 0 if it is not listed.
fn share(entries: &[(usize, usize, f64)], cell: (usize, usize)) -> f64 {
    match entries.binary_search_by_key(&cell, |&(row, column, _)| (row, column)) {
        Ok(found) => entries[found].2,
        Err(_) => 0.0,
    }
}

impl Stability {
    /// The share of refits that selected a coefficient.
    pub fn of_coefficient(&self, predictor: usize, response: usize) -> f64 {
        share(&self.coefficients, (predictor, response))
    }

    /// The share of refits that selected an edge.
    pub fn of_edge(&self, a: usize, b: usize) -> f64 {
        share(&self.edges, (a.min(b), a.max(b)))
    }
}
