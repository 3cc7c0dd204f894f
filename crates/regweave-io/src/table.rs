//! A table that was read from a file.

mod plink_codes;
mod samples;

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use regweave::faer::{MatMut, MatRef};
use regweave::{Cells, Frame};
use regweave_map::same_chromosome;

use crate::error::{Error, Result};
use crate::memory::require_memory;
pub(crate) use plink_codes::MISSING_NUMBER;
pub(crate) use samples::{Parts, Sample, Samples};

/// With fewer rows than this, no column of numbers is suspected of being ids.
const MIN_ROWS_FOR_IDS: usize = 6;
/// From this many rows, a column that holds each of a run of whole numbers once is suspected.
const MIN_ROWS_FOR_COUNTER: usize = 12;
/// From this many rows, a first column of distinct whole numbers is suspected if fractions follow it.
const MIN_ROWS_FOR_CONTRAST: usize = 20;
/// How many columns after the first are searched for those fractions.
const CONTRAST_COLUMNS: usize = 3;
/// From this many rows, a first row that counts the columns is suspected of being a header.
pub(crate) const MIN_ROWS_FOR_HEADER: usize = 10;

/// The note on a table that was turned.
pub(crate) const TURNED_NOTE: &str =
    "read with a column for each sample, since its header holds their ids";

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
    /// Whether its reader knew that the file has a column for each sample.
    pub(crate) is_turned: bool,
    /// The start sites of a phenotype BED, by the names of their columns.
    pub(crate) start_sites: HashMap<String, StartSite>,
    /// The columns of numbers that another table showed to hold ids, as they were counted before. The samples' come last.
    pub(crate) id_columns: Vec<usize>,
    /// The samples of a file of PLINK's, with those whose rows have since been dropped.
    pub(crate) samples: Option<Arc<Samples>>,
    /// The numbers that the caller's options will turn into missing values.
    pub(crate) missing_codes: Vec<f64>,
    /// Whether it was read for its responses.
    pub(crate) has_responses: bool,
    /// Whether the caller gave it as it is, and not as a file.
    pub(crate) is_callers_own: bool,
}

/// Where a phenotype starts.
#[derive(Clone, Debug)]
pub(crate) struct StartSite {
    pub chromosome: String,
    pub position: u64,
}

impl StartSite {
    pub fn is_same(&self, other: &Self) -> bool {
        self.position == other.position && same_chromosome(&self.chromosome, &other.chromosome)
    }
}

impl fmt::Display for StartSite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.chromosome, self.position)
    }
}

/// The empty rows of a table without ids. Each may be a sample without values, or only a space.
#[derive(Clone, Debug, Default)]
pub(crate) struct EmptyRows {
    /// Their positions in ascending order, counting both them and the other rows.
    pub places: Vec<usize>,
    /// How many more follow the last sample.
    pub trailing: usize,
    /// Whether the matrix has a row of NaN for each.
    pub are_restored: bool,
}

impl EmptyRows {
    /// `blanks` has, for each empty row, the number of rows before it and whether it has all its separators.
    pub fn new(blanks: &[(usize, bool)], rows: usize) -> Self {
        let mut empty = Self::default();
        if are_evenly_spaced(blanks, rows) {
            return empty;
        }

        for &(rows_before, has_separators) in blanks {
            if has_separators && rows_before < rows {
                empty.places.push(rows_before + empty.places.len());
            } else if has_separators && rows_before == rows {
                empty.trailing += 1;
            }
        }
        empty
    }
}

/// Whether three or more empty rows part the others into equal groups. They are then spacing, and not samples.
fn are_evenly_spaced(blanks: &[(usize, bool)], rows: usize) -> bool {
    let inside: Vec<usize> = blanks
        .iter()
        .map(|&(rows_before, _)| rows_before)
        .filter(|rows_before| (1..rows).contains(rows_before))
        .collect();
    let [first, second, _, ..] = inside[..] else {
        return false;
    };

    let step = second - first;
    step > 0 && inside.windows(2).all(|pair| pair[1] - pair[0] == step)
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
        let origin = path.display().to_string();
        let frame = Frame::new(&origin, prefix, values, shape, by_columns)?;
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
            let (rows, columns) = shape;
            let column_bytes = size_of::<f64>() as u64 * rows as u64;
            let bytes = column_bytes.saturating_mul(columns as u64);
            require_memory("the table", bytes).map_err(|cause| Error::new(path, cause))?;

            // Asking for the matrix widens the storage.
            frame.matrix_mut();
        }
        Ok(Self::of(path.into(), frame))
    }

    /// A table that is already in memory, so that it can be [joined](crate::join) to one from a file.
    pub fn from_frame(frame: Frame<'static>) -> Self {
        Self {
            is_callers_own: true,
            ..Self::of(frame.origin().into(), frame)
        }
    }

    fn of(path: PathBuf, frame: Frame<'static>) -> Self {
        Self {
            path,
            id_name: "id".into(),
            frame,
            empty: EmptyRows::default(),
            doubt: None,
            may_find_ids: false,
            may_be_header: false,
            has_genotypes: false,
            dropped: Vec::new(),
            is_turned: false,
            start_sites: HashMap::new(),
            id_columns: Vec::new(),
            samples: None,
            missing_codes: Vec::new(),
            has_responses: false,
            is_callers_own: false,
        }
    }

    /// Gives the rows the ids of these samples.
    pub(crate) fn set_samples(&mut self, samples: Samples) -> Result<()> {
        self.frame.set_ids(samples.ids.clone())?;
        self.samples = Some(Arc::new(samples));
        Ok(())
    }

    /// The samples of a file of PLINK's, unless the rows have been given other ids.
    pub(crate) fn samples(&self) -> Option<&Samples> {
        let samples = self.samples.as_deref()?;
        let known: HashSet<&String> = samples.ids.iter().collect();
        let mut ids = self.frame.ids()?.iter();
        ids.all(|id| known.contains(id)).then_some(samples)
    }

    /// Whether a column holds only whole numbers.
    pub(crate) fn is_whole(&self, column: usize) -> bool {
        let values = self.matrix().col(column);
        values.iter().all(|value| value.fract() == 0.0)
    }

    /// Whether a column counts the rows, or leads the table with whole numbers that never repeat.
    pub(crate) fn resembles_ids(&self, column: usize) -> bool {
        let values = self.matrix();
        let (rows, width) = values.shape();
        if rows < MIN_ROWS_FOR_IDS || width < 2 || !self.is_whole(column) {
            return false;
        }

        let mut sorted: Vec<f64> = values.col(column).iter().copied().collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let is_distinct = sorted.is_sorted_by(|a, b| a < b);
        if !is_distinct {
            return false;
        }

        let counts_rows = sorted[rows - 1] - sorted[0] == (rows - 1) as f64;
        (counts_rows && rows >= MIN_ROWS_FOR_COUNTER)
            || (column == 0 && self.first_column_stands_out())
    }

    /// Whether the first column, of whole numbers, is in ascending order or is followed by fractions.
    fn first_column_stands_out(&self) -> bool {
        let values = self.matrix();
        if values.col(0).iter().is_sorted() {
            return true;
        }

        let mut next_columns = (1..values.ncols()).take(CONTRAST_COLUMNS);
        values.nrows() >= MIN_ROWS_FOR_CONTRAST && next_columns.any(|column| !self.is_whole(column))
    }

    /// Warns if a doubt about the header still stands, and fails if one about the ids does.
    pub(crate) fn settle(&mut self) -> Result<()> {
        if self.may_be_header && self.names().len() > 1 && self.frame.rows() >= MIN_ROWS_FOR_HEADER
        {
            let text = "read the first row as data, though it counts the columns; if it holds their names, pass yes to";
            self.frame.remarks_mut().warn(text.into(), Some("header"));
        }
        self.may_be_header = false;

        match self.doubt.take() {
            Some(refusal) => Err(refusal),
            None => Ok(()),
        }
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

    /// For a phenotype BED, the chromosome of the column of this name and its start site, counted from 1.
    pub fn start_site(&self, name: &str) -> Option<(&str, u64)> {
        let site = self.start_sites.get(name)?;
        Some((&site.chromosome, site.position))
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
            start_sites: self.start_sites.clone(),
            samples: self.samples.clone(),
            ..Self::of(self.path.clone(), self.frame.split_off(columns))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_empty_row_with_all_its_separators_is_a_sample() {
        let empty = EmptyRows::new(&[(1, true), (2, false), (4, true), (6, true)], 6);
        assert_eq!(empty.places, [1, 5]);
        assert_eq!(empty.trailing, 1);
    }

    #[test]
    fn evenly_spaced_empty_rows_are_no_samples() {
        let empty = EmptyRows::new(&[(2, true), (4, true), (6, true), (8, true)], 8);
        assert!(empty.places.is_empty());
        assert_eq!(empty.trailing, 0);
    }
}
