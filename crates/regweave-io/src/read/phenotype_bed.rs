//! The leading columns of a phenotype BED, which has a row for each phenotype and a column for each sample.
//!
//! tensorQTL and FastQTL write `#chr start end id`, and QTLtools writes `#chr start end pid gid strand`. A BED counts
//! `start` from 0 and `end` from 1. Each program has its own rule for the start site: tensorQTL takes `end`, and
//! QTLtools takes `start + 1` on either strand.

use regweave::Remarks;

use super::content::is_textual;
use super::names::{is_among, is_annotation_name};
use super::row::Row;
use super::{IdColumn, ReadOptions};
use crate::error::quoted;
use crate::table::StartSite;

const CHROMOSOME: usize = 0;
const START: usize = 1;
const END: usize = 2;
const ID: usize = 3;
/// QTLtools has two further columns: a group, and then this.
const STRAND: usize = 5;

const CHROMOSOME_NAMES: &str = "chr chrom chromosome seqname seqnames";
const START_NAMES: &str = "start chromstart";
const END_NAMES: &str = "end stop chromend";
const ID_NAMES: &str = "id pid name gene geneid gene_id phenotype phenotype_id targetid feature";
const STRAND_NAMES: &str = "strand strd str";

/// Where a phenotype BED keeps what.
pub(super) struct Bed {
    /// The column of the phenotypes' names.
    pub names: usize,
    /// The first column of a sample.
    pub first_sample: usize,
    is_of_qtltools: bool,
}

impl Bed {
    /// The layout of a file with this header and these first rows, if it is a phenotype BED.
    pub fn recognize(header: &Row, rows: &[&Row], options: &ReadOptions) -> Option<Self> {
        let titles: Vec<String> = (0..=STRAND).map(|column| title(header, column)).collect();
        let starts_as_bed = is_among(CHROMOSOME_NAMES, &titles[CHROMOSOME])
            && is_among(START_NAMES, &titles[START])
            && is_among(END_NAMES, &titles[END]);
        let has_names = is_among(ID_NAMES, &titles[ID]) || holds_text(rows, ID, options);
        if !starts_as_bed || !has_names || has_regions_as_samples(&titles, options) {
            return None;
        }

        let has_strands = rows
            .iter()
            .all(|row| matches!(row.cell(STRAND), b"+" | b"-"));
        let is_of_qtltools = is_among(STRAND_NAMES, &titles[STRAND]) || has_strands;
        let first_sample = (last_fixed(is_of_qtltools) + 1..header.filled()).find(|&column| {
            !is_annotation_name(&header.text(column)) && !holds_text(rows, column, options)
        })?;

        let names = match &options.id {
            IdColumn::Detect => ID,
            IdColumn::Absent => return None,
            IdColumn::Named(name) => (0..first_sample).find(|&column| {
                header.text(column) == *name || (column + 1).to_string() == *name
            })?,
        };
        Some(Self {
            names,
            first_sample,
            is_of_qtltools,
        })
    }

    /// Tells the user of the layout, and of any columns that it does not account for.
    pub fn report(&self, header: &Row, remarks: &mut Remarks) {
        let (program, site) = if self.is_of_qtltools {
            ("QTLtools", "start + 1")
        } else {
            ("tensorQTL", "end")
        };
        remarks.notes.push(format!(
            "read as a phenotype BED in the layout of {program}, whose start sites are its {site}"
        ));

        let further = last_fixed(self.is_of_qtltools) + 1..self.first_sample;
        for column in further.filter(|&column| column != self.names) {
            let title = format!("column {}", quoted(&header.text(column)));
            remarks.leave_out(title, "which describes the features");
        }
    }

    /// The start site of a row's phenotype. A fault comes with its column.
    pub fn start_site(&self, row: &Row) -> Result<StartSite, (usize, String)> {
        let start = coordinate(row, START)?;
        let end = coordinate(row, END)?;
        Ok(StartSite {
            chromosome: row.text(CHROMOSOME),
            position: if self.is_of_qtltools {
                start.saturating_add(1)
            } else {
                end
            },
        })
    }
}

/// The last column that a layout always has.
fn last_fixed(is_of_qtltools: bool) -> usize {
    if is_of_qtltools { STRAND } else { ID }
}

fn title(header: &Row, column: usize) -> String {
    header.text(column).trim_start_matches(['#', ' ']).into()
}

/// Whether a column is mostly text. A few words among numbers are faults, and must not pass for an annotation.
fn holds_text(rows: &[&Row], column: usize, options: &ReadOptions) -> bool {
    let uncoded = rows
        .iter()
        .filter(|row| !options.missing_codes.contains(&row.text(column)));
    is_textual(uncoded.copied(), column)
}

/// Whether the caller treats the coordinates as the columns of an ordinary table, by naming one of them.
fn has_regions_as_samples(titles: &[String], options: &ReadOptions) -> bool {
    let mut named = options.names().map(|name| name.trim_start_matches('#'));
    !options.transpose && named.any(|name| titles[..ID].iter().any(|title| title == name))
}

/// R writes a round coordinate as `1e+05`, so any whole number will do.
fn coordinate(row: &Row, column: usize) -> Result<u64, (usize, String)> {
    match row.kind(column).number() {
        Some(value) if value >= 0.0 && value.fract() == 0.0 => Ok(value as u64),
        _ => {
            let cell = quoted(&row.text(column));
            Err((column, format!("{cell} is not a position in base pairs")))
        }
    }
}
