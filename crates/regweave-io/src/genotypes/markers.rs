//! The markers of a file, and their names.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use regweave::Marker;

/// A marker as a file lists it. An id or an allele that is unknown is a dot.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub chromosome: &'a str,
    pub position: u64,
    pub id: &'a str,
    /// The allele that is counted: ALT, or the first in a `.bim` file.
    pub counted: &'a str,
    pub reference: &'a str,
}

/// The order of the alleles in a name that is made from a locus.
#[derive(Clone, Copy)]
pub(crate) enum Naming {
    /// `CHR:POS:REF:ALT`.
    ReferenceFirst,
    /// Alphabetical, so that a file that lists them the other way round gives the same name.
    SortedAlleles,
}

#[derive(Default)]
pub(crate) struct MarkerList {
    ids: Vec<String>,
    markers: Vec<Marker>,
    /// One copy of each allele and chromosome, which all markers share.
    words: HashSet<Arc<str>>,
}

impl MarkerList {
    pub fn len(&self) -> usize {
        self.ids.len()
    }

    pub(super) fn push(&mut self, entry: Entry<'_>) {
        let alleles = [entry.counted, entry.reference].map(|allele| match allele {
            // PLINK 1 writes 0 for an allele that no sample has.
            "0" | "." => self.shared(""),
            _ => self.shared(allele),
        });
        let locus = (self.shared(entry.chromosome), entry.position);

        self.ids.push(entry.id.into());
        self.markers.push(Marker::new(alleles, Some(locus)));
    }

    fn shared(&mut self, word: &str) -> Arc<str> {
        if let Some(known) = self.words.get(word) {
            return Arc::clone(known);
        }
        let word: Arc<str> = word.into();
        self.words.insert(Arc::clone(&word));
        word
    }

    /// A distinct name for each marker, and the markers. One whose id is shared, or is only a dot, is named after
    /// its locus and alleles.
    pub fn named(self, naming: Naming) -> (Vec<String>, Vec<Marker>) {
        let mut names = self.ids;
        let mut seen = HashSet::with_capacity(names.len());
        let mut ambiguous = HashSet::new();
        for name in &names {
            if name == "." || !seen.insert(name) {
                ambiguous.insert(name.clone());
            }
        }

        let mut counts: HashMap<String, usize> = HashMap::new();
        for (name, marker) in names.iter_mut().zip(&self.markers) {
            if !ambiguous.contains(name) {
                continue;
            }
            *name = name_from_locus(marker, naming);

            let count = counts.entry(name.clone()).or_default();
            *count += 1;
            if *count > 1 {
                name.push_str(&format!("#{count}"));
            }
        }
        (names, self.markers)
    }
}

/// A marker's chromosome and position.
pub(super) fn locus(marker: &Marker) -> (&str, u64) {
    match &marker.locus {
        Some((chromosome, position)) => (chromosome, *position),
        None => ("", 0),
    }
}

fn name_from_locus(marker: &Marker, naming: Naming) -> String {
    let (chromosome, position) = locus(marker);
    let [counted, reference] = &marker.alleles;
    let [first, second] = match naming {
        Naming::SortedAlleles if counted < reference => [counted, reference],
        _ => [reference, counted],
    };
    format!("{chromosome}:{position}:{first}:{second}")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(naming: Naming) -> Vec<String> {
        let mut list = MarkerList::default();
        for id in ["rs1", ".", "rs2", "rs2"] {
            list.push(Entry {
                chromosome: "2",
                position: 50,
                id,
                counted: "A",
                reference: "T",
            });
        }
        list.named(naming).0
    }

    #[test]
    fn markers_without_an_id_of_their_own_are_named_after_their_locus() {
        assert_eq!(
            names(Naming::SortedAlleles),
            ["rs1", "2:50:A:T", "2:50:A:T#2", "2:50:A:T#3"]
        );
        assert_eq!(names(Naming::ReferenceFirst)[1], "2:50:T:A");
    }
}
