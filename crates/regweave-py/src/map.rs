//! A mapping, from paths or arrays to columns.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use regweave_embed::{GivenPositions, Progress, place_markers};
use regweave_io::mapping::{Input, Inputs};

use crate::arrays::Table;
use crate::errors::{core_error, exception, parameter, parse, parse_options};
use crate::sheets::{AtlasParts, atlas_parts, by_name};
use crate::watch::watched;

/// One table of a study as Python passes it.
#[derive(FromPyObject)]
pub enum Source<'py> {
    Path(PathBuf),
    /// The table, the ids of its rows, and the chromosomes and positions of its columns.
    Table(
        Table<'py>,
        Option<Vec<String>>,
        Option<(Vec<String>, Vec<f64>)>,
    ),
}

impl Source<'_> {
    /// Messages call a table `origin`.
    fn into_input(self, origin: &str) -> PyResult<Input> {
        let (table, ids, places) = match self {
            Self::Path(path) => return Ok(Input::file(path)),
            Self::Table(table, ids, places) => (table, ids, places),
        };

        let mut frame = table.copied(origin)?;
        if let Some(ids) = ids {
            frame.set_ids(ids).map_err(core_error)?;
        }
        if let Some((chromosomes, positions)) = places {
            place_markers(&mut frame, &chromosomes, &positions).map_err(exception)?;
        }
        Ok(Input::frame(frame))
    }
}

/// How to read the tables of a mapping.
#[derive(serde::Deserialize)]
struct Request {
    positions: Option<GivenPositions>,
    responses: Vec<String>,
    factors: Vec<String>,
    by_position: bool,
    fills_covariates: bool,
}

type Remarks = Vec<String>;

/// Returns the columns of each table by name, the atlas, the notes and the warnings. `progress` is called with the
/// share of the work that is done and the seconds left.
#[pyfunction]
pub fn map_loci<'py>(
    py: Python<'py>,
    x: Source<'py>,
    y: Source<'py>,
    covariates: Option<Source<'py>>,
    request: &str,
    options: &str,
    progress: Option<Py<PyAny>>,
) -> PyResult<(Bound<'py, PyDict>, AtlasParts<'py>, Remarks, Remarks)> {
    let request: Request = parse(request)?;
    let options = parse_options(options)?;
    let covariates = covariates.map(|source| source.into_input("covariates"));
    let mut inputs = Inputs::new(
        x.into_input("X")?,
        y.into_input("y")?,
        covariates.transpose()?,
    );
    let positions = request.positions.map(|given| given.read(parameter));
    inputs.positions = positions.transpose().map_err(exception)?;
    inputs.responses = request.responses;
    inputs.factors = request.factors;
    inputs.by_position = request.by_position;
    inputs.fills_covariates = request.fills_covariates;

    let show = |py: Python<'_>, done: Progress| match &progress {
        Some(progress) => progress
            .call1(py, (done.share, done.seconds_left))
            .map(drop),
        None => Ok(()),
    };
    let mapped = watched(py, show, |attend| {
        regweave_embed::map_loci(inputs, options, parameter, attend)
    })?;

    let tables = by_name(py, mapped.tables)?;
    let atlas = atlas_parts(py, mapped.atlas)?;
    Ok((tables, atlas, mapped.notes, mapped.warnings))
}
