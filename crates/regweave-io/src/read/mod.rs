//! From a file to a table.
//!
//! `source` gives bytes. `text` and `xlsx` cut them into rows of cells. `header` and `columns` read
//! the layout off the first rows, and `assemble` streams the rest into a matrix.

mod assemble;
mod cell;
mod columns;
mod header;
mod npy;
mod row;
mod source;
mod text;
mod xlsx;

use std::path::Path;

pub use source::read_text;

use crate::error::{Error, Result, listed};
use crate::table::Table;
use assemble::Assembler;
use source::Kind;

/// Which column holds the rows' ids.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum IdColumn {
    /// Work it out.
    #[default]
    Detect,
    /// None does.
    Absent,
    /// The column of this name or, failing that, of this number, counted from 1.
    Named(String),
}

/// How to read a table. Whatever is `None` is worked out from the file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The file has features in rows and samples in columns.
    pub transpose: bool,
    /// Whether the table starts with a row of names.
    pub header: Option<bool>,
    /// The file's column of ids; of feature names, with `transpose`.
    pub id: IdColumn,
    /// The separator of cells. A space stands for any run of spaces and tabs.
    pub delimiter: Option<u8>,
    /// The decimal mark, a point or a comma. The other may then group thousands.
    pub decimal: Option<u8>,
    /// The lines to pass over at the top.
    pub skip: usize,
    /// The sheet of a workbook; by default the first that is visible and not empty.
    pub sheet: Option<String>,
    /// The label of the text's encoding, such as `windows-1251`.
    pub encoding: Option<String>,
    /// Columns to leave out, whatever they hold.
    pub drop: Vec<String>,
    /// If given, named columns other than these are left out, whatever they hold.
    pub only: Option<Vec<String>>,
    /// Columns that may hold text, which then goes to [`Table::take_text`].
    pub text: Vec<String>,
    /// Columns to read as text even if they hold numbers.
    pub always_text: Vec<String>,
    /// Read a missing value as NaN instead of refusing it.
    pub allow_missing: bool,
    /// What the numbers of unnamed columns follow.
    pub prefix: String,
}

/// Reads delimited text, gzipped or not, an xlsx workbook or an npy array. The contents decide
/// which, not the file's name.
///
/// # Errors
/// If the file is unreadable, ambiguous or too large for the memory, or a cell is not a number.
pub fn read_table(path: &Path, options: &ReadOptions) -> Result<Table> {
    let (kind, stream) = source::open(path)?;
    let mut table = match kind {
        Kind::Npy => npy::read(path, stream, options),
        Kind::Zip => xlsx::read(path, options, Assembler::new(path, options)),
        Kind::Text => text::read(path, stream, options, Assembler::new(path, options)),
    }?;
    if options.transpose {
        transpose(&mut table, &options.prefix);
    }
    if table.names.iter().any(|name| options.drop.contains(name)) {
        let kept: Vec<usize> =
            (0..table.names.len()).filter(|&j| !options.drop.contains(&table.names[j])).collect();
        table.keep_columns(&kept);
    }
    if table.rows == 0 || table.names.is_empty() && table.texts.is_empty() {
        let wanted = options.only.as_ref().map(|only| format!(" named {}", listed(only))).unwrap_or_default();
        return Err(Error::new(path, format_args!("has no columns of numbers{wanted}")));
    }
    Ok(table)
}

fn numbered(prefix: &str, count: usize) -> Vec<String> {
    (1..=count).map(|number| format!("{prefix}{number}")).collect()
}

fn transpose(table: &mut Table, prefix: &str) {
    let (features, samples) = (table.ids.take(), std::mem::take(&mut table.names));
    let rows = samples.len();
    table.ids = table.is_named.then_some(samples);
    table.is_named = features.is_some();
    table.names = features.unwrap_or_else(|| numbered(prefix, table.rows));
    (table.rows, table.by_columns, table.id_name) = (rows, !table.by_columns, "id".into());
}
