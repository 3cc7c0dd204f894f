//! Streaming a table's rows into a matrix, once its layout is known.

use std::collections::HashMap;
use std::path::Path;

use regweave::Remarks;

use super::ReadOptions;
use super::cell::Kind;
use super::columns::{Columns, Role};
use super::ending::Ending;
use super::header::{Content, Head, counts_columns};
use super::names::{Summary, summary_label};
use super::numbers::{Numbers, thousands_in};
use super::row::Row;
use crate::error::{Error, Result, listed, quoted};
use crate::memory::require_memory;
use crate::table::{EmptyRows, Table};

/// About what a cell of text costs beside its letters.
const TEXT_BYTES: usize = 160;

pub(super) struct Body<'a> {
    path: &'a Path,
    options: &'a ReadOptions,
    delimiter: Option<u8>,
    remarks: Remarks,
    columns: Columns,
    /// The fewest cells that a row may have.
    shortest: usize,
    /// The columns of numbers.
    numeric: Vec<usize>,
    numbers: Numbers,
    values: Vec<f64>,
    /// The cells of each column that is kept as text, after its place in the file.
    texts: Vec<(usize, Vec<String>)>,
    /// The line of the file at which each row starts.
    lines: Vec<usize>,
    /// The line of each id.
    ids: HashMap<String, usize>,
    /// The bytes held in text, and the most that are known to fit.
    text_bytes: (usize, usize),
    is_decoded: bool,
    ending: Ending,
    /// For each empty row, how many rows came before it, and whether it has a cell for every column.
    blanks: Vec<(usize, bool)>,
    /// The features that were dropped from a table that has them in rows.
    dropped: Vec<String>,
    may_be_header: bool,
}

impl<'a> Body<'a> {
    pub fn new(
        path: &'a Path,
        options: &'a ReadOptions,
        delimiter: Option<u8>,
        head: &Head,
        mut remarks: Remarks,
    ) -> Result<Self> {
        let columns = Columns::new(path, head, options, &mut remarks)?;
        let all = || 0..columns.roles.len();
        let numeric: Vec<usize> = all()
            .filter(|&j| columns.roles[j] == Role::Number)
            .collect();
        let column = |j: usize| {
            head.body
                .iter()
                .filter(|row| !row.is_comment)
                .map(move |row| row.cell(j))
        };
        let sample = || {
            head.body
                .iter()
                .filter(|row| !row.is_comment)
                .flat_map(|row| numeric.iter().map(|&j| row.cell(j)))
        };
        let mut numbers = Numbers::new(options, sample());
        numbers.accepts_genotypes = numeric
            .iter()
            .any(|&j| head.contents.get(j) == Some(&Content::Genotypes));
        if delimiter.is_some() && numbers.is_undecided(sample().take(5000)) {
            let suspect = |&j: &usize| {
                Some((
                    j,
                    ['.', ',']
                        .into_iter()
                        .find_map(|mark| thousands_in(column(j), mark))?,
                ))
            };
            if let Some((j, cell)) = numeric.iter().take(500).find_map(suspect) {
                let cause = format!(
                    "the mark in {cell} may group thousands; name the decimal mark with --decimal"
                );
                return Err(Error::new(path, cause).at(format_args!("column {}", columns.name(j))));
            }
            if let Some(cell) = sample()
                .take(5000)
                .find(|cell| cell.contains(&b'.'))
                .filter(|_| delimiter == Some(b';'))
            {
                let cell = quoted(&String::from_utf8_lossy(cell));
                remarks.warn(
                    format!(
                        "read the point in {cell} as a decimal mark; if it groups thousands, pass a comma to"
                    ),
                    Some("decimal"),
                );
            }
        }
        let used = columns
            .roles
            .iter()
            .rposition(|role| *role != Role::Blank)
            .map_or(0, |last| last + 1);
        let is_text = |&j: &usize| {
            matches!(columns.roles[j], Role::Id | Role::Text) || columns.labels.contains(&j)
        };
        let mut ending = Ending::default();
        ending.header = head
            .header
            .iter()
            .flat_map(|row| (0..row.filled()).map(|j| row.cell(j).into()))
            .collect();
        Ok(Self {
            shortest: if delimiter.is_some() && !options.pad_rows {
                used
            } else {
                0
            },
            texts: all().filter(is_text).map(|j| (j, Vec::new())).collect(),
            is_decoded: head
                .header
                .as_ref()
                .is_some_and(|row| str::from_utf8(&row.bytes).is_err()),
            may_be_header: head.header.is_none()
                && options.header.is_none()
                && !options.transpose
                && counts_columns(&head.body[0]),
            dropped: columns
                .names
                .iter()
                .filter(|name| options.drop.contains(name))
                .cloned()
                .collect(),
            path,
            options,
            delimiter,
            remarks,
            columns,
            numeric,
            numbers,
            ending,
            values: Vec::new(),
            lines: Vec::new(),
            ids: HashMap::new(),
            text_bytes: (0, 1 << 20),
            blanks: Vec::new(),
        })
    }

    pub fn has_ended(&self) -> bool {
        self.ending.is_second_table
    }

    /// Notes an empty row, given its line and its number of cells.
    pub fn push_blank(&mut self, (_, cells): (usize, usize)) {
        self.ending.is_after_blank = true;
        if self.blanks.len() < 1 << 22 {
            self.blanks
                .push((self.lines.len(), cells >= self.columns.width()));
        }
    }

    pub fn push(&mut self, row: &Row) -> Result<()> {
        if row.is_comment && !self.is_data_despite_mark(row) {
            return Ok(());
        }
        let is_value = |&j: &usize| match row.kind(j) {
            Kind::Text => {
                self.numbers.is_code(row.cell(j))
                    || self.numbers.accepts_genotypes && Content::Genotypes.suits(row, j)
            }
            kind => kind != Kind::Empty,
        };
        let has_values = self.numeric.is_empty() || self.numeric.iter().any(is_value);
        if !self
            .ending
            .admits(self.path, row, &self.columns, has_values)?
        {
            return Ok(());
        }
        self.check_length(row)?;
        self.reserve()
            .map_err(|cause| Error::new(self.path, cause).at_row(row.line))?;
        let id = self.columns.id.map(|j| row.text(j));
        // With features in rows, the options name rows instead of columns.
        let feature = id.as_ref().filter(|_| self.options.transpose);
        if let Some(name) = feature.filter(|name| self.options.drop.contains(name)) {
            self.dropped.push(name.clone());
            return Ok(());
        }
        // A row of totals may have gaps and may repeat. Whether it is one shows once the table is whole.
        let may_sum_up = feature.is_none()
            && id
                .as_ref()
                .is_some_and(|id| id.is_empty() || summary_label(id) != Summary::No);
        self.take_numbers(row, feature, may_sum_up)?;
        self.take_texts(row, id.filter(|_| !may_sum_up))?;
        self.lines.push(row.line);
        Ok(())
    }

    fn fault(&self, row: &Row, column: usize, cause: impl std::fmt::Display) -> Error {
        Error::new(self.path, cause).at(self.columns.place(row.line, column))
    }

    fn check_length(&self, row: &Row) -> Result<()> {
        let roles = &self.columns.roles;
        if row.len() < self.shortest || row.filled() > roles.len() {
            let (found, expected) = (
                row.len(),
                if self.shortest > 0 {
                    self.shortest
                } else {
                    roles.len()
                },
            );
            let advice =
                "; if empty cells at its end were cut off, --pad-rows reads them as missing";
            let cause = format!(
                "the row has {found} cells, not {expected}{}",
                if found < expected { advice } else { "" }
            );
            return Err(self.fault(row, found.min(expected), cause));
        }
        let outside = self
            .columns
            .blank
            .iter()
            .find(|&&j| !row.cell(j).is_empty());
        outside.map_or(Ok(()), |&j| {
            Err(self.fault(row, j, "the value lies outside the table's columns"))
        })
    }

    fn take_numbers(
        &mut self,
        row: &Row,
        feature: Option<&String>,
        may_sum_up: bool,
    ) -> Result<()> {
        let (options, own) = (self.options, self.lines.len());
        for (at, &j) in self.numeric.iter().enumerate() {
            let may_be_missing =
                || may_sum_up || options.may_be_missing(feature.unwrap_or(&self.columns.names[j]));
            match self.numbers.parse(
                row.cell(j),
                row.line,
                if options.transpose { own } else { at },
            ) {
                Ok(value) if value.is_nan() && !may_be_missing() => {
                    return Err(
                        Error::missing_number(self.path).at(self.columns.place(row.line, j))
                    );
                }
                Ok(value) => self.values.push(value),
                Err(cause) if row.kind(j) != Kind::Text => return Err(self.fault(row, j, cause)),
                Err(cause) if own == 0 => {
                    let advice = "name such a column with --drop, with --id, with --group, or as a factor with --keep";
                    return Err(self.fault(row, j, format_args!("{cause}; {advice}")));
                }
                Err(cause) => {
                    return Err(self.fault(
                        row,
                        j,
                        format_args!(
                            "{cause}; if it marks a missing value, pass it to --missing-code"
                        ),
                    ));
                }
            }
        }
        Ok(())
    }

    /// `id` is the row's id, if that must not repeat.
    fn take_texts(&mut self, row: &Row, id: Option<String>) -> Result<()> {
        if let Some((j, id)) = self.columns.id.zip(id) {
            self.is_decoded |= str::from_utf8(row.cell(j)).is_err();
            if id.is_empty() {
                return Err(self.fault(row, j, "the id is missing"));
            }
            if let Some(earlier) = self.ids.insert(id, row.line) {
                let advice = "if these are not ids, use --drop, --keep, --group or --id";
                return Err(self.fault(
                    row,
                    j,
                    format_args!(
                        "the id {} is also in row {earlier}; {advice}",
                        quoted(&row.text(j))
                    ),
                ));
            }
        }
        for at in 0..self.texts.len() {
            let j = self.texts[at].0;
            let is_missing = self.columns.roles[j] == Role::Text
                && (matches!(row.cell(j), b"" | b"NA") || self.numbers.is_code(row.cell(j)));
            if is_missing && !self.options.allow_missing_levels {
                return Err(self.fault(
                    row,
                    j,
                    "the level is missing; --missing-x drop leaves such rows out",
                ));
            }
            self.text_bytes.0 += TEXT_BYTES + 2 * row.cell(j).len();
            self.texts[at].1.push(if is_missing {
                String::new()
            } else {
                row.text(j)
            });
        }
        Ok(())
    }

    /// Whether a row starts with `#N/A`, or with an id such as `#12`, and not with a comment.
    fn is_data_despite_mark(&self, row: &Row) -> bool {
        let first = row.cell(0);
        let is_id = self.columns.roles[0] != Role::Number && !first.starts_with(b"# ");
        let is_error = row.kind(0) == Kind::Missing
            || matches!(first, [b'#', .., b'!' | b'?']) && !first.contains(&b' ');
        is_error
            || is_id
                && row.len() >= self.shortest
                && self.numeric.iter().any(|&j| row.kind(j).number().is_some())
    }

    /// Makes room for another row, if the memory has it.
    fn reserve(&mut self) -> std::result::Result<(), String> {
        if self.lines.len() >= regweave::MAX_ROWS {
            return Err(format!(
                "the table has more than {} rows",
                regweave::MAX_ROWS
            ));
        }
        if self.text_bytes.0 > self.text_bytes.1 {
            require_memory("reading more ids", 2 * self.text_bytes.0 as u64)?;
            self.text_bytes.1 *= 2;
        }
        if self.values.capacity() - self.values.len() < self.numeric.len() {
            let more = (self.values.len() / 4).max(self.numeric.len()).max(1 << 16);
            // Half as much again stays free, for everything else that reading needs.
            require_memory("reading further", 12 * more as u64)
                .map_err(|cause| format!("the table is too large: {cause}"))?;
            self.values
                .try_reserve_exact(more)
                .map_err(|_| "the table is too large for the memory available")?;
        }
        Ok(())
    }

    /// Says what the units meant, and warns of a variable that has a percent sign in only some cells.
    fn report_units(&self, table: &mut Table) {
        let variables = if self.options.transpose {
            table.matrix().transpose()
        } else {
            table.matrix()
        };
        let name = |at: usize| match table.frame.ids().filter(|_| self.options.transpose) {
            Some(ids) => ids[at].clone(),
            None => table.names().get(at).cloned().unwrap_or_default(),
        };
        let percents = || {
            self.numbers
                .units
                .iter()
                .filter(|(_, (unit, _))| *unit == "%")
        };
        let is_mixed = |(at, (_, count)): &(&usize, &(&str, usize))| {
            variables
                .col(**at)
                .iter()
                .filter(|value| value.abs() > 0.0)
                .count()
                > *count
        };
        let (all, mixed): (Vec<String>, Vec<String>) = (
            percents().map(|found| name(*found.0)).collect(),
            percents()
                .filter(is_mixed)
                .map(|found| name(*found.0))
                .collect(),
        );
        if !all.is_empty() {
            table.frame.add_note(format!(
                "read the percentages in {} as they are written, so 5% is 5 and not 0.05",
                listed(&all)
            ));
        }
        if !mixed.is_empty() {
            table.frame.remarks_mut().warn(
                format!(
                    "only some values of {} have a percent sign, so they may be on two scales",
                    listed(&mixed)
                ),
                None,
            );
        }
    }

    pub fn finish(mut self) -> Result<Table> {
        // Semicolons are what spreadsheets part cells with where the comma is the decimal mark.
        if let Some((line, cell)) = self
            .numbers
            .doubt()
            .filter(|_| self.delimiter != Some(b';'))
        {
            let cause = format!(
                "the comma in {cell} could mark decimals or thousands; name the decimal mark with --decimal"
            );
            return Err(Error::new(self.path, cause).at_row(*line));
        }
        if self.is_decoded {
            self.remarks.notes.push(
                "is not UTF-8, and was read as windows-1252; if names look wrong, use --encoding"
                    .into(),
            );
        }
        self.ending.report(&mut self.remarks);
        self.values.shrink_to_fit();
        let (rows, columns) = (self.lines.len(), &self.columns);
        let mut table = Table::new(
            self.path,
            &self.options.prefix,
            std::mem::take(&mut self.values),
            (rows, self.numeric.len()),
            false,
        )?;
        *table.frame.remarks_mut() = std::mem::take(&mut self.remarks);
        if columns.is_named {
            table.frame.set_names(
                self.numeric
                    .iter()
                    .map(|&j| columns.names[j].clone())
                    .collect(),
            )?;
        }
        table
            .frame
            .set_row_numbers(std::mem::take(&mut self.lines))?;
        self.texts.sort_by_key(|text| Some(text.0) != columns.id);
        for (j, cells) in self.texts.drain(..) {
            let name = Some(columns.names[j].clone())
                .filter(|name| !name.is_empty())
                .unwrap_or("id".into());
            if columns.labels.contains(&j) {
                table.frame.add_label(name.clone(), cells.clone())?;
            }
            match columns.roles[j] {
                Role::Id => {
                    table.id_name = name;
                    table.frame.set_ids(cells)?;
                }
                Role::Text => table.frame.add_text(name, cells)?,
                _ => {}
            }
        }
        self.report_units(&mut table);
        if columns.id.is_none() && !self.options.transpose {
            table.empty = EmptyRows::new(&self.blanks, rows);
        }
        table.doubt = columns
            .is_guessed
            .then(|| columns.doubt(&table, &self.numeric))
            .flatten();
        table.may_find_ids = columns.may_find_ids;
        (table.may_be_header, table.dropped) = (self.may_be_header, self.dropped);
        table.has_genotypes = self.numbers.accepts_genotypes;
        if columns.is_plink && table.frame.mark_missing(&["-9".into()]) > 0 {
            table
                .frame
                .add_note("read −9 as a missing value, as PLINK does".into());
        }
        Ok(table)
    }
}
