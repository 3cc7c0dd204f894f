//! Samples as PLINK knows them, by a family and an id within it.

use std::collections::HashSet;

use crate::error::quoted;

/// What PLINK writes for a family or a source that is not known.
const UNKNOWN: &str = "0";

/// One sample. A part that its file lacks is 0, as in PLINK 2.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Sample {
    /// The FID.
    pub family: String,
    /// The IID.
    pub individual: String,
    /// The SID, which tells several samples of one individual apart.
    pub source: String,
}

impl Sample {
    /// `family` and `source` may be empty.
    pub fn new(family: &str, individual: &str, source: &str) -> Self {
        Self {
            family: or_unknown(family),
            individual: individual.into(),
            source: or_unknown(source),
        }
    }

    pub fn has_family(&self) -> bool {
        self.family != UNKNOWN
    }

    pub fn has_source(&self) -> bool {
        self.source != UNKNOWN
    }

    /// Its IID and these other parts, in PLINK's order.
    pub fn join(&self, parts: Parts, separator: &str) -> String {
        let mut words = Vec::new();
        words.extend(parts.family.then_some(self.family.as_str()));
        words.push(self.individual.as_str());
        words.extend(parts.source.then_some(self.source.as_str()));
        words.join(separator)
    }

    /// The sample as a message shows it.
    pub fn describe(&self) -> String {
        let individual = quoted(&self.individual);
        if self.has_family() {
            format!("{individual} of the family {}", quoted(&self.family))
        } else {
            individual
        }
    }
}

fn or_unknown(part: &str) -> String {
    if part.is_empty() { UNKNOWN } else { part }.into()
}

/// A choice among the parts of a sample other than its IID.
#[derive(Clone, Copy)]
pub(crate) struct Parts {
    pub family: bool,
    pub source: bool,
}

impl Parts {
    pub const NONE: Self = Self {
        family: false,
        source: false,
    };

    /// Those that any of these samples has.
    pub fn of(samples: &[Sample]) -> Self {
        Self {
            family: samples.iter().any(Sample::has_family),
            source: samples.iter().any(Sample::has_source),
        }
    }

    pub fn shared_with(self, other: Self) -> Self {
        Self {
            family: self.family && other.family,
            source: self.source && other.source,
        }
    }
}

/// All the samples of a file, each with the id that its row has in a table.
#[derive(Clone, Debug)]
pub(crate) struct Samples {
    pub list: Vec<Sample>,
    pub ids: Vec<String>,
}

impl Samples {
    /// A sample's id is its IID, unless any two share one. All are then named as PLINK names them in a VCF, such
    /// as `FID_IID`. The samples must all be different, apart from any without an IID, whose id is empty.
    pub fn new(list: Vec<Sample>) -> Self {
        let parts = Parts::of(&list);
        let ids = distinct_ids(&list, Parts::NONE, "")
            .or_else(|| distinct_ids(&list, parts, "_"))
            .unwrap_or_else(|| ids(&list, parts, " "));
        Self { list, ids }
    }

    /// The rows of a table that is not PLINK's, whose ids can only be IIDs.
    pub fn of_individuals(ids: &[String]) -> Self {
        Self {
            list: ids.iter().map(|id| Sample::new("", id, "")).collect(),
            ids: ids.into(),
        }
    }

    /// Whether each sample's id is its IID.
    pub fn are_named_by_individual(&self) -> bool {
        let individuals = self.list.iter().map(|sample| &sample.individual);
        individuals.eq(&self.ids)
    }
}

fn ids(samples: &[Sample], parts: Parts, separator: &str) -> Vec<String> {
    let ids = samples.iter().map(|sample| {
        if sample.individual.is_empty() {
            String::new()
        } else {
            sample.join(parts, separator)
        }
    });
    ids.collect()
}

fn distinct_ids(samples: &[Sample], parts: Parts, separator: &str) -> Option<Vec<String>> {
    let ids = ids(samples, parts, separator);
    let mut seen = HashSet::new();
    let are_distinct = ids.iter().all(|id| id.is_empty() || seen.insert(id));
    are_distinct.then_some(ids)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn named(samples: [[&str; 3]; 2]) -> Vec<String> {
        let list =
            samples.map(|[family, individual, source]| Sample::new(family, individual, source));
        Samples::new(list.into()).ids
    }

    #[test]
    fn ids_have_more_than_the_iid_only_where_it_repeats() {
        assert_eq!(named([["f", "1", "a"], ["g", "2", "b"]]), ["1", "2"]);
        assert_eq!(named([["f", "1", ""], ["", "1", ""]]), ["f_1", "0_1"]);
        assert_eq!(named([["", "1", "a"], ["", "1", "b"]]), ["1_a", "1_b"]);
    }
}
