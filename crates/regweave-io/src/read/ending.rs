//! Where a table's samples end: at a footer, or at a second table below it.

use std::path::Path;

use regweave::Remarks;

use super::cell::Kind;
use super::columns::{Columns, Role};
use super::names::{Summary, shape, summary_label};
use super::row::Row;
use crate::error::{Error, Result, quoted};

#[derive(Default)]
pub(super) struct Ending {
    /// The cells of the header and the first cell of the last sample.
    pub header: Vec<Vec<u8>>,
    last_label: Vec<u8>,
    pub is_after_blank: bool,
    /// The line and first cell of the first row that is not a sample.
    start: Option<(usize, String)>,
    /// Whether another header has come since.
    pub is_second_table: bool,
    repeated_headers: usize,
}

impl Ending {
    /// Whether a row is a sample. `has_values` says whether any of its cells suits a column of numbers.
    pub fn admits(
        &mut self,
        path: &Path,
        row: &Row,
        columns: &Columns,
        has_values: bool,
    ) -> Result<bool> {
        let is_apart = std::mem::take(&mut self.is_after_blank) || self.start.is_some();
        let is_header = !self.header.is_empty()
            && self
                .header
                .iter()
                .enumerate()
                .all(|(j, name)| row.cell(j) == name);
        if is_header && !has_values && !is_apart {
            self.repeated_headers += 1;
            return Ok(false);
        }
        if self.is_second_table
            || is_header && is_apart
            || !self.is_sample(row, columns, has_values, is_apart)
        {
            let texts = (0..row.len())
                .filter(|&j| row.kind(j) == Kind::Text)
                .count();
            self.is_second_table |= is_apart && (is_header || texts >= 2 && !has_values);
            let first = (0..row.len())
                .map(|j| row.text(j))
                .find(|text| !text.is_empty());
            self.start
                .get_or_insert((row.line, first.unwrap_or_default()));
            return Ok(false);
        }
        if let Some((line, text)) = &self.start {
            let cause = format!(
                "{} starts a row that is not a sample, but more samples follow; remove it, or put # in front",
                quoted(text)
            );
            return Err(Error::new(path, cause).at_row(*line));
        }
        row.cell(0).clone_into(&mut self.last_label);
        Ok(true)
    }

    /// A damaged sample counts as one, so that its fault is reported.
    fn is_sample(&self, row: &Row, columns: &Columns, has_values: bool, is_apart: bool) -> bool {
        let is_labelled = columns.roles[0] != Role::Number;
        if has_values && !is_apart && (is_labelled || row.kind(0) != Kind::Text)
            || self.last_label.is_empty() && is_labelled && has_values
        {
            return true;
        }
        let (label, width) = (row.text(0), columns.roles.len());
        let is_odd = row.kind(0) == Kind::Text
            && shape(&label) != shape(&super::source::decode(&self.last_label));
        let is_prose = is_odd && label.contains([' ', ':']);
        if has_values {
            return !(is_prose && is_apart && 2 * row.filled() <= width + 1
                || !is_labelled && summary_label(&label) != Summary::No);
        }
        let has_text = (0..row.len()).any(|j| {
            row.kind(j) == Kind::Text
                && columns
                    .roles
                    .get(j)
                    .is_none_or(|role| *role == Role::Number)
        });
        let is_short = row.len() < width;
        !(is_prose && (has_text || is_short || is_apart || label.contains(':'))
            || is_apart && (has_text || is_odd)
            || is_odd && is_short)
    }

    pub fn report(&self, remarks: &mut Remarks) {
        if self.repeated_headers > 0 {
            remarks.leave_out(
                format!("{} repetitions of the header", self.repeated_headers),
                "which are not samples",
            );
        }
        if let Some((line, text)) = &self.start {
            let reason = if self.is_second_table {
                "where another table starts; --skip reads that one"
            } else {
                "which is not a sample"
            };
            remarks.leave_out(
                format!("everything from row {line} ({})", quoted(text)),
                reason,
            );
        }
    }
}
