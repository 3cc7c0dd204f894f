//! The markers of a file, in a few arrays that they all share, since there can be many millions.

use std::collections::HashMap;

/// Ends an id or an allele. No UTF-8 has this byte.
const TERMINATOR: u8 = 0xff;

/// A marker as a file lists it. An id that is unknown is a dot.
#[derive(Clone, Copy)]
pub(crate) struct Entry<'a> {
    pub chromosome: &'a str,
    pub position: u64,
    pub id: &'a str,
    /// The allele that is counted: ALT, or the first in a `.bim` file.
    pub counted: &'a str,
    pub reference: &'a str,
}

#[derive(Default)]
pub(crate) struct MarkerList {
    /// Each marker's id, counted allele and reference allele.
    words: Vec<u8>,
    /// Where each marker's words start.
    starts: Vec<usize>,
    positions: Vec<u64>,
    /// Where each marker's chromosome is in `spellings`.
    chromosomes: Vec<u32>,
    spellings: Vec<String>,
    spelling_numbers: HashMap<String, u32>,
    /// The indices of the markers that PLINK's files exclude by a negative position, in rising order. Their position
    /// here is 0.
    pub(super) excluded: Vec<usize>,
}

impl MarkerList {
    pub fn len(&self) -> usize {
        self.starts.len()
    }

    pub fn push(&mut self, entry: Entry<'_>) {
        let chromosome = self.number_of(entry.chromosome);
        self.chromosomes.push(chromosome);
        self.positions.push(entry.position);

        self.starts.push(self.words.len());
        for word in [entry.id, known(entry.counted), known(entry.reference)] {
            self.words.extend_from_slice(word.as_bytes());
            self.words.push(TERMINATOR);
        }
    }

    /// Where a chromosome is in `spellings`, to which it is added if it is new.
    fn number_of(&mut self, chromosome: &str) -> u32 {
        if let Some(&last) = self.chromosomes.last()
            && self.spellings[last as usize] == chromosome
        {
            return last;
        }
        if let Some(&number) = self.spelling_numbers.get(chromosome) {
            return number;
        }

        let number = self.spellings.len() as u32;
        self.spellings.push(chromosome.into());
        self.spelling_numbers.insert(chromosome.into(), number);
        number
    }

    /// A marker, of whose alleles an unknown one is empty.
    pub(super) fn get(&self, index: usize) -> Entry<'_> {
        let mut words = self.words[self.starts[index]..].utf8_chunks();
        let [id, counted, reference] =
            std::array::from_fn(|_| words.next().map_or("", |word| word.valid()));
        Entry {
            chromosome: &self.spellings[self.spelling_of(index)],
            position: self.positions[index],
            id,
            counted,
            reference,
        }
    }

    pub(super) fn id(&self, index: usize) -> &[u8] {
        let mut words = self.words[self.starts[index]..].split(|&byte| byte == TERMINATOR);
        words.next().unwrap_or_default()
    }

    pub(super) fn position(&self, index: usize) -> u64 {
        self.positions[index]
    }

    /// The names of the chromosomes, in the order of their first markers. Several may mean the same one.
    pub(super) fn spellings(&self) -> &[String] {
        &self.spellings
    }

    /// Where a marker's chromosome is among the `spellings`.
    pub(super) fn spelling_of(&self, index: usize) -> usize {
        self.chromosomes[index] as usize
    }
}

/// An allele, or nothing if it is unknown. PLINK 1 writes 0 for an allele that no sample has.
fn known(allele: &str) -> &str {
    match allele {
        "0" | "." => "",
        _ => allele,
    }
}
