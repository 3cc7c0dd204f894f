//! Tables of results, as lists of columns.

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyList};
use regweave_embed::Atlas;
use regweave_io::mapping::{Column, Sheet};

/// An atlas's tables and its points.
pub type AtlasParts<'py> = (Bound<'py, PyDict>, Bound<'py, PyBytes>);

pub fn atlas_parts(py: Python<'_>, atlas: Atlas) -> PyResult<AtlasParts<'_>> {
    Ok((by_name(py, atlas.tables)?, PyBytes::new(py, &atlas.points)))
}

/// The columns of each table, by its name.
pub fn by_name<'py>(py: Python<'py>, sheets: Vec<(&str, Sheet)>) -> PyResult<Bound<'py, PyDict>> {
    let tables = PyDict::new(py);
    for (name, sheet) in sheets {
        tables.set_item(name, columns(py, sheet)?)?;
    }
    Ok(tables)
}

/// Each column as its name, its type in pandas, and its cells.
fn columns(py: Python<'_>, sheet: Sheet) -> PyResult<Bound<'_, PyList>> {
    let columns = PyList::empty(py);
    for (name, column) in sheet.0 {
        match column {
            Column::Text(cells) => columns.append((name, "str", cells))?,
            Column::Whole(cells) if cells.contains(&None) => {
                columns.append((name, "Int64", cells))?
            }
            Column::Whole(cells) => columns.append((name, "int64", cells))?,
            Column::Real(cells) => columns.append((name, "float64", cells.into_pyarray(py)))?,
        }
    }
    Ok(columns)
}
