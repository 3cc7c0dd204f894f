//! A column of genotypes.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// What a column of genotypes counts, and where it lies.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Marker {
    /// The allele that is counted, and then the other. One that the table does not show is empty.
    pub alleles: [Arc<str>; 2],
    /// Its chromosome and position, if they are known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub locus: Option<(Arc<str>, u64)>,
}

impl Marker {
    /// A marker with these alleles, at this place.
    pub fn new(alleles: [Arc<str>; 2], locus: Option<(Arc<str>, u64)>) -> Self {
        Self { alleles, locus }
    }

    /// Whether it counts the other allele than `trained` does. `None` if it has different alleles altogether.
    pub(super) fn is_flipped(&self, trained: &Self) -> Option<bool> {
        let fits = |own: usize, at: usize| {
            let (allele, wanted) = (&self.alleles[own], &trained.alleles[at]);
            allele.is_empty()
                || allele == wanted
                || wanted.is_empty() && *allele != trained.alleles[1 - at]
        };
        [false, true].into_iter().find(|&is_flipped| {
            fits(usize::from(is_flipped), 0) && fits(usize::from(!is_flipped), 1)
        })
    }
}
