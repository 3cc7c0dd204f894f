//! BCF. noodles reads the dictionaries in the header. The records are read here, because those of noodles-bcf
//! panic on a length that is damaged.

use std::io::Read;
use std::path::Path;

use noodles_vcf::header::StringMaps;

use super::calls::{Call, NO_GENOTYPES, Samples, of_sample, require_dosages, require_samples};
use super::collector::{collect, sample_ids};
use super::decoder::{Decoded, Decoder, Site, Visit};
use super::input::{Input, cause_of, max_record_bytes};
use crate::error::{Error, Result};
use crate::genotypes::bytes::{Bytes, Parsed, damaged, little_endian};
use crate::genotypes::contents::{Contents, Format};
use crate::source::{BCF_SIGNATURE, Stream, decode};

/// The lines of a header that number the chromosomes and the fields.
const DICTIONARY_LINES: [&str; 4] = ["##contig=", "##FILTER=", "##INFO=", "##FORMAT="];
/// Under later versions, noodles would refuse a header that defines a standard field in a way of its own.
const LENIENT_VERSION: &str = "##fileformat=VCFv4.2";
/// Tools that remove definitions keep the numbers of the others, so this many numbers may be unused.
const MAX_UNUSED_NUMBERS: usize = 1 << 20;

/// A count of this many is followed by the true one.
const LONG_COUNT: usize = 15;
/// The bits of the NaN that ends a sample's values early. Any other NaN is a missing value.
const END_FLOAT: u32 = 0x7f80_0002;

pub(in crate::genotypes) fn load(
    path: &Path,
    stream: Stream,
    max_copy_bytes: u64,
) -> Result<Contents> {
    let mut reader = Reader::new(Input::open(path, stream)?, max_record_bytes());
    let header = reader
        .header()
        .map_err(|cause| Error::new(path, cause).at("header"))?;
    collect(
        path,
        Format::Bcf,
        Box::new(header),
        reader.input,
        max_copy_bytes,
    )
}

struct Reader {
    input: Input,
    buffer: Vec<u8>,
    max_length: u64,
}

impl Reader {
    fn new(input: Input, max_length: u64) -> Self {
        Self {
            input,
            buffer: Vec::new(),
            max_length,
        }
    }

    /// Makes the buffer hold the next bytes. It grows only as they arrive, since their count may be damaged.
    fn fill(&mut self, count: u64) -> Parsed<&[u8]> {
        self.buffer.clear();
        let mut reader = self.input.reader().take(count.min(self.max_length));
        let length = reader.read_to_end(&mut self.buffer).map_err(cause_of)? as u64;

        if length == count {
            Ok(&self.buffer)
        } else if length == self.max_length {
            Err("it is too long for the memory available".into())
        } else {
            Err("the file is cut short".into())
        }
    }

    fn length(&mut self) -> Parsed<u64> {
        self.fill(size_of::<u32>() as u64).map(little_endian)
    }

    fn header(&mut self) -> Parsed<Header> {
        let _with_minor_version = self.fill(BCF_SIGNATURE.len() as u64 + 1)?;
        let length = self.length()?;
        let text = decode(self.fill(length)?);
        Header::parse(text.trim_end_matches('\0'), self.max_length)
    }

    /// Reads the next record, if there is one, and returns the length of the part before its samples.
    fn advance(&mut self) -> Parsed<Option<usize>> {
        if self.input.reader().fill_buf().map_err(cause_of)?.is_empty() {
            return Ok(None);
        }
        let site_length = self.length()?;
        let samples_length = self.length()?;
        self.fill(site_length + samples_length)?;
        Ok(Some(site_length as usize))
    }
}

struct Header {
    ids: Vec<String>,
    dictionaries: StringMaps,
    max_record_bytes: u64,
}

impl Decoder for Header {
    fn sample_ids(&self) -> &[String] {
        &self.ids
    }

    fn decode(&self, path: &Path, input: Input, visit: &mut Visit<'_>) -> Result<()> {
        let mut reader = Reader::new(input, self.max_record_bytes);
        let mut samples = Samples::default();

        for number in 1_usize.. {
            let locate = |cause| Error::new(path, cause).at(format_args!("record {number}"));
            let start = reader.input.position();
            let Some(site_length) = reader.advance().map_err(locate)? else {
                break;
            };
            let span = start
                .zip(reader.input.position())
                .map(|(from, to)| from..to);

            let (site, fields) = reader.buffer.split_at(site_length);
            let (site, field_count) = self.parse_site(Bytes(site)).map_err(locate)?;
            self.parse_samples(Bytes(fields), field_count, &site, &mut samples)
                .map_err(locate)?;

            let decoded = Decoded {
                site: &site,
                samples: &samples,
                span,
                locate: &locate,
            };
            if visit(decoded)?.is_break() {
                break;
            }
        }
        Ok(())
    }
}

impl Header {
    fn parse(text: &str, max_record_bytes: u64) -> Parsed<Self> {
        let columns = text.lines().find(|line| !line.starts_with("##"));
        let ids = sample_ids(columns.unwrap_or_default())?;

        let mut kept = vec![LENIENT_VERSION];
        for line in text.lines() {
            if DICTIONARY_LINES.iter().any(|start| line.starts_with(start)) {
                kept.push(line);
            }
        }
        check_numbers(&kept)?;

        let dictionaries = kept.join("\n").parse().map_err(|error| {
            format!(
                "a definition cannot be read ({error}); convert the file to VCF with bcftools view"
            )
        })?;
        Ok(Self {
            ids,
            dictionaries,
            max_record_bytes,
        })
    }

    /// A site, and the number of fields that its samples have.
    fn parse_site<'a>(&'a self, mut bytes: Bytes<'a>) -> Parsed<(Site<'a>, usize)> {
        let contig = bytes.unsigned(4)?;
        // Positions count from 0, and one that is unknown is −1.
        let position = (bytes.unsigned(4)? as u32).wrapping_add(1);
        let _length_quality_and_info_count = bytes.take(10)?;
        let allele_count = bytes.unsigned(2)?;
        require_samples(bytes.unsigned(3)?, self.ids.len())?;
        let field_count = bytes.unsigned(1)?;

        let chromosome = self.dictionaries.contigs().get_index(contig);
        let chromosome = chromosome.ok_or_else(|| damaged("the header lacks its chromosome"))?;
        let id = string(&mut bytes)?;
        let reference = string(&mut bytes)?;
        let alternatives = (1..allele_count).map(|_| string(&mut bytes));

        let site = Site {
            chromosome,
            contig: Some(contig),
            position: position.into(),
            id,
            reference,
            alternatives: alternatives.collect::<Parsed<_>>()?,
        };
        Ok((site, field_count))
    }

    fn parse_samples(
        &self,
        mut bytes: Bytes<'_>,
        field_count: usize,
        site: &Site<'_>,
        samples: &mut Samples,
    ) -> Parsed<()> {
        let mut calls = None;
        let mut dosages = None;
        for _ in 0..field_count {
            let key = integer(&mut bytes)?;
            let field = Field::read(&mut bytes, self.ids.len())?;
            match self.dictionaries.strings().get_index(key) {
                Some("GT") if !field.values.is_empty() => calls = Some(field),
                Some("DS") if !field.values.is_empty() => dosages = Some(field),
                _ => {}
            }
        }

        samples.clear();
        if let (Some(field), None) = (&calls, &dosages)
            && field.kind == Kind::Integer(1)
            && field.cell_bytes == 2
            && samples
                .plain
                .read_binary(field.values, site.alternatives.len())
        {
            return Ok(());
        }

        match calls {
            Some(field) => self.parse_calls(&field, site.alternatives.len(), samples)?,
            None if dosages.is_some() => samples.calls.resize(self.ids.len(), Call::MISSING),
            None => return Err(NO_GENOTYPES.into()),
        }
        match dosages {
            Some(field) => self.parse_dosages(&field, site.marker_count(), samples),
            None => Ok(()),
        }
    }

    /// An allele is stored as its index plus one, above a bit for the phase. So 0 is a missing allele. A negative
    /// number fills the place of an allele that a sample does not have.
    fn parse_calls(
        &self,
        field: &Field<'_>,
        alternatives: usize,
        samples: &mut Samples,
    ) -> Parsed<()> {
        let Kind::Integer(width) = field.kind else {
            return Err(damaged("its calls are not integers"));
        };

        let mut alleles = Vec::new();
        for (cell, id) in field.cells().zip(&self.ids) {
            alleles.clear();
            for number in cell.chunks_exact(width) {
                if number[width - 1].cast_signed() >= 0 {
                    alleles.push((little_endian(number) as usize >> 1).checked_sub(1));
                }
            }
            let call = Call::of(&alleles, alternatives).map_err(|cause| of_sample(id, cause))?;
            samples.calls.push(call);
        }
        Ok(())
    }

    fn parse_dosages(
        &self,
        field: &Field<'_>,
        markers: usize,
        samples: &mut Samples,
    ) -> Parsed<()> {
        if field.kind != Kind::Float {
            return Err(
                "DS is not of the type Float; convert the file to VCF with bcftools view".into(),
            );
        }
        for ((cell, &call), id) in field.cells().zip(&samples.calls).zip(&self.ids) {
            push_dosages(cell, call, markers, &mut samples.dosages)
                .map_err(|cause| of_sample(id, cause))?;
        }
        Ok(())
    }
}

/// Refuses a definition whose number, `IDX`, is far beyond the others. noodles would make room for all below it.
fn check_numbers(definitions: &[&str]) -> Parsed<()> {
    let limit = definitions.len() + MAX_UNUSED_NUMBERS;
    let values = definitions
        .iter()
        .flat_map(|line| line.split("IDX=").skip(1));
    for value in values {
        let value = value.trim_start_matches('"');
        let digits = value.split([',', '>', '"']).next().unwrap_or_default();
        if digits.parse().is_ok_and(|number: usize| number > limit) {
            return Err(format!("is damaged: a definition has the number {digits}"));
        }
    }
    Ok(())
}

fn push_dosages(cell: &[u8], call: Call, markers: usize, dosages: &mut Vec<f32>) -> Parsed<()> {
    let before = dosages.len();
    let (numbers, _) = cell.as_chunks();
    for &number in numbers {
        let dosage = f32::from_le_bytes(number);
        if dosage.to_bits() == END_FLOAT {
            break;
        }
        dosages.push(if dosage.is_nan() {
            f32::NAN
        } else {
            call.scaled(dosage)?
        });
    }

    // One missing value can stand for them all.
    if matches!(dosages[before..], [] | [_])
        && dosages[before..].iter().all(|dosage| dosage.is_nan())
    {
        dosages.resize(before + markers, f32::NAN);
    }
    require_dosages(dosages.len() - before, markers)
}

/// The type of a value.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Absent,
    /// Signed, and of this many bytes.
    Integer(usize),
    Float,
    Character,
}

impl Kind {
    /// The type in the low half of a byte that describes some values.
    fn of(descriptor: u8) -> Parsed<Self> {
        match descriptor & 0x0f {
            0 => Ok(Self::Absent),
            1 => Ok(Self::Integer(1)),
            2 => Ok(Self::Integer(2)),
            3 => Ok(Self::Integer(4)),
            5 => Ok(Self::Float),
            7 => Ok(Self::Character),
            _ => Err(damaged("it has a value of an unknown type")),
        }
    }

    fn bytes(self) -> usize {
        match self {
            Self::Absent => 0,
            Self::Integer(width) => width,
            Self::Float => size_of::<f32>(),
            Self::Character => 1,
        }
    }
}

/// Values of one type, in cells of one size.
struct Field<'a> {
    kind: Kind,
    cell_bytes: usize,
    values: &'a [u8],
}

impl<'a> Field<'a> {
    /// Reads the type, the number of values in a cell, and then so many `cells`.
    fn read(bytes: &mut Bytes<'a>, cells: usize) -> Parsed<Self> {
        let descriptor = bytes.byte()?;
        let kind = Kind::of(descriptor)?;
        let count = match usize::from(descriptor >> 4) {
            LONG_COUNT => integer(bytes)?,
            count => count,
        };

        let cell_bytes = count.saturating_mul(kind.bytes());
        Ok(Self {
            kind,
            cell_bytes,
            values: bytes.take(cell_bytes.saturating_mul(cells))?,
        })
    }

    fn cells(&self) -> impl Iterator<Item = &'a [u8]> {
        self.values.chunks_exact(self.cell_bytes.max(1))
    }
}

/// One integer that is not negative, with its type before it.
fn integer(bytes: &mut Bytes<'_>) -> Parsed<usize> {
    match Kind::of(bytes.byte()?)? {
        Kind::Integer(width) => bytes.unsigned(width),
        _ => Err(damaged("it lacks an integer where one must be")),
    }
}

fn string<'a>(bytes: &mut Bytes<'a>) -> Parsed<&'a str> {
    let field = Field::read(bytes, 1)?;
    match str::from_utf8(field.values) {
        Ok(text) if matches!(field.kind, Kind::Character | Kind::Absent) => {
            Ok(text.trim_end_matches('\0'))
        }
        _ => Err(damaged("an id or an allele is not text")),
    }
}
