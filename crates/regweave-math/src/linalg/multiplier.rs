//! The products of a few vectors with very many columns.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

use super::inner_products::dots;

/// From this many vectors on, a general product is quicker than inner products.
const MANY_VECTORS: usize = 7;

/// Some vectors, laid out so that the columns that they multiply are read once, where they lie.
pub struct Multiplier<'a>(Layout<'a>);

enum Layout<'a> {
    Apart(Vec<&'a [f64]>),
    /// Each vector is a row.
    Interleaved(Mat<f64>),
}

impl<'a> Multiplier<'a> {
    /// The vectors are the columns of the matrix.
    pub fn new(vectors: &'a Mat<f64>) -> Self {
        if vectors.ncols() < MANY_VECTORS {
            Self(Layout::Apart(slices(vectors.as_ref())))
        } else {
            Self(Layout::Interleaved(vectors.transpose().to_owned()))
        }
    }

    /// It has a row for each of the `columns`, which must be contiguous, and a column for each vector.
    pub fn products(&self, columns: MatRef<'_, f64>) -> Mat<f64> {
        match &self.0 {
            Layout::Apart(vectors) => dots(&slices(columns), vectors),
            Layout::Interleaved(vectors) => {
                let mut out = Mat::zeros(vectors.nrows(), columns.ncols());
                matmul(&mut out, Accum::Replace, vectors, columns, 1.0, Par::Seq);
                out.transpose().to_owned()
            }
        }
    }
}

fn slices(matrix: MatRef<'_, f64>) -> Vec<&[f64]> {
    let columns = matrix.col_iter().map(|column| column.try_as_col_major());
    columns
        .map(|column| column.expect("the columns are contiguous").as_slice())
        .collect()
}
