//! The storages of X that are smaller than doubles, and the kernels that read their columns.

use std::borrow::Cow;

use super::genotypes;
use crate::linalg::vectorized;

/// The rows of a row-major matrix that stay in the cache while each column takes its values from them.
const CACHED_ROWS: usize = 16;

/// The entries of a matrix, in a storage that is smaller than doubles.
///
/// [`Frame::compact`](crate::Frame::compact) gives them a shape, and makes a table of them.
///
/// # Examples
/// Here is one matrix of three rows and two columns in three storages.
///
/// ```
/// use regweave::{Cells, Frame, faer::mat};
///
/// let by_rows = Cells::Unsigned(vec![0, 2, 1, 0, 0, 1].into(), false);
/// let sparse = Cells::Sparse {
///     starts: vec![0, 1, 3],
///     rows: vec![1, 0, 2].into(),
///     values: vec![1.0, 2.0, 1.0].into(),
/// };
/// // Each column has its own bytes, and its first row is in the lowest bits. The codes 00, 10
/// // and 11 stand for 2, 1 and 0, and 01 for a missing genotype.
/// let genotypes = Cells::Genotypes(vec![0b11_10_11, 0b10_11_00].into());
///
/// for cells in [by_rows, sparse, genotypes] {
///     let x = Frame::compact("X", "x", cells, (3, 2))?;
///     assert_eq!(x.matrix(), mat![[0.0, 2.0], [1.0, 0.0], [0.0, 1.0]]);
/// }
/// # Ok::<(), regweave::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Cells<'a> {
    /// Single precision, and whether the values run column by column.
    Singles(Cow<'a, [f32]>, bool),
    /// Signed bytes, likewise.
    Signed(Cow<'a, [i8]>, bool),
    /// Unsigned bytes, likewise.
    Unsigned(Cow<'a, [u8]>, bool),
    /// Two bits a genotype, as in the body of a PLINK 1 `.bed` file. A genotype counts the first allele.
    Genotypes(Cow<'a, [u8]>),
    /// Compressed sparse columns. Entries in the same row of a column add up.
    Sparse {
        /// Where each column's entries start, and where the last one's end.
        starts: Vec<usize>,
        /// The row of each entry.
        rows: Cow<'a, [i32]>,
        /// The value of each entry.
        values: Cow<'a, [f64]>,
    },
}

impl Cells<'_> {
    /// Whether they are those of a matrix of this shape.
    pub(super) fn suit(&self, (height, width): (usize, usize)) -> bool {
        let count = height.checked_mul(width);
        match self {
            Self::Singles(values, _) => Some(values.len()) == count,
            Self::Signed(values, _) => Some(values.len()) == count,
            Self::Unsigned(values, _) => Some(values.len()) == count,
            Self::Genotypes(bytes) => {
                Some(bytes.len()) == genotypes::column_bytes(height).checked_mul(width)
            }
            Self::Sparse {
                starts,
                rows,
                values,
            } => {
                let is_row = |&row: &i32| usize::try_from(row).is_ok_and(|row| row < height);
                starts.len() == width + 1
                    && starts.is_sorted()
                    && starts[width] <= rows.len().min(values.len())
                    && rows.iter().all(is_row)
            }
        }
    }

    /// Writes each of these columns to its slice of `out`.
    pub(super) fn read(&self, shape: (usize, usize), columns: &[usize], out: &mut [&mut [f64]]) {
        let (height, width) = shape;
        match self {
            Self::Singles(values, true) => widen_columns(values, height, columns, out),
            Self::Signed(values, true) => widen_columns(values, height, columns, out),
            Self::Unsigned(values, true) => widen_columns(values, height, columns, out),
            Self::Singles(values, false) => widen_rows(values, width, columns, out),
            Self::Signed(values, false) => widen_rows(values, width, columns, out),
            Self::Unsigned(values, false) => widen_rows(values, width, columns, out),
            Self::Genotypes(bytes) => {
                let length = genotypes::column_bytes(height);
                for (out, j) in out.iter_mut().zip(columns) {
                    genotypes::decode(&bytes[j * length..][..length], out);
                }
            }
            Self::Sparse {
                starts,
                rows,
                values,
            } => {
                for (out, &j) in out.iter_mut().zip(columns) {
                    let entries = starts[j]..starts[j + 1];
                    scatter(&rows[entries.clone()], &values[entries], out);
                }
            }
        }
    }
}

/// Reads these columns of `values` that run column by column.
fn widen_columns<T: Copy + Into<f64>>(
    values: &[T],
    height: usize,
    columns: &[usize],
    out: &mut [&mut [f64]],
) {
    for (out, j) in out.iter_mut().zip(columns) {
        let column = &values[j * height..][..height];
        vectorized(
            #[inline(always)]
            || {
                for (out, &value) in out.iter_mut().zip(column) {
                    *out = value.into();
                }
            },
        );
    }
}

/// Reads these columns of `values` that run row by row.
fn widen_rows<T: Copy + Into<f64>>(
    values: &[T],
    width: usize,
    columns: &[usize],
    out: &mut [&mut [f64]],
) {
    for (index, rows) in values.chunks(CACHED_ROWS * width).enumerate() {
        for (out, &j) in out.iter_mut().zip(columns) {
            let column = rows[j..].iter().step_by(width);
            for (out, &value) in out[CACHED_ROWS * index..].iter_mut().zip(column) {
                *out = value.into();
            }
        }
    }
}

/// Writes the sparse column that has these entries.
fn scatter(rows: &[i32], values: &[f64], out: &mut [f64]) {
    out.fill(0.0);
    for (&row, value) in rows.iter().zip(values) {
        out[row as usize] += value;
    }
}
