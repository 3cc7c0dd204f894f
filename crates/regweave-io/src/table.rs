//! A matrix with named columns and perhaps named rows.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use regweave::faer::{MatMut, MatRef};

use crate::error::{Error, Result, listed};

/// Numbers read from a file. A missing value, where allowed, is NaN.
#[derive(Clone, Debug)]
pub struct Table {
    pub(crate) path: PathBuf,
    pub(crate) names: Vec<String>,
    pub(crate) is_named: bool,
    pub(crate) ids: Option<Vec<String>>,
    pub(crate) id_name: String,
    pub(crate) rows: usize,
    /// In the order of the file, so that reading never holds two copies.
    pub(crate) values: Vec<f64>,
    pub(crate) by_columns: bool,
    pub(crate) texts: Vec<(String, Vec<String>)>,
    pub(crate) notes: Vec<String>,
}

impl Table {
    /// The file that it came from.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The numbers.
    pub fn matrix(&self) -> MatRef<'_, f64> {
        if self.by_columns {
            MatRef::from_column_major_slice(&self.values, self.rows, self.names.len())
        } else {
            MatRef::from_row_major_slice(&self.values, self.rows, self.names.len())
        }
    }

    /// The numbers, to be changed.
    pub fn matrix_mut(&mut self) -> MatMut<'_, f64> {
        let (outer, inner) =
            if self.by_columns { (self.names.len(), self.rows) } else { (self.rows, self.names.len()) };
        let lines = MatMut::from_column_major_slice_mut(&mut self.values, inner, outer);
        if self.by_columns { lines } else { lines.transpose_mut() }
    }

    /// Removes a column that was read as text, and returns its cells.
    pub fn take_text(&mut self, name: &str) -> Option<Vec<String>> {
        self.texts.iter().position(|text| text.0 == name).map(|at| self.texts.remove(at).1)
    }

    /// Adds columns after the last, in place.
    ///
    /// # Errors
    /// If a name is taken, or the columns do not have the table's rows and these names.
    pub fn append(&mut self, names: Vec<String>, columns: MatRef<'_, f64>) -> Result<()> {
        if columns.shape() != (self.rows, names.len()) || names.iter().any(|name| self.names.contains(name)) {
            return Err(Error::new(
                &self.path,
                format_args!("cannot take the further columns {}", listed(&names)),
            ));
        }
        let (old, new) = (self.names.len(), self.names.len() + names.len());
        self.values.reserve_exact(self.rows * names.len());
        self.values.resize(self.rows * new, 0.0);
        for row in (0..self.rows).rev().filter(|_| !self.by_columns) {
            self.values.copy_within(row * old..(row + 1) * old, row * new);
        }
        self.names.extend(names);
        self.matrix_mut().subcols_mut(old, new - old).copy_from(columns);
        Ok(())
    }

    /// The columns' names, all different.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Whether the names came from the file. Otherwise they are numbered.
    pub fn is_named(&self) -> bool {
        self.is_named
    }

    /// The name of the id column and the rows' ids, all different.
    pub fn ids(&self) -> Option<(&str, &[String])> {
        self.ids.as_deref().map(|ids| (self.id_name.as_str(), ids))
    }

    /// What the reader assumed or left out, for the user to see.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Where the columns of these names are.
    ///
    /// # Errors
    /// If any is absent.
    pub fn positions(&self, names: &[String]) -> Result<Vec<usize>> {
        let places: HashMap<&String, usize> = self.names.iter().zip(0..).collect();
        let absent: Vec<&String> = names.iter().filter(|name| !places.contains_key(name)).collect();
        if !absent.is_empty() {
            let cause = format!("has no column named {}; it has {}", listed(&absent), listed(&self.names));
            return Err(Error::new(&self.path, cause));
        }
        Ok(names.iter().map(|name| places[name]).collect())
    }

    /// Keeps these rows, in this order. None may be repeated.
    pub fn keep_rows(&mut self, rows: &[usize]) {
        if self.by_columns {
            keep_within_lines(&mut self.values, self.rows, rows);
        } else {
            keep_lines(&mut self.values, self.names.len(), rows);
        }
        self.ids = self.ids.take().map(|ids| rows.iter().map(|&row| ids[row].clone()).collect());
        self.texts
            .iter_mut()
            .for_each(|(_, cells)| *cells = rows.iter().map(|&row| cells[row].clone()).collect());
        self.rows = rows.len();
    }

    /// Keeps these columns, in this order. None may be repeated.
    pub fn keep_columns(&mut self, columns: &[usize]) {
        if self.by_columns {
            keep_lines(&mut self.values, self.rows, columns);
        } else {
            keep_within_lines(&mut self.values, self.names.len(), columns);
        }
        self.names = columns.iter().map(|&column| self.names[column].clone()).collect();
    }

    /// Moves these columns to a table of their own.
    pub fn split_off(&mut self, columns: &[usize]) -> Self {
        let matrix = self.matrix();
        let other = Self {
            path: self.path.clone(),
            names: columns.iter().map(|&column| self.names[column].clone()).collect(),
            ids: self.ids.clone(),
            id_name: self.id_name.clone(),
            values: columns.iter().flat_map(|&column| matrix.col(column).iter().copied()).collect(),
            by_columns: true,
            texts: Vec::new(),
            notes: Vec::new(),
            ..*self
        };
        let moved: HashSet<usize> = columns.iter().copied().collect();
        self.keep_columns(
            &(0..self.names.len()).filter(|column| !moved.contains(column)).collect::<Vec<_>>(),
        );
        other
    }
}

/// Of consecutive lines of `length` values, keeps the lines listed, in place.
fn keep_lines(values: &mut Vec<f64>, length: usize, keep: &[usize]) {
    let count = values.len().checked_div(length).unwrap_or(0);
    let (mut place_of, mut line_at): (Vec<usize>, Vec<usize>) = ((0..count).collect(), (0..count).collect());
    for (to, &line) in keep.iter().enumerate().filter(|_| length > 0) {
        let from = place_of[line];
        if from != to {
            let (front, back) = values.split_at_mut(from * length);
            front[to * length..][..length].swap_with_slice(&mut back[..length]);
            (line_at[from], place_of[line_at[to]]) = (line_at[to], from);
        }
    }
    values.truncate(keep.len() * length);
}

/// Of each such line, keeps the entries listed, in place.
fn keep_within_lines(values: &mut Vec<f64>, length: usize, keep: &[usize]) {
    let count = values.len().checked_div(length).unwrap_or(0);
    let mut kept = Vec::with_capacity(keep.len());
    for line in 0..count {
        kept.clear();
        kept.extend(keep.iter().map(|&at| values[line * length + at]));
        values[line * keep.len()..][..keep.len()].copy_from_slice(&kept);
    }
    values.truncate(count * keep.len());
}
