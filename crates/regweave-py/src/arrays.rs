//! NumPy arrays as matrices, without a copy.

use std::borrow::Cow;

use numpy::ndarray::{Array2, ShapeBuilder};
use numpy::{Element, PyArray2, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use regweave::faer::MatRef;
use regweave::{Cells, Frame};
use regweave_embed::in_pool;

use crate::errors::{core_error, exception};
use crate::file::PredictorFile;

pub type Matrix<'py> = Bound<'py, PyArray2<f64>>;

/// Columns of text, each with its name.
type Texts = Vec<(String, Vec<String>)>;

/// A table as Python passes it: the numbers, their columns' names if they have any, the columns of
/// text, the labels of the rows, and the rows to use if not all.
#[derive(FromPyObject)]
pub struct Table<'py>(
    Numbers<'py>,
    Option<Vec<String>>,
    Texts,
    Texts,
    Option<Vec<usize>>,
);

/// The storages that are borrowed as they are.
#[derive(FromPyObject)]
enum Numbers<'py> {
    Doubles(PyReadonlyArray2<'py, f64>),
    Singles(PyReadonlyArray2<'py, f32>),
    Signed(PyReadonlyArray2<'py, i8>),
    Unsigned(PyReadonlyArray2<'py, u8>),
    /// The shape, and then SciPy's `indptr`, `indices` and `data` of compressed columns.
    Sparse(
        (usize, usize),
        Vec<usize>,
        PyReadonlyArray1<'py, i32>,
        PyReadonlyArray1<'py, f64>,
    ),
    File(Bound<'py, PredictorFile>),
}

impl Table<'_> {
    /// Messages call the frame `origin`. It borrows the numbers.
    pub fn frame(&self, origin: &str) -> PyResult<Frame<'_>> {
        self.with_numbers(self.0.frame(origin)?)
    }

    /// The same with a copy of the numbers, which stay in their storage.
    pub fn copied(&self, origin: &str) -> PyResult<Frame<'static>> {
        self.with_numbers(self.0.copied(origin)?)
    }

    /// Adds the names, texts and labels to a frame of its numbers, and selects its rows.
    fn with_numbers<'a>(&self, mut frame: Frame<'a>) -> PyResult<Frame<'a>> {
        let Self(_, names, texts, labels, rows) = self;
        if let Some(names) = names {
            frame.set_names(names.clone()).map_err(core_error)?;
        }
        for (name, cells) in texts {
            frame
                .add_text(name.clone(), cells.clone())
                .map_err(core_error)?;
        }
        for (name, cells) in labels {
            frame
                .add_label(name.clone(), cells.clone())
                .map_err(core_error)?;
        }
        if let Some(rows) = rows {
            // Rows are moved in parallel, which must not start rayon's global pool.
            in_pool(None, || frame.keep_rows(rows)).map_err(exception)?;
        }
        Ok(frame)
    }
}

impl Numbers<'_> {
    fn frame(&self, origin: &str) -> PyResult<Frame<'_>> {
        let prefix = prefix_of(origin);
        let frame = match self {
            Self::Doubles(array) => {
                let by_column = array.is_fortran_contiguous();
                Frame::new(origin, prefix, array.as_slice()?, shape(array), by_column)
            }
            Self::Singles(array) => {
                Frame::compact(origin, prefix, dense(array, Cells::Singles)?, shape(array))
            }
            Self::Signed(array) => {
                Frame::compact(origin, prefix, dense(array, Cells::Signed)?, shape(array))
            }
            Self::Unsigned(array) => {
                Frame::compact(origin, prefix, dense(array, Cells::Unsigned)?, shape(array))
            }
            Self::Sparse(shape, starts, rows, values) => {
                let cells = Cells::Sparse {
                    starts: starts.clone(),
                    rows: rows.as_slice()?.into(),
                    values: values.as_slice()?.into(),
                };
                Frame::compact(origin, prefix, cells, *shape)
            }
            Self::File(file) => return file.borrow_mut().take(),
        };
        frame.map_err(core_error)
    }

    fn copied(&self, origin: &str) -> PyResult<Frame<'static>> {
        let prefix = prefix_of(origin);
        let (cells, shape) = match self {
            Self::Doubles(array) => {
                let by_column = array.is_fortran_contiguous();
                let values = array.as_slice()?.to_vec();
                return Frame::new(origin, prefix, values, shape(array), by_column)
                    .map_err(core_error);
            }
            Self::Singles(array) => (dense_copy(array, Cells::Singles)?, shape(array)),
            Self::Signed(array) => (dense_copy(array, Cells::Signed)?, shape(array)),
            Self::Unsigned(array) => (dense_copy(array, Cells::Unsigned)?, shape(array)),
            Self::Sparse(shape, starts, rows, values) => {
                let cells = Cells::Sparse {
                    starts: starts.clone(),
                    rows: rows.as_slice()?.to_vec().into(),
                    values: values.as_slice()?.to_vec().into(),
                };
                (cells, *shape)
            }
            Self::File(file) => return file.borrow_mut().take(),
        };
        Frame::compact(origin, prefix, cells, shape).map_err(core_error)
    }
}

/// The start of the names of a table's unnamed columns.
fn prefix_of(origin: &str) -> &'static str {
    match origin {
        "X" => "x",
        "covariates" => "c",
        _ => "y",
    }
}

/// The cells of an array, borrowed in the variant `storage`.
fn dense<'a, T: Element + Clone>(
    array: &'a PyReadonlyArray2<'_, T>,
    storage: fn(Cow<'a, [T]>, bool) -> Cells<'a>,
) -> PyResult<Cells<'a>> {
    let by_column = array.is_fortran_contiguous();
    Ok(storage(array.as_slice()?.into(), by_column))
}

/// The same cells, copied.
fn dense_copy<T: Element + Clone>(
    array: &PyReadonlyArray2<'_, T>,
    storage: fn(Cow<'static, [T]>, bool) -> Cells<'static>,
) -> PyResult<Cells<'static>> {
    let by_column = array.is_fortran_contiguous();
    Ok(storage(array.as_slice()?.to_vec().into(), by_column))
}

fn shape<T: Element>(array: &PyReadonlyArray2<'_, T>) -> (usize, usize) {
    (array.shape()[0], array.shape()[1])
}

pub fn to_numpy<'py>(py: Python<'py>, matrix: MatRef<'_, f64>) -> Matrix<'py> {
    let array = Array2::from_shape_fn(matrix.shape().f(), |at| matrix[at]);
    PyArray2::from_owned_array(py, array)
}
