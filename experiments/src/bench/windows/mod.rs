//! The benchmark of `regweave map --window`: beside tensorQTL and QTLtools on a real study, and alone on a simulated
//! one at two sizes.

mod geuvadis;
mod rate;

use std::path::Path;
use std::process::Command;

use anyhow::Result;

pub use geuvadis::missing_data;

use super::mapping::map_command;
use super::scale::{Measurements, watch};
use super::targets::{Target, error, megabytes, ratio, seconds, speedup};
use super::{Bench, Measurement, Row};
use geuvadis::Geuvadis;

/// The cases.
pub const NAMES: [&str; 4] = [GEUVADIS, NOMINAL, TENTH, WHOLE];

const GEUVADIS: &str = "geuvadis";
const NOMINAL: &str = "nominal";
const TENTH: &str = "genes-2000";
const WHOLE: &str = "genes-20000";

const OURS: &str = "map";
const PLAIN: &str = "map, plain";
const TENSORQTL: &str = "tensorQTL";
const QTLTOOLS: &str = "QTLtools";

/// What the case `nominal` compares, each with its name in the table and the most that it may be. tensorQTL computes in
/// single precision.
const DIFFERENCES: [(&str, f64); 3] = [
    ("pairs that only one program tests", 0.0),
    ("largest difference in effect", 0.001),
    ("largest difference in log₁₀ p", 0.01),
];

/// The base pairs on each side of a gene, for every program.
const WINDOW: &str = "1000000";
const WITHOUT_GAINS: [&str; 2] = ["--no-prior", "--no-cleaning"];

const SIMULATED_SAMPLES: usize = 500;
const MARKERS_PER_GENE: usize = 250;

pub(super) fn run(name: &str, bench: &Bench) -> Result<Measurements> {
    let [program, _] = &bench.programs;
    let folder: &Path = &bench.scratch;
    std::fs::create_dir_all(folder)?;

    if let Some(genes) = name.strip_prefix("genes-") {
        return Ok(vec![(
            OURS,
            time_simulated(program, genes.parse()?, folder)?,
        )]);
    }

    let study = Geuvadis::new(&bench.data_dir, folder);
    let mut measurements = Vec::new();
    if name == GEUVADIS {
        measurements.push((OURS, study.time_ours(program, &[])?));
        measurements.push((PLAIN, study.time_ours(program, &WITHOUT_GAINS)?));
        if let Some(python) = &bench.tensorqtl {
            measurements.push((TENSORQTL, study.time_tensorqtl(python)?));
        }
        if bench.has_qtltools {
            measurements.push((QTLTOOLS, study.time_qtltools()?));
        }
    } else if let Some(python) = &bench.tensorqtl {
        let differences = study.compare_nominal(program, python)?;
        let names = DIFFERENCES.map(|(name, _)| name);
        measurements.extend(names.into_iter().zip(differences));
    }
    Ok(measurements)
}

/// Times the command on two threads. The error is the number of genes found.
fn time_simulated(program: &Path, genes: usize, folder: &Path) -> Result<Measurement> {
    let mut simulate = Command::new(program);
    simulate.args(["simulate", "--study", "--out"]).arg(folder);
    simulate.args(["--rows", &SIMULATED_SAMPLES.to_string()]);
    simulate.args(["--predictors", &(MARKERS_PER_GENE * genes).to_string()]);
    watch(simulate.args(["--genes", &genes.to_string()]))?;

    let out = folder.join("map");
    let genotypes = folder.join("genotypes.bed");
    let mut command = map_command(program, &genotypes, &folder.join("genes.bed"), &out);
    command
        .arg("--covariates")
        .arg(folder.join("covariates.csv"));

    let mut measurement = watch(command.args(["--window", WINDOW, "--threads", "2"]))?;
    measurement.error = Some(rate::found_by_us(&out)? as f64);
    Ok(measurement)
}

pub(super) fn targets(rows: &[Row]) -> Vec<Target> {
    let mut targets = Vec::new();
    for (peer, bound) in [(TENSORQTL, 30.0), (QTLTOOLS, 60.0)] {
        targets.push(Target::at_least(
            bound,
            format!("{GEUVADIS}: times as fast as {peer}, on one thread each"),
            speedup(rows, GEUVADIS, &[peer], OURS),
        ));
    }
    for (difference, bound) in DIFFERENCES {
        targets.push(Target::at_most(
            bound,
            format!("{NOMINAL}, beside {TENSORQTL}: {difference}"),
            error(rows, NOMINAL, difference),
        ));
    }

    let of_whole = seconds(rows, WHOLE, OURS);
    let growth = ratio(of_whole, seconds(rows, TENTH, OURS));
    let growth_text = format!("{WHOLE}: time ÷ that of a tenth of the study");
    targets.extend([
        Target::at_most(300.0, format!("{WHOLE}: seconds"), of_whole),
        Target::at_most(
            2000.0,
            format!("{WHOLE}: MB in all"),
            megabytes(rows, WHOLE, OURS),
        ),
        Target::at_least(7.0, &growth_text, growth),
        Target::at_most(14.0, &growth_text, growth),
    ]);
    targets
}
