//! The lines of a text, joined and cut into rows.

use std::path::Path;

use super::split::split;
use crate::error::{Error, Result};
use crate::lines::Lines;
use crate::read::row::Row;
use crate::source::unreadable;

/// A quoted cell may hold line breaks, but not so many that a stray quote swallows the file.
const MAX_BREAKS_IN_ROW: usize = 1000;
/// Some DOS programs end a file with Ctrl-Z, which is no cell.
const CTRL_Z: &[u8] = b"\x1a";

/// The lines of a file, cut at a delimiter.
pub(super) struct Rows<'a> {
    pub path: &'a Path,
    lines: Lines,
    pub delimiter: u8,
    line: Vec<u8>,
}

impl<'a> Rows<'a> {
    pub fn new(path: &'a Path, lines: Lines, delimiter: u8) -> Self {
        Self {
            path,
            lines,
            delimiter,
            line: Vec::new(),
        }
    }

    /// Replaces `row` by the next row, and returns whether there was one.
    pub fn next(&mut self, row: &mut Row) -> Result<bool> {
        let path = self.path;
        let line = &mut self.line;
        let Some(number) = self.lines.next(line).map_err(unreadable(path))? else {
            return Ok(false);
        };

        // While a quote is open, the next line belongs to the same row.
        for breaks in 0.. {
            row.restart(number);
            let text = line.strip_suffix(CTRL_Z).unwrap_or(line);
            let is_complete = split(text, self.delimiter, row);
            if is_complete || row.is_comment {
                break;
            }

            line.push(b'\n');
            if breaks == MAX_BREAKS_IN_ROW
                || self.lines.append(line).map_err(unreadable(path))?.is_none()
            {
                return Err(Error::new(path, "a quote opens here and never closes").at_row(number));
            }
        }

        // The mark before a commented header, as in `# a b c`, is no cell.
        if self.delimiter == b' ' && matches!(row.cell(0), b"#" | b"%") {
            row.cells.remove(0);
        }
        Ok(true)
    }
}
