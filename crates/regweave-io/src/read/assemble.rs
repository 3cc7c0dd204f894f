//! Collecting the first rows of a file until they show its layout, and then passing the rest on.

use std::mem::take;
use std::path::Path;

use regweave::Remarks;

use super::body::Body;
use super::genotypes::Calls;
use super::header::{self, Head};
use super::in_rows::{InRows, Start};
use super::plink;
use super::row::{MAX_CELLS, Row};
use super::{ReadOptions, subheader};
use crate::error::{Error, Result};
use crate::table::Table;

/// The layout is read off this many rows that are not comments.
const HEAD_ROWS: usize = 100;
/// This many rows are enough where they are long.
const FEWEST_HEAD_ROWS: usize = 8;
/// The bytes from which the rows count as long.
const LARGE_HEAD: usize = 4 << 20;
/// The bytes from which comments count as rows too.
const HUGE_HEAD: usize = 64 << 20;
/// About what a kept row costs beside its cells.
const ROW_BYTES: usize = 100;
/// What a cell costs beside its letters, which is its range.
const CELL_BYTES: usize = 16;
/// The most empty rows that are remembered among the first rows.
const MOST_BLANKS: usize = 1 << 16;

/// A row of words ends the first rows early after this many rows.
const ROWS_OF_A_TABLE: usize = 10;
/// The rows just above it must also hold this many values, of which each row counts for two at most.
const VALUES_OF_A_TABLE: usize = 20;
/// Values are looked for in this many cells of a row.
const SEARCHED_CELLS: usize = 40;

/// An empty row.
struct Blank {
    line: usize,
    cells: usize,
}

/// A table whose layout is known.
enum Started<'a> {
    Body(Box<Body<'a>>),
    InRows(Box<InRows<'a>>),
}

/// Makes a table of the rows that a format's reader pushes.
pub(super) struct Assembler<'a> {
    path: &'a Path,
    options: &'a ReadOptions,
    /// Receives the genotypes of the finished table.
    calls: &'a mut Calls,
    /// `None` for a workbook, whose rows have no length of their own.
    pub delimiter: Option<u8>,
    /// Whether the first row holds names, if the caller or the format says so.
    pub has_header: Option<bool>,
    /// Whether the format rules out rows of units or codes under the names.
    pub has_only_records: bool,
    pub remarks: Remarks,

    /// The first rows, until they have shown the layout.
    first_rows: Vec<Row>,
    /// How many of those are not comments.
    plain_rows: usize,
    /// About how many bytes they take.
    bytes: usize,
    /// The empty rows among them.
    blanks: Vec<Blank>,

    /// Whether spaces part the cells, though the rows come cut at tabs.
    cuts_at_spaces: bool,
    /// The table, once the layout is known.
    table: Option<Started<'a>>,
}

impl<'a> Assembler<'a> {
    pub fn new(path: &'a Path, options: &'a ReadOptions, calls: &'a mut Calls) -> Self {
        Self {
            path,
            options,
            calls,
            delimiter: None,
            has_header: options.header,
            has_only_records: false,
            remarks: Remarks::default(),
            first_rows: Vec::new(),
            plain_rows: 0,
            bytes: 0,
            blanks: Vec::new(),
            cuts_at_spaces: false,
            table: None,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.first_rows.is_empty() && self.table.is_none()
    }

    /// Whether all that follows is not a part of the table.
    pub fn has_ended(&self) -> bool {
        matches!(&self.table, Some(Started::Body(body)) if body.has_ended())
    }

    pub fn push(&mut self, row: &Row) -> Result<()> {
        if row.len() > MAX_CELLS {
            let cause = format!("has more than {MAX_CELLS} cells");
            return Err(Error::new(self.path, cause).at_row(row.line));
        }
        if row.filled() == 0 {
            self.push_blank(row);
            return Ok(());
        }

        if self.table.is_none() && self.follows_a_table(row) {
            self.table = Some(self.start()?);
        }
        match &mut self.table {
            Some(Started::Body(body)) if self.cuts_at_spaces => {
                return body.push(&row.cut_at_spaces());
            }
            Some(Started::Body(body)) => return body.push(row),
            Some(Started::InRows(table)) => return table.push(row),
            None => {}
        }

        self.keep(row);
        if self.has_seen_enough() {
            self.table = Some(self.start()?);
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Table> {
        let started = match self.table.take() {
            Some(started) => started,
            None => self.start()?,
        };
        match started {
            Started::InRows(table) => table.finish(self.delimiter),
            Started::Body(body) => {
                let (table, calls) = body.finish()?;
                *self.calls = calls;
                Ok(table)
            }
        }
    }

    fn push_blank(&mut self, row: &Row) {
        // A workbook's empty row is like one of nothing but separators.
        let cells = if self.delimiter.is_some() {
            row.len()
        } else {
            usize::MAX
        };

        if let Some(Started::Body(body)) = &mut self.table {
            body.push_blank(cells);
        } else if !self.first_rows.is_empty() && self.blanks.len() < MOST_BLANKS {
            self.blanks.push(Blank {
                line: row.line,
                cells,
            });
        }
    }

    fn keep(&mut self, row: &Row) {
        self.first_rows.push(row.clone());
        self.bytes += row.bytes.len() + CELL_BYTES * row.len() + ROW_BYTES;
        if !row.is_comment {
            self.plain_rows += 1;
        }
    }

    fn has_seen_enough(&self) -> bool {
        self.plain_rows >= HEAD_ROWS
            || self.plain_rows >= FEWEST_HEAD_ROWS && self.bytes > LARGE_HEAD
            || self.first_rows.len() >= FEWEST_HEAD_ROWS && self.bytes > HUGE_HEAD
    }

    /// Whether a row of words comes after a run of rows with numbers. What follows must not decide their layout.
    fn follows_a_table(&self, row: &Row) -> bool {
        if row.is_comment
            || self.first_rows.len() < ROWS_OF_A_TABLE
            || count_values_up_to_two(row) > 0
        {
            return false;
        }
        let upwards = self.first_rows.iter().rev().filter(|row| !row.is_comment);
        let run = upwards
            .map(count_values_up_to_two)
            .take_while(|&count| count > 0);
        run.sum::<usize>() >= VALUES_OF_A_TABLE
    }

    /// Reads the layout off the first rows, and starts the table with them.
    fn start(&mut self) -> Result<Started<'a>> {
        let Some(start) = Start::find(&self.first_rows, self.options) else {
            return Ok(Started::Body(Box::new(self.start_body()?)));
        };

        let rows = take(&mut self.first_rows);
        let remarks = take(&mut self.remarks);
        let has_ragged_rows = self.delimiter.is_none();
        let table = InRows::new(
            self.path,
            self.options,
            start,
            &rows,
            has_ragged_rows,
            remarks,
        )?;
        Ok(Started::InRows(Box::new(table)))
    }

    /// The same for a table whose layout has to be worked out.
    fn start_body(&mut self) -> Result<Body<'a>> {
        let mut head = self.take_head()?;
        let Some(first_row) = head.body.first() else {
            return Err(Error::new(self.path, "has names but no rows of numbers"));
        };
        let top_line = head.header.as_ref().unwrap_or(first_row).line;

        let mut remarks = take(&mut self.remarks);
        if let Some(line) = head.last_title {
            remarks
                .notes
                .push(format!("passed over the title, down to row {line}"));
        }
        if !self.has_only_records {
            let is_spaced = self.delimiter == Some(b' ');
            subheader::settle(&mut head, self.options, is_spaced, &mut remarks);
        }
        self.recognise_plink(&mut head);

        let mut body = Body::new(self.path, self.options, self.delimiter, &head, remarks)?;
        let mut blanks = self
            .blanks
            .drain(..)
            .filter(|blank| blank.line > top_line)
            .peekable();
        for row in &head.body {
            while let Some(blank) = blanks.next_if(|blank| blank.line < row.line) {
                body.push_blank(blank.cells);
            }
            body.push(row)?;
        }
        for blank in blanks {
            body.push_blank(blank.cells);
        }
        Ok(body)
    }

    fn take_head(&mut self) -> Result<Head> {
        let mut rows = take(&mut self.first_rows);

        // A workbook stores no empty cells at the end of a row.
        if self.delimiter.is_none() {
            let width = rows.iter().map(Row::len).max().unwrap_or(0);
            for row in &mut rows {
                row.cells.resize(width, 0..0);
            }
        }

        let may_be_mixed = self.delimiter == Some(b'\t') && self.options.delimiter.is_none();
        if may_be_mixed && self.may_be_plink() && plink::mixes_spaces_with_tabs(self.path, &rows) {
            self.cuts_at_spaces = true;
            rows = rows.iter().map(Row::cut_at_spaces).collect();
        }

        let plain_rows: Vec<&Row> = rows.iter().filter(|row| !row.is_comment).collect();
        let lacks_header = self.may_be_plink()
            && !rows.iter().any(plink::is_header)
            && plink::starts_with_levels(self.path, &plain_rows, self.is_parted_by_blanks());
        let has_header = self.has_header.or(lacks_header.then_some(false));
        header::find(self.path, rows, has_header, &self.options.missing_codes)
    }

    /// PLINK's tables have a row for each sample, and are never series.
    fn may_be_plink(&self) -> bool {
        !self.options.transpose && !self.options.is_series
    }

    fn is_parted_by_blanks(&self) -> bool {
        matches!(self.delimiter, Some(b' ' | b'\t'))
    }

    fn recognise_plink(&self, head: &mut Head) {
        if !self.may_be_plink() {
            return;
        }
        let rows: Vec<&Row> = head.plain_rows().collect();
        let header = head.header.as_ref();
        if header.is_none() && !plink::allows_ids(&self.options.id) {
            return;
        }
        let layout = plink::Layout::of(self.path, header, &rows, self.is_parted_by_blanks());

        if layout.is_some() && header.is_none() {
            head.header = plink::header_for_factors(self.path, &rows, &head.contents, self.options);
        }
        head.plink = layout;
    }
}

fn count_values_up_to_two(row: &Row) -> usize {
    let searched = 0..row.len().min(SEARCHED_CELLS);
    searched.filter(|&j| row.kind(j).is_value()).take(2).count()
}
