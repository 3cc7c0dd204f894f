//! Genotypes at two bits each, four to a byte, with the first in the lowest bits.

use crate::linalg::vectorized;

const PER_BYTE: usize = 4;

/// The count that each two-bit code of a genotype stands for.
pub(super) const COUNTS: [f64; 4] = [2.0, f64::NAN, 1.0, 0.0];

/// The four genotypes of each byte.
static GENOTYPES: [[f64; PER_BYTE]; 256] = {
    let mut table = [[0.0; PER_BYTE]; 256];
    let mut byte = 0;
    while byte < table.len() {
        let mut at = 0;
        while at < PER_BYTE {
            table[byte][at] = COUNTS[code(byte, at)];
            at += 1;
        }
        byte += 1;
    }
    table
};

/// The code of the genotype at this position in a byte.
#[inline(always)]
const fn code(byte: usize, at: usize) -> usize {
    (byte >> (2 * at)) & 0b11
}

/// The bytes of a column with this many rows. The last byte may be partly unused.
pub(super) fn column_bytes(rows: usize) -> usize {
    rows.div_ceil(PER_BYTE)
}

/// Writes the counts of a whole column, which must have a row.
pub(super) fn decode(bytes: &[u8], out: &mut [f64]) {
    let (fours, rest) = out.as_chunks_mut::<PER_BYTE>();
    let last = &GENOTYPES[usize::from(bytes[bytes.len() - 1])];
    rest.copy_from_slice(&last[..rest.len()]);

    vectorized(
        #[inline(always)]
        || {
            for (out, &byte) in fours.iter_mut().zip(bytes) {
                *out = GENOTYPES[usize::from(byte)];
            }
        },
    );
}

/// A column of genotypes that is still at two bits each.
pub(super) struct Packed<'a> {
    pub bytes: &'a [u8],
    /// The value that each code is read as.
    pub levels: [f64; 4],
}

impl Packed<'_> {
    /// Writes what `convert` makes of each value from row `start` on, which must be a multiple of 4.
    #[inline(always)]
    pub fn unpack<T: Copy>(&self, start: usize, convert: impl Fn(f64) -> T, out: &mut [T]) {
        debug_assert!(start.is_multiple_of(PER_BYTE));
        let bytes = &self.bytes[start / PER_BYTE..];
        let levels = self.levels.map(convert);

        // Each half of a byte is looked up as a pair of values.
        let pairs: [[T; 2]; 16] =
            std::array::from_fn(|half| [levels[code(half, 0)], levels[code(half, 1)]]);
        let (fours, rest) = out.as_chunks_mut::<PER_BYTE>();
        for (out, &byte) in fours.iter_mut().zip(bytes) {
            out[..2].copy_from_slice(&pairs[usize::from(byte & 0b1111)]);
            out[2..].copy_from_slice(&pairs[usize::from(byte >> 4)]);
        }

        for (at, out) in rest.iter_mut().enumerate() {
            *out = levels[code(usize::from(bytes[fours.len()]), at)];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unpacking_any_run_of_rows_matches_reading_the_column() {
        let bytes: Vec<u8> = (0..=255).collect();
        let mut column = vec![0.0; 1024];
        decode(&bytes, &mut column);

        let packed = Packed {
            bytes: &bytes,
            levels: COUNTS,
        };
        let convert = |count: f64| if count.is_nan() { -1.0 } else { count as f32 };
        for rows in [0..1024, 0..1, 8..110, 400..1023] {
            let mut out = vec![f32::NAN; rows.len()];
            packed.unpack(rows.start, convert, &mut out);
            let expected: Vec<f32> = column[rows].iter().copied().map(convert).collect();
            assert_eq!(out, expected);
        }
    }
}
