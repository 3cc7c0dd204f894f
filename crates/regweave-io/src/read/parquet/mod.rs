//! Apache Parquet, for flat tables.
//!
//! A file gives the table that its CSV would, with pandas' index as the first column. Most numbers of a wide file
//! are never written as text, though: see `typed`.

mod columns;
mod file;
mod guard;
mod meaning;
mod pandas;
mod rows;

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::cell::kind;
use super::genotypes::Calls;
use super::names::{is_among, is_id_name};
use super::numbers::LARGEST_VALUE;
use super::row::Row;
use super::typed;
use super::{IdColumn, ReadOptions, npy};
use crate::error::{Error, Result, listed, quoted};
use crate::memory::require_memory;
use crate::source::Stream;
use crate::table::Table;
use columns::{Column, Source, columns_of};
use file::File;
use meaning::{Cells, Meaning};
use rows::write_row;

/// This many first columns are enough to show any known layout.
const LEADING_COLUMNS: usize = 12;
/// The names that start a table of PLINK's, whose conventions then hold for every column.
const PLINK_NAMES: &str = "FID #FID IID #IID";
/// What a cell may take while it waits to be assembled, as a number and as text.
const BYTES_PER_NUMBER: u64 = 20;
const BYTES_PER_TEXT: u64 = 64;
/// Text that is all whole numbers is suspected of being a factor if it has at most this many levels.
const MAX_SUSPECTED_LEVELS: usize = 50;

pub(super) fn read(
    path: &Path,
    stream: Stream,
    options: &ReadOptions,
    calls: &mut Calls,
) -> Result<Table> {
    let reader = Reader::open(path, stream, options)?;
    let (assembled, plain) = reader.divide();

    // The further columns of a phenotype BED are samples, and an error must count all the columns. So in those
    // cases the assembler gets the whole file after all.
    if !plain.is_empty()
        && let Ok(mut table) = reader.assemble(&assembled, calls)
        && !table.is_turned
    {
        reader.add_plain(&mut table, calls, &plain)?;
        return Ok(table);
    }
    reader.assemble(&Vec::from_iter(0..reader.columns.len()), calls)
}

/// Shows `visit` the names, and then every row.
pub(super) fn each_row(path: &Path, stream: Stream, mut visit: impl FnMut(&Row)) -> Result<()> {
    let reader = Reader::open(path, stream, &ReadOptions::default())?;
    let all: Vec<usize> = (0..reader.columns.len()).collect();
    let cells = reader.decode(&all)?;

    visit(&reader.header(&all));
    let mut row = Row::default();
    for index in 0..reader.file.rows {
        write_row(&cells, index, &mut row);
        visit(&row);
    }
    Ok(())
}

struct Reader<'a> {
    path: &'a Path,
    options: ReadOptions,
    file: File<'a>,
    columns: Vec<Column>,
    /// The names in the option `only`, if they are those of columns.
    selection: Option<HashSet<String>>,
}

impl<'a> Reader<'a> {
    fn open(path: &'a Path, stream: Stream, options: &ReadOptions) -> Result<Self> {
        let file = File::open(path, stream)?;
        let columns = columns_of(&file);
        let names: Vec<String> = columns.iter().map(|column| column.name.clone()).collect();

        let mut seen = HashSet::new();
        if let Some(name) = names.iter().find(|&name| !seen.insert(name)) {
            let cause = format!("has two columns named {}", quoted(name));
            return Err(Error::new(path, cause));
        }

        let mut options = typed::with_id_by_name(options, &names);
        options.decimal = Some(b'.');
        let only = options.only.as_ref().filter(|_| !options.transpose);
        Ok(Self {
            path,
            selection: only.map(|only| only.iter().cloned().collect()),
            options,
            file,
            columns,
        })
    }

    fn is_unwanted(&self, name: &String) -> bool {
        let is_unselected = self
            .selection
            .as_ref()
            .is_some_and(|only| !only.contains(name));
        is_unselected || self.options.drop.contains(name)
    }

    /// The columns that the assembler must see, and those that can only be plain numbers.
    fn divide(&self) -> (Vec<usize>, Vec<usize>) {
        let options = &self.options;
        let mut leading = self.columns.iter().take(LEADING_COLUMNS);
        let is_of_plink = leading.any(|column| is_among(PLINK_NAMES, &column.name));
        let needs_all =
            options.transpose || options.is_series || options.samples.is_some() || is_of_plink;

        (0..self.columns.len()).partition(|&index| {
            let column = &self.columns[index];
            let is_number =
                column.meaning().is_some_and(Meaning::is_number) && !column.is_categorical;
            let has_purpose = is_id_name(&column.name)
                || typed::is_claimed(options, &column.name)
                || options.drop.contains(&column.name);
            needs_all || index < LEADING_COLUMNS || !is_number || has_purpose
        })
    }

    fn cells(&self, column: &Column) -> Result<Cells> {
        let rows = self.file.rows;
        match &column.source {
            Source::Stored(field) if field.stored.is_none() && self.is_unwanted(&column.name) => {
                Ok(Cells::Numbers(vec![f64::NAN; rows]))
            }
            Source::Stored(field) => self.file.cells(field),
            &Source::Counted { start, step } => {
                let wholes =
                    (0..rows as i128).map(|row| Some(i128::from(start) + row * i128::from(step)));
                Ok(Meaning::Number.of_wholes(&Vec::from_iter(wholes)))
            }
        }
    }

    fn decode(&self, chosen: &[usize]) -> Result<Vec<Cells>> {
        let columns = chosen.iter().map(|&index| &self.columns[index]);
        let row_bytes = columns.clone().map(|column| match column.meaning() {
            Some(meaning) if meaning.is_number() => BYTES_PER_NUMBER,
            _ => BYTES_PER_TEXT,
        });
        let bytes = row_bytes.sum::<u64>().saturating_mul(self.file.rows as u64);
        require_memory("the table", bytes).map_err(|cause| Error::new(self.path, cause))?;

        columns.map(|column| self.cells(column)).collect()
    }

    /// Rows are numbered from 1, as they come after no header.
    fn header(&self, chosen: &[usize]) -> Row {
        let names = chosen.iter().map(|&index| self.columns[index].name.clone());
        Row::of(0, &Vec::from_iter(names))
    }

    /// The table of the `chosen` columns.
    fn assemble(&self, chosen: &[usize], calls: &mut Calls) -> Result<Table> {
        let cells = self.decode(chosen)?;
        let mut options = self.options.clone();
        let mut coded = Vec::new();
        for (&index, cells) in chosen.iter().zip(&cells) {
            let column = &self.columns[index];
            if self.is_numbered_index(column, cells) && options.id == IdColumn::Detect {
                options.id = IdColumn::Named(column.name.clone());
            } else if holds_codes(column, cells) && !options.transpose {
                coded.push(column.name.clone());
            }
        }

        let is_factor = |name: &&String| {
            let is_welcome =
                options.any_text && !is_id_name(name) && !options.labels.contains(name);
            options.text.contains(name) || is_welcome && !self.is_unwanted(name)
        };
        let factors: Vec<String> = coded.iter().filter(is_factor).cloned().collect();
        options.always_text.extend(factors);

        let mut assembler = typed::start(self.path, &options, calls, &self.header(chosen))?;
        let mut row = Row::default();
        for index in 0..self.file.rows {
            write_row(&cells, index, &mut row);
            assembler.push(&row)?;
        }

        let mut table = assembler.finish()?;
        self.warn_of_codes(&mut table, coded);
        Ok(table)
    }

    /// Whether a column is an index of numbers that has a name, and so holds ids whatever that name is.
    fn is_numbered_index(&self, column: &Column, cells: &Cells) -> bool {
        let is_only_level =
            column.is_index && !self.columns.get(1).is_some_and(|next| next.is_index);
        let is_free =
            !column.name.is_empty() && !self.options.names().any(|name| *name == column.name);
        is_only_level
            && is_free
            && column.meaning().is_some_and(Meaning::is_number)
            && count_levels(cells) == self.file.rows
    }

    /// Warns of those `coded` columns that the table has as numbers, unless the caller asked for them as such.
    fn warn_of_codes(&self, table: &mut Table, mut coded: Vec<String>) {
        let names: HashSet<&String> = table.names().iter().collect();
        coded.retain(|name| names.contains(name) && !self.options.allow_missing_in.contains(name));
        if coded.is_empty() || self.selection.is_some() || typed::is_for_responses(&self.options) {
            return;
        }

        let text = format!(
            "read {} as numbers, though the file has categories or text there; to fit a factor, pass its name to",
            listed(&coded)
        );
        table.frame.remarks_mut().warn(text, Some("keep"));
    }

    /// Adds the `plain` columns to the table, and leaves all in the order of the file.
    fn add_plain(&self, table: &mut Table, calls: &mut Calls, plain: &[usize]) -> Result<()> {
        let columns = self.columns.iter();
        let index_of: HashMap<&String, usize> =
            columns.map(|column| &column.name).zip(0..).collect();
        let assembled = table.names().iter().filter_map(|name| index_of.get(name));
        let wanted = plain
            .iter()
            .filter(|&&j| !self.is_unwanted(&self.columns[j].name));
        let mut order: Vec<usize> = assembled.chain(wanted).copied().collect();
        order.sort_unstable();

        let names = order
            .iter()
            .map(|&j| self.columns[j].name.clone())
            .collect();
        let lines: Vec<usize> = (1..=self.file.rows).collect();
        typed::widen(table, calls, names, &lines, |index, values| {
            self.fill(&self.columns[order[index]], values)
        })
    }

    fn fill(&self, column: &Column, values: &mut [f64]) -> Result<()> {
        match self.cells(column)? {
            Cells::Numbers(numbers) => values.copy_from_slice(&numbers),
            Cells::Texts(large_numbers) => {
                for (value, text) in values.iter_mut().zip(large_numbers) {
                    *value = text.and_then(|text| text.parse().ok()).unwrap_or(f64::NAN);
                }
            }
        }

        match values.iter().position(|value| value.abs() > LARGEST_VALUE) {
            None => Ok(()),
            Some(row) => {
                let place = format!("row {}, column {}", row + 1, quoted(&column.name));
                Err(Error::new(self.path, npy::TOO_LARGE).at(place))
            }
        }
    }
}

fn count_levels(cells: &Cells) -> usize {
    match cells {
        Cells::Numbers(numbers) => {
            let present = numbers.iter().filter(|number| !number.is_nan());
            HashSet::<u64>::from_iter(present.map(|number| number.to_bits())).len()
        }
        Cells::Texts(texts) => HashSet::<&String>::from_iter(texts.iter().flatten()).len(),
    }
}

/// Whether a column is a factor whose levels could pass for numbers. R and polars store those as text.
fn holds_codes(column: &Column, cells: &Cells) -> bool {
    match cells {
        _ if column.is_index => false,
        Cells::Numbers(numbers) => column.is_categorical && count_levels(cells) < numbers.len(),
        Cells::Texts(texts) => {
            let mut kinds = texts.iter().flatten().map(|text| kind(text.as_bytes()));
            let is_coded = if column.is_categorical {
                kinds.all(|kind| kind.is_value())
            } else {
                column.meaning() == Some(Meaning::Text) && kinds.all(|kind| kind.is_integer())
            };
            is_coded
                && (1..=MAX_SUSPECTED_LEVELS.min(texts.len() / 2)).contains(&count_levels(cells))
        }
    }
}
