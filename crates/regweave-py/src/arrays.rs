//! NumPy arrays as matrices, without a copy.

use numpy::ndarray::{Array2, ShapeBuilder};
use numpy::{Element, PyArray2, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use regweave::faer::MatRef;
use regweave::{Cells, Frame};

use crate::errors::core_error;

pub type Matrix<'py> = Bound<'py, PyArray2<f64>>;

/// A table as Python passes it: the numbers, their columns' names if they have any, the columns of
/// text, and the labels of the rows.
#[derive(FromPyObject)]
pub struct Table<'py>(Numbers<'py>, Option<Vec<String>>, Texts, Texts);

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
}

fn shape<T: Element>(array: &PyReadonlyArray2<'_, T>) -> (usize, usize) {
    (array.shape()[0], array.shape()[1])
}

impl Numbers<'_> {
    fn frame(&self, origin: &str, prefix: &str) -> PyResult<Frame<'_>> {
        let (cells, shape) = match self {
            Self::Doubles(array) => {
                return Frame::new(
                    origin,
                    prefix,
                    array.as_slice()?,
                    shape(array),
                    array.is_fortran_contiguous(),
                )
                .map_err(core_error);
            }
            Self::Singles(array) => (
                Cells::Singles(array.as_slice()?.into(), array.is_fortran_contiguous()),
                shape(array),
            ),
            Self::Signed(array) => (
                Cells::Signed(array.as_slice()?.into(), array.is_fortran_contiguous()),
                shape(array),
            ),
            Self::Unsigned(array) => (
                Cells::Unsigned(array.as_slice()?.into(), array.is_fortran_contiguous()),
                shape(array),
            ),
            Self::Sparse(shape, starts, rows, values) => (
                Cells::Sparse {
                    starts: starts.clone(),
                    rows: rows.as_slice()?.into(),
                    values: values.as_slice()?.into(),
                },
                *shape,
            ),
        };
        Frame::compact(origin, prefix, cells, shape).map_err(core_error)
    }
}

type Texts = Vec<(String, Vec<String>)>;

impl Table<'_> {
    /// Messages call the frame `origin`. It borrows the numbers.
    pub fn frame(&self, origin: &str) -> PyResult<Frame<'_>> {
        let Self(array, names, texts, labels) = self;
        let mut frame = array.frame(
            origin,
            match origin {
                "X" => "x",
                "covariates" => "c",
                _ => "y",
            },
        )?;
        let build = || {
            names
                .iter()
                .try_for_each(|names| frame.set_names(names.clone()))?;
            texts
                .iter()
                .try_for_each(|(name, cells)| frame.add_text(name.clone(), cells.clone()))?;
            labels
                .iter()
                .try_for_each(|(name, cells)| frame.add_label(name.clone(), cells.clone()))?;
            Ok(frame)
        };
        build().map_err(core_error)
    }
}

pub fn to_numpy<'py>(py: Python<'py>, matrix: MatRef<'_, f64>) -> Matrix<'py> {
    PyArray2::from_owned_array(
        py,
        Array2::from_shape_fn(matrix.shape().f(), |at| matrix[at]),
    )
}
