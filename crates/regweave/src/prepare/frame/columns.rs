//! Finding, adding and removing a table's columns.

use std::collections::{HashMap, HashSet};

use faer::{Mat, MatRef};

use super::{Frame, numbered_names, picked};
use crate::error::{Error, Result, listed, quoted};
use crate::prepare::Remarks;

/// The level for which a number stands.
fn level(code: f64) -> String {
    if code.is_nan() {
        return String::new();
    }
    // Adding zero takes the sign off a negative zero.
    (code + 0.0).to_string()
}

impl Frame<'_> {
    /// The names of the columns of numbers, and then of those of text.
    #[doc(hidden)]
    pub fn all_names(&self) -> impl Iterator<Item = &String> {
        self.names
            .iter()
            .chain(self.texts.iter().map(|(name, _)| name))
    }

    /// How many columns of each kind there are, in words, for the command's summaries.
    #[doc(hidden)]
    pub fn describe_columns(&self) -> String {
        let columns = |count| if count == 1 { "column" } else { "columns" };
        match (self.names.len(), self.texts.len()) {
            (numbers, 0) => format!("{numbers} {} of numbers", columns(numbers)),
            (0, texts) => format!("{texts} {} of text", columns(texts)),
            (numbers, texts) => format!(
                "{numbers} {} of numbers and {texts} of text",
                columns(numbers)
            ),
        }
    }

    /// Takes over the columns of a table that has the same rows, but not its remarks. Returns the columns' names.
    ///
    /// # Errors
    /// If the numbers of rows differ, or a name is taken.
    pub fn absorb(&mut self, mut other: Frame<'_>) -> Result<Vec<String>> {
        other.require_length("rows", other.rows, self.rows)?;
        let names: Vec<String> = other.all_names().cloned().collect();
        let taken = names
            .iter()
            .find(|&name| self.all_names().any(|own| own == name));
        if let Some(name) = taken {
            let cause = format!(
                "has the column {}, and so has {}",
                quoted(name),
                self.origin
            );
            return Err(other.error(Error::Shape(cause)));
        }

        let first_new = self.names.len();
        self.append(other.names.clone(), other.matrix())?;
        self.texts.append(&mut other.texts);
        self.labels.append(&mut other.labels);
        for (column, marker) in (first_new..).zip(other.markers) {
            if let Some(marker) = marker {
                self.set_marker(column, marker);
            }
        }
        Ok(names)
    }

    /// Where the columns of these names are.
    ///
    /// # Errors
    /// If any is absent.
    pub fn positions(&self, names: &[String]) -> Result<Vec<usize>> {
        let position_of: HashMap<&String, usize> = self.names.iter().zip(0..).collect();
        let absent: Vec<String> = names
            .iter()
            .filter(|name| !position_of.contains_key(name))
            .cloned()
            .collect();
        if !absent.is_empty() {
            let present = self.names.clone();
            return Err(self.error(Error::AbsentColumns { absent, present }));
        }
        Ok(names.iter().map(|name| position_of[name]).collect())
    }

    /// Adds columns after the last.
    ///
    /// # Errors
    /// If a name is taken, or the columns do not have the table's rows and these names.
    pub fn append(&mut self, names: Vec<String>, columns: MatRef<'_, f64>) -> Result<()> {
        let has_shape = columns.shape() == (self.rows, names.len());
        let new: HashSet<&String> = names.iter().collect();
        if !has_shape || self.names.iter().any(|name| new.contains(name)) {
            let cause = format!("cannot take the further columns {}", listed(&names));
            return Err(self.error(Error::Shape(cause)));
        }

        if !names.is_empty() {
            self.values.append(columns);
            self.names.extend(names);
        }
        Ok(())
    }

    /// Appends columns that hold no values.
    pub(in crate::prepare) fn append_unknown(&mut self, names: Vec<String>) -> Result<()> {
        let unknown = Mat::full(self.rows, names.len(), f64::NAN);
        self.append(names, unknown.as_ref())
    }

    /// Turns a column of numbers into one of text, in which a gap is empty. Without such a column it does nothing.
    pub(in crate::prepare) fn make_text(&mut self, name: &str) {
        let Some(column) = self.names.iter().position(|own| own == name) else {
            return;
        };
        let cells = self.map_column(column, |values| values.iter().copied().map(level).collect());

        let others: Vec<usize> = (0..self.names.len()).filter(|&j| j != column).collect();
        self.keep_columns(&others);
        self.texts.push((name.into(), cells));
    }

    /// Keeps these columns of numbers, in this order.
    ///
    /// # Panics
    /// If a column does not exist, or is repeated in a table that is not compact.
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
        self.names = picked(&self.names, columns);
    }

    /// Moves these columns to a table of their own, with the same rows.
    ///
    /// # Panics
    /// If a column does not exist.
    pub fn split_off(&mut self, columns: &[usize]) -> Self {
        let all_rows: Vec<usize> = (0..self.rows).collect();
        let values = self
            .values
            .map_columns(columns, |column| {
                column.iter().copied().collect::<Vec<f64>>()
            })
            .concat();
        let mut other = self.derived(&all_rows, picked(&self.names, columns), values);
        other.ids = self.ids.clone();
        other.remarks = Remarks::default();

        let mut stays = vec![true; self.names.len()];
        for &column in columns {
            stays[column] = false;
        }
        let staying: Vec<usize> = (0..stays.len()).filter(|&column| stays[column]).collect();
        self.keep_columns(&staying);
        other
    }

    /// Exchanges rows and columns: ids become names, and names become ids. Columns that get no name
    /// are numbered after `prefix`. Columns of text are lost.
    pub fn transpose(&mut self, prefix: &str) {
        let old_ids = self.ids.take();
        let old_names = std::mem::take(&mut self.names);
        let had_names = self.is_named;

        self.is_named = old_ids.is_some();
        self.names = old_ids.unwrap_or_else(|| numbered_names(prefix, self.rows));
        self.rows = old_names.len();
        self.row_numbers = (1..=self.rows).collect();
        self.ids = had_names.then_some(old_names);

        self.values.transpose();
        self.markers = Vec::new();
        self.texts.clear();
        self.labels.clear();
    }
}
