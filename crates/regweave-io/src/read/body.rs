//! Streaming a table's rows into a matrix, once its layout is known.

use std::collections::HashMap;
use std::fmt::Display;
use std::mem::take;
use std::path::Path;

use regweave::{MAX_ROWS, Remarks};

use super::cell::{Kind, is_spreadsheet_error, kind};
use super::columns::{Columns, Role};
use super::content::{Content, is_textual_row};
use super::ending::Ending;
use super::first_row::counts_columns;
use super::genotypes::{Calls, Genotype};
use super::header::Head;
use super::marks::{SAMPLED_CELLS, shows_decimal_mark, thousands_in};
use super::names::{Summary, summary_label};
use super::numbers::{Numbers, Value, expects_decimal_comma};
use super::plink;
use super::row::Row;
use super::{IdColumn, ReadOptions};
use crate::error::{Error, Result, quoted};
use crate::memory::require_memory;
use crate::table::{EmptyRows, Sample, Samples, Table};

/// About what a cell of text costs beside its letters.
const TEXT_BYTES: usize = 160;
/// This much text is read before the memory is first asked about.
const FIRST_TEXT_ALLOWANCE: usize = 1 << 20;
/// The matrix grows by a quarter at a time, and by at least this many values.
const LEAST_GROWTH: usize = 1 << 16;
/// A value's eight bytes, and half as much again for everything else that reading needs.
const BYTES_PER_VALUE: u64 = 12;
/// The most empty rows that are remembered.
const MOST_BLANKS: usize = 1 << 22;
/// The most columns that are searched for a mark that groups thousands.
const SEARCHED_COLUMNS: usize = 500;
/// Fewer words than this do not make a row of text.
const WORDS_OF_A_ROW: usize = 2;

/// The cells of a column that is kept as text.
struct TextColumn {
    /// Its index in the file.
    column: usize,
    cells: Vec<String>,
}

/// A table that is being read.
pub(super) struct Body<'a> {
    path: &'a Path,
    options: &'a ReadOptions,
    delimiter: Option<u8>,
    remarks: Remarks,

    columns: Columns,
    /// The columns of numbers.
    numeric: Vec<usize>,
    /// The fewest cells that a row may have.
    shortest: usize,
    /// Whether the first row counts the columns, and so could be their names after all.
    may_be_header: bool,
    ending: Ending,
    /// Where the ids are, if the table is one of PLINK's.
    plink: Option<plink::Layout>,

    numbers: Numbers,
    /// The matrix, row by row.
    values: Vec<f64>,
    /// The genotype, if any, of each of `values`. It stops at the last one, so plain numbers leave it empty.
    genotypes: Vec<Option<Genotype>>,

    texts: Vec<TextColumn>,
    /// The line of each id.
    id_lines: HashMap<Sample, usize>,
    /// The sample of each row, if PLINK's ids tell them apart.
    samples: Vec<Sample>,
    /// About how many bytes the text takes.
    text_bytes: usize,
    /// How many bytes of text are known to fit in the memory.
    text_allowance: usize,
    /// Whether a name or an id was not UTF-8.
    is_decoded: bool,

    /// The line of the file at which each row starts.
    lines: Vec<usize>,
    /// For each empty row, how many rows came before it, and whether it has a cell for every column.
    blanks: Vec<(usize, bool)>,
    /// The names in the option `drop` that were met, as columns or, with features in rows, as rows.
    dropped: Vec<String>,
}

impl<'a> Body<'a> {
    /// An empty table with the layout that `head` shows. The rows of `head` are still to be pushed.
    pub fn new(
        path: &'a Path,
        options: &'a ReadOptions,
        delimiter: Option<u8>,
        head: &Head,
        mut remarks: Remarks,
    ) -> Result<Self> {
        let columns = Columns::new(path, head, options, &mut remarks)?;
        let numeric = columns.numeric();
        let accepts_genotypes = numeric.iter().any(|&j| head.holds(j, Content::Genotypes));
        let numbers = Numbers::new(options, cells_of(head, &numeric), accepts_genotypes);

        let last_used = columns.roles.iter().rposition(|&role| role != Role::Blank);
        let shortest = match last_used {
            Some(last) if delimiter.is_some() && !options.pad_rows => last + 1,
            _ => 0,
        };

        let header = head.header.as_ref();
        let is_header_open = header.is_none() && options.header.is_none() && !options.transpose;
        let dropped = columns
            .names
            .iter()
            .filter(|name| options.drop.contains(name))
            .cloned()
            .collect();

        let mut body = Self {
            path,
            options,
            delimiter,
            remarks,
            texts: text_columns(&columns),
            columns,
            numeric,
            shortest,
            may_be_header: is_header_open && counts_columns(&head.body[0]),
            ending: Ending::new(header),
            plink: head.plink,
            numbers,
            values: Vec::new(),
            genotypes: Vec::new(),
            id_lines: HashMap::new(),
            samples: Vec::new(),
            text_bytes: 0,
            text_allowance: FIRST_TEXT_ALLOWANCE,
            is_decoded: header.is_some_and(|row| str::from_utf8(&row.bytes).is_err()),
            lines: Vec::new(),
            blanks: Vec::new(),
            dropped,
        };
        body.check_decimal_mark(head)?;
        Ok(body)
    }

    /// Where no cell of a text file shows the decimal mark, refuses or warns of a mark that may group thousands.
    fn check_decimal_mark(&mut self, head: &Head) -> Result<()> {
        let sample = || cells_of(head, &self.numeric).take(SAMPLED_CELLS);
        if self.delimiter.is_none() || self.numbers.knows_mark() || sample().any(shows_decimal_mark)
        {
            return Ok(());
        }

        for &column in self.numeric.iter().take(SEARCHED_COLUMNS) {
            for mark in ['.', ','] {
                if let Some(cell) = thousands_in(cells_of(head, &[column]), mark) {
                    let cause = format!(
                        "the mark in {cell} may group thousands; name the decimal mark with --decimal"
                    );
                    let name = self.columns.flag_value(column);
                    return Err(Error::new(self.path, cause).at(format_args!("column {name}")));
                }
            }
        }

        if expects_decimal_comma(self.delimiter)
            && let Some(cell) = sample().find(|cell| cell.contains(&b'.'))
        {
            let cell = quoted(&String::from_utf8_lossy(cell));
            let warning = format!(
                "read the point in {cell} as a decimal mark; if it groups thousands, pass a comma to"
            );
            self.remarks.warn(warning, Some("decimal"));
        }
        Ok(())
    }

    /// Whether all that follows is not a part of the table.
    pub fn has_ended(&self) -> bool {
        self.ending.is_second_table
    }

    /// Notes an empty row that has this many cells.
    pub fn push_blank(&mut self, cells: usize) {
        self.ending.is_after_blank = true;
        if self.blanks.len() < MOST_BLANKS {
            let is_whole = cells >= self.columns.width();
            self.blanks.push((self.lines.len(), is_whole));
        }
    }

    /// Adds a row to the table, if it is a sample.
    pub fn push(&mut self, row: &Row) -> Result<()> {
        if row.is_comment && !self.is_data_despite_mark(row) {
            return Ok(());
        }
        let has_values =
            self.numeric.is_empty() || self.numeric.iter().any(|&j| self.is_value(row, j));
        if !self
            .ending
            .admits(self.path, row, &self.columns, has_values)?
        {
            return Ok(());
        }

        self.check_length(row)?;
        self.reserve()
            .map_err(|cause| Error::new(self.path, cause).at_row(row.line))?;

        // With features in rows, the options name rows instead of columns.
        let id = self.columns.id.map(|j| row.text(j));
        let feature = if self.options.transpose {
            id.as_ref()
        } else {
            None
        };
        if let Some(name) = feature
            && self.options.drop.contains(name)
        {
            self.dropped.push(name.clone());
            return Ok(());
        }

        if feature.is_some_and(|name| self.is_not_selected(name)) && self.is_row_of_text(row) {
            return Ok(());
        }

        // A row of totals may have gaps and may repeat. Whether it is one shows once the table is whole.
        let may_sum_up = feature.is_none() && id.as_deref().is_some_and(may_label_totals);
        self.take_numbers(row, feature, may_sum_up)?;
        if let Some((column, id)) = self.columns.id.zip(id) {
            self.take_id(row, column, &id, may_sum_up)?;
        }
        self.take_texts(row)?;
        self.lines.push(row.line);
        Ok(())
    }

    fn is_not_selected(&self, name: &String) -> bool {
        let only = self.options.only.as_ref();
        only.is_some_and(|only| !only.contains(name))
    }

    /// Whether a row has words where the others have numbers, as a factor has in a table with features in rows.
    fn is_row_of_text(&self, row: &Row) -> bool {
        let columns = self.numeric.iter().copied();
        let words = columns.filter(|&column| !self.is_value(row, column));
        let words = words
            .filter(|&column| row.kind(column) == Kind::Text)
            .count();
        words >= WORDS_OF_A_ROW && is_textual_row(row, self.numeric.iter().copied())
    }

    /// Whether a row starts with `#N/A`, or with an id such as `#12`, and not with a comment.
    fn is_data_despite_mark(&self, row: &Row) -> bool {
        let first = row.cell(0);
        if is_spreadsheet_error(first) || row.kind(0) == Kind::Missing {
            return true;
        }

        let may_be_id = self.columns.roles[0] != Role::Number && !first.starts_with(b"# ");
        may_be_id
            && row.len() >= self.shortest
            && self.numeric.iter().any(|&j| row.kind(j).number().is_some())
    }

    /// Whether a cell is filled with something that belongs in a column of numbers.
    fn is_value(&self, row: &Row, column: usize) -> bool {
        match row.kind(column) {
            Kind::Empty => false,
            Kind::Text => {
                self.numbers.is_missing_code(row.cell(column))
                    || self.numbers.accepts_genotypes && Content::Genotypes.suits(row, column)
            }
            _ => true,
        }
    }

    fn check_length(&self, row: &Row) -> Result<()> {
        let found = row.len();
        let longest = self.columns.roles.len();
        if found < self.shortest || row.filled() > longest {
            let expected = if self.shortest > 0 {
                self.shortest
            } else {
                longest
            };
            let mut cause = format!("the row has {found} cells, not {expected}");
            if found < expected {
                cause +=
                    "; if empty cells at its end were cut off, --pad-rows reads them as missing";
            }
            return Err(self.fault(row, found.min(expected), cause));
        }

        for &column in &self.columns.blank {
            if !row.cell(column).is_empty() {
                return Err(self.fault(row, column, "the value lies outside the table's columns"));
            }
        }
        Ok(())
    }

    /// Makes room for another row, if the memory has it.
    fn reserve(&mut self) -> std::result::Result<(), String> {
        const TOO_LARGE: &str = "the table is too large for the memory available";

        if self.lines.len() >= MAX_ROWS {
            return Err(format!("the table has more than {MAX_ROWS} rows"));
        }
        if self.text_bytes > self.text_allowance {
            require_memory("reading more ids", 2 * self.text_bytes as u64)?;
            self.text_allowance *= 2;
        }

        let width = self.numeric.len();
        if self.values.capacity() - self.values.len() >= width {
            return Ok(());
        }
        let growth = (self.values.len() / 4).max(width).max(LEAST_GROWTH);
        require_memory("reading further", BYTES_PER_VALUE * growth as u64)
            .map_err(|cause| format!("the table is too large: {cause}"))?;
        self.values
            .try_reserve_exact(growth)
            .map_err(|_| TOO_LARGE)?;
        if self.numbers.accepts_genotypes {
            let lacking = self.values.capacity() - self.genotypes.len();
            self.genotypes
                .try_reserve_exact(lacking)
                .map_err(|_| TOO_LARGE)?;
        }
        Ok(())
    }

    /// `feature` is the row's name, if the file has features in rows.
    fn take_numbers(
        &mut self,
        row: &Row,
        feature: Option<&String>,
        allows_gaps: bool,
    ) -> Result<()> {
        let options = self.options;
        let row_index = self.lines.len();

        for (position, &column) in self.numeric.iter().enumerate() {
            let variable = if options.transpose {
                row_index
            } else {
                position
            };
            match self.numbers.parse(row.cell(column), row.line, variable) {
                Ok(Value::Number(number)) => {
                    if number.is_nan() && !allows_gaps {
                        self.check_gap(row, column, feature)?;
                    }
                    self.values.push(number);
                }
                Ok(Value::Genotype(genotype)) => {
                    self.genotypes.resize(self.values.len(), None);
                    self.genotypes.push(Some(genotype));
                    self.values.push(genotype.filler());
                }
                Err(cause) => return Err(self.not_a_number(row, column, cause)),
            }
        }
        Ok(())
    }

    /// Refuses a missing value, unless the options allow it in this variable.
    fn check_gap(&self, row: &Row, column: usize, feature: Option<&String>) -> Result<()> {
        let name = feature.unwrap_or(&self.columns.names[column]);
        if self.options.may_be_missing(name) {
            return Ok(());
        }
        Err(Error::missing_number(self.path).at(self.columns.place(row.line, column)))
    }

    /// Text in the first row suggests a column of text. Further down, it suggests a word for a missing value.
    fn not_a_number(&self, row: &Row, column: usize, cause: String) -> Error {
        if row.kind(column) != Kind::Text {
            return self.fault(row, column, cause);
        }
        let is_row_of_text = self.columns.id.is_some() && self.is_row_of_text(row);
        let has_one_word = self
            .numeric
            .iter()
            .all(|&j| row.cell(j) == row.cell(column));
        let advice = if is_row_of_text && !has_one_word && self.options.transpose {
            "name such a row with --drop, with --group, or as a factor with --keep"
        } else if is_row_of_text && !has_one_word && !self.lines.is_empty() {
            "if it marks a missing value, pass it to --missing-code; if features are in rows, add --transpose for \
             this file, and name this row with --drop, with --group, or as a factor with --keep"
        } else if self.lines.is_empty() {
            "name such a column with --drop, with --id, with --group, or as a factor with --keep"
        } else {
            "if it marks a missing value, pass it to --missing-code"
        };
        self.fault(row, column, format_args!("{cause}; {advice}"))
    }

    /// Remembers a row's id, which must be new unless the row `may_sum_up` others.
    fn take_id(&mut self, row: &Row, column: usize, id: &str, may_sum_up: bool) -> Result<()> {
        let layout = self.plink.filter(|_| self.has_plink_ids());
        let sample = layout.map_or_else(|| Sample::new("", id, ""), |layout| layout.sample(row));
        if layout.is_some() {
            self.text_bytes += TEXT_BYTES;
            self.samples.push(sample.clone());
        }
        if self.columns.has_stamps || may_sum_up && (layout.is_none() || id.is_empty()) {
            return Ok(());
        }

        self.is_decoded |= str::from_utf8(row.cell(column)).is_err();
        if id.is_empty() {
            return Err(self.fault(row, column, "the id is missing"));
        }

        if let Some(earlier) = self.id_lines.get(&sample) {
            let id = sample.describe();
            let advice = "if these are not ids, use --drop, --keep, --group or --id";
            let cause = format!("the id {id} is also in row {earlier}; {advice}");
            return Err(self.fault(row, column, cause));
        }
        self.id_lines.insert(sample, row.line);
        Ok(())
    }

    /// Whether the rows are told apart as PLINK does it, and not by a column that the caller chose.
    fn has_plink_ids(&self) -> bool {
        let individual = self.plink.map(|layout| layout.individual);
        self.options.id == IdColumn::Detect && individual.is_some() && individual == self.columns.id
    }

    fn take_texts(&mut self, row: &Row) -> Result<()> {
        for &mut TextColumn {
            column,
            ref mut cells,
        } in &mut self.texts
        {
            let cell = row.cell(column);
            let is_plink_code = self.plink.is_some() && plink::is_missing_level(cell);
            let is_missing_level = self.columns.roles[column] == Role::Text
                && (is_plink_code || self.numbers.is_missing_level(cell));
            if is_missing_level && !self.options.allow_missing_levels {
                let fault = if is_plink_code {
                    &format!("the level is missing, as PLINK reads {}", row.text(column))
                } else {
                    "the level is missing"
                };
                let cause = format!("{fault}; --missing-x drop leaves such rows out");
                return Err(self.fault(row, column, cause));
            }

            self.text_bytes += TEXT_BYTES + 2 * cell.len();
            cells.push(if is_missing_level {
                String::new()
            } else {
                row.text(column)
            });
        }
        Ok(())
    }

    fn fault(&self, row: &Row, column: usize, cause: impl Display) -> Error {
        Error::new(self.path, cause).at(self.columns.place(row.line, column))
    }

    /// The table, and the genotypes among its cells.
    pub fn finish(mut self) -> Result<(Table, Calls)> {
        self.numbers
            .refuse_doubtful_comma(self.path, self.delimiter)?;
        if self.is_decoded {
            let note =
                "is not UTF-8, and was read as windows-1252; if names look wrong, use --encoding";
            self.remarks.notes.push(note.into());
        }
        self.ending.report(&mut self.remarks);

        let mut table = self.take_matrix()?;
        let calls = Calls::new(take(&mut self.genotypes), table.matrix().shape());
        self.move_texts_to(&mut table)?;
        if self.has_plink_ids() {
            table.set_samples(Samples::new(take(&mut self.samples)))?;
        }
        self.numbers
            .units
            .report(&mut table, self.options.transpose);

        if self.columns.id.is_none() && !self.options.transpose {
            table.empty = EmptyRows::new(&self.blanks, table.frame.rows());
        }
        table.doubt = self.doubt_about_ids(&table, &calls);
        table.may_find_ids = self.options.id == IdColumn::Detect;
        table.may_be_header = self.may_be_header;
        table.has_genotypes = !calls.is_empty();
        table.dropped = self.dropped;
        let codes = self.options.missing_codes.iter();
        table.missing_codes = codes
            .filter_map(|code| kind(code.trim().as_bytes()).number())
            .collect();
        table.has_responses =
            self.options.has_responses && self.options.allow_missing_in.is_empty();

        if let Some(layout) = self.plink {
            layout.apply_codes(&mut table, &self.columns.names, self.options);
        }
        Ok((table, calls))
    }

    /// Makes a table of the numbers, with their names, their lines and the remarks so far.
    fn take_matrix(&mut self) -> Result<Table> {
        let mut values = take(&mut self.values);
        values.shrink_to_fit();
        let shape = (self.lines.len(), self.numeric.len());
        let mut table = Table::new(self.path, &self.options.prefix, values, shape, false)?;

        *table.frame.remarks_mut() = take(&mut self.remarks);
        if self.columns.is_named {
            let names = self.numeric.iter().map(|&j| self.columns.names[j].clone());
            table.frame.set_names(names.collect())?;
        }
        table.frame.set_row_numbers(take(&mut self.lines))?;
        Ok(table)
    }

    /// Gives the table its ids first, and then its other labels and columns of text.
    fn move_texts_to(&mut self, table: &mut Table) -> Result<()> {
        let columns = &self.columns;
        self.texts
            .sort_by_key(|text| Some(text.column) != columns.id);

        for TextColumn { column, cells } in self.texts.drain(..) {
            let name = match columns.names[column].as_str() {
                "" => "id".to_owned(),
                name => name.to_owned(),
            };
            if columns.labels.contains(&column) {
                table.frame.add_label(name.clone(), cells.clone())?;
            }
            match columns.roles[column] {
                Role::Id => {
                    table.id_name = name;
                    table.frame.set_ids(cells)?;
                }
                Role::Text => table.frame.add_text(name, cells)?,
                _ => {}
            }
        }
        Ok(())
    }

    /// The refusal of the first column of numbers that could be ids.
    fn doubt_about_ids(&self, table: &Table, calls: &Calls) -> Option<Error> {
        if !self.columns.may_hide_ids {
            return None;
        }
        let rows = 0..table.frame.rows();
        let suspect = (0..self.numeric.len())
            .find(|&j| table.resembles_ids(j) && !calls.is_mixed(table, j, rows.clone()))?;

        let column = self.numeric[suspect];
        let name = self.columns.flag_value(column);
        let value = if is_safe_in_shell(&self.columns.names[column], &name) {
            name.clone()
        } else {
            (column + 1).to_string()
        };
        let cause = format!(
            "holds distinct whole numbers, like ids; add --id {value} if so, or --id none if it is data"
        );
        Some(Error::new(self.path, cause).at(format_args!("column {name}")))
    }
}

/// The cells of these columns in the first rows, row by row.
fn cells_of<'a>(head: &'a Head, columns: &'a [usize]) -> impl Iterator<Item = &'a [u8]> {
    head.plain_rows()
        .flat_map(|row| columns.iter().map(|&j| row.cell(j)))
}

/// The ids, the labels and the columns of text, without any cells yet.
fn text_columns(columns: &Columns) -> Vec<TextColumn> {
    (0..columns.roles.len())
        .filter(|j| {
            matches!(columns.roles[*j], Role::Id | Role::Text) || columns.labels.contains(j)
        })
        .map(|column| TextColumn {
            column,
            cells: Vec::new(),
        })
        .collect()
}

/// Whether a shell makes `name` of the way in which a message has `quoted` it.
fn is_safe_in_shell(name: &str, quoted: &str) -> bool {
    quoted == format!("\"{name}\"") && !name.contains(['$', '`', '!'])
}

fn may_label_totals(id: &str) -> bool {
    id.is_empty() || summary_label(id) != Summary::No
}
