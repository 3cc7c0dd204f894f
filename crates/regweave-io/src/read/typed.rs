//! Tables whose format declares their columns.
//!
//! The columns that could be ids, times or factors go through the [`Assembler`], so that they mean what they would
//! in delimited text. Plain numbers need none of that, and [`widen`] puts them into the table directly.

use std::collections::HashMap;
use std::mem::take;
use std::path::Path;

use regweave::Frame;

use super::assemble::Assembler;
use super::genotypes::{self, Calls};
use super::row::Row;
use super::{IdColumn, ReadOptions};
use crate::error::{Error, Result};
use crate::memory::require_memory;
use crate::table::Table;

/// A missing value, whether of a number or of a factor.
pub(super) const MISSING: &str = "NA";

/// An assembler that has been given the `header`, and takes rows of the same length.
pub(super) fn start<'a>(
    path: &'a Path,
    options: &'a ReadOptions,
    calls: &'a mut Calls,
    header: &Row,
) -> Result<Assembler<'a>> {
    let mut assembler = Assembler::new(path, options, calls);
    assembler.delimiter = Some(options.delimiter.unwrap_or(b','));
    assembler.has_header = Some(true);
    assembler.has_only_records = true;
    assembler.push(header)?;
    Ok(assembler)
}

/// The options for a file with these columns, of which the assembler may see only some, in another order.
pub(super) fn with_id_by_name(options: &ReadOptions, names: &[String]) -> ReadOptions {
    let mut options = options.clone();
    if let IdColumn::Named(id) = &mut options.id
        && !names.contains(id)
        && let Ok(number @ 1..) = id.parse::<usize>()
        && let Some(name) = names.get(number - 1).filter(|name| !name.is_empty())
    {
        id.clone_from(name);
    }
    options
}

/// Whether the caller has a use for this column other than as numbers: as ids, as groups or as a factor.
pub(super) fn is_claimed(options: &ReadOptions, name: &String) -> bool {
    let lists = [&options.text, &options.always_text, &options.labels];
    lists.iter().any(|list| list.contains(name))
        || matches!(&options.id, IdColumn::Named(id) if id == name)
}

/// Whether the table is read for its responses, as the prefix of its unnamed columns shows.
pub(super) fn is_for_responses(options: &ReadOptions) -> bool {
    options.prefix == "y"
}

/// Replaces the numbers of `table` by the columns of these `names`. Those that it has already keep their values,
/// and `fill` writes each of the others, given its index in `names`. The file's rows are at these `lines`.
pub(super) fn widen(
    table: &mut Table,
    calls: &mut Calls,
    names: Vec<String>,
    lines: &[usize],
    mut fill: impl FnMut(usize, &mut [f64]) -> Result<()>,
) -> Result<()> {
    if take(&mut table.has_genotypes) {
        genotypes::count_alleles(table, &take(calls))?;
    }

    let rows = table.frame.rows();
    let count = rows.saturating_mul(names.len());
    let bytes = count.saturating_mul(size_of::<f64>());
    require_memory("the table", bytes as u64).map_err(|cause| Error::new(&table.path, cause))?;

    let numbers = table.frame.row_numbers().iter();
    let kept: Vec<usize> = numbers
        .filter_map(|line| lines.binary_search(line).ok())
        .collect();
    let own: HashMap<&String, usize> = table.names().iter().zip(0..).collect();

    let mut values = Vec::with_capacity(count);
    let mut markers = Vec::new();
    let mut whole_column = vec![0.0; lines.len()];
    for (index, name) in names.iter().enumerate() {
        if let Some(&column) = own.get(name) {
            values.extend(table.matrix().col(column).iter());
            markers.extend(table.frame.marker(column).map(|own| (index, own.clone())));
        } else {
            fill(index, &mut whole_column)?;
            values.extend(kept.iter().map(|&row| whole_column[row]));
        }
    }

    let mut frame = Frame::new(table.frame.origin(), "", values, (rows, names.len()), true)?;
    frame.set_names(names)?;
    for (column, marker) in markers {
        frame.set_marker(column, marker);
    }
    describe_rows_as(&mut frame, &mut table.frame)?;
    table.frame = frame;
    Ok(())
}

/// Moves all but the numbers of `earlier` to `frame`.
fn describe_rows_as(frame: &mut Frame<'static>, earlier: &mut Frame<'static>) -> Result<()> {
    earlier.keep_columns(&[]);
    let remarks = take(earlier.remarks_mut());
    frame.absorb(earlier.clone())?;

    *frame.remarks_mut() = remarks;
    frame.set_row_numbers(earlier.row_numbers().into())?;
    if let Some(ids) = earlier.ids() {
        frame.set_ids(ids.into())?;
    }
    Ok(())
}
