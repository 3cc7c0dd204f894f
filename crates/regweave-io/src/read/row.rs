//! One row of a file, cut into cells.

use std::ops::Range;

use super::cell::{Kind, kind};
use super::source::decode;
use crate::write::is_formula;

/// The most cells in a row: the limit on predictors, with room for the other columns.
pub(super) const MAX_CELLS: usize = regweave::MAX_PREDICTORS + regweave::MAX_RESPONSES + 100;

#[derive(Clone, Default)]
pub(super) struct Row {
    /// Its first line in the file, counted from 1.
    pub line: usize,
    pub bytes: Vec<u8>,
    pub cells: Vec<Range<usize>>,
    /// Whether it starts with a comment mark.
    pub is_comment: bool,
    /// How many of its cells were quoted.
    pub quoted: usize,
}

impl Row {
    /// A row of these cells.
    pub fn of(line: usize, cells: &[String]) -> Self {
        let mut row = Self {
            line,
            ..Self::default()
        };
        for cell in cells {
            let start = row.bytes.len();
            row.bytes.extend(cell.as_bytes());
            row.close_cell(start);
        }
        row
    }

    pub fn restart(&mut self, line: usize) {
        self.bytes.clear();
        self.cells.clear();
        (self.line, self.is_comment, self.quoted) = (line, false, 0);
    }

    /// Ends a cell, which began at `start` of `bytes`.
    pub fn close_cell(&mut self, start: usize) {
        self.cells.push(start..self.bytes.len());
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// Trimmed; empty past the row's end.
    pub fn cell(&self, column: usize) -> &[u8] {
        self.cells
            .get(column)
            .map_or(&[], |range| self.bytes[range.clone()].trim_ascii())
    }

    pub fn kind(&self, column: usize) -> Kind {
        kind(self.cell(column))
    }

    /// The length without trailing empty cells.
    pub fn filled(&self) -> usize {
        (0..self.len())
            .rposition(|column| !self.cell(column).is_empty())
            .map_or(0, |last| last + 1)
    }

    /// A cell as a name or an id.
    pub fn text(&self, column: usize) -> String {
        let text = decode(self.cell(column));
        let text =
            text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'));
        text.strip_prefix('\'')
            .filter(|rest| is_formula(rest))
            .unwrap_or(text)
            .into()
    }

    /// Takes off the comment mark of a header that was written as a comment.
    pub fn uncomment(&mut self) {
        let first = &mut self.cells[0];
        let marks = self.bytes[first.clone()]
            .iter()
            .take_while(|byte| matches!(byte, b'#' | b'%' | b' '))
            .count();
        first.start += marks;
    }
}
