//! A table in memory: named columns of numbers, and perhaps some of text.

use std::borrow::Cow;
use std::collections::HashMap;

use faer::{Mat, MatMut, MatRef};

use super::values::Values;
use super::{Marker, Remarks};
use crate::data::{Cells, Compact};
use crate::error::{Error, Result, listed, quoted};

/// A table whose numbers are owned or borrowed. A missing value is NaN.
///
/// Borrowed numbers are copied only if a step has to change them. Owned numbers are changed in place.
#[derive(Clone, Debug)]
pub struct Frame<'a> {
    origin: String,
    pub(super) values: Values<'a>,
    rows: usize,
    names: Vec<String>,
    is_named: bool,
    texts: Vec<(String, Vec<String>)>,
    ids: Option<Vec<String>>,
    /// The number by which the user knows each row, such as its line in a file.
    row_numbers: Vec<usize>,
    /// Columns that describe the rows and are not fitted, such as their dates or groups.
    labels: Vec<(String, Vec<String>)>,
    /// What is known of each column of genotypes. It is empty if there are none.
    pub(super) markers: Vec<Option<Marker>>,
    remarks: Remarks,
}

impl<'a> Frame<'a> {
    /// A table of this shape, whose `values` run column by column or else row by row. Messages call
    /// it `origin`. Its columns are numbered after `prefix` until they are [named](Self::set_names).
    ///
    /// # Errors
    /// If the number of values does not suit the shape.
    pub fn new(
        origin: &str,
        prefix: &str,
        values: impl Into<Cow<'a, [f64]>>,
        (rows, columns): (usize, usize),
        by_columns: bool,
    ) -> Result<Self> {
        let values: Cow<'a, [f64]> = values.into();
        let (count, shape) = (values.len(), (rows, columns));
        let frame = Self::of(
            origin,
            prefix,
            Values::Doubles {
                values,
                shape,
                by_columns,
            },
            shape,
        );
        frame.require_length("values", count, rows.saturating_mul(columns))?;
        Ok(frame)
    }

    /// A table whose numbers stay in a smaller storage than doubles. Fitting and predicting never widen them.
    ///
    /// # Errors
    /// If the cells do not suit the shape, or there are none.
    pub fn compact(
        origin: &str,
        prefix: &str,
        cells: Cells<'a>,
        shape: (usize, usize),
    ) -> Result<Self> {
        let unsuited = || {
            Error::Shape(format!(
                "the values of {origin} are not those of a table of {} × {}",
                shape.0, shape.1
            ))
        };
        let compact = Box::new(Compact::new(cells, shape).ok_or_else(unsuited)?);
        Ok(Self::of(
            origin,
            prefix,
            Values::Compact(compact, Default::default()),
            shape,
        ))
    }

    fn of(origin: &str, prefix: &str, values: Values<'a>, (rows, columns): (usize, usize)) -> Self {
        Self {
            origin: origin.into(),
            values,
            rows,
            names: (1..=columns)
                .map(|number| format!("{prefix}{number}"))
                .collect(),
            is_named: false,
            texts: Vec::new(),
            ids: None,
            row_numbers: (1..=rows).collect(),
            labels: Vec::new(),
            markers: Vec::new(),
            remarks: Remarks::default(),
        }
    }

    /// A table that describes these rows of this one, with other `values`, which run column by column.
    pub(super) fn derived(
        &self,
        rows: &[usize],
        names: Vec<String>,
        values: Vec<f64>,
    ) -> Frame<'static> {
        Frame {
            origin: self.origin.clone(),
            values: Values::in_columns(values, (rows.len(), names.len())),
            rows: rows.len(),
            names,
            is_named: self.is_named,
            texts: Vec::new(),
            ids: None,
            row_numbers: picked(&self.row_numbers, rows),
            labels: self
                .labels
                .iter()
                .map(|(name, cells)| (name.clone(), picked(cells, rows)))
                .collect(),
            markers: Vec::new(),
            remarks: self.remarks.clone(),
        }
    }

    fn require_length(&self, what: &str, found: usize, wanted: usize) -> Result<()> {
        let fault = || {
            self.error(Error::Shape(format!(
                "has {found} {what}, and its shape needs {wanted}"
            )))
        };
        (found == wanted).then_some(()).ok_or_else(fault)
    }

    /// Names the columns of numbers.
    ///
    /// # Errors
    /// Unless there is one name for each column.
    pub fn set_names(&mut self, names: Vec<String>) -> Result<()> {
        self.require_length("names", names.len(), self.names.len())?;
        (self.names, self.is_named) = (names, true);
        Ok(())
    }

    /// Numbers the columns from 1 again, unless they have names of their own.
    pub fn renumber_columns(&mut self) {
        for (name, number) in self.names.iter_mut().zip(1..).filter(|_| !self.is_named) {
            *name = format!(
                "{}{number}",
                name.trim_end_matches(|c: char| c.is_ascii_digit())
            );
        }
    }

    /// Gives the rows ids.
    ///
    /// # Errors
    /// Unless there is one id for each row.
    pub fn set_ids(&mut self, ids: Vec<String>) -> Result<()> {
        self.require_length("ids", ids.len(), self.rows)?;
        self.ids = Some(ids);
        Ok(())
    }

    /// Sets the numbers by which messages refer to the rows, such as their lines in a file.
    ///
    /// # Errors
    /// Unless there is one number for each row.
    pub fn set_row_numbers(&mut self, numbers: Vec<usize>) -> Result<()> {
        self.require_length("row numbers", numbers.len(), self.rows)?;
        self.row_numbers = numbers;
        Ok(())
    }

    /// Adds a column of text, which can become a factor.
    ///
    /// # Errors
    /// Unless there is one cell for each row.
    pub fn add_text(&mut self, name: String, cells: Vec<String>) -> Result<()> {
        self.require_length("cells of text", cells.len(), self.rows)?;
        self.texts.push((name, cells));
        Ok(())
    }

    /// Records something that was assumed or left out, for the user to see.
    pub fn add_note(&mut self, note: String) {
        self.remarks.notes.push(note);
    }

    /// Adds a column that describes the rows and is not fitted, such as their dates or their groups.
    ///
    /// # Errors
    /// Unless there is one cell for each row.
    pub fn add_label(&mut self, name: String, cells: Vec<String>) -> Result<()> {
        self.require_length("labels", cells.len(), self.rows)?;
        self.labels.push((name, cells));
        Ok(())
    }

    /// The columns that describe the rows, each after its name.
    pub fn labels(&self) -> &[(String, Vec<String>)] {
        &self.labels
    }

    pub(super) fn label(&self, name: &str) -> Option<&[String]> {
        self.labels
            .iter()
            .find(|label| label.0 == name)
            .map(|label| &label.1[..])
    }

    /// Says what a column of genotypes counts, and where it lies.
    pub fn set_marker(&mut self, column: usize, marker: Marker) {
        self.markers.resize(self.names.len(), None);
        self.markers[column] = Some(marker);
    }

    /// What was assumed, suspected or left out.
    pub fn remarks(&self) -> &Remarks {
        &self.remarks
    }

    /// The same, to be added to.
    pub fn remarks_mut(&mut self) -> &mut Remarks {
        &mut self.remarks
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number by which the user knows each row.
    pub fn row_numbers(&self) -> &[usize] {
        &self.row_numbers
    }

    /// What messages call this table.
    pub fn origin(&self) -> &str {
        &self.origin
    }

    /// The numbers. A [compact](Self::compact) table makes a copy of them as doubles for this.
    pub fn matrix(&self) -> MatRef<'_, f64> {
        self.values.matrix()
    }

    pub(super) fn value(&self, row: usize, column: usize) -> f64 {
        self.values.map_columns(&[column], |values| values[row])[0]
    }

    /// The numbers, to be changed.
    pub fn matrix_mut(&mut self) -> MatMut<'_, f64> {
        self.values.matrix_mut()
    }

    /// The row and column of the first missing value in these columns.
    pub fn first_gap(&self, columns: &[usize]) -> Option<(usize, usize)> {
        if matches!(self.values, Values::Doubles { .. }) && !self.matrix().has_nan() {
            return None;
        }
        let rows = self.values.map_columns(columns, |column| {
            column
                .has_nan()
                .then(|| column.iter().position(|value| value.is_nan()))
                .flatten()
        });
        rows.into_iter()
            .zip(columns)
            .filter_map(|(row, &column)| Some((row?, column)))
            .min()
    }

    /// Whether its numbers are in a smaller storage than doubles.
    pub fn is_compact(&self) -> bool {
        matches!(self.values, Values::Compact(..))
    }

    /// Lays the numbers out as the solvers prefer them, if it owns them. That uses rayon's threads.
    pub fn prefer_columns(&mut self) {
        self.values.prefer_columns();
    }

    /// The names of the columns of numbers.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Whether the names are the user's own. Otherwise they are numbered.
    pub fn is_named(&self) -> bool {
        self.is_named
    }

    /// The rows' ids.
    pub fn ids(&self) -> Option<&[String]> {
        self.ids.as_deref()
    }

    /// What was assumed or left out, oldest first.
    pub fn notes(&self) -> &[String] {
        &self.remarks.notes
    }

    /// Whether it has any column of text.
    pub fn has_text(&self) -> bool {
        !self.texts.is_empty()
    }

    /// Removes a column of text, and returns its cells.
    pub fn take_text(&mut self, name: &str) -> Option<Vec<String>> {
        self.texts
            .iter()
            .position(|text| text.0 == name)
            .map(|at| self.texts.remove(at).1)
    }

    /// Places `cause` in this table, at the row and column that it names.
    pub(super) fn error(&self, cause: Error) -> Error {
        let (row, column) = match cause {
            Error::TooFewValues { column } => (None, Some(column)),
            Error::PriceNotPositive { row, column, .. } => (Some(row), Some(column)),
            _ => (None, None),
        };
        Error::InTable {
            table: self.origin.clone(),
            row: row.and_then(|row| self.row_numbers.get(row).copied()),
            column: column.and_then(|column| self.names.get(column).cloned()),
            cause: Box::new(cause),
        }
    }

    /// An error in one cell.
    pub(super) fn error_at(&self, row: usize, column: &str, cause: String) -> Error {
        let (table, row) = (self.origin.clone(), Some(self.row_numbers[row]));
        Error::InTable {
            table,
            row,
            column: Some(column.into()),
            cause: Box::new(Error::Shape(cause)),
        }
    }

    /// Takes over the columns and remarks of a table that has the same rows. Returns the columns' names.
    ///
    /// # Errors
    /// If the numbers of rows differ, or a name is taken.
    pub fn absorb(&mut self, mut other: Frame<'_>) -> Result<Vec<String>> {
        other.require_length("rows", other.rows, self.rows)?;
        let names: Vec<String> = other
            .names
            .iter()
            .chain(other.texts.iter().map(|text| &text.0))
            .cloned()
            .collect();
        let is_taken = |name: &&String| {
            self.names.contains(name) || self.texts.iter().any(|text| text.0 == **name)
        };
        if let Some(name) = names.iter().find(is_taken) {
            return Err(other.error(Error::Shape(format!(
                "has the column {}, and so has {}",
                quoted(name),
                self.origin
            ))));
        }
        self.append(other.names.clone(), other.matrix())?;
        self.texts.append(&mut other.texts);
        self.labels.append(&mut other.labels);
        let first = self.names.len() - other.names.len();
        (first..)
            .zip(other.markers)
            .filter_map(|(j, marker)| Some((j, marker?)))
            .for_each(|(j, marker)| self.set_marker(j, marker));
        Ok(names)
    }

    /// Where the columns of these names are.
    ///
    /// # Errors
    /// If any is absent.
    pub fn positions(&self, names: &[String]) -> Result<Vec<usize>> {
        let places: HashMap<&String, usize> = self.names.iter().zip(0..).collect();
        let absent: Vec<String> = names
            .iter()
            .filter(|name| !places.contains_key(name))
            .cloned()
            .collect();
        if !absent.is_empty() {
            return Err(self.error(Error::AbsentColumns {
                absent,
                present: self.names.clone(),
            }));
        }
        Ok(names.iter().map(|name| places[name]).collect())
    }

    /// Adds columns after the last.
    ///
    /// # Errors
    /// If a name is taken, or the columns do not have the table's rows and these names.
    pub fn append(&mut self, names: Vec<String>, columns: MatRef<'_, f64>) -> Result<()> {
        if columns.shape() != (self.rows, names.len())
            || names.iter().any(|name| self.names.contains(name))
        {
            return Err(self.error(Error::Shape(format!(
                "cannot take the further columns {}",
                listed(&names)
            ))));
        }
        if names.is_empty() {
            return Ok(());
        }
        self.values.append(columns);
        self.names.extend(names);
        Ok(())
    }

    /// Adds rows that hold no values, so that they end up at these ascending places.
    pub fn insert_unknown_rows(&mut self, places: &[usize]) {
        let (old, mut sources) = (self.values.matrix(), 0..self.rows);
        let rows = (0..self.rows + places.len()).map(|row| {
            places
                .binary_search(&row)
                .is_err()
                .then(|| sources.next())
                .flatten()
        });
        let rows: Vec<Option<usize>> = rows.collect();
        let values = old.col_iter().flat_map(|column| {
            rows.iter()
                .map(move |row| row.map_or(f64::NAN, |row| column[row]))
        });
        (self.values, self.rows) = (
            Values::in_columns(values.collect(), (rows.len(), self.names.len())),
            rows.len(),
        );
        for cells in self.ids.iter_mut().chain(
            self.texts
                .iter_mut()
                .chain(&mut self.labels)
                .map(|text| &mut text.1),
        ) {
            *cells = rows
                .iter()
                .map(|row| row.map_or(String::new(), |row| std::mem::take(&mut cells[row])))
                .collect();
        }
        let number = |last: &mut usize, row: &Option<usize>| {
            *last = row.map_or(*last + 1, |row| self.row_numbers[row]);
            Some(*last)
        };
        self.row_numbers = rows.iter().scan(1, number).collect();
    }

    /// Keeps these rows, in this order.
    ///
    /// # Panics
    /// If a row is repeated or does not exist.
    pub fn keep_rows(&mut self, rows: &[usize]) {
        if rows.iter().copied().eq(0..self.rows) {
            return;
        }
        self.values.keep_rows(rows);
        self.ids
            .iter_mut()
            .chain(
                self.texts
                    .iter_mut()
                    .chain(&mut self.labels)
                    .map(|text| &mut text.1),
            )
            .for_each(|cells| {
                *cells = picked(cells, rows);
            });
        (self.row_numbers, self.rows) = (picked(&self.row_numbers, rows), rows.len());
    }

    /// Keeps these columns of numbers, in this order.
    ///
    /// # Panics
    /// If a column is repeated or does not exist.
    pub fn keep_columns(&mut self, columns: &[usize]) {
        if columns.iter().copied().eq(0..self.names.len()) {
            return;
        }
        self.values.keep_columns(columns);
        if !self.markers.is_empty() {
            self.markers = columns
                .iter()
                .map(|&column| self.markers.get(column).cloned().flatten())
                .collect();
        }
        self.names = columns
            .iter()
            .map(|&column| self.names[column].clone())
            .collect();
    }

    /// Moves these columns to a table of their own, with the same rows.
    ///
    /// # Panics
    /// If a column does not exist.
    pub fn split_off(&mut self, columns: &[usize]) -> Self {
        let values = self
            .values
            .map_columns(columns, |column| {
                column.iter().copied().collect::<Vec<f64>>()
            })
            .concat();
        let mut other = self.derived(
            &(0..self.rows).collect::<Vec<_>>(),
            picked(&self.names, columns),
            values,
        );
        (other.ids, other.remarks) = (self.ids.clone(), Remarks::default());
        let mut stays = vec![true; self.names.len()];
        columns.iter().for_each(|&column| stays[column] = false);
        self.keep_columns(
            &(0..stays.len())
                .filter(|&column| stays[column])
                .collect::<Vec<_>>(),
        );
        other
    }

    /// Exchanges rows and columns: ids become names, and names become ids. Columns that get no name
    /// are numbered after `prefix`. Columns of text are lost.
    pub fn transpose(&mut self, prefix: &str) {
        let (features, samples) = (self.ids.take(), std::mem::take(&mut self.names));
        let numbered = || {
            (1..=self.rows)
                .map(|number| format!("{prefix}{number}"))
                .collect()
        };
        let (rows, had_names) = (samples.len(), self.is_named);
        self.is_named = features.is_some();
        self.names = features.unwrap_or_else(numbered);
        self.ids = had_names.then_some(samples);
        (self.rows, self.row_numbers, self.markers) = (rows, (1..=rows).collect(), Vec::new());
        self.values.transpose();
        self.texts.clear();
        self.labels.clear();
    }

    /// Leaves out the rows that have a missing number or level, and returns those that stay.
    pub(super) fn drop_incomplete(&mut self) -> Vec<usize> {
        let mut is_complete = vec![true; self.rows];
        let all: Vec<usize> = (0..self.names.len()).collect();
        self.values.map_columns(&all, |column| {
            is_complete
                .iter_mut()
                .zip(column.iter())
                .for_each(|(is_complete, value)| *is_complete &= !value.is_nan())
        });
        self.drop_unlevelled_of((0..self.rows).filter(|&row| is_complete[row]).collect())
    }

    /// The same for missing levels alone.
    pub(super) fn drop_unlevelled(&mut self) -> Vec<usize> {
        self.drop_unlevelled_of((0..self.rows).collect())
    }

    fn drop_unlevelled_of(&mut self, mut rows: Vec<usize>) -> Vec<usize> {
        rows.retain(|&row| self.texts.iter().all(|text| !text.1[row].is_empty()));
        if rows.len() < self.rows {
            self.add_note(format!(
                "dropped {} of its rows for missing values",
                self.rows - rows.len()
            ));
            self.remarks
                .left_out
                .push(format!("{} incomplete rows", self.rows - rows.len()));
        }
        self.keep_rows(&rows);
        rows
    }

    /// Appends columns that hold no values.
    pub(super) fn append_unknown(&mut self, names: Vec<String>) -> Result<()> {
        let unknown = Mat::full(self.rows, names.len(), f64::NAN);
        self.append(names, unknown.as_ref())
    }
}

fn picked<T: Clone>(items: &[T], rows: &[usize]) -> Vec<T> {
    rows.iter().map(|&row| items[row].clone()).collect()
}
