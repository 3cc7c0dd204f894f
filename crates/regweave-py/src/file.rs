//! A file of predictors, which Python pairs with its own tables.

use std::path::{Path, PathBuf};

use pyo3::prelude::*;
use regweave::{Frame, Remarks};
use regweave_embed::{in_arguments, in_warning};
use regweave_io::{ReadOptions, Table, pair_rows, read_table};

use crate::errors::{core_error, parameter, value_error};
use crate::watch::detached;

/// The table of a file, until one fit or one prediction takes it.
#[pyclass(module = "regweave._native")]
pub struct PredictorFile(Option<Table>);

#[pymethods]
impl PredictorFile {
    /// Reads the columns `only`, or all of them. The columns `text` may hold text.
    #[new]
    fn new(
        py: Python<'_>,
        path: PathBuf,
        only: Option<Vec<String>>,
        text: Vec<String>,
        missing_codes: Vec<String>,
    ) -> PyResult<Self> {
        let mut options = ReadOptions::default();
        options.compact = true;
        options.allow_missing = true;
        options.prefix = "x".into();
        options.only = only;
        options.text = text;
        options.missing_codes = missing_codes;

        let mut table = detached(py, None, || read_by_column(&path, &options))?
            .map_err(|error| value_error(in_arguments(&error.to_string(), parameter)))?;
        reword(table.frame_mut().remarks_mut());
        Ok(Self(Some(table)))
    }

    /// The number of samples.
    fn __len__(&self) -> PyResult<usize> {
        Ok(self.table()?.frame().rows())
    }

    /// The samples' ids, if the file has any.
    fn ids(&self) -> PyResult<Option<Vec<String>>> {
        Ok(self.table()?.frame().ids().map(Vec::from))
    }

    /// For each sample, its row in a table that has these ids. Messages call that table `origin`.
    fn partners(&self, origin: &str, ids: Vec<String>) -> PyResult<Vec<Option<usize>>> {
        let rows = ids.len();
        let mut other =
            Frame::new(origin, "y", vec![0.0; rows], (rows, 1), true).map_err(core_error)?;
        other.set_ids(ids).map_err(core_error)?;

        pair_rows(self.table()?, &Table::from_frame(other), false).map_err(|error| {
            let without_ids = format!("pass {origin} without ids");
            let message = error.to_string().replace("add --by-position", &without_ids);
            value_error(in_arguments(&message, parameter))
        })
    }
}

impl PredictorFile {
    fn table(&self) -> PyResult<&Table> {
        self.0.as_ref().ok_or_else(used_up)
    }

    /// Gives up the table, so that a large one is never copied.
    pub fn take(&mut self) -> PyResult<Frame<'static>> {
        Ok(self.0.take().ok_or_else(used_up)?.into_frame())
    }
}

fn read_by_column(path: &Path, options: &ReadOptions) -> Result<Table, regweave_io::Error> {
    let mut table = read_table(path, options)?;
    table.frame_mut().prefer_columns();
    Ok(table)
}

fn used_up() -> PyErr {
    value_error("the file's table has been used already")
}

/// Takes the command's flags out of a reader's remarks.
fn reword(remarks: &mut Remarks) {
    let of_reader = std::mem::take(remarks);
    for warning in of_reader.warnings(&|option| in_warning(option, parameter)) {
        remarks.warn(in_arguments(&warning, parameter), None);
    }
    for note in &of_reader.notes {
        remarks.notes.push(in_arguments(note, parameter));
    }
    remarks.left_out = of_reader.left_out;
}
