//! What the R package calls. It keeps nothing between calls: a model travels as the bytes of `model.json`.
//!
//! No function raises an R error, which would jump over Rust's destructors. A failure is returned as a list with
//! the one element `failure`, and the R code makes a condition of it.

// The public functions that extendr generates have no documentation.
#![allow(missing_docs)]

mod fit;
mod map;
mod names;
mod predict;
mod results;
mod sheets;
mod tables;
mod values;

use std::path::Path;

use extendr_api::prelude::*;
use regweave_io::ModelFile;

use values::{answer, bytes_of, failure, model_of};

#[extendr]
fn fit(tables: List, request: List, options: List, attend: Function) -> Robj {
    answer(fit::run(&tables, &request, &options, &attend))
}

#[extendr]
fn map_loci(tables: List, request: List, options: List, attend: Function) -> Robj {
    answer(map::run(&tables, &request, &options, &attend))
}

#[extendr]
fn predict(model: Raw, tables: List, request: List) -> Robj {
    answer(model_of(&model).and_then(|file| predict::new_rows(&file, &tables, &request)))
}

#[extendr]
fn forecast(model: Raw, tables: List, request: List) -> Robj {
    answer(model_of(&model).and_then(|file| predict::forecast(&file, &tables, &request)))
}

/// The ids of a file's samples, or `NULL` if it shows none.
#[extendr]
fn sample_ids(path: &str) -> Robj {
    answer(tables::ids_in_file(Path::new(path)))
}

/// Fails unless each of the `given` names is one of a function's `arguments`, or of the solver's options if it
/// `takes_options`.
#[extendr]
fn check_names(given: Vec<String>, arguments: Vec<String>, takes_options: bool) -> Robj {
    answer(names::check(&given, arguments, takes_options).map(Robj::from))
}

/// One part of a model, by its name.
#[extendr]
fn part(model: Raw, name: &str) -> Robj {
    answer(model_of(&model).and_then(|file| results::part(&file, name)))
}

#[extendr]
fn load(path: &str) -> Robj {
    let loaded = ModelFile::load(Path::new(path)).map_err(failure);
    answer(loaded.map(|file| bytes_of(&file)))
}

#[extendr]
fn save(model: Raw, path: &str) -> Robj {
    let saved = model_of(&model).and_then(|file| file.save(Path::new(path)).map_err(failure));
    answer(saved.map(Robj::from))
}

extendr_module! {
    mod native;
    fn fit;
    fn map_loci;
    fn predict;
    fn forecast;
    fn sample_ids;
    fn check_names;
    fn part;
    fn load;
    fn save;
}
