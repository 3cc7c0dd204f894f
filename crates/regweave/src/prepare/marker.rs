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
    /// A marker with these alleles, at this locus.
    pub fn new(alleles: [Arc<str>; 2], locus: Option<(Arc<str>, u64)>) -> Self {
        Self { alleles, locus }
    }

    /// Whether it counts the other allele than `trained` does. `None` if it has different alleles altogether.
    pub(super) fn is_flipped(&self, trained: &Self) -> Option<bool> {
        let [counted, other] = &self.alleles;
        if trained.agrees_with(counted, other) {
            Some(false)
        } else if trained.agrees_with(other, counted) {
            Some(true)
        } else {
            None
        }
    }

    /// Whether these can be its counted allele and its other one.
    fn agrees_with(&self, counted: &str, other: &str) -> bool {
        let [own_counted, own_other] = &self.alleles;
        can_be(counted, own_counted, own_other) && can_be(other, own_other, own_counted)
    }
}

/// Whether `allele` can be the `wanted` one of a marker that also has `opposite`. An empty allele is unknown.
fn can_be(allele: &str, wanted: &str, opposite: &str) -> bool {
    allele.is_empty() || allele == wanted || (wanted.is_empty() && allele != opposite)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn marker(counted: &str, other: &str) -> Marker {
        Marker::new([counted.into(), other.into()], None)
    }

    #[test]
    fn alleles_are_matched_even_if_one_is_unknown() {
        assert_eq!(marker("A", "G").is_flipped(&marker("A", "G")), Some(false));
        assert_eq!(marker("G", "").is_flipped(&marker("A", "G")), Some(true));
        assert_eq!(marker("G", "A").is_flipped(&marker("A", "")), Some(true));
        assert_eq!(marker("A", "T").is_flipped(&marker("A", "G")), None);
    }
}
