//! From a file to a table.
//!
//! `source` gives bytes. `text`, `arff` and `xlsx` cut them into rows of cells, and pass those to `assemble`.
//! `header`, `subheader` and `columns` read the layout off the first rows. `body` streams the rest into a matrix,
//! until `ending` says that the samples have ended.

mod arff;
mod assemble;
mod body;
mod cell;
mod columns;
mod decorations;
mod ending;
mod genotypes;
mod header;
mod layouts;
mod lines;
mod market;
mod names;
mod npy;
mod numbers;
mod options;
mod plink;
mod row;
mod source;
mod subheader;
mod summaries;
mod text;
mod xlsx;

use std::path::Path;

pub use options::{IdColumn, ReadOptions};
pub use source::read_text;

use crate::error::{Error, Result, listed, quoted};
use crate::table::Table;
use assemble::Assembler;
use source::Kind;

/// Reads delimited text or ARFF, gzipped or not, an xlsx workbook, an npy array, a Matrix Market file or PLINK genotypes. The contents decide
/// which, not the file's name.
///
/// # Errors
/// If the file is unreadable, ambiguous or too large for the memory, or a cell is not a number.
pub fn read_table(path: &Path, options: &ReadOptions) -> Result<Table> {
    let (kind, stream) = source::open(path)?;
    let mut table = match kind {
        Kind::Npy => npy::read(path, stream, options),
        Kind::Market => market::read(path, stream, options),
        Kind::Plink => plink::read(path, stream, options),
        Kind::Zip => xlsx::read(path, options, Assembler::new(path, options)),
        Kind::Text => text::read(path, stream, options, Assembler::new(path, options)),
    }?;
    if options.transpose && !matches!(kind, Kind::Npy | Kind::Market) {
        table.frame.transpose(&options.prefix);
        table.id_name = "id".into();
    }
    let kept = (0..table.names().len()).filter(|&j| !options.drop.contains(&table.names()[j]));
    let kept: Vec<usize> = kept.collect();
    table.dropped.extend(
        options
            .drop
            .iter()
            .filter(|name| table.frame.names().contains(name))
            .cloned(),
    );
    table.keep_columns(&kept);
    if matches!(kind, Kind::Text | Kind::Zip) {
        summaries::leave_out(&mut table)?;
    }
    if table.has_genotypes {
        genotypes::count_alleles(&mut table)?;
    }
    check_gaps(&mut table, options)?;
    if options.allow_missing {
        table.restore_empty_rows();
    }
    if !options.will_reconcile {
        table.settle()?;
    }
    if table.frame.rows() == 0 || table.names().is_empty() && !table.frame.has_text() {
        let wanted = options
            .only
            .as_ref()
            .map(|only| format!(" named {}", listed(only)))
            .unwrap_or_default();
        return Err(Error::new(
            path,
            format_args!("has no columns of numbers{wanted}"),
        ));
    }
    Ok(table)
}

/// Applies the codes for missing values, and refuses the gaps that the readers let pass and the options do not.
fn check_gaps(table: &mut Table, options: &ReadOptions) -> Result<()> {
    let marked = table.frame.mark_missing(&options.missing_codes);
    if marked > 0 {
        table.frame.add_note(format!(
            "read {marked} cells as missing, because of --missing-code"
        ));
    }
    if options.allow_missing {
        return Ok(());
    }
    let is_refused = |&j: &usize| !options.may_be_missing(&table.names()[j]);

    table
        .frame
        .first_gap(
            &(0..table.names().len())
                .filter(is_refused)
                .collect::<Vec<_>>(),
        )
        .map_or(Ok(()), |(row, j)| {
            let place = format!(
                "row {}, column {}",
                table.frame.row_numbers()[row],
                quoted(&table.names()[j])
            );
            Err(Error::missing_number(&table.path).at(place))
        })
}
