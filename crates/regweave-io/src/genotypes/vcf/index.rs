//! Checks that a `.tbi` or `.csi` index describes the file beside it.
//!
//! An index that does not shows that one of the two was replaced. Only their contents are compared, since copying
//! changes the times of files.

use std::collections::HashMap;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use noodles_bgzf::VirtualPosition;
use noodles_csi::BinningIndex;
use noodles_csi::binning_index::index::reference_sequence;
use noodles_csi::binning_index::{Index, ReferenceSequence};

use super::index_counts::{check_csi, check_tabix};
use super::input::{cause_of, max_record_bytes, open_bgzf};
use crate::error::{Error, Result};
use crate::source::decode;

/// Each bin has eight on the level below it.
const BITS_PER_LEVEL: u32 = 3;
/// The size of the block that ends a BGZF file.
const EMPTY_BLOCK_BYTES: u64 = 28;

type Span = Range<VirtualPosition>;

/// A chromosome as the index has it, and as the file has had it so far.
struct Sequence {
    /// The stretches of the file that hold the records of each bin.
    bins: HashMap<usize, Vec<Span>>,
    /// Old indexes do not count the records.
    expected_records: Option<u64>,
    name: String,
    records: u64,
    span: Option<Span>,
}

pub(super) struct IndexCheck {
    path: PathBuf,
    /// The smallest bins are two to this power wide.
    min_shift: u32,
    depth: u32,
    sequences: Vec<Sequence>,
    /// Where the sequence of each name is. The index of a BCF has no names.
    numbers: HashMap<String, usize>,
    first_fault: Option<String>,
}

impl IndexCheck {
    /// A check for each index that a file has.
    pub fn all_beside(path: &Path) -> Result<Vec<Self>> {
        let mut checks = Vec::new();
        for extension in ["tbi", "csi"] {
            let index = path.with_added_extension(extension);
            if !index.is_file() {
                continue;
            }
            let check = Self::read(&index).map_err(|cause| {
                let advice = advice(&index, path);
                Error::new(&index, format!("is not a sound index: {cause}; {advice}"))
            })?;
            checks.push(check);
        }
        Ok(checks)
    }

    fn read(path: &Path) -> std::result::Result<Self, String> {
        let mut bytes = Vec::new();
        open_bgzf(path)
            .and_then(|reader| reader.take(max_record_bytes()).read_to_end(&mut bytes))
            .map_err(cause_of)?;

        let check = if is_tabix(path) {
            check_tabix(&bytes)?;
            noodles_tabix::fs::read(path).map(|index| Self::of(path, &index))
        } else {
            check_csi(&bytes)?;
            noodles_csi::fs::read(path).map(|index| Self::of(path, &index))
        };
        check.map_err(|error| error.to_string())
    }

    fn of<I: reference_sequence::Index>(path: &Path, index: &Index<I>) -> Self {
        let names = index.header().into_iter();
        let names: Vec<String> = names
            .flat_map(|header| header.reference_sequence_names())
            .map(|name| decode(name))
            .collect();

        let mut sequences = Vec::new();
        for (number, sequence) in index.reference_sequences().iter().enumerate() {
            let bins = sequence.bins().iter().map(|(&id, bin)| {
                let spans = bin.chunks().iter().map(|chunk| chunk.start()..chunk.end());
                (id, spans.collect())
            });
            sequences.push(Sequence {
                bins: bins.collect(),
                expected_records: sequence
                    .metadata()
                    .map(|counts| counts.mapped_record_count()),
                name: names.get(number).cloned().unwrap_or_default(),
                records: 0,
                span: None,
            });
        }

        Self {
            path: path.into(),
            min_shift: index.min_shift().into(),
            depth: index.depth().into(),
            sequences,
            numbers: names.into_iter().zip(0..).collect(),
            first_fault: None,
        }
    }

    /// Takes note of a record. A BCF knows its chromosome by the number `contig`, and only BGZF gives it a `span`.
    pub fn observe(
        &mut self,
        chromosome: &str,
        contig: Option<usize>,
        position: u64,
        span: Option<Span>,
    ) {
        if self.first_fault.is_some() {
            return;
        }
        let Some(span) = span else {
            self.first_fault = Some("that file is not compressed with bgzip".into());
            return;
        };

        let number = contig.or_else(|| self.numbers.get(chromosome).copied());
        let Some(number) = number.filter(|&number| self.leads_to(number, position, span.start))
        else {
            self.first_fault = Some(format!(
                "it does not lead to the record at {chromosome}:{position}"
            ));
            return;
        };

        let sequence = &mut self.sequences[number];
        if sequence.records == 0 {
            sequence.name = chromosome.into();
        }
        sequence.records += 1;
        sequence.span.get_or_insert(span.clone()).end = span.end;
    }

    /// Whether a query for a position would read the record that starts at `offset`.
    fn leads_to(&self, sequence: usize, position: u64, offset: VirtualPosition) -> bool {
        let Some(sequence) = self.sequences.get(sequence) else {
            return false;
        };

        let mut first_of_level = 0_u64;
        (0..=self.depth).any(|level| {
            let shift = self.min_shift + BITS_PER_LEVEL * (self.depth - level);
            let within_level = position.saturating_sub(1).checked_shr(shift).unwrap_or(0);
            let bin = first_of_level.saturating_add(within_level);
            first_of_level = first_of_level << BITS_PER_LEVEL | 1;

            let mut spans = sequence.bins.get(&(bin as usize)).into_iter().flatten();
            spans.any(|span| span.contains(&offset))
        })
    }

    /// The verdict, once all records of the `file` have been observed.
    pub fn finish(self, file: &Path) -> Result<()> {
        let fault = self
            .first_fault
            .or_else(|| self.sequences.iter().find_map(Sequence::fault));
        let Some(fault) = fault else {
            return Ok(());
        };

        let cause = format!(
            "is a stale index, which does not match {}: {fault}; {}",
            file.display(),
            advice(&self.path, file)
        );
        Err(Error::new(&self.path, cause))
    }
}

impl Sequence {
    fn fault(&self) -> Option<String> {
        let spans = self.bins.values().flatten();
        let start = spans.clone().map(|span| span.start).min()?;
        let end = spans.map(|span| span.end).max()?;
        let chromosome = match self.name.as_str() {
            "" => "a chromosome".into(),
            name => format!("chromosome {name}"),
        };

        match (&self.span, self.expected_records) {
            (None, _) => Some(format!("it has {chromosome} that the file lacks")),
            (_, Some(expected)) if expected != self.records => Some(format!(
                "it counts {expected} records on {chromosome}, and the file has {}",
                self.records
            )),
            (Some(span), _) if !can_mean(start, span.start) || !can_mean(end, span.end) => {
                Some(format!("it puts {chromosome} elsewhere in the file"))
            }
            _ => None,
        }
    }
}

/// Whether an index can give an `actual` position in this way. The start of a block is also the end of the one
/// before it, and an empty block has no extent.
fn can_mean(indexed: VirtualPosition, actual: VirtualPosition) -> bool {
    match (indexed.uncompressed(), actual.uncompressed()) {
        (0, 0) => indexed.compressed().abs_diff(actual.compressed()) <= EMPTY_BLOCK_BYTES,
        (_, 0) => indexed.compressed() < actual.compressed(),
        _ => indexed == actual,
    }
}

fn is_tabix(index: &Path) -> bool {
    index.extension().is_some_and(|last| last == "tbi")
}

fn advice(index: &Path, file: &Path) -> String {
    let kind = if is_tabix(index) { "--tbi" } else { "--csi" };
    format!(
        "delete it, or make it again with: bcftools index --force {kind} {}",
        file.display()
    )
}
