//! The flags that say how to read a table.

use std::path::Path;

use anyhow::{Context, Result, bail};
use regweave_io::{IdColumn, ReadOptions, Table};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Side {
    X,
    Y,
    Both,
}

#[derive(clap::Args)]
#[command(
    next_help_heading = "Reading (worked out from the files; prefix a value with x: or y: for one file only)"
)]
pub struct Reading {
    /// Features are in rows and samples in columns
    #[arg(long, value_name = "WHICH", num_args = 0..=1, default_missing_value = "both")]
    transpose: Option<Side>,
    /// The column of ids, by name or number, or "none"
    #[arg(long, value_name = "COLUMN")]
    id: Vec<String>,
    /// Pair the rows of X and Y in order, even if both have ids
    #[arg(long)]
    pub by_position: bool,
    /// Columns to leave out
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub drop: Vec<String>,
    /// Whether the first row holds names: yes or no
    #[arg(long, value_name = "ANSWER")]
    header: Vec<String>,
    /// Lines to pass over at the top
    #[arg(long, value_name = "N")]
    skip: Vec<String>,
    /// What parts the cells: one character, "tab" or "space"
    #[arg(long, value_name = "MARK")]
    delimiter: Vec<String>,
    /// The decimal mark: "." or ","
    #[arg(long, value_name = "MARK")]
    decimal: Vec<String>,
    /// The sheet of a workbook
    #[arg(long, value_name = "NAME")]
    sheet: Vec<String>,
    /// The text's encoding, such as windows-1251 or shift_jis
    #[arg(long, value_name = "LABEL")]
    encoding: Vec<String>,
}

impl Reading {
    /// The options for one file. `Side::Both` is a single file that holds X and Y.
    pub fn options(&self, side: Side) -> Result<ReadOptions> {
        let (own, other) = if side == Side::Y { ("y", "x:") } else { ("x", "y:") };
        let value = |values: &[String]| {
            let scoped = values.iter().rev().find_map(|value| value.strip_prefix(own)?.strip_prefix(':'));
            scoped
                .or(values.iter().rfind(|value| !value.starts_with(other)).map(String::as_str))
                .map(String::from)
        };
        let mut options = ReadOptions::default();
        options.transpose =
            self.transpose.is_some_and(|which| which == side || which == Side::Both || side == Side::Both);
        options.id = value(&self.id)
            .map_or(IdColumn::Detect, |id| if id == "none" { IdColumn::Absent } else { IdColumn::Named(id) });
        options.header = match value(&self.header).as_deref() {
            None => None,
            Some(answer @ ("yes" | "no")) => Some(answer == "yes"),
            Some(other) => bail!("--header must be yes or no, not {other:?}"),
        };
        options.delimiter = match value(&self.delimiter).as_deref() {
            None => None,
            Some("tab" | "\\t") => Some(b'\t'),
            Some("space") => Some(b' '),
            Some(mark) if mark.len() == 1 && mark != "\"" => Some(mark.as_bytes()[0]),
            Some(other) => bail!("--delimiter must be one character, tab or space, not {other:?}"),
        };
        options.decimal = match value(&self.decimal).as_deref() {
            None => None,
            Some(mark @ ("." | ",")) => Some(mark.as_bytes()[0]),
            Some(other) => bail!("--decimal must be a point or a comma, not {other:?}"),
        };
        options.skip = value(&self.skip)
            .map_or(Ok(0), |lines| lines.parse())
            .context("--skip must be a number of lines")?;
        (options.sheet, options.encoding) = (value(&self.sheet), value(&self.encoding));
        (options.drop, options.prefix) = (self.drop.clone(), own.into());
        Ok(options)
    }
}

pub fn read(path: &Path, options: &ReadOptions) -> Result<Table> {
    Ok(regweave_io::read_table(path, options)?)
}

/// What the reader assumed or left out, each with its file.
pub fn notes<'a>(tables: impl IntoIterator<Item = &'a Table>) -> Vec<String> {
    let of_table =
        |table: &'a Table| table.notes().iter().map(|note| format!("{}: {note}", table.path().display()));
    tables.into_iter().flat_map(of_table).collect()
}
