//! NumPy arrays as matrices, without a copy.

use numpy::ndarray::{Array2, ShapeBuilder};
use numpy::{PyArray2, PyReadonlyArray2, PyReadwriteArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use regweave::faer::{MatMut, MatRef};

pub type Matrix<'py> = Bound<'py, PyArray2<f64>>;

/// The array must be contiguous, in either order.
pub fn borrow<'a>(array: &'a PyReadonlyArray2<'_, f64>) -> PyResult<MatRef<'a, f64>> {
    let (rows, columns, values) = (array.shape()[0], array.shape()[1], array.as_slice()?);
    Ok(if array.is_fortran_contiguous() {
        MatRef::from_column_major_slice(values, rows, columns)
    } else {
        MatRef::from_row_major_slice(values, rows, columns)
    })
}

pub fn borrow_mut<'a>(array: &'a mut PyReadwriteArray2<'_, f64>) -> PyResult<MatMut<'a, f64>> {
    let (rows, columns, by_columns) = (array.shape()[0], array.shape()[1], array.is_fortran_contiguous());
    let values = array.as_slice_mut()?;
    Ok(if by_columns {
        MatMut::from_column_major_slice_mut(values, rows, columns)
    } else {
        MatMut::from_column_major_slice_mut(values, columns, rows).transpose_mut()
    })
}

pub fn to_numpy<'py>(py: Python<'py>, matrix: MatRef<'_, f64>) -> Matrix<'py> {
    PyArray2::from_owned_array(py, Array2::from_shape_fn(matrix.shape().f(), |at| matrix[at]))
}
