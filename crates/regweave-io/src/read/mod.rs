//! From a file to a table.
//!
//! `source` gives bytes. `text`, `arff` and `xlsx` cut them into rows of cells, and pass those to `assemble`.
//! `header`, `subheader` and `columns` read the layout off the first rows. `body` streams the rest into a matrix,
//! until `ending` says that the samples have ended. `summaries` and `genotypes` then work on the whole table.
//! `npy`, `market` and `markers` build their tables directly.
//! Where the header is known to list the samples, `in_rows` takes the place of `header`, `columns` and `body`.

mod arff;
mod assemble;
mod body;
mod cell;
mod columns;
mod content;
mod decorations;
mod ending;
mod first_row;
mod genotypes;
mod header;
mod ids;
mod in_rows;
mod layouts;
mod markers;
mod market;
mod marks;
mod names;
mod npy;
mod numbers;
mod options;
mod phenotype_bed;
mod positions;
mod row;
mod subheader;
mod summaries;
mod survey;
mod text;
mod units;
mod xlsx;

use std::path::Path;

pub use options::{IdColumn, ReadOptions};
pub use positions::Positions;

use crate::error::{Error, Result, listed, quoted};
use crate::genotypes::genotypes_of_marker_list;
use crate::source::{self, Kind};
use crate::table::Table;
use assemble::Assembler;
use genotypes::Calls;
use row::Row;

/// Reads delimited text or ARFF, gzipped or not, an xlsx workbook, an npy array, a Matrix Market file, or genotypes
/// in VCF, BCF or PLINK's formats. The contents decide which, not the file's name.
///
/// # Errors
/// If the file is unreadable, ambiguous or too large for the memory, or a cell is not a number.
pub fn read_table(path: &Path, options: &ReadOptions) -> Result<Table> {
    let path = &genotypes_of_marker_list(path);
    let (kind, stream) = source::open(path)?;
    let mut calls = Calls::default();
    let assembler = Assembler::new(path, options, &mut calls);
    let mut table = match kind {
        Kind::Npy => npy::read(path, stream, options),
        Kind::Market => market::read(path, stream, options),
        Kind::Genotypes(kind) => markers::read(path, kind, stream, options),
        Kind::Zip => xlsx::read(path, options, assembler),
        Kind::Text => text::read(path, stream, options, assembler),
    }?;

    // The readers of plain arrays have already turned theirs, and a file of genotypes says which are its samples.
    let is_turned =
        table.is_turned || matches!(kind, Kind::Npy | Kind::Market | Kind::Genotypes(_));
    if options.transpose && !is_turned {
        table.frame.transpose(&options.prefix);
        table.id_name = "id".into();
        calls.transpose();
    }
    drop_columns(&mut table, &mut calls, &options.drop);
    if matches!(kind, Kind::Text | Kind::Zip) {
        summaries::leave_out(&mut table, &mut calls)?;
    }
    if table.has_genotypes {
        genotypes::count_alleles(&mut table, &calls)?;
    }

    apply_missing_codes(&mut table, options);
    if options.allow_missing {
        table.restore_empty_rows();
    } else {
        refuse_gaps(&table, options)?;
    }

    if !options.will_reconcile {
        table.settle()?;
    }
    refuse_empty(&table, options)?;
    Ok(table)
}

/// Shows `visit` every row of a file as it stands, for a table that is not one of samples.
fn each_row(path: &Path, visit: impl FnMut(&Row)) -> Result<()> {
    match source::open(path)? {
        (Kind::Text, stream) => text::each_row(path, stream, visit),
        (Kind::Zip, _) => xlsx::each_row(path, visit),
        _ => Err(Error::new(path, "is neither delimited text nor a workbook")),
    }
}

/// Removes the columns of these names that the reader has not left out already.
fn drop_columns(table: &mut Table, calls: &mut Calls, unwanted: &[String]) {
    let names = table.frame.names();
    let found = unwanted.iter().filter(|name| names.contains(name));
    table.dropped.extend(found.cloned());

    let kept: Vec<usize> = (0..names.len())
        .filter(|&j| !unwanted.contains(&names[j]))
        .collect();
    table.keep_columns(&kept);
    calls.keep_columns(&kept);
}

fn apply_missing_codes(table: &mut Table, options: &ReadOptions) {
    let marked = table.frame.mark_missing(&options.missing_codes);
    if marked > 0 {
        table.frame.add_note(format!(
            "read {marked} cells as missing, because of --missing-code"
        ));
    }
}

/// Refuses the gaps that the readers let pass and the options do not.
fn refuse_gaps(table: &Table, options: &ReadOptions) -> Result<()> {
    let names = table.names();
    let required: Vec<usize> = (0..names.len())
        .filter(|&j| !options.may_be_missing(&names[j]))
        .collect();
    let Some((row, column)) = table.frame.first_gap(&required) else {
        return Ok(());
    };

    let line = table.frame.row_numbers()[row];
    let place = format!("row {line}, column {}", quoted(&names[column]));
    Err(Error::missing_number(&table.path).at(place))
}

fn refuse_empty(table: &Table, options: &ReadOptions) -> Result<()> {
    let has_columns = !table.names().is_empty() || table.frame.has_text();
    if table.frame.rows() > 0 && has_columns {
        return Ok(());
    }

    let cause = match &options.only {
        Some(only) => format!("has no columns of numbers named {}", listed(only)),
        None => "has no columns of numbers".into(),
    };
    Err(Error::new(&table.path, cause))
}
