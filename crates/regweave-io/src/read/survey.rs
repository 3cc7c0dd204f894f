//! What is known of each column before it has a role: its name, its first cells, and what the options say of it.

use std::collections::HashSet;
use std::path::Path;

use super::cell::Kind;
use super::content::{Content, is_textual};
use super::header::Head;
use super::layouts::{is_fam, reason_to_leave_out};
use super::names::{is_index_name, is_remark_name};
use super::plink::fam_names;
use super::row::Row;
use super::{IdColumn, ReadOptions};
use crate::error::{Error, Result, quoted};

/// The evidence on all the columns of a file.
pub(super) struct Survey<'a> {
    pub head: &'a Head,
    pub options: &'a ReadOptions,
    /// The first rows under the header, without comments unless there is nothing else.
    pub rows: Vec<&'a Row>,
    /// One for each column. It is empty where the file gives none.
    pub names: Vec<String>,
    /// Whether the names come from a header or from a known layout.
    pub is_named: bool,
    /// The names in the option `only`, if they apply to this file's columns.
    selection: Option<HashSet<&'a String>>,
    /// The first column that is not an empty margin.
    pub first: usize,
}

impl<'a> Survey<'a> {
    pub fn new(path: &Path, head: &'a Head, options: &'a ReadOptions) -> Result<Self> {
        let mut rows: Vec<&Row> = head.plain_rows().collect();
        if rows.is_empty() {
            rows = head.body.iter().collect();
        }

        let is_fam = !options.transpose && options.id == IdColumn::Detect && is_fam(path, head);
        let names = if is_fam {
            fam_names(head.width)
        } else {
            header_names(path, head, &rows, options)?
        };
        let is_named = head.header.is_some() || is_fam;

        // With features in rows, `only` names rows.
        let selection = match &options.only {
            Some(only) if is_named && !options.transpose => Some(only.iter().collect()),
            _ => None,
        };

        let mut survey = Self {
            head,
            options,
            rows,
            names,
            is_named,
            selection,
            first: 0,
        };
        let first = survey
            .columns()
            .position(|column| column.is_asked_for_as_text() || !column.is_blank());
        survey.first = first.unwrap_or(0);
        Ok(survey)
    }

    pub fn column(&self, index: usize) -> Column<'_> {
        Column {
            survey: self,
            index,
        }
    }

    pub fn columns(&self) -> impl Iterator<Item = Column<'_>> {
        (0..self.names.len()).map(|index| self.column(index))
    }

    /// Whether the ids are to be worked out, since the caller said nothing of them.
    pub fn detects_ids(&self) -> bool {
        self.options.id == IdColumn::Detect
    }

    /// Whether the caller listed the only columns to read.
    pub fn has_selection(&self) -> bool {
        self.selection.is_some()
    }
}

/// A name for each column, which is empty where the header gives none.
fn header_names(
    path: &Path,
    head: &Head,
    rows: &[&Row],
    options: &ReadOptions,
) -> Result<Vec<String>> {
    let Some(header) = &head.header else {
        return Ok(vec![String::new(); head.width]);
    };
    let mut names: Vec<String> = (0..header.filled()).map(|j| header.text(j)).collect();

    // R writes no name over its column of row names, so its header is one cell short.
    let whole_rows = rows.iter().filter(|row| row.len() == head.width);
    let filled = whole_rows.map(|row| row.filled()).max().unwrap_or(0);
    if names.len() + 1 == filled && header.len() < head.width {
        if !could_be_ids(rows, 0) && options.id == IdColumn::Detect {
            let cause = format!(
                "has {} names, but the rows have {filled} cells; if the first is an id, add --id 1",
                names.len()
            );
            return Err(Error::new(path, cause).at_row(header.line));
        }
        names.insert(0, String::new());
    }

    names.resize(names.len().max(head.width), String::new());
    Ok(names)
}

/// Whether a column holds text or whole numbers.
fn could_be_ids(rows: &[&Row], column: usize) -> bool {
    let mut numbers = rows.iter().filter_map(|row| row.kind(column).number());
    is_textual(rows.iter().copied(), column) || numbers.all(|number| number.fract() == 0.0)
}

/// One column of a [`Survey`].
#[derive(Clone, Copy)]
pub(super) struct Column<'a> {
    pub survey: &'a Survey<'a>,
    pub index: usize,
}

/// What its name says.
impl<'a> Column<'a> {
    pub fn name(self) -> &'a String {
        &self.survey.names[self.index]
    }

    /// The column as a note calls it.
    pub fn title(self) -> String {
        match self.name().as_str() {
            "" => format!("column {}", self.index + 1),
            name => format!("column {}", quoted(name)),
        }
    }

    pub fn is_first(self) -> bool {
        self.index == self.survey.first
    }

    /// Whether it is where pandas or R saves the names or numbers of the rows.
    pub fn is_saved_index(self) -> bool {
        self.is_first() && self.survey.is_named && is_index_name(self.name())
    }

    /// What it is for, if a known layout says that it is not data.
    pub fn purpose_in_layout(self) -> Option<&'static str> {
        let Survey {
            head,
            names,
            options,
            ..
        } = self.survey;
        let names_the_features = options.transpose && self.is_first();
        if self.is_wanted() || names_the_features {
            return None;
        }
        reason_to_leave_out(head, names, self.index, options)
    }
}

/// What the options say.
impl<'a> Column<'a> {
    pub fn options(self) -> &'a ReadOptions {
        self.survey.options
    }

    pub fn is_asked_for_as_text(self) -> bool {
        let options = self.options();
        let may_be_text = options.text.contains(self.name());
        let must_be_text = options.always_text.contains(self.name());
        !options.transpose && (must_be_text || may_be_text && self.is_textual())
    }

    /// Whether the caller named it as data.
    pub fn is_wanted(self) -> bool {
        let selection = self.survey.selection.as_ref();
        self.options().text.contains(self.name())
            || selection.is_some_and(|names| names.contains(self.name()))
    }

    pub fn is_not_selected(self) -> bool {
        self.survey.has_selection() && !self.is_wanted()
    }

    pub fn is_dropped(self) -> bool {
        self.options().drop.contains(self.name())
    }

    pub fn is_group(self) -> bool {
        !self.options().transpose && self.options().labels.contains(self.name())
    }
}

/// What its cells show.
impl<'a> Column<'a> {
    fn rows(self) -> impl Iterator<Item = &'a Row> {
        self.survey.rows.iter().copied()
    }

    fn kinds(self) -> impl Iterator<Item = Kind> {
        self.rows().map(move |row| row.kind(self.index))
    }

    /// Whether it has neither a name nor cells. A row with too many cells is no evidence.
    pub fn is_blank(self) -> bool {
        let width = self.survey.head.width;
        let shows_nothing = |row: &Row| row.len() > width || row.cell(self.index).is_empty();
        self.name().is_empty() && self.rows().all(shows_nothing)
    }

    /// Whether more than half of its filled cells are text.
    pub fn is_textual(self) -> bool {
        is_textual(self.rows(), self.index)
    }

    /// Whether it holds text other than genotypes.
    pub fn holds_words(self) -> bool {
        self.is_textual() && !self.survey.head.holds(self.index, Content::Genotypes)
    }

    /// Whether it holds such text in more than half of all the rows, counting those that lack a value.
    pub fn is_full_of_words(self) -> bool {
        let texts = self.kinds().filter(|&kind| kind == Kind::Text);
        self.holds_words() && 2 * texts.count() > self.survey.rows.len()
    }

    /// Whether it has a name such as `notes`, and nothing suggests that it is data.
    pub fn holds_remarks(self) -> bool {
        !self.is_first()
            && is_remark_name(self.name())
            && !self.is_wanted()
            && !self.holds_numbers()
    }

    fn holds_numbers(self) -> bool {
        !self.is_textual() && self.kinds().any(|kind| kind.number().is_some())
    }

    pub fn could_be_ids(self) -> bool {
        could_be_ids(&self.survey.rows, self.index)
    }

    pub fn is_distinct(self) -> bool {
        let mut seen = HashSet::new();
        self.rows().all(|row| seen.insert(row.cell(self.index)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::header::head_of;

    fn names(file: &str, table: &str) -> Result<Vec<String>> {
        Ok(Survey::new(Path::new(file), &head_of(table), &ReadOptions::default())?.names)
    }

    #[test]
    fn a_header_one_cell_short_is_shifted_only_over_ids() {
        assert_eq!(names("t", "a,b s1,1.5,2 s2,2.5,3").unwrap(), ["", "a", "b"]);
        assert!(names("t", "a,b 0.5,1.5,2 0.7,2.5,3").is_err());
    }

    #[test]
    fn a_fam_file_gets_the_names_of_plink() {
        let names = names("t.fam", "f,s1,0,0,1,1.5,2.5 f,s2,0,0,2,0.5,0.1").unwrap();
        assert_eq!(
            names,
            ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE", "PHENOTYPE2"]
        );
    }
}
