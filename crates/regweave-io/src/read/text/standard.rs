//! Delimited text in a standard layout, which its own reader takes.

use super::rows::Rows;
use crate::error::{Error, Result};
use crate::memory::require_memory;
use crate::read::hapmap::{self, HapMap};
use crate::read::row::Row;
use crate::read::{ReadOptions, cross};
use crate::table::Table;

/// A layout shows in this many rows, beside comments and the phenotypes of a rotated cross.
const TELLING_ROWS: usize = 8;
/// Rows are looked through for a layout until they take this many bytes.
const MAX_SEARCHED_BYTES: usize = 64 << 20;
/// The memory is asked about whenever the rows of a cross take this many more bytes.
const BYTES_PER_CHECK: usize = 64 << 20;

/// The rows that show whether a file has a standard layout.
pub(super) fn first_rows(rows: &mut Rows) -> Result<Vec<Row>> {
    let mut first = Vec::new();
    let mut telling = 0;
    let mut bytes = 0;
    let mut row = Row::default();

    while telling < TELLING_ROWS && bytes < MAX_SEARCHED_BYTES && rows.next(&mut row)? {
        let may_precede_markers = telling == 0 && cross::may_be_rotated_phenotype(&row);
        if !row.is_comment && row.filled() > 0 && !may_precede_markers {
            telling += 1;
        }
        bytes += size_of_row(&row);
        first.push(row.clone());
    }
    Ok(first)
}

/// The table, if the `first` rows show a standard layout. Otherwise no rows are taken.
pub(super) fn read(
    first: &mut Vec<Row>,
    rows: &mut Rows,
    options: &ReadOptions,
) -> Result<Option<Table>> {
    if options.header == Some(false) {
        Ok(None)
    } else if let Some(header) = hapmap::find_header(first) {
        read_hapmap(&first[header..], rows, options).map(Some)
    } else if cross::starts(first) {
        read_cross(std::mem::take(first), rows, options).map(Some)
    } else {
        Ok(None)
    }
}

/// `first` starts with the header.
fn read_hapmap(first: &[Row], rows: &mut Rows, options: &ReadOptions) -> Result<Table> {
    let mut table = HapMap::new(rows.path, options, &first[0])?;
    for row in &first[1..] {
        table.push(row)?;
    }

    let mut row = Row::default();
    while rows.next(&mut row)? {
        table.push(&row)?;
    }
    table.finish()
}

fn read_cross(mut all: Vec<Row>, rows: &mut Rows, options: &ReadOptions) -> Result<Table> {
    let path = rows.path;
    let mut unchecked_bytes = 0;
    let mut row = Row::default();

    while rows.next(&mut row)? {
        unchecked_bytes += size_of_row(&row);
        if unchecked_bytes > BYTES_PER_CHECK {
            require_memory("reading further", 2 * BYTES_PER_CHECK as u64)
                .map_err(|cause| Error::new(path, cause).at_row(row.line))?;
            unchecked_bytes = 0;
        }
        all.push(row.clone());
    }

    let mut options = options.clone();
    options.delimiter = Some(rows.delimiter);
    // A cross shows which way round it is.
    options.transpose = false;
    cross::read(path, &all, &options)
}

fn size_of_row(row: &Row) -> usize {
    size_of::<Row>() + row.bytes.len() + size_of_val(&row.cells[..])
}
