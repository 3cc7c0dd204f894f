//! X in the storage that it came in. Preparing it changes only how it is read.

use faer::{Mat, MatRef};

use super::Cells;
use super::genotypes::{self, COUNTS, Packed};
use crate::linalg::vectorized;

/// The cells that are decoded at a time, which make a mebibyte of doubles.
const BATCH_CELLS: usize = 1 << 17;
/// The most columns that are decoded at a time.
const MAX_BATCH_WIDTH: usize = 256;

/// How one column is read.
#[derive(Clone, Copy, Debug)]
struct Source {
    /// Its index among the stored columns, or beyond them among the added ones.
    index: usize,
    /// What its missing values become.
    fill: f64,
    /// Whether it is read as 2 minus its value, which counts a genotype's other allele.
    is_flipped: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Compact<'a> {
    cells: Cells<'a>,
    stored_height: usize,
    stored_width: usize,
    /// The stored rows that it has, unless it has them all.
    rows: Option<Vec<usize>>,
    columns: Vec<Source>,
    /// Further columns, such as covariates. They have only the present rows.
    added: Vec<Vec<f64>>,
    /// Stored values that are read as missing.
    codes: Vec<f64>,
}

impl Source {
    fn at(index: usize) -> Self {
        Self {
            index,
            fill: f64::NAN,
            is_flipped: false,
        }
    }

    /// Fills the gaps among a column's values, and flips the others.
    fn fill_and_flip(self, values: &mut [f64]) {
        let base = if self.is_flipped { 2.0 } else { 0.0 };
        let sign = if self.is_flipped { -1.0 } else { 1.0 };
        vectorized(
            #[inline(always)]
            || {
                for value in values {
                    *value = if value.is_nan() {
                        self.fill
                    } else {
                        base + sign * *value
                    };
                }
            },
        );
    }
}

fn erase(values: &mut [f64], codes: &[f64]) {
    for &code in codes {
        for value in values.iter_mut() {
            if *value == code {
                *value = f64::NAN;
            }
        }
    }
}

impl<'a> Compact<'a> {
    /// `None` if the cells do not suit the shape.
    pub fn new(cells: Cells<'a>, shape: (usize, usize)) -> Option<Self> {
        let (height, width) = shape;
        if height == 0 || width == 0 || !cells.suit(shape) {
            return None;
        }

        Some(Self {
            cells,
            stored_height: height,
            stored_width: width,
            rows: None,
            columns: (0..width).map(Source::at).collect(),
            added: Vec::new(),
            codes: Vec::new(),
        })
    }

    pub fn shape(&self) -> (usize, usize) {
        (self.height(), self.columns.len())
    }

    fn height(&self) -> usize {
        self.rows.as_ref().map_or(self.stored_height, Vec::len)
    }

    /// Makes `out` hold these columns, one after another.
    pub fn read(&self, columns: &[usize], out: &mut Vec<f64>) {
        self.read_stored(columns, out);

        // Each column moves up to its final position, with only the rows that are kept.
        let height = self.height();
        let mut kept = Vec::new();
        for (at, &j) in columns.iter().enumerate() {
            let source = self.columns[j];
            let position = at * height..(at + 1) * height;
            if let Some(added) = source.index.checked_sub(self.stored_width) {
                out[position.clone()].copy_from_slice(&self.added[added]);
            } else if let Some(rows) = &self.rows {
                let stored = &out[at * self.stored_height..];
                kept.clear();
                kept.extend(rows.iter().map(|&row| stored[row]));
                out[position.clone()].copy_from_slice(&kept);
            }
            self.translate(source, &mut out[position]);
        }
        out.truncate(height * columns.len());
    }

    /// Makes `out` hold every stored row of these columns. An added column only gets its room.
    fn read_stored(&self, columns: &[usize], out: &mut Vec<f64>) {
        out.resize(self.stored_height * columns.len(), 0.0);
        let (indices, mut slices): (Vec<usize>, Vec<&mut [f64]>) = columns
            .iter()
            .map(|&j| self.columns[j].index)
            .zip(out.chunks_mut(self.stored_height))
            .filter(|&(index, _)| index < self.stored_width)
            .unzip();

        let shape = (self.stored_height, self.stored_width);
        self.cells.read(shape, &indices, &mut slices);
    }

    /// Turns a column's stored values into those that it is read as.
    fn translate(&self, source: Source, values: &mut [f64]) {
        if source.index < self.stored_width {
            erase(values, &self.codes);
        }

        if source.is_flipped || !source.fill.is_nan() {
            source.fill_and_flip(values);
        }
    }

    /// Makes a missing value of each of these numbers. Columns that are added later keep theirs.
    pub fn mark_missing(&mut self, codes: &[f64]) {
        self.codes.extend(codes);
        for column in &mut self.added {
            erase(column, codes);
        }
    }

    /// These columns as they are stored, if they are all genotypes and no row has been moved or left out.
    pub(super) fn packed(&self, columns: impl Iterator<Item = usize>) -> Option<Vec<Packed<'_>>> {
        let Cells::Genotypes(bytes) = &self.cells else {
            return None;
        };
        if self.rows.is_some() {
            return None;
        }
        columns
            .map(|j| self.packed_column(bytes, self.columns[j]))
            .collect()
    }

    /// `None` for an added column, which lies beyond the stored bytes.
    fn packed_column<'b>(&self, bytes: &'b [u8], source: Source) -> Option<Packed<'b>> {
        let length = genotypes::column_bytes(self.stored_height);
        let bytes = bytes.get(source.index * length..(source.index + 1) * length)?;

        let mut levels = COUNTS;
        self.translate(source, &mut levels);
        Some(Packed { bytes, levels })
    }

    /// Calls `visit` with batches of these columns, and their values.
    pub fn for_each_batch(
        &self,
        columns: &[usize],
        mut visit: impl FnMut(&[usize], MatRef<'_, f64>),
    ) {
        let batch_width = (BATCH_CELLS / self.stored_height).clamp(1, MAX_BATCH_WIDTH);
        let mut buffer = Vec::new();
        for batch in columns.chunks(batch_width) {
            self.read(batch, &mut buffer);
            let values = MatRef::from_column_major_slice(&buffer, self.height(), batch.len());
            visit(batch, values);
        }
    }

    /// All of it as doubles, column by column.
    pub fn widened(&self) -> Vec<f64> {
        let columns: Vec<usize> = (0..self.columns.len()).collect();
        let mut values = Vec::new();
        self.read(&columns, &mut values);
        values
    }

    /// A copy of some rows of some columns.
    pub fn gather(&self, rows: &[usize], columns: &[usize]) -> Mat<f64> {
        let is_whole = rows.iter().copied().eq(0..self.height());
        let mut out = Mat::zeros(rows.len(), columns.len());
        let mut done = 0;

        self.for_each_batch(columns, |batch, values| {
            let mut out = out.subcols_mut(done, batch.len());
            if is_whole {
                out.copy_from(values);
            } else {
                for (out, column) in out.col_iter_mut().zip(values.col_iter()) {
                    for (out, &row) in out.iter_mut().zip(rows) {
                        *out = column[row];
                    }
                }
            }
            done += batch.len();
        });
        out
    }

    pub fn keep_rows(&mut self, rows: &[usize]) {
        for column in &mut self.added {
            *column = rows.iter().map(|&row| column[row]).collect();
        }

        let stored_rows = match &self.rows {
            Some(stored) => rows.iter().map(|&row| stored[row]).collect(),
            None => rows.to_vec(),
        };
        self.rows = Some(stored_rows);
    }

    pub fn keep_columns(&mut self, columns: &[usize]) {
        self.columns = columns.iter().map(|&j| self.columns[j]).collect();
    }

    pub fn append(&mut self, columns: MatRef<'_, f64>) {
        for column in columns.col_iter() {
            let index = self.stored_width + self.added.len();
            self.columns.push(Source::at(index));
            self.added.push(column.iter().copied().collect());
        }
    }

    /// Gives a value to a column's gaps, unless they have one already.
    pub fn fill(&mut self, column: usize, value: f64) {
        let fill = &mut self.columns[column].fill;
        if fill.is_nan() {
            *fill = value;
        }
    }

    /// Makes a column of genotypes count the other allele.
    pub fn flip(&mut self, column: usize) {
        self.columns[column].is_flipped ^= true;
    }
}
