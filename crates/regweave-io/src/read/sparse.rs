//! A table from the list of a matrix's non-zeros.

use std::path::Path;

use regweave::Cells;

use super::ReadOptions;
use crate::error::Result;
use crate::table::Table;

/// The memory that is allowed for each entry while the matrix is built.
const BYTES_PER_ENTRY: u64 = 32;
/// The memory that is allowed for each row and each column.
const BYTES_PER_ROW_OR_COLUMN: u64 = 100;

/// A value with its row and column, which count from 0.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub row: i32,
    pub column: i32,
    pub value: f64,
}

impl Entry {
    pub fn transposed(self) -> Self {
        Self {
            row: self.column,
            column: self.row,
            value: self.value,
        }
    }
}

/// The memory in which a matrix of this shape is built from so many entries.
pub(super) fn bytes_needed(entries: usize, (height, width): (usize, usize)) -> u64 {
    let for_entries = (entries as u64).saturating_mul(BYTES_PER_ENTRY);
    for_entries.saturating_add(BYTES_PER_ROW_OR_COLUMN * (height + width) as u64)
}

/// The matrix of this shape, transposed if the options ask for that.
pub(super) fn table(
    path: &Path,
    options: &ReadOptions,
    mut entries: Vec<Entry>,
    (height, width): (usize, usize),
) -> Result<Table> {
    let mut shape = (height, width);
    if options.transpose {
        shape = (width, height);
        for entry in &mut entries {
            *entry = entry.transposed();
        }
    }

    let cells = sparse_columns(entries, shape.1);
    Table::compact(path, &options.prefix, options.compact, cells, shape)
}

/// The entries as compressed columns. Those of one column keep the order of the file.
fn sparse_columns(mut entries: Vec<Entry>, columns: usize) -> Cells<'static> {
    entries.sort_by_key(|entry| entry.column);
    let starts = (0..=columns)
        .map(|j| entries.partition_point(|entry| (entry.column as usize) < j))
        .collect();

    let rows = entries.iter().map(|entry| entry.row).collect();
    let values = entries.iter().map(|entry| entry.value).collect();
    Cells::Sparse {
        starts,
        rows,
        values,
    }
}
