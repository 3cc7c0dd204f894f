//! A table that was read from a file.

use std::path::{Path, PathBuf};

use regweave::faer::{MatMut, MatRef};
use regweave::{Cells, Frame};

use crate::error::{Error, Result};
use crate::memory::require_memory;

/// Numbers read from a file. A missing value, where allowed, is NaN.
#[derive(Clone, Debug)]
pub struct Table {
    pub(crate) path: PathBuf,
    pub(crate) id_name: String,
    pub(crate) frame: Frame<'static>,
    pub(crate) empty: EmptyRows,
    /// The refusal that stands unless another table shows which column holds the ids.
    pub(crate) doubt: Option<Error>,
    /// Whether the ids were worked out, and not named by the caller.
    pub(crate) may_find_ids: bool,
    /// Whether its first row is 0, 1, 2 and so on, which could be names or data.
    pub(crate) may_be_header: bool,
    /// Whether some cells are genotypes whose alleles are still to be counted.
    pub(crate) has_genotypes: bool,
    pub(crate) dropped: Vec<String>,
}

/// The empty rows of a table without ids. Each may be a sample without values, or only a space.
#[derive(Clone, Debug, Default)]
pub(crate) struct EmptyRows {
    /// Their places, counting both them and the other rows.
    pub places: Vec<usize>,
    /// How many more follow the last sample.
    pub trailing: usize,
    /// Whether the matrix has a row of NaN at each place.
    pub are_restored: bool,
}

impl EmptyRows {
    /// `blanks` has, for each empty row, the number of rows before it and whether it has all its separators.
    pub fn new(blanks: &[(usize, bool)], rows: usize) -> Self {
        let inside: Vec<usize> = blanks
            .iter()
            .map(|blank| blank.0)
            .filter(|before| (1..rows).contains(before))
            .collect();
        let is_regular = inside.len() >= 3
            && inside
                .windows(3)
                .all(|three| three[2] - three[1] == three[1] - three[0])
            && inside[1] > inside[0];
        let records = || {
            blanks
                .iter()
                .filter(|blank| blank.1 && !is_regular)
                .map(|blank| blank.0)
        };
        let places = records()
            .filter(|&before| before < rows)
            .enumerate()
            .map(|(count, before)| before + count)
            .collect();
        Self {
            places,
            trailing: records().filter(|&before| before == rows).count(),
            are_restored: false,
        }
    }
}

impl Table {
    /// A table without names or ids, whose columns are numbered after `prefix`.
    pub(crate) fn new(
        path: &Path,
        prefix: &str,
        values: Vec<f64>,
        shape: (usize, usize),
        by_columns: bool,
    ) -> Result<Self> {
        let frame = Frame::new(
            &path.display().to_string(),
            prefix,
            values,
            shape,
            by_columns,
        )?;
        Ok(Self::of(path.into(), frame))
    }

    /// The same from a smaller storage, which it keeps if it `stays_compact`.
    pub(crate) fn compact(
        path: &Path,
        prefix: &str,
        stays_compact: bool,
        cells: Cells<'static>,
        shape: (usize, usize),
    ) -> Result<Self> {
        let mut frame = Frame::compact(&path.display().to_string(), prefix, cells, shape)?;
        if !stays_compact {
            require_memory(
                "the table",
                (8 * shape.0 as u64).saturating_mul(shape.1 as u64),
            )
            .map_err(|cause| Error::new(path, cause))?;
            frame.matrix_mut();
        }
        Ok(Self::of(path.into(), frame))
    }

    /// A table that is already in memory, so that it can be [joined](crate::join) to one from a file.
    pub fn from_frame(frame: Frame<'static>) -> Self {
        Self::of(frame.origin().into(), frame)
    }

    fn of(path: PathBuf, frame: Frame<'static>) -> Self {
        let (empty, dropped, id_name) = (EmptyRows::default(), Vec::new(), "id".into());
        Self {
            path,
            id_name,
            frame,
            empty,
            doubt: None,
            may_find_ids: false,
            may_be_header: false,
            has_genotypes: false,
            dropped,
        }
    }

    /// Whether a column counts the rows, or leads the table with whole numbers that never repeat.
    pub(crate) fn resembles_ids(&self, at: usize) -> bool {
        let (values, (rows, width)) = (self.matrix(), self.matrix().shape());
        let is_whole = |at: usize| values.col(at).iter().all(|value| value.fract() == 0.0);
        if rows < 6 || width < 2 || !is_whole(at) {
            return false;
        }
        let mut sorted: Vec<f64> = values.col(at).iter().copied().collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let counts = sorted[rows - 1] - sorted[0] == (rows - 1) as f64;
        let stands_out =
            || values.col(0).iter().is_sorted() || rows >= 20 && !(1..width.min(4)).all(is_whole);
        sorted.is_sorted_by(|a, b| a < b) && (counts && rows >= 12 || at == 0 && stands_out())
    }

    /// Fails if a doubt about the ids still stands.
    pub(crate) fn settle(&mut self) -> Result<()> {
        if std::mem::take(&mut self.may_be_header)
            && self.names().len() > 1
            && self.frame.rows() >= 10
        {
            let text = "read the first row as data, though it counts the columns; if it holds their names, pass yes to";
            self.frame.remarks_mut().warn(text.into(), Some("header"));
        }
        self.doubt.take().map_or(Ok(()), Err)
    }

    /// Gives each empty row inside the table a row of NaN.
    pub(crate) fn restore_empty_rows(&mut self) {
        if !self.empty.places.is_empty() && !self.empty.are_restored {
            self.frame.insert_unknown_rows(&self.empty.places);
            self.empty.are_restored = true;
        }
    }

    /// The number of empty rows inside a table without ids.
    pub fn empty_rows(&self) -> usize {
        self.empty.places.len()
    }

    /// The names in [`ReadOptions::drop`](crate::ReadOptions::drop) that the file had.
    pub fn dropped(&self) -> &[String] {
        &self.dropped
    }

    /// Its contents.
    pub fn frame(&self) -> &Frame<'static> {
        &self.frame
    }

    /// The file that it came from.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Its contents, for [`Training`](regweave::Training).
    pub fn into_frame(self) -> Frame<'static> {
        self.frame
    }

    /// Its contents, for [`Preparation`](regweave::Preparation) to change.
    pub fn frame_mut(&mut self) -> &mut Frame<'static> {
        &mut self.frame
    }

    /// The numbers.
    pub fn matrix(&self) -> MatRef<'_, f64> {
        self.frame.matrix()
    }

    /// The numbers, to be changed.
    pub fn matrix_mut(&mut self) -> MatMut<'_, f64> {
        self.frame.matrix_mut()
    }

    /// Removes a column that was read as text, and returns its cells.
    pub fn take_text(&mut self, name: &str) -> Option<Vec<String>> {
        self.frame.take_text(name)
    }

    /// Adds columns after the last, in place.
    ///
    /// # Errors
    /// If a name is taken, or the columns do not have the table's rows and these names.
    pub fn append(&mut self, names: Vec<String>, columns: MatRef<'_, f64>) -> Result<()> {
        Ok(self.frame.append(names, columns)?)
    }

    /// The columns' names, all different.
    pub fn names(&self) -> &[String] {
        self.frame.names()
    }

    /// Whether the names came from the file. Otherwise they are numbered.
    pub fn is_named(&self) -> bool {
        self.frame.is_named()
    }

    /// The name of the id column and the rows' ids, all different.
    pub fn ids(&self) -> Option<(&str, &[String])> {
        self.frame.ids().map(|ids| (self.id_name.as_str(), ids))
    }

    /// What the reader assumed or left out, for the user to see.
    pub fn notes(&self) -> &[String] {
        self.frame.notes()
    }

    /// Where the columns of these names are.
    ///
    /// # Errors
    /// If any is absent.
    pub fn positions(&self, names: &[String]) -> Result<Vec<usize>> {
        self.frame.positions(names).map_err(Error::from)
    }

    /// Keeps these rows, in this order. None may be repeated.
    pub fn keep_rows(&mut self, rows: &[usize]) {
        self.frame.keep_rows(rows);
        self.empty = EmptyRows::default();
    }

    /// Keeps these columns, in this order. None may be repeated.
    pub fn keep_columns(&mut self, columns: &[usize]) {
        self.frame.keep_columns(columns);
    }

    /// Moves these columns to a table of their own.
    pub fn split_off(&mut self, columns: &[usize]) -> Self {
        Self {
            id_name: self.id_name.clone(),
            ..Self::of(self.path.clone(), self.frame.split_off(columns))
        }
    }
}
