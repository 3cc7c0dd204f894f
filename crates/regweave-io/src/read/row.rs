//! One row of a file, cut into cells.

use std::ops::Range;

use super::cell::{Kind, kind};
use crate::source::decode;
use crate::write::is_formula;

/// The most cells in a row: the limit on predictors, with room for the other columns.
pub(super) const MAX_CELLS: usize = regweave::MAX_PREDICTORS + regweave::MAX_RESPONSES + 100;

/// The buffers of a row are reused for the next, so a cell is a range of `bytes`.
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

    /// Empties the row, to be filled from this line.
    pub fn restart(&mut self, line: usize) {
        self.bytes.clear();
        self.cells.clear();
        self.line = line;
        self.is_comment = false;
        self.quoted = 0;
    }

    /// Ends a cell, which began at `start` of `bytes`.
    pub fn close_cell(&mut self, start: usize) {
        self.cells.push(start..self.bytes.len());
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// A cell without the spaces around it. It is empty past the row's end.
    pub fn cell(&self, column: usize) -> &[u8] {
        self.cells
            .get(column)
            .map_or(&[], |range| self.bytes[range.clone()].trim_ascii())
    }

    pub fn trimmed_cells(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|column| self.cell(column))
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
        let text = text.trim_matches(is_invisible);

        // An apostrophe before a formula is the guard that our own CSV files put there.
        match text.strip_prefix('\'') {
            Some(guarded) if is_formula(guarded) => guarded.into(),
            _ => text.into(),
        }
    }

    /// The first cell that is not empty, by which a message can show the row.
    pub fn first_text(&self) -> String {
        let mut texts = (0..self.len()).map(|column| self.text(column));
        texts.find(|text| !text.is_empty()).unwrap_or_default()
    }

    /// The row as it would be if runs of spaces parted its cells too.
    pub fn cut_at_spaces(&self) -> Self {
        let mut row = Self {
            line: self.line,
            is_comment: self.is_comment,
            ..Self::default()
        };
        let words = self
            .trimmed_cells()
            .flat_map(|cell| cell.split(|&byte| byte == b' '));
        for word in words.filter(|word| !word.is_empty()) {
            let start = row.bytes.len();
            row.bytes.extend(word);
            row.close_cell(start);
        }
        row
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

/// Whether a character is a space, a byte order mark or a space of no width.
fn is_invisible(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}')
}

/// The rows of a table in which spaces part the rows and commas part the cells.
#[cfg(test)]
pub(super) fn rows_of(table: &str) -> Vec<Row> {
    let mut rows = Vec::new();
    for line in table.split(' ') {
        let cells: Vec<String> = line.split(',').map(String::from).collect();
        rows.push(Row::of(rows.len() + 1, &cells));
    }
    rows
}
