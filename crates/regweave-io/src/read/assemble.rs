//! Collecting the first rows of a file until they show its layout, and then passing the rest on.

use std::path::Path;

use regweave::Remarks;

use super::body::Body;
use super::row::{MAX_CELLS, Row};
use super::{ReadOptions, header, subheader};
use crate::error::{Error, Result};
use crate::table::Table;

pub(super) struct Assembler<'a> {
    path: &'a Path,
    options: &'a ReadOptions,
    /// `None` for a workbook, whose rows have no length of their own.
    pub delimiter: Option<u8>,
    /// Whether the first row holds names, if the caller or the format says so.
    pub has_header: Option<bool>,
    pub remarks: Remarks,
    head: Vec<Row>,
    /// The lines of the empty rows among those, and how many cells each has.
    blanks: Vec<(usize, usize)>,
    /// The rows of `head` that are not comments, and the bytes of all.
    seen: (usize, usize),
    body: Option<Body<'a>>,
}

impl<'a> Assembler<'a> {
    pub fn new(path: &'a Path, options: &'a ReadOptions) -> Self {
        let (head, blanks, remarks) = Default::default();
        Self {
            path,
            options,
            delimiter: None,
            has_header: options.header,
            remarks,
            head,
            blanks,
            seen: (0, 0),
            body: None,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.head.is_empty() && self.body.is_none()
    }

    /// Whether all that follows is not a part of the table.
    pub fn has_ended(&self) -> bool {
        self.body.as_ref().is_some_and(Body::has_ended)
    }

    pub fn push(&mut self, row: &Row) -> Result<()> {
        if row.len() > MAX_CELLS {
            return Err(
                Error::new(self.path, format_args!("has more than {MAX_CELLS} cells"))
                    .at_row(row.line),
            );
        }
        if row.filled() == 0 {
            // A workbook's empty row is like one of nothing but separators.
            let blank = (
                row.line,
                if self.delimiter.is_some() {
                    row.len()
                } else {
                    usize::MAX
                },
            );
            match &mut self.body {
                Some(body) => body.push_blank(blank),
                None if !self.head.is_empty() && self.blanks.len() < 1 << 16 => {
                    self.blanks.push(blank)
                }
                None => {}
            }
            return Ok(());
        }
        if self.body.is_none() && self.follows_a_table(row) {
            self.body = Some(self.start()?);
        }
        if let Some(body) = &mut self.body {
            return body.push(row);
        }
        self.head.push(row.clone());
        self.seen = (
            self.seen.0 + usize::from(!row.is_comment),
            self.seen.1 + row.bytes.len() + 16 * row.len() + 100,
        );
        let (rows, bytes) = self.seen;
        if rows >= 100
            || (rows >= 8 && bytes > 4 << 20)
            || (self.head.len() >= 8 && bytes > 64 << 20)
        {
            self.body = Some(self.start()?);
        }
        Ok(())
    }

    /// Whether a row of words comes after a run of rows with numbers. What follows must not decide their layout.
    fn follows_a_table(&self, row: &Row) -> bool {
        let values = |row: &Row| {
            (0..row.len().min(40))
                .filter(|&j| row.kind(j).is_value())
                .take(2)
                .count()
        };
        let above = || {
            self.head
                .iter()
                .rev()
                .filter(|row| !row.is_comment)
                .map(values)
                .take_while(|&count| count > 0)
        };
        !row.is_comment && self.head.len() >= 10 && values(row) == 0 && above().sum::<usize>() >= 20
    }

    fn start(&mut self) -> Result<Body<'a>> {
        let mut rows = std::mem::take(&mut self.head);
        if self.delimiter.is_none() {
            let width = rows.iter().map(Row::len).max().unwrap_or(0);
            rows.iter_mut()
                .for_each(|row| row.cells.resize(width, 0..0));
        }
        let (mut head, mut remarks) = (
            header::find(self.path, rows, self.has_header)?,
            std::mem::take(&mut self.remarks),
        );
        remarks.notes.extend(
            head.titles
                .last()
                .map(|line| format!("passed over the title, down to row {line}")),
        );
        let Some(top) = head
            .header
            .as_ref()
            .or(head.body.first())
            .map(|row| row.line)
            .filter(|_| !head.body.is_empty())
        else {
            return Err(Error::new(self.path, "has names but no rows of numbers"));
        };
        subheader::settle(
            &mut head,
            self.options,
            self.delimiter == Some(b' '),
            &mut remarks,
        );
        let mut body = Body::new(self.path, self.options, self.delimiter, &head, remarks)?;
        let mut blanks = self
            .blanks
            .drain(..)
            .filter(|blank| blank.0 > top)
            .peekable();
        for row in &head.body {
            while let Some(blank) = blanks.next_if(|blank| blank.0 < row.line) {
                body.push_blank(blank);
            }
            body.push(row)?;
        }
        blanks.for_each(|blank| body.push_blank(blank));
        Ok(body)
    }

    pub fn finish(mut self) -> Result<Table> {
        self.body.take().map_or_else(|| self.start(), Ok)?.finish()
    }
}
