//! The values of one marker, and the packing of calls into two bits.

/// A call takes two bits, the first sample's lowest, and each marker starts a new byte.
pub(super) const CALLS_PER_BYTE: usize = 4;
/// The count that each code of two bits stands for in a `.bed` file.
const COUNTS: [f32; 4] = [2.0, f32::NAN, 1.0, 0.0];

/// The four counts in each byte.
static UNPACKED: [[f32; CALLS_PER_BYTE]; 256] = {
    let mut table = [[0.0; CALLS_PER_BYTE]; 256];
    let mut index = 0;
    while index < 256 * CALLS_PER_BYTE {
        let byte = index / CALLS_PER_BYTE;
        let slot = index % CALLS_PER_BYTE;
        table[byte][slot] = COUNTS[byte >> (2 * slot) & 3];
        index += 1;
    }
    table
};

/// How many copies of the counted allele each sample has.
#[derive(Clone, Copy)]
pub(crate) enum Values<'a> {
    /// Whole counts, packed as in a `.bed` file.
    Calls(&'a [u8]),
    /// Numbers from 0 to 2, or NaN.
    Dosages(&'a [f32]),
}

impl<'a> Values<'a> {
    /// Those of a record that holds packed calls or, if it is longer than those, dosages as `f32`. The dosages are
    /// put into `buffer`.
    pub(super) fn of_record(record: &'a [u8], samples: usize, buffer: &'a mut Vec<f32>) -> Self {
        if record.len() == packed_size(samples) {
            return Self::Calls(record);
        }
        let (numbers, _) = record.as_chunks();
        buffer.clear();
        buffer.extend(numbers.iter().copied().map(f32::from_le_bytes));
        Self::Dosages(buffer)
    }

    /// Fills `numbers`, which has a place for each sample.
    pub fn write_to(self, numbers: &mut [f32]) {
        match self {
            Self::Calls(bytes) => unpack(bytes, numbers),
            Self::Dosages(dosages) => numbers.copy_from_slice(dosages),
        }
    }
}

/// The bytes that the calls of one marker take.
pub(crate) fn packed_size(samples: usize) -> usize {
    samples.div_ceil(CALLS_PER_BYTE)
}

fn unpack(bytes: &[u8], numbers: &mut [f32]) {
    let (groups, rest) = numbers.as_chunks_mut::<CALLS_PER_BYTE>();
    for (group, &byte) in groups.iter_mut().zip(bytes) {
        *group = UNPACKED[usize::from(byte)];
    }
    if let Some(&last) = bytes.get(groups.len()) {
        rest.copy_from_slice(&UNPACKED[usize::from(last)][..rest.len()]);
    }
}
