//! A table in memory: named columns of numbers, and perhaps some of text.

mod columns;
mod rows;

use std::borrow::Cow;

use faer::{ColRef, MatMut, MatRef};

use super::values::Values;
use super::{Marker, Remarks};
use crate::data::{Cells, Compact};
use crate::error::{Error, Result};

/// A table whose numbers are owned or borrowed. A missing value is NaN.
///
/// Borrowed numbers are copied only if a step has to change them. Owned numbers are changed in place.
///
/// # Examples
/// ```
/// use regweave::{Frame, faer::mat};
///
/// // The table has three rows and two columns, and its values run column by column.
/// let values = vec![31.0, 45.0, 52.0, 0.5, f64::NAN, 1.5];
/// let mut table = Frame::new("patients", "x", values, (3, 2), true)?;
/// table.set_names(vec!["age".into(), "dose".into()])?;
/// assert_eq!(table.first_gap(&[0, 1]), Some((1, 1)));
///
/// table.keep_rows(&[0, 2]);
/// assert_eq!(table.matrix(), mat![[31.0, 0.5], [52.0, 1.5]]);
/// assert_eq!(table.row_numbers(), [1, 3]);
/// # Ok::<(), regweave::Error>(())
/// ```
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
        let count = values.len();
        let shape = (rows, columns);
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
        let Some(compact) = Compact::new(cells, shape) else {
            let (rows, columns) = shape;
            return Err(Error::Shape(format!(
                "the values of {origin} are not those of a table of {rows} × {columns}"
            )));
        };
        let values = Values::Compact(Box::new(compact), Default::default());
        Ok(Self::of(origin, prefix, values, shape))
    }

    fn of(origin: &str, prefix: &str, values: Values<'a>, (rows, columns): (usize, usize)) -> Self {
        Self {
            origin: origin.into(),
            values,
            rows,
            names: numbered_names(prefix, columns),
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
        if found == wanted {
            return Ok(());
        }
        let cause = format!("has {found} {what}, and its shape needs {wanted}");
        Err(self.error(Error::Shape(cause)))
    }

    /// Names the columns of numbers.
    ///
    /// # Errors
    /// Unless there is one name for each column.
    pub fn set_names(&mut self, names: Vec<String>) -> Result<()> {
        self.require_length("names", names.len(), self.names.len())?;
        self.names = names;
        self.is_named = true;
        Ok(())
    }

    /// Numbers the columns from 1 again, unless they have names of their own.
    pub fn renumber_columns(&mut self) {
        if self.is_named {
            return;
        }
        for (name, number) in self.names.iter_mut().zip(1..) {
            let prefix = name.trim_end_matches(|c: char| c.is_ascii_digit());
            *name = format!("{prefix}{number}");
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
        let (_, cells) = self.labels.iter().find(|(own, _)| own == name)?;
        Some(cells)
    }

    /// Says what a column of genotypes counts, and where it lies.
    pub fn set_marker(&mut self, column: usize, marker: Marker) {
        self.markers.resize(self.names.len(), None);
        self.markers[column] = Some(marker);
    }

    /// What is known of a column, if it holds genotypes.
    pub fn marker(&self, column: usize) -> Option<&Marker> {
        self.markers.get(column)?.as_ref()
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

    /// What `compute` makes of one column. A [compact](Self::compact) table widens only that column for this.
    ///
    /// # Panics
    /// If the column does not exist.
    pub fn map_column<T>(&self, column: usize, compute: impl FnMut(ColRef<'_, f64>) -> T) -> T {
        self.values.map_column(column, compute)
    }

    pub(super) fn value(&self, row: usize, column: usize) -> f64 {
        self.values.map_column(column, |values| values[row])
    }

    /// The numbers, to be changed.
    pub fn matrix_mut(&mut self) -> MatMut<'_, f64> {
        self.values.matrix_mut()
    }

    /// The row and column of the first missing value in these columns.
    pub fn first_gap(&self, columns: &[usize]) -> Option<(usize, usize)> {
        if !self.is_compact() && !self.matrix().has_nan() {
            return None;
        }
        let rows = self.values.map_columns(columns, first_nan);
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
        let at = self.texts.iter().position(|(own, _)| own == name)?;
        let (_, cells) = self.texts.remove(at);
        Some(cells)
    }

    /// Locates `cause` in this table, at the row and column that it names.
    pub(super) fn error(&self, cause: Error) -> Error {
        let row = match cause {
            Error::PriceNotPositive { row, .. } => self.row_numbers.get(row),
            _ => None,
        };
        let column = match cause {
            Error::TooFewValues { column } | Error::PriceNotPositive { column, .. } => {
                self.names.get(column)
            }
            _ => None,
        };
        Error::InTable {
            table: self.origin.clone(),
            row: row.copied(),
            column: column.cloned(),
            cause: Box::new(cause),
        }
    }

    /// An error in one cell.
    pub(super) fn error_at(&self, row: usize, column: &str, cause: String) -> Error {
        Error::InTable {
            table: self.origin.clone(),
            row: Some(self.row_numbers[row]),
            column: Some(column.into()),
            cause: Box::new(Error::Shape(cause)),
        }
    }
}

/// The names `prefix1`, `prefix2` and so on.
fn numbered_names(prefix: &str, count: usize) -> Vec<String> {
    (1..=count)
        .map(|number| format!("{prefix}{number}"))
        .collect()
}

fn first_nan(column: ColRef<'_, f64>) -> Option<usize> {
    // Most columns have none, and `has_nan` is the quicker way to learn that.
    if !column.has_nan() {
        return None;
    }
    column.iter().position(|value| value.is_nan())
}

fn picked<T: Clone>(items: &[T], indices: &[usize]) -> Vec<T> {
    indices.iter().map(|&index| items[index].clone()).collect()
}
