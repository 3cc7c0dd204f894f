//! Where a table's samples end: at a footer, or at a second table below it.

use std::path::Path;

use regweave::Remarks;

use super::cell::Kind;
use super::columns::{Columns, Role};
use super::names::{Summary, shape, summary_label};
use super::row::Row;
use crate::error::{Error, Result, quoted};
use crate::source::decode;

/// Watches the rows go by for the end of the samples.
#[derive(Default)]
pub(super) struct Ending {
    /// The cells of the header.
    header: Vec<Vec<u8>>,
    /// The first cell of the last sample.
    last_label: Vec<u8>,
    pub is_after_blank: bool,
    footer: Option<Footer>,
    /// Whether another header has come since the footer started.
    pub is_second_table: bool,
    repeated_headers: usize,
}

/// The first row that is not a sample.
struct Footer {
    line: usize,
    first_text: String,
}

impl Ending {
    pub fn new(header: Option<&Row>) -> Self {
        let mut ending = Self::default();
        if let Some(row) = header {
            ending.header = (0..row.filled()).map(|j| row.cell(j).into()).collect();
        }
        ending
    }

    /// Whether a row is a sample. `has_values` says whether any of its cells suits a column of numbers.
    pub fn admits(
        &mut self,
        path: &Path,
        row: &Row,
        columns: &Columns,
        has_values: bool,
    ) -> Result<bool> {
        let is_apart = std::mem::take(&mut self.is_after_blank) || self.footer.is_some();
        let is_header = self.repeats_header(row);
        if is_header && !has_values && !is_apart {
            self.repeated_headers += 1;
            return Ok(false);
        }

        self.is_second_table |= is_header && is_apart;
        if self.is_second_table || !self.is_sample(row, columns, has_values, is_apart) {
            let texts = (0..row.len())
                .filter(|&j| row.kind(j) == Kind::Text)
                .count();
            let reads_as_header = texts >= 2 && !has_values;
            self.is_second_table |= reads_as_header && is_apart;
            self.footer.get_or_insert_with(|| Footer {
                line: row.line,
                first_text: row.first_text(),
            });
            return Ok(false);
        }

        if let Some(footer) = &self.footer {
            let cause = format!(
                "{} starts a row that is not a sample, but more samples follow; remove it, or put # in front",
                quoted(&footer.first_text)
            );
            return Err(Error::new(path, cause).at_row(footer.line));
        }
        row.cell(0).clone_into(&mut self.last_label);
        Ok(true)
    }

    fn repeats_header(&self, row: &Row) -> bool {
        let mut names = self.header.iter().enumerate();
        !self.header.is_empty() && names.all(|(j, name)| row.cell(j) == name)
    }

    /// A damaged sample counts as one, so that its fault is reported. A row `is_apart` if an empty row or a footer
    /// parts it from the samples.
    fn is_sample(&self, row: &Row, columns: &Columns, has_values: bool, is_apart: bool) -> bool {
        let has_labels = columns.roles[0] != Role::Number;
        let carries_on = !is_apart && (has_labels || row.kind(0) != Kind::Text);
        let is_first_labelled = has_labels && self.last_label.is_empty();
        if has_values && (carries_on || is_first_labelled) {
            return true;
        }

        let label = row.text(0);
        let width = columns.roles.len();
        let has_odd_label =
            row.kind(0) == Kind::Text && shape(&label) != shape(&decode(&self.last_label));
        let is_prose = has_odd_label && label.contains([' ', ':']);
        if has_values {
            let is_half_empty = 2 * row.filled() <= width + 1;
            let is_footnote = is_prose && is_apart && is_half_empty;
            let is_total = !has_labels && summary_label(&label) != Summary::No;
            return !is_footnote && !is_total;
        }

        let has_stray_text = has_text_among_numbers(row, columns);
        let is_footnote = is_prose && (has_stray_text || label.contains(':'));
        let is_detached = is_apart && (has_stray_text || has_odd_label);
        let is_fragment = has_odd_label && row.len() < width;
        !is_footnote && !is_detached && !is_fragment
    }

    pub fn report(&self, remarks: &mut Remarks) {
        if self.repeated_headers > 0 {
            let what = format!("{} repetitions of the header", self.repeated_headers);
            remarks.leave_out(what, "which are not samples");
        }

        if let Some(Footer { line, first_text }) = &self.footer {
            let what = format!("everything from row {line} ({})", quoted(first_text));
            let reason = if self.is_second_table {
                "where another table starts; --skip reads that one"
            } else {
                "which is not a sample"
            };
            remarks.leave_out(what, reason);
        }
    }
}

/// Whether a row has text in a column of numbers, or past the last column.
fn has_text_among_numbers(row: &Row, columns: &Columns) -> bool {
    (0..row.len()).any(|j| {
        let expects_number = matches!(columns.roles.get(j), None | Some(Role::Number));
        expects_number && row.kind(j) == Kind::Text
    })
}
