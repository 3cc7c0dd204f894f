//! The header of a `.pgen` file, which says where each record is and how it is stored.

use std::io::{BufReader, Read};
use std::path::Path;

use super::record::RecordType;
use crate::error::{Error, Result};
use crate::genotypes::bytes::little_endian;
use crate::genotypes::companions::prefix;
use crate::genotypes::store::Seekable;
use crate::genotypes::values::packed_size;
use crate::source::unreadable;

// The modes of storage, which the third byte names.
const FIXED_CALLS: u8 = 0x02;
const FIXED_DOSAGES: u8 = 0x03;
const FIXED_PHASED_DOSAGES: u8 = 0x04;
const VARIABLE: u8 = 0x10;
/// The same with extensions, which lie before and after the records and can be ignored.
const VARIABLE_EXTENDED: u8 = 0x11;
const SEPARATE_INDEX: [u8; 2] = [0x20, 0x21];

/// The signature, the mode, the numbers of markers and samples, and a byte that describes the rest.
const START_BYTES: usize = 12;
/// The header lists the records of variable width in blocks of this many.
const BLOCK_MARKERS: usize = 1 << 16;

pub(super) struct Header {
    pub samples: usize,
    pub types: Vec<RecordType>,
    /// Where each record starts, and where the last one ends.
    pub starts: Vec<u64>,
}

/// The byte that describes the lists in the header.
#[derive(Clone, Copy)]
struct Lists(u8);

impl Lists {
    fn is_known(self) -> bool {
        self.0 & 0b1000 == 0
    }

    fn has_byte_per_type(self) -> bool {
        self.0 & 0b100 != 0
    }

    fn bytes_per_length(self) -> usize {
        usize::from(self.0 & 0b11) + 1
    }

    /// The size of the lists that are not used: the numbers of alleles, and which reference alleles are guesses.
    fn unused_bytes(self, markers: usize) -> usize {
        let counts = usize::from(self.0 >> 4 & 0b11).saturating_mul(markers);
        let has_flags = self.0 >> 6 == 0b11;
        counts.saturating_add(if has_flags { markers.div_ceil(8) } else { 0 })
    }
}

/// A file whose length is known, so that a damaged count cannot cause a large allocation.
struct Reader<'a> {
    path: &'a Path,
    file: BufReader<&'a mut Box<dyn Seekable>>,
    position: u64,
    length: u64,
}

impl Reader<'_> {
    fn take(&mut self, count: usize) -> Result<Vec<u8>> {
        self.position = self.position.saturating_add(count as u64);
        if self.position > self.length {
            return Err(Error::new(
                self.path,
                "is cut short: it ends within its header",
            ));
        }
        let mut bytes = vec![0; count];
        self.file
            .read_exact(&mut bytes)
            .map_err(unreadable(self.path))?;
        Ok(bytes)
    }

    /// Requires the records to end where the file does, or before that if it `may_have_footer`.
    fn require_end(&self, end: u64, may_have_footer: bool) -> Result<()> {
        let fault = match self.length {
            length if length < end => "is cut short",
            length if length > end && !may_have_footer => "is too long",
            _ => return Ok(()),
        };
        let length = self.length;
        let cause = format!("{fault}: it has {length} bytes, and its header describes {end}");
        Err(Error::new(self.path, cause))
    }
}

impl Header {
    /// Reads the header of a file of `length` bytes, and checks that all its records are there.
    pub fn read(path: &Path, file: &mut Box<dyn Seekable>, length: u64) -> Result<Self> {
        file.rewind().map_err(unreadable(path))?;
        let mut reader = Reader {
            path,
            file: BufReader::new(file),
            position: 0,
            length,
        };

        let start = reader.take(START_BYTES)?;
        let mode = start[2];
        let markers = little_endian(&start[3..7]) as usize;
        let samples = little_endian(&start[7..11]) as usize;
        let lists = Lists(start[11]);

        match mode {
            _ if SEPARATE_INDEX.contains(&mode) => {
                Err(unread(path, "keeps its index in a separate .pgi file"))
            }
            _ if markers == 0 || samples == 0 => Err(Error::new(path, "has no genotypes")),
            FIXED_CALLS | FIXED_DOSAGES | FIXED_PHASED_DOSAGES => {
                reader.take(lists.unused_bytes(markers))?;
                Self::of_fixed_width(&reader, mode, markers, samples)
            }
            VARIABLE | VARIABLE_EXTENDED if lists.is_known() => {
                let header = Self::of_variable_width(&mut reader, lists, markers, samples)?;
                reader.require_end(header.starts[markers], mode == VARIABLE_EXTENDED)?;
                Ok(header)
            }
            VARIABLE | VARIABLE_EXTENDED => Err(unread(path, "has an unknown kind of header")),
            _ => Err(unread(path, &format!("has the storage mode {mode:#04x}"))),
        }
    }

    fn of_fixed_width(reader: &Reader, mode: u8, markers: usize, samples: usize) -> Result<Self> {
        let (kind, bytes_per_sample) = match mode {
            FIXED_CALLS => (RecordType::CALLS, 0),
            FIXED_DOSAGES => (RecordType::DOSAGES, 2),
            _ => (RecordType::PHASED_DOSAGES, 4),
        };
        let width = packed_size(samples) as u64 + bytes_per_sample * samples as u64;
        let first = reader.position;
        let end = first.saturating_add(width.saturating_mul(markers as u64));
        reader.require_end(end, false)?;

        Ok(Self {
            samples,
            types: vec![kind; markers],
            starts: (0..=markers as u64).map(|j| first + j * width).collect(),
        })
    }

    fn of_variable_width(
        reader: &mut Reader,
        lists: Lists,
        markers: usize,
        samples: usize,
    ) -> Result<Self> {
        let offsets = reader.take(size_of::<u64>() * markers.div_ceil(BLOCK_MARKERS))?;
        let mut offsets = offsets
            .chunks(size_of::<u64>())
            .map(little_endian)
            .peekable();
        let mut end = offsets.peek().copied().unwrap_or_default();
        let mut starts = vec![end];
        let mut types = Vec::new();
        let mut are_in_line = true;

        for offset in offsets {
            are_in_line &= offset == end;
            let count = BLOCK_MARKERS.min(markers - types.len());
            types.extend(
                read_types(reader, lists, count)?
                    .into_iter()
                    .map(RecordType),
            );

            let lengths = reader.take(count * lists.bytes_per_length())?;
            for length in lengths.chunks(lists.bytes_per_length()) {
                end = end.saturating_add(little_endian(length));
                starts.push(end);
            }
            reader.take(lists.unused_bytes(count))?;
        }

        if !are_in_line || starts[0] < reader.position {
            let cause = "is damaged: its header puts records where they cannot be";
            return Err(Error::new(reader.path, cause));
        }
        Ok(Self {
            samples,
            types,
            starts,
        })
    }
}

fn read_types(reader: &mut Reader, lists: Lists, count: usize) -> Result<Vec<u8>> {
    if lists.has_byte_per_type() {
        return reader.take(count);
    }
    let pairs = reader.take(count.div_ceil(2))?;
    let halves = pairs.iter().flat_map(|pair| [pair & 0x0f, pair >> 4]);
    Ok(halves.take(count).collect())
}

fn unread(path: &Path, part: &str) -> Error {
    let cause = format!(
        "{part}, which is not read; convert it with: plink2 --pfile {0} --make-pgen --out {0}-converted",
        prefix(path).display()
    );
    Error::new(path, cause)
}
