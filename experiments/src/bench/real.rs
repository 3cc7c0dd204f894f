//! The benchmark on real data: the first split of each set of `configs/real-data.toml`, on one thread.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use regweave::{Method, Model, Options, Status};
use regweave_io::ModelFile;

use super::cases::Home;
use super::files::{read, write_arrays};
use super::scale::{RELEASED, watch};
use super::targets::{Target, error, ratio, speedup};
use super::timing::best_of;
use super::{Measurement, Row};
use crate::cell::Plan;
use crate::config::Config;
use crate::dataset::{Dataset, missing_files};
use crate::summary::geometric_mean;

/// The sets. The means of the targets are over all but the last, whose spectra are a case apart.
pub const NAMES: [&str; 7] = ["gbm", "yeast", "brem", "gdsc", "wheat", "oes10", "tecator"];
const GLMNET: &str = "cv.glmnet, one thread";
const SUSIE: &str = "susieR";
pub(super) const CONTESTANTS: [(Home, &str); 5] = [
    (Home::Rust, "iht"),
    (Home::Rust, "bayes"),
    (Home::Rust, "blend"),
    (Home::R, GLMNET),
    (Home::R, SUSIE),
];

fn plan() -> Result<Plan> {
    Plan::new(Config::load(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("../configs/real-data.toml"),
        &[],
    )?)
}

/// What is needed to run these cases, if it is not in `data_dir`.
///
/// # Errors
/// If their config cannot be read.
pub fn missing_data(data_dir: &Path) -> Result<Option<String>> {
    Ok(missing_files(&plan()?.config, data_dir))
}

pub(super) fn write(name: &str, data_dir: &Path, folder: &Path) -> Result<()> {
    let plan = plan()?;
    let cell = plan
        .cells
        .iter()
        .find(|cell| cell.data.label == name)
        .context("the config lacks this set")?;
    let data = Dataset::new(&plan.config, cell, data_dir)?;

    let (x, y) = data.train();
    let (x_test, y_test) = data.test();
    write_arrays(
        folder,
        &[("x", x), ("y", y), ("x-test", x_test), ("y-test", y_test)],
    )
}

/// Times a self-tuned fit. Its error is the mean square over the test cells.
pub(super) fn measure(method: Method, folder: &Path) -> Result<Measurement> {
    let x = read(&folder.join("x.npy"))?;
    let y = read(&folder.join("y.npy"))?;
    let mut options = Options::new(method);
    options.threads = Some(1);

    let fit = || {
        let model = regweave::fit(x.matrix(), y.matrix(), &options)?;
        ensure!(
            model.report().status != Status::IterationLimit,
            "{method} did not converge"
        );
        Ok(model)
    };
    best_of(fit, |model| test_error(&model, folder))
}

fn test_error(model: &Model, folder: &Path) -> Option<f64> {
    let x = read(&folder.join("x-test.npy")).ok()?;
    let y = read(&folder.join("y-test.npy")).ok()?;
    let errors = model.predict(x.matrix()).ok()? - y.matrix();
    Some(errors.squared_norm_l2() / (errors.nrows() * errors.ncols()) as f64)
}

/// The same for one run of a command, whose time includes reading and writing.
pub(super) fn measure_command(program: &Path, folder: &Path) -> Result<Measurement> {
    let mut command = std::process::Command::new(program);
    command
        .current_dir(folder)
        .args("fit --x x.npy --y y.npy --threads 1 --out fit".split(' '));
    let mut measurement = watch(&mut command)?;

    let model = ModelFile::load(&folder.join("fit"))?.model;
    measurement.error = test_error(&model, folder);
    Ok(measurement)
}

pub(super) fn targets(rows: &[Row]) -> Vec<Target> {
    let least_speedup = speedups(rows, "iht", GLMNET, &NAMES)
        .and_then(|ratios| ratios.into_iter().reduce(f64::min));
    let error_ratios: Option<Vec<f64>> = NAMES
        .iter()
        .map(|set| ratio(error(rows, set, "iht"), error(rows, set, RELEASED)))
        .collect();

    vec![
        mean_speedup(rows, "bayes", SUSIE, 20.0),
        mean_speedup(rows, "blend", GLMNET, 1.0),
        mean_speedup(rows, "iht", GLMNET, 25.0),
        Target::at_least(
            1.0,
            format!("iht: times as fast as {GLMNET}; on its worst set"),
            least_speedup,
        ),
        Target::at_most(
            1.01,
            "iht: test error ÷ that of commit 8d33036; geometric mean",
            error_ratios.as_deref().map(geometric_mean),
        ),
    ]
}

fn mean_speedup(rows: &[Row], ours: &str, peer: &str, bound: f64) -> Target {
    let [sets @ .., _tecator] = NAMES;
    Target::at_least(
        bound,
        format!("{ours}: times as fast as {peer}; geometric mean without tecator"),
        speedups(rows, ours, peer, &sets)
            .as_deref()
            .map(geometric_mean),
    )
}

fn speedups(rows: &[Row], ours: &str, peer: &str, sets: &[&str]) -> Option<Vec<f64>> {
    sets.iter()
        .map(|set| speedup(rows, set, &[peer], ours))
        .collect()
}
