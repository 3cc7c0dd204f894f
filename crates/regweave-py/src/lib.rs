//! `regweave._native`. Settings cross as JSON, so the core's names and defaults are the only ones.

mod arrays;
mod errors;
mod file;
mod fitted;
mod gaps;
mod map;
mod sheets;
mod watch;

use pyo3::prelude::*;
use regweave::Options;
use regweave_datagen::Recipe;
use regweave_embed::{Language, Signature};
use regweave_map::MapOptions;
use serde_json::json;

use arrays::{Matrix, to_numpy};
use errors::{PARAMETERS, parse, value_error};
use watch::detached;

#[pyfunction]
fn defaults() -> String {
    let parameters = std::collections::BTreeMap::from(PARAMETERS);
    let defaults = json!({
        "options": Options::default(),
        "mapping": MapOptions::default(),
        "recipe": Recipe::default(),
        "parameters": parameters,
    });
    defaults.to_string()
}

/// The number of threads that are used if the caller names none.
#[pyfunction]
fn usual_threads() -> usize {
    regweave_embed::usual_count()
}

/// The message for an option that is not `accepted`. `related` has the signatures of other functions, as JSON.
#[pyfunction]
fn unknown_option(name: &str, accepted: Vec<String>, related: &str) -> PyResult<String> {
    let related: Vec<Signature> = parse(related)?;
    let message = regweave_embed::unknown_option(name, &accepted, &related, Language::Python);
    Ok(message)
}

/// Whether these cells can all be read as dates or times.
#[pyfunction]
fn are_dates(cells: Vec<String>) -> bool {
    !regweave::date_readings(&cells).is_empty()
}

type Entries = Vec<(usize, usize, f64)>;

/// X, Y, the non-zeros of W, and Ω.
#[pyfunction]
fn simulate<'py>(
    py: Python<'py>,
    recipe: &str,
    seed: u64,
) -> PyResult<(Matrix<'py>, Matrix<'py>, Entries, Matrix<'py>)> {
    let recipe: Recipe = parse(recipe)?;
    let problem = detached(py, None, || recipe.generate(seed))?.map_err(value_error)?;
    Ok((
        to_numpy(py, problem.x.as_ref()),
        to_numpy(py, problem.y.as_ref()),
        problem.coefficients,
        to_numpy(py, problem.precision.as_ref()),
    ))
}

/// Runs the `regweave` command, and returns its exit code. The `launcher` is the words that start it anew.
#[pyfunction]
fn command(
    py: Python<'_>,
    launcher: Vec<std::ffi::OsString>,
    words: Vec<std::ffi::OsString>,
) -> u8 {
    py.detach(|| regweave_cli::run_through(Some(launcher), words))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        are_dates, command, defaults, file::PredictorFile, fitted::Fitted, map::map_loci, simulate,
        unknown_option, usual_threads,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
