//! One marker of a `.pgen` file.
//!
//! A call has a code of two bits: the count of the ALT allele, or 3 if it is missing.

use crate::genotypes::bytes::{Bytes, Parsed, damaged, little_endian};
use crate::genotypes::values::{CALLS_PER_BYTE, Values, packed_size};

/// The low bit of each of the four codes in a byte.
const LOW_BITS: u8 = 0b0101_0101;
const HETEROZYGOUS: u8 = 1;
/// A list of samples gives every so many in full, and the others as steps.
const GROUP_SAMPLES: usize = 64;
/// The stored dosage of one copy of an allele.
const DOSAGE_UNIT: u16 = 1 << 14;
const MISSING_DOSAGE: u16 = u16::MAX;

/// How a record's calls are stored, and which tracks follow them.
#[derive(Clone, Copy)]
pub(super) struct RecordType(pub u8);

/// How the calls are stored. All but `Plain` end with a list of the samples that differ.
#[derive(Clone, Copy)]
enum Compression {
    Plain,
    /// A bit chooses between the two commonest codes.
    OneBit,
    /// Like the last record that is not stored so, which is the base. The alleles may then be swapped.
    LikeBase {
        is_swapped: bool,
    },
    /// Every call has this code.
    Constant(u8),
}

/// Which samples have a dosage.
#[derive(Clone, Copy, PartialEq)]
enum Dosed {
    None,
    Listed,
    All,
    Flagged,
}

impl RecordType {
    pub const CALLS: Self = Self(0);
    pub const DOSAGES: Self = Self(0x40);
    pub const PHASED_DOSAGES: Self = Self(0xc0);

    fn compression(self) -> Compression {
        match self.0 & 0b111 {
            0 => Compression::Plain,
            1 => Compression::OneBit,
            2 => Compression::LikeBase { is_swapped: false },
            3 => Compression::LikeBase { is_swapped: true },
            other => Compression::Constant(other & 0b11),
        }
    }

    fn dosed(self) -> Dosed {
        [Dosed::None, Dosed::Listed, Dosed::All, Dosed::Flagged][usize::from(self.0 >> 5 & 0b11)]
    }

    fn has_phase(self) -> bool {
        self.0 & 0x10 != 0
    }

    fn has_phased_dosages(self) -> bool {
        self.0 & 0x80 != 0
    }

    pub fn is_multiallelic(self) -> bool {
        self.0 & 0x08 != 0
    }

    pub fn needs_base(self) -> bool {
        matches!(self.compression(), Compression::LikeBase { .. })
    }

    pub fn has_dosages(self) -> bool {
        self.dosed() != Dosed::None
    }
}

/// Decodes records. One that needs a base must come after that base.
pub(super) struct Decoder {
    samples: usize,
    /// The packed codes of the base and of the present record.
    base: Vec<u8>,
    codes: Vec<u8>,
    /// The present record in the codes of PLINK 1.
    calls: Vec<u8>,
    dosages: Vec<f32>,
    /// The samples of the last list that was read.
    listed: Vec<usize>,
}

impl Decoder {
    pub fn new(samples: usize) -> Self {
        let packed = vec![0; packed_size(samples)];
        Self {
            samples,
            base: packed.clone(),
            codes: packed.clone(),
            calls: packed,
            dosages: Vec::new(),
            listed: Vec::new(),
        }
    }

    pub fn decode(&mut self, kind: RecordType, record: &[u8]) -> Parsed<Values<'_>> {
        let mut bytes = Bytes(record);
        self.read_codes(kind.compression(), &mut bytes)?;
        if !kind.needs_base() {
            self.base.copy_from_slice(&self.codes);
        }
        for (call, &codes) in self.calls.iter_mut().zip(&self.codes) {
            *call = to_plink1(codes);
        }

        if kind.has_phase() {
            self.skip_phase(&mut bytes)?;
        }
        if kind.has_dosages() {
            self.read_dosages(kind.dosed(), &mut bytes)?;
        }
        if !bytes.0.is_empty() && !kind.has_phased_dosages() {
            return Err(damaged("it is longer than its contents"));
        }

        if kind.has_dosages() {
            Ok(Values::Dosages(&self.dosages))
        } else {
            Ok(Values::Calls(&self.calls))
        }
    }

    fn read_codes(&mut self, compression: Compression, bytes: &mut Bytes<'_>) -> Parsed<()> {
        match compression {
            Compression::Plain => {
                let codes = bytes.take(self.codes.len())?;
                self.codes.copy_from_slice(codes);
                return Ok(());
            }
            Compression::OneBit => self.read_one_bit(bytes)?,
            Compression::LikeBase { .. } => self.codes.copy_from_slice(&self.base),
            Compression::Constant(code) => self.codes.fill(code * LOW_BITS),
        }

        let differences = self.read_list(bytes, true)?;
        for (entry, &sample) in self.listed.iter().enumerate() {
            let shift = 2 * (sample % CALLS_PER_BYTE);
            let byte = &mut self.codes[sample / CALLS_PER_BYTE];
            *byte = *byte & !(0b11 << shift) | code_at(differences, entry) << shift;
        }

        if let Compression::LikeBase { is_swapped: true } = compression {
            // The codes 0 and 2 are those whose low bit is clear.
            for byte in &mut self.codes {
                *byte ^= (!*byte & LOW_BITS) << 1;
            }
        }
        Ok(())
    }

    fn read_one_bit(&mut self, bytes: &mut Bytes<'_>) -> Parsed<()> {
        let pair = bytes.byte()?;
        let lower = pair >> 2;
        let step = pair & 0b11;
        if step == 0 || lower + step > 3 {
            return Err(damaged("it names calls that do not exist"));
        }

        // The four codes for each value of four bits.
        let table: [u8; 16] = std::array::from_fn(|bits| {
            let slots = 0..CALLS_PER_BYTE;
            slots
                .map(|slot| (lower + step * (bits as u8 >> slot & 1)) << (2 * slot))
                .sum()
        });
        let bits = bytes.take(self.samples.div_ceil(8))?;
        for (index, byte) in self.codes.iter_mut().enumerate() {
            *byte = table[usize::from(bits[index / 2] >> (4 * (index % 2)) & 0x0f)];
        }
        Ok(())
    }

    /// Reads what PLINK calls a difflist into `listed`, and returns its packed codes if it `has_codes`.
    fn read_list<'a>(&mut self, bytes: &mut Bytes<'a>, has_codes: bool) -> Parsed<&'a [u8]> {
        self.listed.clear();
        let count = varint(bytes)?;
        if count == 0 {
            return Ok(&[]);
        }

        let groups = count.div_ceil(GROUP_SAMPLES);
        let width = self.samples.ilog2() as usize / 8 + 1;
        let firsts = bytes.take(groups * width)?;
        let _group_sizes = bytes.take(groups - 1)?;
        let codes = bytes.take(if has_codes { packed_size(count) } else { 0 })?;

        for first in firsts.chunks(width) {
            let mut sample = little_endian(first) as usize;
            let steps = GROUP_SAMPLES.min(count - self.listed.len()) - 1;
            self.listed.push(sample);
            for _ in 0..steps {
                sample = sample.saturating_add(varint(bytes)?);
                self.listed.push(sample);
            }
            if sample >= self.samples {
                return Err(damaged("it lists a sample beyond the last"));
            }
        }
        Ok(codes)
    }

    /// The track has a bit for each heterozygous call, after one that says what those mean: either the phases, or
    /// which calls have a phase in the bits that follow.
    fn skip_phase(&self, bytes: &mut Bytes<'_>) -> Parsed<()> {
        let bits = bytes.take((1 + self.heterozygous_calls()).div_ceil(8))?;
        if bits[0] & 1 == 1 {
            let set: usize = bits.iter().map(|byte| byte.count_ones() as usize).sum();
            bytes.take((set - 1).div_ceil(8))?;
        }
        Ok(())
    }

    fn heterozygous_calls(&self) -> usize {
        let whole = self.samples / CALLS_PER_BYTE;
        let in_whole_bytes: usize = self.codes[..whole]
            .iter()
            .map(|byte| (byte & !(byte >> 1) & LOW_BITS).count_ones() as usize)
            .sum();
        let in_last = (whole * CALLS_PER_BYTE..self.samples)
            .filter(|&sample| code_at(&self.codes, sample) == HETEROZYGOUS);
        in_whole_bytes + in_last.count()
    }

    /// A sample without a dosage keeps its call.
    fn read_dosages(&mut self, dosed: Dosed, bytes: &mut Bytes<'_>) -> Parsed<()> {
        self.dosages.resize(self.samples, 0.0);
        Values::Calls(&self.calls).write_to(&mut self.dosages);

        self.listed.clear();
        match dosed {
            Dosed::None => {}
            Dosed::Listed => drop(self.read_list(bytes, false)?),
            Dosed::All => self.listed.extend(0..self.samples),
            Dosed::Flagged => {
                let flags = bytes.take(self.samples.div_ceil(8))?;
                let flagged = (0..self.samples).filter(|i| flags[i / 8] >> (i % 8) & 1 == 1);
                self.listed.extend(flagged);
            }
        }

        let (stored, _) = bytes
            .take(size_of::<u16>() * self.listed.len())?
            .as_chunks();
        for (&sample, &value) in self.listed.iter().zip(stored) {
            self.dosages[sample] = match u16::from_le_bytes(value) {
                MISSING_DOSAGE => f32::NAN,
                value if value <= 2 * DOSAGE_UNIT => f32::from(value) / f32::from(DOSAGE_UNIT),
                _ => return Err(damaged("it has a dosage above 2")),
            };
        }
        Ok(())
    }
}

fn code_at(packed: &[u8], index: usize) -> u8 {
    packed[index / CALLS_PER_BYTE] >> (2 * (index % CALLS_PER_BYTE)) & 0b11
}

/// Turns each of four codes 0, 1, 2 and 3 into 3, 2, 0 and 1.
fn to_plink1(codes: u8) -> u8 {
    let low = codes & LOW_BITS;
    let high = codes >> 1 & LOW_BITS;
    (!high & LOW_BITS) << 1 | !(low ^ high) & LOW_BITS
}

/// An integer of up to 32 bits in groups of seven, the lowest first. A set eighth bit says that more follow.
fn varint(bytes: &mut Bytes<'_>) -> Parsed<usize> {
    let mut value = 0_u32;
    for shift in (0..u32::BITS).step_by(7) {
        let byte = bytes.byte()?;
        value |= u32::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Ok(value as usize);
        }
    }
    Err(damaged("it has a number that is too large"))
}
