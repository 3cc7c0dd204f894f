//! The numbers of a table, in any storage, and the changes that preparing it makes to them.

use std::borrow::Cow;

use faer::{ColRef, MatMut, MatRef};
use rayon::prelude::*;

use crate::data::{Compact, Predictors};
use crate::model::Cached;

/// Owned doubles in rows are copied to columns, on which the solvers are faster, up to this many.
const MOST_REARRANGED: usize = 1 << 27;
/// That copy gives each task this many columns.
const TILE_COLUMNS: usize = 32;
/// A task copies this many rows at a time.
const TILE_ROWS: usize = 8;

#[derive(Clone, Debug)]
pub(super) enum Values<'a> {
    Doubles {
        values: Cow<'a, [f64]>,
        shape: (usize, usize),
        by_columns: bool,
    },
    /// With a copy as doubles, if a caller has insisted on one.
    Compact(Box<Compact<'a>>, Cached<Vec<f64>>),
}

/// Owned doubles, to be changed. They lie in consecutive lines, which are either columns or rows.
struct DoublesMut<'v> {
    values: &'v mut Vec<f64>,
    rows: &'v mut usize,
    columns: &'v mut usize,
    by_columns: &'v mut bool,
}

impl<'a> Values<'a> {
    pub fn in_columns(values: Vec<f64>, shape: (usize, usize)) -> Self {
        Self::Doubles {
            values: values.into(),
            shape,
            by_columns: true,
        }
    }

    pub fn shape(&self) -> (usize, usize) {
        self.stored().shape()
    }

    pub fn stored(&self) -> Predictors<'_> {
        match self {
            Self::Doubles { .. } => Predictors::Doubles(self.matrix()),
            Self::Compact(compact, _) => Predictors::Compact(compact),
        }
    }

    pub fn matrix(&self) -> MatRef<'_, f64> {
        match self {
            Self::Doubles {
                values,
                shape,
                by_columns,
            } => {
                let (rows, columns) = *shape;
                if *by_columns {
                    MatRef::from_column_major_slice(values, rows, columns)
                } else {
                    MatRef::from_row_major_slice(values, rows, columns)
                }
            }
            Self::Compact(compact, copy) => {
                let (rows, columns) = compact.shape();
                let values = copy.0.get_or_init(|| compact.widened());
                MatRef::from_column_major_slice(values, rows, columns)
            }
        }
    }

    /// The compact storage, to be changed. Any copy as doubles would go stale, so it is dropped.
    fn compact(&mut self) -> Option<&mut Compact<'a>> {
        let Self::Compact(compact, copy) = self else {
            return None;
        };
        copy.0.take();
        Some(compact)
    }

    /// The numbers as owned doubles. Compact ones are widened, and borrowed ones are copied.
    fn doubles(&mut self) -> DoublesMut<'_> {
        if let Self::Compact(compact, _) = self {
            *self = Self::in_columns(compact.widened(), compact.shape());
        }
        let Self::Doubles {
            values,
            shape,
            by_columns,
        } = self
        else {
            unreachable!("it was just widened")
        };

        let (rows, columns) = shape;
        DoublesMut {
            values: values.to_mut(),
            rows,
            columns,
            by_columns,
        }
    }

    pub fn matrix_mut(&mut self) -> MatMut<'_, f64> {
        let DoublesMut {
            values,
            rows,
            columns,
            by_columns,
        } = self.doubles();
        if *by_columns {
            MatMut::from_column_major_slice_mut(values, *rows, *columns)
        } else {
            MatMut::from_column_major_slice_mut(values, *columns, *rows).transpose_mut()
        }
    }

    /// What `compute` makes of one column.
    pub fn map_column<T>(&self, column: usize, compute: impl FnMut(ColRef<'_, f64>) -> T) -> T {
        self.map_columns(&[column], compute).remove(0)
    }

    /// What `compute` makes of each of these columns.
    pub fn map_columns<T>(
        &self,
        columns: &[usize],
        mut compute: impl FnMut(ColRef<'_, f64>) -> T,
    ) -> Vec<T> {
        let Self::Compact(compact, _) = self else {
            return columns
                .iter()
                .map(|&j| compute(self.matrix().col(j)))
                .collect();
        };
        let mut found = Vec::with_capacity(columns.len());
        compact.for_each_batch(columns, |_, values| {
            found.extend(values.col_iter().map(&mut compute))
        });
        found
    }

    /// Replaces a column's missing values by `value`.
    pub fn fill(&mut self, column: usize, value: f64) {
        if let Some(compact) = self.compact() {
            return compact.fill(column, value);
        }
        for cell in self.matrix_mut().col_mut(column).iter_mut() {
            if cell.is_nan() {
                *cell = value;
            }
        }
    }

    /// Makes a column of genotypes count the other allele.
    pub fn flip(&mut self, column: usize) {
        if let Some(compact) = self.compact() {
            return compact.flip(column);
        }
        for count in self.matrix_mut().col_mut(column).iter_mut() {
            *count = 2.0 - *count;
        }
    }

    /// Makes a missing value of each of these numbers, and returns how many there were.
    pub fn mark_missing(&mut self, codes: &[f64]) -> usize {
        let (_, columns) = self.shape();
        let all_columns: Vec<usize> = (0..columns).collect();
        let counts = self.map_columns(&all_columns, |column| {
            column.iter().filter(|value| codes.contains(value)).count()
        });
        let count = counts.into_iter().sum();

        match self.compact() {
            // Borrowed numbers are not copied for nothing.
            _ if count == 0 => {}
            Some(compact) => compact.mark_missing(codes),
            None => {
                for value in self.doubles().values {
                    if codes.contains(value) {
                        *value = f64::NAN;
                    }
                }
            }
        }
        count
    }

    pub fn append(&mut self, added: MatRef<'_, f64>) {
        if let Some(compact) = self.compact() {
            return compact.append(added);
        }

        let doubles = self.doubles();
        let rows = *doubles.rows;
        let old_width = *doubles.columns;
        let new_width = old_width + added.ncols();
        doubles.values.reserve_exact(rows * added.ncols());
        doubles.values.resize(rows * new_width, 0.0);
        *doubles.columns = new_width;

        if !*doubles.by_columns {
            // The rows move apart from the last to the first, so that none overwrites another.
            for row in (0..rows).rev() {
                let old_cells = row * old_width..(row + 1) * old_width;
                doubles.values.copy_within(old_cells, row * new_width);
            }
        }
        self.matrix_mut()
            .subcols_mut(old_width, added.ncols())
            .copy_from(added);
    }

    pub fn keep_rows(&mut self, rows: &[usize]) {
        if let Some(compact) = self.compact() {
            return compact.keep_rows(rows);
        }

        let doubles = self.doubles();
        if *doubles.by_columns {
            keep_within_lines(doubles.values, *doubles.rows, rows);
        } else {
            keep_lines(doubles.values, *doubles.columns, rows);
        }
        *doubles.rows = rows.len();
    }

    pub fn keep_columns(&mut self, columns: &[usize]) {
        if let Some(compact) = self.compact() {
            return compact.keep_columns(columns);
        }

        let doubles = self.doubles();
        if *doubles.by_columns {
            keep_lines(doubles.values, *doubles.rows, columns);
        } else {
            keep_within_lines(doubles.values, *doubles.columns, columns);
        }
        *doubles.columns = columns.len();
    }

    pub fn transpose(&mut self) {
        let doubles = self.doubles();
        std::mem::swap(doubles.rows, doubles.columns);
        *doubles.by_columns = !*doubles.by_columns;
    }

    /// Puts owned doubles in columns, unless the copy would be large.
    pub fn prefer_columns(&mut self) {
        if let Self::Doubles {
            values: Cow::Owned(values),
            shape,
            by_columns: false,
        } = &*self
            && (1..=MOST_REARRANGED).contains(&values.len())
        {
            *self = Self::in_columns(rows_to_columns(values, *shape), *shape);
        }
    }
}

/// A copy, column by column, of `values` that run row by row. It works in tiles that stay in the cache.
fn rows_to_columns(values: &[f64], (rows, columns): (usize, usize)) -> Vec<f64> {
    let mut copy = vec![0.0; values.len()];
    let strips = copy.par_chunks_mut(TILE_COLUMNS * rows).enumerate();
    strips.for_each(|(strip_index, strip)| {
        let first_column = strip_index * TILE_COLUMNS;
        for (band_index, band) in values.chunks(TILE_ROWS * columns).enumerate() {
            let first_row = band_index * TILE_ROWS;
            for (offset, column) in strip.chunks_mut(rows).enumerate() {
                let source = band[first_column + offset..].iter().step_by(columns);
                for (cell, value) in column[first_row..].iter_mut().zip(source) {
                    *cell = *value;
                }
            }
        }
    });
    copy
}

/// Of consecutive lines of `length` values, keeps the lines listed, in place.
fn keep_lines(values: &mut Vec<f64>, length: usize, keep: &[usize]) {
    if length == 0 {
        return values.clear();
    }

    // Each kept line is swapped into its slot. These follow the lines that such swaps displace.
    let count = values.len() / length;
    let mut slot_of: Vec<usize> = (0..count).collect();
    let mut line_in: Vec<usize> = (0..count).collect();
    for (to, &line) in keep.iter().enumerate() {
        let from = slot_of[line];
        if from != to {
            let (front, back) = values.split_at_mut(from * length);
            front[to * length..][..length].swap_with_slice(&mut back[..length]);

            let displaced = line_in[to];
            line_in[from] = displaced;
            slot_of[displaced] = from;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_kept_in_any_order() {
        let mut values = vec![0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5];
        keep_lines(&mut values, 2, &[3, 0, 1]);
        assert_eq!(values, [3.0, 3.5, 0.0, 0.5, 1.0, 1.5]);
        keep_within_lines(&mut values, 2, &[1]);
        assert_eq!(values, [3.5, 0.5, 1.5]);
    }

    #[test]
    fn partial_tiles_are_copied_too() {
        let rows = TILE_ROWS + 3;
        let columns = TILE_COLUMNS + 5;
        let values: Vec<f64> = (0..rows * columns).map(|at| at as f64).collect();
        let copy = rows_to_columns(&values, (rows, columns));
        assert_eq!(
            MatRef::from_column_major_slice(&copy, rows, columns),
            MatRef::from_row_major_slice(&values, rows, columns)
        );
    }
}
