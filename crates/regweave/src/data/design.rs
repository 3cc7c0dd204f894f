//! X, borrowed in any storage. Unless it is doubles in columns, it has copies of the few columns in use.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::OnceLock;

use faer::{Mat, MatRef};

use super::{Column, Predictors};
use crate::parallel::Parallel;

/// The doubles in a cache line.
const LINE_DOUBLES: usize = 8;
/// The cells that are held at a time while columns are visited, unless that is too few columns.
const VISIT_CELLS: usize = 1 << 20;
const MIN_VISIT_WIDTH: usize = 8;
/// The columns that one task reads for a visit.
const VISIT_TASK_WIDTH: usize = 32;
/// The columns that one task prepares.
const PREPARE_TASK_WIDTH: usize = 64;

pub(crate) struct Design<'a> {
    pub(super) x: Predictors<'a>,
    columns: Vec<OnceLock<Box<Column>>>,
}

impl<'a> Design<'a> {
    /// Whether `x` can be borrowed: its rows or its columns are contiguous.
    pub fn accepts(x: MatRef<'_, f64>) -> bool {
        x.row_stride() == 1 || x.col_stride() == 1
    }

    pub fn new(x: Predictors<'a>) -> Self {
        Self {
            x,
            columns: (0..x.shape().1).map(|_| OnceLock::new()).collect(),
        }
    }

    /// X as the caller gave it.
    pub fn stored(&self) -> Predictors<'a> {
        self.x
    }

    pub fn rows(&self) -> usize {
        self.x.shape().0
    }

    pub(super) fn predictors(&self) -> usize {
        self.x.shape().1
    }

    /// Whether it is read a column at a time.
    pub(super) fn is_column_major(&self) -> bool {
        match self.x {
            Predictors::Doubles(x) => x.row_stride() == 1,
            Predictors::Compact(_) => true,
        }
    }

    /// Whether its own columns can be used as they are.
    pub(super) fn is_borrowed(&self) -> bool {
        matches!(self.x, Predictors::Doubles(x) if x.row_stride() == 1)
    }

    /// A column of doubles in columns, or a row of doubles in rows.
    pub(super) fn line(&self, index: usize) -> &'a [f64] {
        let Predictors::Doubles(x) = self.x else {
            unreachable!("a compact X is read through `block`")
        };
        let lines = if self.is_column_major() {
            x
        } else {
            x.transpose()
        };
        lines
            .col(index)
            .try_as_col_major()
            .expect("one stride is 1")
            .as_slice()
    }

    /// These columns of an X that is read a column at a time. `buffer` holds them if they must be decoded.
    pub(super) fn block<'b>(
        &'b self,
        columns: Range<usize>,
        buffer: &'b mut Vec<f64>,
    ) -> Vec<&'b [f64]> {
        let Predictors::Compact(x) = self.x else {
            return columns.map(|j| self.line(j)).collect();
        };

        let columns: Vec<usize> = columns.collect();
        x.read(&columns, buffer);
        buffer.chunks(self.rows()).collect()
    }

    /// Column `j`, prepared on first use and shared by all folds and responses from then on.
    #[inline]
    pub fn column(&self, j: usize) -> &Column {
        self.columns[j].get_or_init(|| Box::new(Column::new(self.read_column(j))))
    }

    fn read_column(&self, j: usize) -> Cow<'a, [f64]> {
        match self.x {
            Predictors::Doubles(_) if self.is_borrowed() => self.line(j).into(),
            Predictors::Doubles(x) => x.col(j).iter().copied().collect(),
            // The copy is kept, and the buffer may have room for rows that were left out.
            Predictors::Compact(_) => self.block(j..j + 1, &mut Vec::new())[0].to_vec().into(),
        }
    }

    /// The values of column `j`, possibly shifted by a constant.
    #[inline]
    pub fn values(&self, j: usize) -> &[f64] {
        let copy = &self.column(j).copy;
        if copy.is_empty() { self.line(j) } else { copy }
    }

    /// A copy of some rows of some columns.
    pub fn gather(&self, rows: &[usize], columns: &[usize]) -> Mat<f64> {
        match self.x {
            Predictors::Compact(x) => x.gather(rows, columns),
            Predictors::Doubles(_) if self.is_column_major() => {
                self.gather_by_columns(rows, columns)
            }
            Predictors::Doubles(_) => self.gather_by_rows(rows, columns),
        }
    }

    fn gather_by_columns(&self, rows: &[usize], columns: &[usize]) -> Mat<f64> {
        let mut out = Mat::zeros(rows.len(), columns.len());
        for (at, &j) in columns.iter().enumerate() {
            let column = self.line(j);
            for (out, &row) in out.col_as_slice_mut(at).iter_mut().zip(rows) {
                *out = column[row];
            }
        }
        out
    }

    fn gather_by_rows(&self, rows: &[usize], columns: &[usize]) -> Mat<f64> {
        let mut out = Mat::zeros(rows.len(), columns.len());
        // Each group of rows fills a cache line of each column.
        for (index, group) in rows.chunks(LINE_DOUBLES).enumerate() {
            let lines: Vec<&[f64]> = group.iter().map(|&row| self.line(row)).collect();
            for (at, &j) in columns.iter().enumerate() {
                let out = &mut out.col_as_slice_mut(at)[LINE_DOUBLES * index..];
                for (out, line) in out.iter_mut().zip(&lines) {
                    *out = line[j];
                }
            }
        }
        out
    }

    /// These columns, each with a copy of its values. `all_rows` must list every row.
    fn copy_columns(&self, all_rows: &[usize], columns: &[usize]) -> Vec<Column> {
        let values = self.gather(all_rows, columns);
        (0..columns.len())
            .map(|at| Column::new(values.col_as_slice(at).to_vec().into()))
            .collect()
    }

    /// Calls `visit` with each of these columns, in order, without keeping a copy of any.
    pub fn for_each_column(&self, columns: &[usize], mut visit: impl FnMut(usize, &Column)) {
        let all_rows: Vec<usize> = (0..self.rows()).collect();
        let batch_width = (VISIT_CELLS / self.rows()).max(MIN_VISIT_WIDTH);

        for batch in columns.chunks(batch_width) {
            let copies = batch
                .chunks(VISIT_TASK_WIDTH)
                .par_map(|task| self.copy_columns(&all_rows, task));
            for (&j, column) in batch.iter().zip(copies.iter().flatten()) {
                visit(j, column);
            }
        }
    }

    /// Prepares these columns together, so that a row-major X is read along its rows.
    pub fn prepare(&self, columns: impl Iterator<Item = usize>) {
        if self.is_borrowed() {
            return;
        }

        let mut new: Vec<usize> = columns
            .filter(|&j| self.columns[j].get().is_none())
            .collect();
        new.sort_unstable();
        new.dedup();

        new.chunks(PREPARE_TASK_WIDTH).par_for_each(|task| {
            let all_rows: Vec<usize> = (0..self.rows()).collect();
            for (&j, column) in task.iter().zip(self.copy_columns(&all_rows, task)) {
                self.columns[j].get_or_init(|| Box::new(column));
            }
        });
    }
}
