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
    /// Its id, if other markers of its file have that too, so that its column has another name.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shared_id: Option<Arc<str>>,
}

/// How the alleles of a marker in a new file stand to those in training. A plainer relation sorts first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Relation {
    /// The new file shows only one allele, or none.
    pub is_partial: bool,
    /// It spells the alleles as they are on the other strand.
    pub is_turned: bool,
    /// It counts the other allele.
    pub is_swapped: bool,
}

impl Marker {
    /// A marker with these alleles, at this locus.
    pub fn new(alleles: [Arc<str>; 2], locus: Option<(Arc<str>, u64)>) -> Self {
        Self {
            alleles,
            locus,
            shared_id: None,
        }
    }

    /// What its letters say of it and `trained`. `None` if it has different alleles altogether.
    pub(super) fn relation_to(&self, trained: &Self) -> Option<Relation> {
        let [counted, other] = &self.alleles;
        let is_partial = counted.is_empty() || other.is_empty();
        let same_strand = trained.is_swapped_in(counted, other);
        let is_swapped = same_strand.or_else(|| {
            trained.other_strand()?;
            let [counted, other] = self.other_strand()?;
            trained.is_swapped_in(counted, other)
        })?;

        Some(Relation {
            is_partial,
            is_turned: same_strand.is_none(),
            is_swapped,
        })
    }

    /// Whether it is A/T or C/G, so that it has the same letters on both strands.
    pub(super) fn is_ambiguous(&self) -> bool {
        let [counted, other] = &self.alleles;
        !other.is_empty()
            && complement(counted).is_some_and(|base| base.eq_ignore_ascii_case(other))
    }

    /// Its position, unless that is unknown, for which PLINK writes 0.
    pub(super) fn position(&self) -> Option<u64> {
        let (chromosome, position) = self.locus.as_ref()?;
        (&**chromosome != "0" && *position > 0).then_some(*position)
    }

    /// Whether both lie at one locus. `None` unless both loci are known.
    pub(super) fn lies_at(&self, other: &Self) -> Option<bool> {
        let is_same_position = self.position()? == other.position()?;
        let (own, _) = self.locus.as_ref()?;
        let (others, _) = other.locus.as_ref()?;
        Some(is_same_position && plain_name(own).eq_ignore_ascii_case(plain_name(others)))
    }

    /// Its alleles on the other strand, if they are single bases.
    fn other_strand(&self) -> Option<[&'static str; 2]> {
        let [counted, other] = &self.alleles;
        Some([complement(counted)?, complement(other)?])
    }

    /// Whether these are its alleles in the other order. `None` if they are not its alleles.
    fn is_swapped_in(&self, counted: &str, other: &str) -> Option<bool> {
        if self.agrees_with(counted, other) {
            Some(false)
        } else {
            self.agrees_with(other, counted).then_some(true)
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
    allele.is_empty()
        || allele.eq_ignore_ascii_case(wanted)
        || (wanted.is_empty() && !allele.eq_ignore_ascii_case(opposite))
}

/// The base that pairs with a single base. An unknown allele stays unknown.
fn complement(allele: &str) -> Option<&'static str> {
    match allele {
        "A" | "a" => Some("T"),
        "C" | "c" => Some("G"),
        "G" | "g" => Some("C"),
        "T" | "t" => Some("A"),
        "" => Some(""),
        _ => None,
    }
}

/// A chromosome's name without `chr` or leading zeros. PLINK's codes for the human X, Y and mitochondrion become
/// their letters. That does no harm in other species, since the position and the alleles must agree too.
fn plain_name(chromosome: &str) -> &str {
    let name = match chromosome.split_at_checked("chr".len()) {
        Some((prefix, rest)) if prefix.eq_ignore_ascii_case("chr") => rest,
        _ => chromosome,
    };
    match name.trim_start_matches('0') {
        "23" | "25" | "XY" | "PAR1" | "PAR2" => "X",
        "24" => "Y",
        "26" | "M" | "m" => "MT",
        other => other,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn marker(alleles: &str) -> Marker {
        let (counted, other) = alleles.split_once('/').unwrap();
        Marker::new([counted.into(), other.into()], None)
    }

    /// Whether `new` is turned, and whether it is swapped.
    fn relation(new: &str, trained: &str) -> Option<(bool, bool)> {
        let relation = marker(new).relation_to(&marker(trained))?;
        Some((relation.is_turned, relation.is_swapped))
    }

    #[test]
    fn alleles_are_matched_even_if_one_is_unknown() {
        assert_eq!(relation("a/g", "A/G"), Some((false, false)));
        assert_eq!(relation("G/", "A/G"), Some((false, true)));
        assert_eq!(relation("G/A", "A/"), Some((false, true)));
        assert_eq!(relation("A/T", "A/G"), None);
    }

    #[test]
    fn only_single_bases_are_turned() {
        assert_eq!(relation("T/C", "A/G"), Some((true, false)));
        assert_eq!(relation("C/", "A/G"), Some((true, true)));
        assert_eq!(relation("T/A", "A/T"), Some((false, true)));
        assert_eq!(relation("T/", "A/B"), None);
        assert_eq!(relation("T/TA", "A/AT"), None);
    }
}
