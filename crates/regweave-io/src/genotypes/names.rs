//! A distinct name for each marker. One whose id is shared, or is only a dot, is named after its locus and alleles.

use std::collections::HashSet;
use std::fmt::Write;
use std::hash::{BuildHasher, Hash, RandomState};
use std::sync::Arc;

use regweave::Marker;

use super::markers::{Entry, MarkerList};

/// The order of the alleles in a name that is made from a locus.
#[derive(Clone, Copy)]
pub(crate) enum Naming {
    /// `CHR:POS:REF:ALT`.
    ReferenceFirst,
    /// Alphabetical, so that a file that lists them the other way round gives the same name.
    SortedAlleles,
}

/// Markers whose names are written out only when they are asked for.
pub(crate) struct NamedMarkers {
    pub(super) list: MarkerList,
    naming: Naming,
    /// It is 0 for a marker that keeps its id. Those with the same name from their locus are counted from 1.
    ranks: Vec<u32>,
}

impl NamedMarkers {
    pub fn new(list: MarkerList, naming: Naming) -> Self {
        let count = list.len();
        let mut ranks = vec![0; count];
        for index in (0..count).filter(|&j| list.id(j) == b".") {
            ranks[index] = 1;
        }

        let with_ids = (0..count).filter(|&j| ranks[j] == 0);
        Repeats::among(with_ids, count, |j| list.id(j)).for_each(|sharers| {
            for &index in sharers {
                ranks[index] = 1;
            }
        });

        let renamed = (0..count).filter(|&j| ranks[j] > 0);
        Repeats::among(renamed, count, |j| locus_name(list.get(j), naming)).for_each(|sharers| {
            for (&index, rank) in sharers.iter().zip(1..) {
                ranks[index] = rank;
            }
        });

        Self {
            list,
            naming,
            ranks,
        }
    }

    /// Replaces `name` by that of a marker, and returns the marker.
    pub(super) fn get(&self, index: usize, name: &mut String) -> Entry<'_> {
        let entry = self.list.get(index);
        name.clear();
        match self.ranks[index] {
            0 => name.push_str(entry.id),
            1 => push_locus_name(entry, self.naming, name),
            rank => {
                push_locus_name(entry, self.naming, name);
                name.push_str(&format!("#{rank}"));
            }
        }
        entry
    }

    /// The names and the markers of a table's columns, which share one copy of each allele and chromosome.
    pub fn into_columns(self) -> (Vec<String>, Vec<Marker>) {
        let mut names = vec![String::new(); self.list.len()];
        let mut markers = Vec::with_capacity(names.len());
        let mut words = HashSet::new();

        for (index, name) in names.iter_mut().enumerate() {
            let entry = self.get(index, name);
            let alleles = [entry.counted, entry.reference].map(|allele| shared(&mut words, allele));
            let chromosome = shared(&mut words, entry.chromosome);
            // PLINK writes 0 for a position that is unknown.
            let locus = (entry.position > 0).then_some((chromosome, entry.position));

            let mut marker = Marker::new(alleles, locus);
            let has_shared_id = self.ranks[index] > 0 && entry.id != ".";
            marker.shared_id = has_shared_id.then(|| entry.id.into());
            markers.push(marker);
        }
        (names, markers)
    }
}

fn shared(words: &mut HashSet<Arc<str>>, word: &str) -> Arc<str> {
    if let Some(known) = words.get(word) {
        return Arc::clone(known);
    }
    let word: Arc<str> = word.into();
    words.insert(Arc::clone(&word));
    word
}

fn locus_name(entry: Entry<'_>, naming: Naming) -> String {
    /// Enough for a SNP, so that its name is allocated once.
    const USUAL_BYTES: usize = 24;

    let mut name = String::with_capacity(USUAL_BYTES);
    push_locus_name(entry, naming, &mut name);
    name
}

fn push_locus_name(entry: Entry<'_>, naming: Naming, name: &mut String) {
    let Entry {
        chromosome,
        position,
        counted,
        reference,
        ..
    } = entry;
    let [first, second] = match naming {
        Naming::SortedAlleles if counted < reference => [counted, reference],
        _ => [reference, counted],
    };
    write!(name, "{chromosome}:{position}:{first}:{second}").expect("a string takes any text");
}

/// A search for the indices that share a key. It sorts eight bytes for each, a fraction of what a map would hold.
struct Repeats<F> {
    key: F,
    /// Each has an index in its low bits, and the rest of the hash of that index's key above them. They are sorted.
    tags: Vec<u64>,
    index_mask: u64,
}

impl<K: Hash + Ord, F: Fn(usize) -> K> Repeats<F> {
    /// All of the `indices` are below `bound`.
    fn among(indices: impl Iterator<Item = usize>, bound: usize, key: F) -> Self {
        let index_mask = bound.next_power_of_two() as u64 - 1;
        let hasher = RandomState::new();

        let tags = indices.map(|j| hasher.hash_one(key(j)) & !index_mask | j as u64);
        let mut tags: Vec<u64> = tags.collect();
        tags.sort_unstable();
        Self {
            key,
            tags,
            index_mask,
        }
    }

    /// Passes on each group of two or more indices with the same key. A group is in rising order.
    fn for_each(self, mut visit: impl FnMut(&[usize])) {
        let Self {
            key,
            tags,
            index_mask,
        } = self;
        let same_hashes = tags.chunk_by(|a, b| (a ^ b) & !index_mask == 0);

        let mut indices = Vec::new();
        for tags in same_hashes.filter(|tags| tags.len() > 1) {
            indices.clear();
            indices.extend(tags.iter().map(|tag| (tag & index_mask) as usize));
            indices.sort_by_key(|&j| key(j));

            let groups = indices.chunk_by(|&a, &b| key(a) == key(b));
            groups.filter(|group| group.len() > 1).for_each(&mut visit);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(naming: Naming) -> Vec<String> {
        let mut list = MarkerList::default();
        for (id, position) in [("rs1", 50), (".", 50), ("é", 50), ("é", 7), ("é", 50)] {
            list.push(Entry {
                chromosome: "2",
                position,
                id,
                counted: "A",
                reference: "T",
            });
        }
        NamedMarkers::new(list, naming).into_columns().0
    }

    #[test]
    fn markers_without_an_id_of_their_own_are_named_after_their_locus() {
        assert_eq!(
            names(Naming::SortedAlleles),
            ["rs1", "2:50:A:T", "2:50:A:T#2", "2:7:A:T", "2:50:A:T#3"]
        );
        assert_eq!(names(Naming::ReferenceFirst)[1], "2:50:T:A");
    }

    #[test]
    fn keys_that_share_only_their_hash_are_not_repeats() {
        // So high a bound leaves a bit or two of each hash, where a word has 64.
        let bound = usize::MAX / 2;
        let mut groups = Vec::new();
        Repeats::among(0..100, bound, |j| j % 98).for_each(|group| groups.push(group.to_vec()));

        groups.sort();
        assert_eq!(groups, [[0, 98], [1, 99]]);
    }
}
