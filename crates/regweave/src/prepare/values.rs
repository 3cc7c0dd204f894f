//! The numbers of a table, in any storage, and the changes that preparing it makes to them.

use std::borrow::Cow;

use faer::{ColRef, MatMut, MatRef};
use rayon::prelude::*;

use crate::data::{Compact, Predictors};
use crate::model::Cached;

/// Owned doubles in rows are copied to columns, on which the solvers are faster, up to this many.
const MOST_REARRANGED: usize = 1 << 27;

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
                by_columns: true,
            } => MatRef::from_column_major_slice(values, shape.0, shape.1),
            Self::Doubles { values, shape, .. } => {
                MatRef::from_row_major_slice(values, shape.0, shape.1)
            }
            Self::Compact(compact, copy) => MatRef::from_column_major_slice(
                copy.0.get_or_init(|| compact.widened()),
                compact.shape().0,
                compact.shape().1,
            ),
        }
    }

    /// The compact storage, to be changed.
    fn compact(&mut self) -> Option<&mut Compact<'a>> {
        let Self::Compact(compact, copy) = self else {
            return None;
        };
        copy.0.take();
        Some(compact)
    }

    /// Owned doubles, their shape and whether they run column by column.
    fn doubles(&mut self) -> (&mut Vec<f64>, &mut (usize, usize), &mut bool) {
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
        (values.to_mut(), shape, by_columns)
    }

    pub fn matrix_mut(&mut self) -> MatMut<'_, f64> {
        let (values, &mut (rows, columns), &mut by_columns) = self.doubles();
        let (outer, inner) = if by_columns {
            (columns, rows)
        } else {
            (rows, columns)
        };
        let lines = MatMut::from_column_major_slice_mut(values, inner, outer);
        if by_columns {
            lines
        } else {
            lines.transpose_mut()
        }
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

    pub fn fill(&mut self, column: usize, value: f64) {
        match self.compact() {
            Some(compact) => compact.fill(column, value),
            None => self
                .matrix_mut()
                .col_mut(column)
                .iter_mut()
                .filter(|cell| cell.is_nan())
                .for_each(|cell| *cell = value),
        }
    }

    /// Makes a column of genotypes count the other allele.
    pub fn flip(&mut self, column: usize) {
        match self.compact() {
            Some(compact) => compact.flip(column),
            None => self
                .matrix_mut()
                .col_mut(column)
                .iter_mut()
                .for_each(|count| *count = 2.0 - *count),
        }
    }

    /// Makes a missing value of each of these numbers, and returns how many there were.
    pub fn mark_missing(&mut self, codes: &[f64]) -> usize {
        let all: Vec<usize> = (0..self.shape().1).collect();
        let count = self
            .map_columns(&all, |column| {
                column.iter().filter(|value| codes.contains(value)).count()
            })
            .into_iter()
            .sum();
        match self.compact() {
            _ if count == 0 => {}
            Some(compact) => compact.codes.extend(codes),
            None => self
                .doubles()
                .0
                .iter_mut()
                .filter(|value| codes.contains(value))
                .for_each(|value| *value = f64::NAN),
        }
        count
    }

    pub fn append(&mut self, columns: MatRef<'_, f64>) {
        if let Some(compact) = self.compact() {
            return compact.append(columns);
        }
        let (values, shape, by_columns) = self.doubles();
        let (rows, old, new) = (shape.0, shape.1, shape.1 + columns.ncols());
        values.reserve_exact(rows * columns.ncols());
        values.resize(rows * new, 0.0);
        for row in (0..rows).rev().filter(|_| !*by_columns) {
            values.copy_within(row * old..(row + 1) * old, row * new);
        }
        shape.1 = new;
        self.matrix_mut()
            .subcols_mut(old, new - old)
            .copy_from(columns);
    }

    pub fn keep_rows(&mut self, rows: &[usize]) {
        if let Some(compact) = self.compact() {
            return compact.keep_rows(rows);
        }
        let (values, shape, by_columns) = self.doubles();
        if *by_columns {
            keep_within_lines(values, shape.0, rows)
        } else {
            keep_lines(values, shape.1, rows)
        }
        shape.0 = rows.len();
    }

    pub fn keep_columns(&mut self, columns: &[usize]) {
        if let Some(compact) = self.compact() {
            return compact.keep_columns(columns);
        }
        let (values, shape, by_columns) = self.doubles();
        if *by_columns {
            keep_lines(values, shape.0, columns)
        } else {
            keep_within_lines(values, shape.1, columns)
        }
        shape.1 = columns.len();
    }

    pub fn transpose(&mut self) {
        let (_, shape, by_columns) = self.doubles();
        (*shape, *by_columns) = ((shape.1, shape.0), !*by_columns);
    }

    /// Puts owned doubles in columns, unless the copy would be large.
    pub fn prefer_columns(&mut self) {
        const WIDTH: usize = 32;
        let Self::Doubles {
            values: Cow::Owned(values),
            shape: (rows, width),
            by_columns: false,
        } = &*self
        else {
            return;
        };
        if values.is_empty() || values.len() > MOST_REARRANGED {
            return;
        }
        let mut copy = vec![0.0; values.len()];
        copy.par_chunks_mut(WIDTH * rows)
            .enumerate()
            .for_each(|(block, out)| {
                for (group, lines) in values.chunks(8 * width).enumerate() {
                    for (at, out) in out.chunks_mut(*rows).enumerate() {
                        out[8 * group..]
                            .iter_mut()
                            .zip(lines[block * WIDTH + at..].iter().step_by(*width))
                            .for_each(|(out, value)| *out = *value);
                    }
                }
            });
        *self = Self::in_columns(copy, (*rows, *width));
    }
}

/// Of consecutive lines of `length` values, keeps the lines listed, in place.
fn keep_lines(values: &mut Vec<f64>, length: usize, keep: &[usize]) {
    let count = values.len().checked_div(length).unwrap_or(0);
    let (mut place_of, mut line_at): (Vec<usize>, Vec<usize>) =
        ((0..count).collect(), (0..count).collect());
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
