//! From a file to a table.
//!
//! `source` gives bytes. `text` and `xlsx` cut them into rows of cells, and pass those to `assemble`.
//! `header`, `subheader` and `columns` read the layout off the first rows. `body` streams the rest into a matrix,
//! until `ending` says that the samples have ended. `summaries` and `genotypes` then work on the whole table.
//! `arff`, `parquet` and `cross` know their columns, and use `assemble` through `typed`.
//! `npy`, `npz`, `market`, `hapmap` and `markers` build their tables directly.
//! Where the header is known to list the samples, `in_rows` takes the place of `header`, `columns` and `body`.

mod arff;
mod assemble;
mod body;
mod cell;
mod columns;
mod content;
mod cross;
mod decorations;
mod ending;
mod first_row;
mod form;
mod genotypes;
mod hapmap;
mod header;
mod ids;
mod in_rows;
mod layouts;
mod markers;
mod market;
mod marks;
mod names;
mod npy;
mod npz;
mod numbers;
mod options;
mod parquet;
mod phenotype_bed;
mod plink;
mod positions;
mod row;
mod sparse;
mod subheader;
mod summaries;
mod survey;
mod text;
mod typed;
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
use form::Form;
use genotypes::Calls;
use row::Row;

/// Reads delimited text or ARFF, gzipped or not, an xlsx workbook, a Parquet file, an npy or npz array, a Matrix Market
/// file, an R/qtl cross, or genotypes in VCF, BCF, HapMap or PLINK's formats. The contents decide which, not the name.
///
/// # Errors
/// If the file is unreadable, ambiguous or too large for the memory, or a cell is not a number.
pub fn read_table(path: &Path, options: &ReadOptions) -> Result<Table> {
    let path = &genotypes_of_marker_list(path);
    let mut calls = Calls::default();
    let (mut table, form) = read_by_format(path, options, &mut calls)?;

    if options.transpose && form != Form::Settled && !table.is_turned {
        table.frame.transpose(&options.prefix);
        table.id_name = "id".into();
        calls.transpose();
    }
    drop_columns(&mut table, &mut calls, &options.drop);
    if form == Form::Free {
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

/// Hands a file to the reader of its format. `calls` receives any genotypes that are still to be counted.
fn read_by_format(path: &Path, options: &ReadOptions, calls: &mut Calls) -> Result<(Table, Form)> {
    let (kind, stream) = source::open(path)?;
    Ok(match kind {
        Kind::Text => text::read(path, stream, options, calls)?,
        Kind::Parquet => (parquet::read(path, stream, options, calls)?, Form::Records),
        Kind::Npy => (npy::read(path, stream, options)?, Form::Settled),
        Kind::Genotypes(kind) => (markers::read(path, kind, stream, options)?, Form::Settled),
        Kind::Zip => match npz::Archive::open(path) {
            Some(archive) => (archive.read(options)?, Form::Settled),
            None => {
                let assembler = Assembler::new(path, options, calls);
                (xlsx::read(path, options, assembler)?, Form::Free)
            }
        },
    })
}

/// Shows `visit` every row of a file as it stands, for a table that is not one of samples.
fn each_row(path: &Path, visit: impl FnMut(&Row)) -> Result<()> {
    match source::open(path)? {
        (Kind::Text, stream) => text::each_row(path, stream, visit),
        (Kind::Zip, _) => xlsx::each_row(path, visit),
        (Kind::Parquet, stream) => parquet::each_row(path, stream, visit),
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
