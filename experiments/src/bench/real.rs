//! The benchmark on real data: the first split of each set of `configs/real-data.toml`, on one thread.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use regweave::{Method, Model, Options, Status};
use regweave_io::{ModelFile, ReadOptions, Staging, read_table};

use super::cases::{Home, write_npy};
use super::scale::{RELEASED, watch};
use super::targets::{Target, find};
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
    let (plan, mut staging) = (plan()?, Staging::default());
    let cell = plan
        .cells
        .iter()
        .find(|cell| cell.data.label == name)
        .context("the config lacks this set")?;
    let data = Dataset::new(&plan.config, cell, data_dir)?;
    let ((x, y), (x_test, y_test)) = (data.train(), data.test());
    for (part, matrix) in [("x", x), ("y", y), ("x-test", x_test), ("y-test", y_test)] {
        staging.add(&folder.join(format!("{part}.npy")), |out| {
            write_npy(out, matrix)
        })?;
    }
    Ok(staging.commit()?)
}

/// Times a self-tuned fit. Its error is the mean square over the test cells.
pub(super) fn measure(method: Method, folder: &Path) -> Result<Measurement> {
    let read =
        |part: &str| read_table(&folder.join(format!("{part}.npy")), &ReadOptions::default());
    let (x, y) = (read("x")?, read("y")?);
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
    let [x, y] = ["x-test.npy", "y-test.npy"]
        .map(|name| read_table(&folder.join(name), &ReadOptions::default()).ok());
    let errors = model.predict(x?.matrix()).ok()? - y?.matrix();
    Some(errors.squared_norm_l2() / (errors.nrows() * errors.ncols()) as f64)
}

/// The same for one run of a command, whose time includes reading and writing.
pub(super) fn measure_command(program: &Path, folder: &Path) -> Result<Measurement> {
    let mut command = std::process::Command::new(program);
    let found = watch(
        command
            .current_dir(folder)
            .args("fit --x x.npy --y y.npy --threads 1 --out fit".split(' ')),
    )?;
    Ok(Measurement {
        error: test_error(&ModelFile::load(&folder.join("fit"))?.model, folder),
        ..found
    })
}

pub(super) fn targets(rows: &[Row]) -> Vec<Target> {
    let speedups = |ours: &str, peer: &str, sets: &[&str]| -> Option<Vec<f64>> {
        sets.iter()
            .map(|set| Some(find(rows, set, peer)?.seconds / find(rows, set, ours)?.seconds))
            .collect()
    };
    let on_average = |ours: &str, peer: &str, bound: f64| Target {
        text: format!("{ours}: times as fast as {peer}; geometric mean without tecator"),
        value: speedups(ours, peer, &NAMES[..6]).map(|ratios| geometric_mean(&ratios)),
        bound,
        is_floor: true,
    };
    let slowest =
        speedups("iht", GLMNET, &NAMES).and_then(|ratios| ratios.into_iter().reduce(f64::min));
    let errors: Option<Vec<f64>> = NAMES
        .iter()
        .map(|set| Some(find(rows, set, "iht")?.error? / find(rows, set, RELEASED)?.error?))
        .collect();
    vec![
        on_average("bayes", SUSIE, 20.0),
        on_average("blend", GLMNET, 1.0),
        on_average("iht", GLMNET, 10.0),
        Target {
            text: format!("iht: times as fast as {GLMNET}; on its worst set"),
            value: slowest,
            bound: 1.0,
            is_floor: true,
        },
        Target {
            text: "iht: test error ÷ that of commit 991a151; geometric mean".into(),
            value: errors.map(|ratios| geometric_mean(&ratios)),
            bound: 1.0,
            is_floor: false,
        },
    ]
}
