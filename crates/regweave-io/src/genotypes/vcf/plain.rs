//! The quick way through a site that has nothing but diploid calls, each whole or wholly missing, as most sites do.
//!
//! Each step is a loop without branches over all samples, which the compiler turns into vector instructions.

use crate::genotypes::values::{CALLS_PER_BYTE, packed_size};

/// With fewer ALT alleles than this, each is one digit.
pub(super) const DIGITS: usize = 10;
/// A call such as `0/1`, and the tab after it.
const TEXT_BYTES: usize = 4;

/// A call's two alleles, a byte each. An allele is 0 for REF, and counts the ALT alleles from 1.
type Pair = u16;
/// What a dot becomes if it is read as a digit.
const MISSING_ALLELE: u8 = b'.'.wrapping_sub(b'0');
const MISSING: Pair = Pair::from_le_bytes([MISSING_ALLELE; 2]);
const UNSOUND: Pair = Pair::MAX;

/// The calls of a site, or none if it is not plain.
#[derive(Default)]
pub(super) struct PlainCalls {
    pairs: Vec<Pair>,
}

impl PlainCalls {
    pub fn clear(&mut self) {
        self.pairs.clear();
    }

    pub fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    /// Reads the columns of a VCF that has only `GT` for so many samples, and says whether they are plain.
    pub fn read_text(&mut self, text: &[u8], samples: usize, alternatives: usize) -> bool {
        self.clear();
        let (cells, &[first, separator, second]) = text.as_chunks::<TEXT_BYTES>() else {
            return false;
        };
        if cells.len() + 1 != samples {
            return false;
        }

        let last = [first, separator, second, b'\t'];
        self.pairs.extend(cells.iter().copied().map(pair_of_text));
        self.pairs.push(pair_of_text(last));
        self.keep_if_sound(alternatives)
    }

    /// The same for a BCF that has two bytes for each call.
    pub fn read_binary(&mut self, bytes: &[u8], alternatives: usize) -> bool {
        self.clear();
        let (cells, _) = bytes.as_chunks();
        self.pairs.extend(cells.iter().copied().map(pair_of_binary));
        self.keep_if_sound(alternatives)
    }

    fn keep_if_sound(&mut self, alternatives: usize) -> bool {
        let highest = alternatives.min(DIGITS - 1) as Pair;
        let is_sound = self.pairs.iter().fold(true, |is_sound, &pair| {
            let is_called = (pair & 0xff <= highest) & (pair >> 8 <= highest);
            is_sound & (is_called | (pair == MISSING))
        });

        if !is_sound {
            self.clear();
        }
        is_sound
    }

    /// Makes `record` hold the copies of an allele, packed as in a `.bed` file.
    pub fn encode(&self, allele: usize, record: &mut Vec<u8>) {
        // No plain call has an allele of two digits.
        let allele = allele.min(DIGITS) as Pair;
        let size = packed_size(self.pairs.len());

        // The codes are first written a byte each, behind the room for the packed ones.
        record.clear();
        record.resize(size, 0);
        record.extend(self.pairs.iter().map(|&pair| code(pair, allele)));
        record.resize(size + size * CALLS_PER_BYTE, 0);

        let (packed, codes) = record.split_at_mut(size);
        for (byte, &group) in packed.iter_mut().zip(codes.as_chunks().0) {
            let word = u32::from_le_bytes(group);
            *byte = (word | word >> 6 | word >> 12 | word >> 18) as u8;
        }
        record.truncate(size);
    }
}

fn pair_of_text(cell: [u8; TEXT_BYTES]) -> Pair {
    const MARKS: u32 = u32::from_le_bytes([0, 0xff, 0, 0xff]);
    const PHASED: u32 = u32::from_le_bytes(*b"\0|\0\t");
    const UNPHASED: u32 = u32::from_le_bytes(*b"\0/\0\t");

    let word = u32::from_le_bytes(cell);
    let is_separated = (word & MARKS == PHASED) | (word & MARKS == UNPHASED);
    let [first, second] = [word, word >> 16].map(|digit| digit.wrapping_sub(b'0'.into()) & 0xff);
    if is_separated {
        (first | second << 8) as Pair
    } else {
        UNSOUND
    }
}

/// An allele is stored as its index plus one, above a bit for the phase. So 0 is a missing allele.
fn pair_of_binary(cell: [u8; 2]) -> Pair {
    Pair::from_le_bytes(cell.map(|byte| (byte >> 1).checked_sub(1).unwrap_or(MISSING_ALLELE)))
}

/// The two bits that a `.bed` file has for the copies of an allele: 11, 10 and 00 for 0, 1 and 2, and 01 if missing.
fn code(pair: Pair, allele: Pair) -> u8 {
    let [first, second] = [pair & 0xff == allele, pair >> 8 == allele];
    let high = !(first & second) & (pair != MISSING);
    let low = !(first | second);
    u8::from(high) << 1 | u8::from(low)
}
