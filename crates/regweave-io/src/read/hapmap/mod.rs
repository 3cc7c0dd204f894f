//! The HapMap format, as TASSEL and GAPIT use it: a row for each marker, with eleven columns before the samples.
//!
//! A marker counts the second allele of the column `alleles`. One with further alleles is split, as in a VCF.

mod calls;

use std::collections::HashMap;
use std::path::Path;

use regweave::Cells;

use super::ReadOptions;
use super::cell::{Kind, is_missing};
use super::names::is_among;
use super::row::Row;
use crate::error::{Error, Result, listed, quoted};
use crate::genotypes::{Entry, MarkerList, NamedMarkers, Naming, packed_size};
use crate::memory::require_memory;
use crate::table::Table;
use calls::{Call, alleles_of, listed_alleles, parse_call};

const ID: usize = 0;
const ALLELES: usize = 1;
const CHROMOSOME: usize = 2;
const POSITION: usize = 3;
const ASSEMBLY: usize = 5;
const PROTOCOL: usize = 7;
const ASSAY: usize = 8;
const QC_CODE: usize = 10;
const FIRST_SAMPLE: usize = 11;

/// The two bits of [`Cells::Genotypes`] for no, one and two copies, and for a missing call.
const CODES: [u8; 3] = [0b11, 0b10, 0b00];
const MISSING_CODE: u8 = 0b01;
const CALLS_PER_BYTE: usize = 4;
/// What a marker's name and alleles may take in the table.
const BYTES_PER_MARKER: usize = 200;
/// The memory is asked about whenever this many more markers have been read.
const MARKERS_PER_CHECK: usize = 1 << 14;

/// Where the header is among the first rows of a file, if they are those of a HapMap table.
pub(super) fn find_header(rows: &[Row]) -> Option<usize> {
    let index = rows.iter().position(is_header)?;

    // Some programs keep the leading columns, but write counts. That is an ordinary table.
    let first = rows[index + 1..]
        .iter()
        .find(|row| row.len() > FIRST_SAMPLE);
    let has_counts = first.is_some_and(|row| {
        let mut numbers = (FIRST_SAMPLE..row.len()).filter_map(|j| row.kind(j).number());
        let mut kinds = (FIRST_SAMPLE..row.len()).map(|j| row.kind(j));
        numbers.next().is_some() && !kinds.any(|kind| kind == Kind::Text)
    });
    (!has_counts).then_some(index)
}

/// Writers vary the names, and programs go by the order of the columns alone.
fn is_header(row: &Row) -> bool {
    let title = |column: usize| row.text(column).to_lowercase();
    let has_usual_start = || {
        title(ALLELES).contains("allele")
            && is_among("chrom chr chromosome", &title(CHROMOSOME))
            && is_among("pos position", &title(POSITION))
            && (title(ASSEMBLY).starts_with("assembly") || title(QC_CODE).starts_with("qc"))
    };
    let has_own_names = || title(PROTOCOL) == "protlsid" && title(ASSAY) == "assaylsid";
    row.filled() > FIRST_SAMPLE && (has_usual_start() || has_own_names())
}

/// A table that is being read.
pub(super) struct HapMap<'a> {
    path: &'a Path,
    options: &'a ReadOptions,
    header: Row,
    /// The columns of the samples that are read.
    samples: Vec<usize>,

    markers: MarkerList,
    packed: Vec<u8>,
    /// The calls of the present row.
    calls: Vec<Call>,
    /// The markers whose calls have an allele that is not listed for them.
    contradicted: Vec<String>,
    split_count: usize,
}

impl<'a> HapMap<'a> {
    pub fn new(path: &'a Path, options: &'a ReadOptions, header: &Row) -> Result<Self> {
        let samples: Vec<usize> = (FIRST_SAMPLE..header.filled())
            .filter(|&column| !options.drop.contains(&header.text(column)))
            .collect();
        let table = Self {
            path,
            options,
            header: header.clone(),
            samples,
            markers: MarkerList::default(),
            packed: Vec::new(),
            calls: Vec::new(),
            contradicted: Vec::new(),
            split_count: 0,
        };
        table.check_ids()?;
        Ok(table)
    }

    fn check_ids(&self) -> Result<()> {
        let mut seen = HashMap::new();
        for &column in &self.samples {
            let id = self.header.text(column);
            let cause = if id.is_empty() {
                "the sample has no id".into()
            } else if let Some(earlier) = seen.insert(id, column) {
                format!("column {} has the same id", earlier + 1)
            } else {
                continue;
            };
            return Err(self.fault(&self.header, column, cause));
        }
        Ok(())
    }

    pub fn push(&mut self, row: &Row) -> Result<()> {
        let width = self.header.filled();
        let is_remark = row.is_comment && row.len() != width;
        // Files of single chromosomes are often joined with their headers.
        if is_remark || row.filled() == 0 || is_header(row) {
            return Ok(());
        }
        if row.filled() > width || row.len() < width && !self.options.pad_rows {
            let cause = format!("the row has {} cells, not {width}", row.len());
            return Err(Error::new(self.path, cause).at_row(row.line));
        }

        let listed = listed_alleles(row.cell(ALLELES));
        self.read_calls(row, &listed)?;
        let position = self.position(row)?;
        let id = row.text(ID);

        let (alleles, is_as_listed) = alleles_of(&self.calls, &listed);
        if !is_as_listed && !listed.is_empty() {
            self.contradicted.push(id.clone());
        }
        if alleles.len() > 2 {
            self.split_count += 1;
        }

        for index in 1..alleles.len().max(2) {
            let counted = alleles.get(index).copied();
            self.pack(counted)
                .map_err(|cause| Error::new(self.path, cause).at_row(row.line))?;
            self.markers.push(Entry {
                chromosome: &row.text(CHROMOSOME),
                position,
                id: if id.is_empty() { "." } else { &id },
                counted: &spelled(counted),
                reference: &spelled(alleles.first().copied()),
            });
        }
        Ok(())
    }

    fn read_calls(&mut self, row: &Row, listed: &[u8]) -> Result<()> {
        self.calls.clear();
        for &column in &self.samples {
            let cell = row.cell(column);
            let call = match parse_call(cell, listed) {
                Some(call) => call,
                None if is_missing(cell) => None,
                None if self.options.missing_codes.contains(&row.text(column)) => None,
                None => {
                    let cause = format!(
                        "{} is not a genotype; if it marks a missing one, pass it to --missing-code",
                        quoted(&row.text(column))
                    );
                    return Err(self.fault(row, column, cause));
                }
            };
            self.calls.push(call);
        }

        // A dash is a deletion only where it is listed as one, and deletions are not written as D.
        let has_letters_for_indels = || {
            let mut letters = self.calls.iter().flatten().flatten();
            letters.any(|letter| b"ID".contains(letter))
        };
        if !listed.contains(&b'-') || has_letters_for_indels() {
            for call in &mut self.calls {
                *call = call.filter(|letters| !letters.contains(&b'-'));
            }
        }

        let gap = self.calls.iter().position(Option::is_none);
        match gap {
            Some(sample) if !self.options.may_be_missing(&row.text(ID)) => {
                Err(Error::missing_number(self.path).at(self.place(row, self.samples[sample])))
            }
            _ => Ok(()),
        }
    }

    /// It is 0 where the file does not know it.
    fn position(&self, row: &Row) -> Result<u64> {
        match row.kind(POSITION) {
            Kind::Empty | Kind::Missing => Ok(0),
            Kind::Integer(value) | Kind::Fraction(value) if value.fract() == 0.0 => {
                Ok(value as u64)
            }
            _ => {
                let cell = quoted(&row.text(POSITION));
                let cause = format!("{cell} is not a position in base pairs");
                Err(self.fault(row, POSITION, cause))
            }
        }
    }

    /// Appends the copies of an allele in the present calls, if the memory has room.
    fn pack(&mut self, counted: Option<u8>) -> std::result::Result<(), String> {
        if self.markers.len().is_multiple_of(MARKERS_PER_CHECK) {
            let for_calls = self.packed.len() + MARKERS_PER_CHECK * packed_size(self.calls.len());
            let for_names = BYTES_PER_MARKER * self.markers.len();
            require_memory("reading further", (for_calls + for_names) as u64)?;
        }

        for group in self.calls.chunks(CALLS_PER_BYTE) {
            let codes = group.iter().rev().map(|call| match call {
                Some(letters) => CODES[letters.iter().filter(|&&own| Some(own) == counted).count()],
                None => MISSING_CODE,
            });
            self.packed
                .push(codes.fold(0, |byte, code| byte << 2 | code));
        }
        Ok(())
    }

    fn place(&self, row: &Row, column: usize) -> String {
        let title = quoted(&self.header.text(column));
        format!("row {}, column {} ({title})", row.line, column + 1)
    }

    fn fault(&self, row: &Row, column: usize, cause: String) -> Error {
        Error::new(self.path, cause).at(self.place(row, column))
    }

    /// The table, with a row for each sample.
    pub fn finish(self) -> Result<Table> {
        let Self { path, options, .. } = self;
        if self.packed.is_empty() {
            return Err(Error::new(path, "is a HapMap table without any genotypes"));
        }

        let (names, markers) =
            NamedMarkers::new(self.markers, Naming::SortedAlleles).into_columns();
        let shape = (self.samples.len(), names.len());
        let cells = Cells::Genotypes(self.packed.into());
        let mut table = Table::compact(path, &options.prefix, options.compact, cells, shape)?;

        let ids = self.samples.iter().map(|&column| self.header.text(column));
        table.frame.set_ids(ids.collect())?;
        table.frame.set_names(names)?;
        for (column, marker) in markers.into_iter().enumerate() {
            table.frame.set_marker(column, marker);
        }

        let titles = (0..self.header.len()).map(|column| self.header.text(column));
        table.dropped = titles.filter(|name| options.drop.contains(name)).collect();
        report(&mut table, &self.contradicted, self.split_count);
        Ok(table)
    }
}

fn report(table: &mut Table, contradicted: &[String], split_count: usize) {
    let remarks = table.frame.remarks_mut();
    remarks
        .notes
        .push("read as a HapMap table; each marker counts the second of its listed alleles".into());
    if split_count > 0 {
        remarks.notes.push(format!(
            "split {split_count} of its markers, which have more than two alleles, into one for each further allele"
        ));
    }
    if !contradicted.is_empty() {
        let text = format!(
            "the calls of {} of its markers have alleles that are not listed for them, so their rarer allele is counted: {}",
            contradicted.len(),
            listed(contradicted)
        );
        remarks.warn(text, None);
    }
}

fn spelled(allele: Option<u8>) -> String {
    allele.map(char::from).into_iter().collect()
}
