//! VCF. noodles splits a line into its fixed fields, and the samples are then read from the raw bytes, which is many
//! times faster than its typed values.

use std::io::{self, BufRead, Read};
use std::path::Path;

use noodles_vcf::Record;

use super::calls::{Call, NO_GENOTYPES, Samples, of_sample, require_dosages, require_samples};
use super::collector::{FIXED_COLUMNS, collect, sample_ids};
use super::decoder::{Decoded, Decoder, Site, Visit};
use super::input::{Input, cause_of, max_record_bytes};
use super::plain::DIGITS;
use crate::error::{Error, Result, quoted};
use crate::genotypes::bytes::Parsed;
use crate::genotypes::contents::{Contents, Format};
use crate::source::{Stream, UTF8_MARK, decode};

pub(in crate::genotypes) fn load(
    path: &Path,
    stream: Stream,
    max_copy_bytes: u64,
) -> Result<Contents> {
    let mut lines = Lines::new(path, Input::open(path, stream)?, max_record_bytes());
    let header = Header {
        ids: read_header(&mut lines)?,
        rows: lines.number,
        max_record_bytes: lines.max_length,
    };
    collect(
        path,
        Format::Vcf,
        Box::new(header),
        lines.input,
        max_copy_bytes,
    )
}

struct Header {
    ids: Vec<String>,
    rows: usize,
    max_record_bytes: u64,
}

impl Decoder for Header {
    fn sample_ids(&self) -> &[String] {
        &self.ids
    }

    fn decode(&self, path: &Path, input: Input, visit: &mut Visit<'_>) -> Result<()> {
        let mut lines = Lines::new(path, input, self.max_record_bytes);
        lines.number = self.rows;
        let mut record = Record::default();
        let mut parser = SampleParser::default();

        loop {
            let start = lines.input.position();
            if !lines.advance()? {
                return Ok(());
            }
            let span = start.zip(lines.input.position()).map(|(from, to)| from..to);
            if lines.text().is_empty() {
                continue;
            }

            let locate = |cause| lines.error_unless_cut(cause);
            let columns = split(lines.text(), &mut record).map_err(locate)?;
            let id = record.ids();
            let alternatives = record.alternate_bases();
            let site = site_of(&record, id.as_ref(), alternatives.as_ref()).map_err(locate)?;

            if !lines.is_ended() && !is_plainly_whole(columns, &site) {
                return Err(lines.cut_short());
            }
            parser.parse(columns, &site, &self.ids).map_err(locate)?;

            let decoded = Decoded {
                site: &site,
                samples: &parser.samples,
                span,
                locate: &|cause| lines.error(cause),
            };
            if visit(decoded)?.is_break() {
                return Ok(());
            }
        }
    }
}

/// The lines of a VCF. Unlike those of a table, each has a known position in a BGZF file.
struct Lines<'a> {
    path: &'a Path,
    input: Input,
    line: Vec<u8>,
    number: usize,
    max_length: u64,
}

impl<'a> Lines<'a> {
    fn new(path: &'a Path, input: Input, max_length: u64) -> Self {
        Self {
            path,
            input,
            line: Vec::new(),
            number: 0,
            max_length,
        }
    }

    /// Reads the next line, if there is one.
    fn advance(&mut self) -> Result<bool> {
        self.line.clear();
        self.number += 1;
        let reader = self.input.reader().take(self.max_length);
        read_line(reader, &mut self.line).map_err(|error| self.error(cause_of(error)))?;

        let length = self.line.len();
        if length as u64 == self.max_length {
            return Err(self.error("the line is too long for the memory available".into()));
        }
        Ok(length > 0)
    }

    fn text(&self) -> &[u8] {
        let line = self.line.strip_prefix(UTF8_MARK).unwrap_or(&self.line);
        line.trim_ascii_end()
    }

    fn is_ended(&self) -> bool {
        self.line.ends_with(b"\n")
    }

    fn error(&self, cause: String) -> Error {
        Error::new(self.path, cause).at_row(self.number)
    }

    fn cut_short(&self) -> Error {
        self.error("the file is cut short: its last line has no end; if that line is whole, add a line break".into())
    }

    fn error_unless_cut(&self, cause: String) -> Error {
        if self.is_ended() {
            self.error(cause)
        } else {
            self.cut_short()
        }
    }
}

/// As `read_until` does for a line feed, but with a quicker search.
fn read_line(mut reader: impl BufRead, line: &mut Vec<u8>) -> io::Result<()> {
    loop {
        let buffer = reader.fill_buf()?;
        let end = memchr::memchr(b'\n', buffer);
        let length = end.map_or(buffer.len(), |end| end + 1);
        line.extend_from_slice(&buffer[..length]);
        reader.consume(length);

        if end.is_some() || length == 0 {
            return Ok(());
        }
    }
}

/// Reads the header, and returns the ids of the samples.
fn read_header(lines: &mut Lines<'_>) -> Result<Vec<String>> {
    while lines.advance()? && lines.is_ended() {
        let text = lines.text();
        if !text.is_empty() && !text.starts_with(b"##") {
            return sample_ids(&decode(text)).map_err(|cause| lines.error(cause));
        }
    }

    let cause = if lines.text().contains(&b'\r') {
        "the lines end in a carriage return alone, and a VCF needs line feeds"
    } else {
        "the file is cut short: it ends within its header"
    };
    Err(lines.error(cause.into()))
}

/// The columns of a line from FORMAT on.
#[derive(Clone, Copy)]
struct Columns<'a> {
    format: &'a [u8],
    samples: &'a [u8],
}

impl Columns<'_> {
    /// Where a field is within each sample's column.
    fn index_of(&self, key: &[u8]) -> Option<usize> {
        let mut keys = self.format.split(|&byte| byte == b':');
        keys.position(|own| own == key)
    }
}

/// Puts the fields before FORMAT into `record`, and returns the others.
fn split<'a>(line: &'a [u8], record: &mut Record) -> Parsed<Columns<'a>> {
    const TOO_FEW: &str = "the line ends before its samples; a VCF has tabs between its columns";

    let mut tabs = memchr::memchr_iter(b'\t', line);
    let before_format = tabs.nth(FIXED_COLUMNS.len() - 2).ok_or(TOO_FEW)?;
    let after_format = tabs.next().ok_or(TOO_FEW)?;

    let fixed = &line[..before_format];
    let mut outcome = noodles_vcf::io::Reader::new(fixed).read_record(record);
    if outcome.is_err() {
        // Annotations are not always UTF-8.
        outcome = noodles_vcf::io::Reader::new(decode(fixed).as_bytes()).read_record(record);
    }
    outcome.map_err(|_| TOO_FEW)?;

    Ok(Columns {
        format: &line[before_format + 1..after_format],
        samples: &line[after_format + 1..],
    })
}

fn site_of<'a>(record: &'a Record, id: &'a str, alternatives: &'a str) -> Parsed<Site<'a>> {
    let position = match record.variant_start() {
        None => 0,
        Some(Ok(position)) => position.get() as u64,
        Some(Err(_)) => return Err("the position is not a whole number".into()),
    };
    Ok(Site {
        chromosome: record.reference_sequence_name(),
        contig: None,
        position,
        id,
        reference: record.reference_bases(),
        alternatives: alternatives.split_terminator(',').collect(),
    })
}

/// Whether a last line without an end cannot have been cut. A cut would turn `0/1` into `0`, or `0.25` into `0.2`.
fn is_plainly_whole(columns: Columns<'_>, site: &Site<'_>) -> bool {
    let mut cells = columns.samples.split(|&byte| byte == b'\t');
    let last = cells.next_back().unwrap_or_default();
    let is_short_pair = matches!(last, [_, b'/' | b'|', _]) && site.alternatives.len() < DIGITS;

    let reads_only_first_field =
        columns.index_of(b"GT") == Some(0) && columns.index_of(b"DS").is_none();
    reads_only_first_field && (is_short_pair || last.contains(&b':'))
}

/// Where a record's samples have the fields that are read.
#[derive(Clone, Copy)]
struct Keys {
    call: Option<usize>,
    dosages: Option<usize>,
}

#[derive(Default)]
struct SampleParser {
    samples: Samples,
    /// The alleles of one call.
    alleles: Vec<Option<usize>>,
}

impl SampleParser {
    fn parse(&mut self, columns: Columns<'_>, site: &Site<'_>, ids: &[String]) -> Parsed<()> {
        let text = columns.samples;
        self.samples.clear();
        let plain = &mut self.samples.plain;
        if columns.format == b"GT" && plain.read_text(text, ids.len(), site.alternatives.len()) {
            return Ok(());
        }

        let keys = Keys {
            call: columns.index_of(b"GT"),
            dosages: columns.index_of(b"DS"),
        };
        if keys.call.is_none() && keys.dosages.is_none() {
            return Err(NO_GENOTYPES.into());
        }
        let is_imputed =
            keys.call == Some(0) && keys.dosages == Some(1) && site.alternatives.len() == 1;
        if is_imputed && self.parse_imputed(text) == Some(ids.len()) {
            return Ok(());
        }

        self.samples.clear();
        let count = memchr::memchr_iter(b'\t', text).count() + 1;
        require_samples(count, ids.len())?;

        for (cell, id) in text.split(|&byte| byte == b'\t').zip(ids) {
            self.parse_sample(cell, keys, site)
                .map_err(|cause| of_sample(id, cause))?;
        }
        Ok(())
    }

    /// Reads, in one pass, columns that all start as `0|1:0.98` does, and counts them. Programs that impute write
    /// such lines. It returns `None` for any other.
    fn parse_imputed(&mut self, mut text: &[u8]) -> Option<usize> {
        loop {
            let [
                first @ (b'0' | b'1'),
                b'/' | b'|',
                second @ (b'0' | b'1'),
                b':',
                rest @ ..,
            ] = text
            else {
                return None;
            };
            let (dosage, length) = match rest {
                [digit @ b'0'..=b'2', b'\t' | b':', ..] => (f32::from(digit - b'0'), 1),
                _ => fast_float2::parse_partial(rest).ok()?,
            };
            let call = Call::diploid([first, second].map(|digit| (digit - b'0').into()));
            self.samples.calls.push(call);
            self.samples.dosages.push(call.scaled(dosage).ok()?);

            let next = match &rest[length..] {
                [] => None,
                [b'\t', next @ ..] => Some(next),
                [b':', others @ ..] => memchr::memchr(b'\t', others).map(|tab| &others[tab + 1..]),
                _ => return None,
            };
            match next {
                Some(next) => text = next,
                None => return Some(self.samples.calls.len()),
            }
        }
    }

    /// A sample may leave out its last fields, which are then missing.
    fn parse_sample(&mut self, cell: &[u8], keys: Keys, site: &Site<'_>) -> Parsed<()> {
        let field = |index| cell.split(|&byte| byte == b':').nth(index).unwrap_or(b".");
        let call = match keys.call {
            Some(index) => self.parse_call(field(index), site.alternatives.len())?,
            None => Call::MISSING,
        };
        self.samples.calls.push(call);

        match keys.dosages {
            Some(index) => self.parse_dosages(field(index), call, site.marker_count()),
            None => Ok(()),
        }
    }

    fn parse_call(&mut self, field: &[u8], alternatives: usize) -> Parsed<Call> {
        // Since VCF 4.4, the first allele may have a mark of its phase too.
        let alleles = match field {
            [b'/' | b'|', rest @ ..] => rest,
            _ => field,
        };

        self.alleles.clear();
        for allele in alleles.split(|byte| matches!(byte, b'/' | b'|')) {
            self.alleles.push(match allele {
                b"." => None,
                [digit @ b'0'..=b'9'] => Some(usize::from(digit - b'0')),
                _ => match decode(allele).parse() {
                    Ok(index) => Some(index),
                    Err(_) => return Err(format!("{} is not a call", quoted(&decode(field)))),
                },
            });
        }
        Call::of(&self.alleles, alternatives)
    }

    fn parse_dosages(&mut self, field: &[u8], call: Call, markers: usize) -> Parsed<()> {
        let dosages = &mut self.samples.dosages;
        let before = dosages.len();
        if field == b"." {
            dosages.resize(before + markers, f32::NAN);
            return Ok(());
        }

        for number in field.split(|&byte| byte == b',') {
            dosages.push(match fast_float2::parse::<f32, _>(number) {
                Ok(dosage) if !dosage.is_nan() => call.scaled(dosage)?,
                Ok(_) => f32::NAN,
                Err(_) if number == b"." => f32::NAN,
                Err(_) => return Err(format!("{} is not a dosage", quoted(&decode(field)))),
            });
        }
        require_dosages(dosages.len() - before, markers)
    }
}
