//! X in the storage that it came in. Preparing it changes only how it is read.

use std::ops::Range;

use faer::{Mat, MatRef};

use super::cells::{COUNTS, Cells, Packed};
use crate::linalg::vectorized;

/// How one column is read.
#[derive(Clone, Copy, Debug)]
struct Source {
    /// Its place among the stored columns, or beyond them among the added ones.
    index: usize,
    /// What its missing values become.
    fill: f64,
    /// Whether it is read as 2 minus its value, which counts a genotype's other allele.
    is_flipped: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Compact<'a> {
    cells: Cells<'a>,
    shape: (usize, usize),
    /// The stored rows that it has, unless it has them all.
    rows: Option<Vec<usize>>,
    columns: Vec<Source>,
    /// Further columns, such as covariates. They have only the present rows.
    added: Vec<Vec<f64>>,
    /// Values that are read as missing.
    pub codes: Vec<f64>,
}

impl Source {
    fn at(index: usize) -> Self {
        Self {
            index,
            fill: f64::NAN,
            is_flipped: false,
        }
    }
}

impl<'a> Compact<'a> {
    /// `None` if the cells do not suit the shape.
    pub fn new(cells: Cells<'a>, shape: (usize, usize)) -> Option<Self> {
        (shape.0 > 0 && shape.1 > 0 && cells.suit(shape)).then_some(())?;
        Some(Self {
            cells,
            shape,
            rows: None,
            columns: (0..shape.1).map(Source::at).collect(),
            added: Vec::new(),
            codes: Vec::new(),
        })
    }

    pub fn shape(&self) -> (usize, usize) {
        (
            self.rows.as_ref().map_or(self.shape.0, Vec::len),
            self.columns.len(),
        )
    }

    /// Makes `out` hold these columns, one after another.
    pub fn read(&self, columns: &[usize], out: &mut Vec<f64>) {
        let (height, n) = (self.shape.0, self.shape().0);
        out.resize(height * columns.len(), 0.0);
        let sources = || columns.iter().map(|&j| self.columns[j]);
        let stored = sources()
            .zip(out.chunks_mut(height))
            .filter(|(source, _)| source.index < self.shape.1);
        let (indices, mut slices): (Vec<usize>, Vec<&mut [f64]>) =
            stored.map(|(source, out)| (source.index, out)).unzip();
        self.cells.read(self.shape, &indices, &mut slices);
        let mut picked = Vec::new();
        for (at, source) in sources().enumerate() {
            if let Some(added) = source.index.checked_sub(self.shape.1) {
                out[at * n..][..n].copy_from_slice(&self.added[added]);
            } else if let Some(rows) = &self.rows {
                picked.clear();
                picked.extend(rows.iter().map(|row| out[at * height + row]));
                out[at * n..][..n].copy_from_slice(&picked);
            }
            self.translate(source, &mut out[at * n..][..n]);
        }
        out.truncate(n * columns.len());
    }

    /// Turns a column's stored values into those that it is read as.
    fn translate(&self, source: Source, values: &mut [f64]) {
        self.codes.iter().for_each(|code| {
            values
                .iter_mut()
                .filter(|value| *value == code)
                .for_each(|value| *value = f64::NAN)
        });
        if source.is_flipped || !source.fill.is_nan() {
            let (base, sign) = if source.is_flipped {
                (2.0, -1.0)
            } else {
                (0.0, 1.0)
            };
            vectorized(
                #[inline(always)]
                || {
                    values.iter_mut().for_each(|value| {
                        *value = if value.is_nan() {
                            source.fill
                        } else {
                            base + sign * *value
                        }
                    })
                },
            );
        }
    }

    /// These columns as they are stored, if they are all genotypes and no row has been moved or left out.
    pub(super) fn packed(&self, columns: Range<usize>) -> Option<Vec<Packed<'_>>> {
        let (Cells::Genotypes(bytes), None) = (&self.cells, &self.rows) else {
            return None;
        };
        let length = self.shape.0.div_ceil(4);
        let of_column = |&source: &Source| {
            let mut levels = COUNTS;
            self.translate(source, &mut levels);
            // An added column lies beyond the stored bytes.
            Some(Packed {
                bytes: bytes.get(source.index * length..(source.index + 1) * length)?,
                levels,
            })
        };
        self.columns[columns].iter().map(of_column).collect()
    }

    /// Calls `visit` with batches of these columns, and their values.
    pub fn for_each_batch(
        &self,
        columns: &[usize],
        mut visit: impl FnMut(&[usize], MatRef<'_, f64>),
    ) {
        let mut values = Vec::new();
        for batch in columns.chunks(((1 << 17) / self.shape.0).clamp(1, 256)) {
            self.read(batch, &mut values);
            visit(
                batch,
                MatRef::from_column_major_slice(&values, self.shape().0, batch.len()),
            );
        }
    }

    pub fn widened(&self) -> Vec<f64> {
        let mut values = Vec::new();
        self.read(&(0..self.columns.len()).collect::<Vec<_>>(), &mut values);
        values
    }

    /// A copy of some rows of some columns.
    pub fn gather(&self, rows: &[usize], columns: &[usize]) -> Mat<f64> {
        let (mut out, mut done, n) = (Mat::zeros(rows.len(), columns.len()), 0, self.shape().0);
        let is_whole = rows.iter().copied().eq(0..n);
        self.for_each_batch(columns, |batch, values| {
            let mut out = out.subcols_mut(done, batch.len());
            if is_whole {
                out.copy_from(values);
            } else {
                out.col_iter_mut()
                    .zip(values.col_iter())
                    .for_each(|(out, column)| {
                        out.iter_mut()
                            .zip(rows)
                            .for_each(|(out, &row)| *out = column[row])
                    });
            }
            done += batch.len();
        });
        out
    }

    pub fn keep_rows(&mut self, rows: &[usize]) {
        self.added
            .iter_mut()
            .for_each(|column| *column = rows.iter().map(|&row| column[row]).collect());
        self.rows = Some(
            rows.iter()
                .map(|&row| self.rows.as_ref().map_or(row, |stored| stored[row]))
                .collect(),
        );
    }

    pub fn keep_columns(&mut self, columns: &[usize]) {
        self.columns = columns.iter().map(|&j| self.columns[j]).collect();
    }

    pub fn append(&mut self, columns: MatRef<'_, f64>) {
        for column in columns.col_iter() {
            self.columns
                .push(Source::at(self.shape.1 + self.added.len()));
            self.added.push(column.iter().copied().collect());
        }
    }

    /// Gives a value to a column's gaps, unless they have one already.
    pub fn fill(&mut self, column: usize, value: f64) {
        let fill = &mut self.columns[column].fill;
        *fill = if fill.is_nan() { value } else { *fill };
    }

    pub fn flip(&mut self, column: usize) {
        self.columns[column].is_flipped ^= true;
    }
}
