//! The benchmark of fits to many responses at once, and of `bayes` and `blend` beside the released command.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, bail};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use regweave::faer::{Mat, MatRef};
use regweave_datagen::{Graph, Recipe};
use regweave_io::ModelFile;

use super::cases::Case;
use super::files::{read, write_arrays};
use super::mapping::{BLOOM_GENOTYPES, BLOOM_TRAITS};
use super::scale::{
    self, Measurements, RELEASED_BAYES, RELEASED_BLEND, fit, fit_command, fit_command_on, watch,
};
use super::targets::{Target, error, megabytes, ratio, seconds, speedup};
use super::{Bench, Row};
use crate::planted::{simulated_genotypes, standard_normal, standardize};
use crate::score::graph;

/// The cases. A number in a name counts the responses.
pub const NAMES: [&str; 13] = [
    "network-200",
    "network-500",
    "network-501",
    "network-1000",
    "network-1500",
    "network-2000",
    "brem-500",
    "wheat-500",
    "wide-500",
    "table1-small",
    "table1-medium",
    "table1-large",
    "bloom-gaps",
];

/// The shape of the cases `wheat-500` and `wide-500`.
const TRAIT_ROWS: usize = 150;
const TRAITS: usize = 500;
const POLYGENIC_FACTORS: usize = 8;

/// The most megabytes that 500 responses may take on an X of a few megabytes.
const MEGABYTES_OF_500: f64 = 300.0;
/// How much the time or the memory may grow from one size to the next, beyond the growth of the responses.
const LARGEST_STEP: f64 = 1.5;

pub(super) fn run(name: &str, bench: &Bench) -> Result<Measurements> {
    let [current, _] = &bench.programs;
    let folder = &bench.scratch;
    std::fs::create_dir_all(folder)?;

    match name.split_once('-') {
        Some(("network", responses)) => network(current, responses.parse()?, folder),
        Some(("brem", _)) => scale::run(name, &bench.programs, &bench.data_dir, folder),
        Some(("wheat", _)) => {
            let markers = read(&bench.data_dir.join("wheat/x.csv.gz"))?;
            polygenic(current, markers.matrix().subrows(0, TRAIT_ROWS), folder)
        }
        Some(("wide", _)) => polygenic(current, simulated_genotypes(TRAIT_ROWS)?.as_ref(), folder),
        Some(("table1", "small")) => table1("small", bench),
        Some(("table1", "medium")) => table1("medium", bench),
        Some(("table1", "large")) => table1("large", bench),
        Some(("bloom", _)) => bloom(bench),
        _ => bail!("there is no case {name:?}"),
    }
}

/// The problem of `configs/large-network.toml`. The measurement's error is the share of the edges that are missed.
fn network(program: &Path, responses: usize, folder: &Path) -> Result<Measurements> {
    let mut recipe = Recipe::new(1000, 200, responses);
    recipe.coefs_per_response = 3;
    recipe.graph = Graph::ScaleFree;
    recipe.partial_correlation = Some(0.45);
    let problem = recipe.generate(1)?;
    write_arrays(
        folder,
        &[("x", problem.x.as_ref()), ("y", problem.y.as_ref())],
    )?;

    let real = graph(&problem.precision);
    let mut iht = fit(program, "iht", &folder.join("x.npy"), folder)?;
    iht.error = Some(missed_share(&real, folder)?);

    Ok(vec![("iht", iht)])
}

/// The share of the `real` edges that the folder's fit lacks.
fn missed_share(real: &BTreeSet<(usize, usize)>, folder: &Path) -> Result<f64> {
    let edges = ModelFile::load(&folder.join("fit"))?.model.edges();
    let found = edges
        .iter()
        .filter(|edge| real.contains(&(edge.row, edge.column)));
    Ok(1.0 - found.count() as f64 / real.len() as f64)
}

/// Traits that each have one marker's effect, a share of factors to which every marker adds, and noise. Those
/// three parts have the same variance. Such traits make the working sets large.
fn polygenic(program: &Path, markers: MatRef<'_, f64>, folder: &Path) -> Result<Measurements> {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut x = markers.to_owned();
    standardize(&mut x);

    let mut factors = &x * standard_normal(x.ncols(), POLYGENIC_FACTORS, &mut rng);
    standardize(&mut factors);
    let mut shared = factors * standard_normal(POLYGENIC_FACTORS, TRAITS, &mut rng);
    standardize(&mut shared);

    let mut y: Mat<f64> = shared + standard_normal(x.nrows(), TRAITS, &mut rng);
    for mut column in y.col_iter_mut() {
        column += x.col(rng.random_range(0..x.ncols()));
    }
    write_arrays(folder, &[("x", markers), ("y", y.as_ref())])?;

    Ok(vec![(
        "iht",
        fit(program, "iht", &folder.join("x.npy"), folder)?,
    )])
}

/// One size of the paper's Table 1, on one thread as in its experiment.
fn table1(size: &'static str, bench: &Bench) -> Result<Measurements> {
    let [current, released] = &bench.programs;
    let folder = &bench.scratch;
    Case::new(size).write(folder)?;

    let contestants = [
        ("bayes", current, "bayes"),
        (RELEASED_BAYES, released, "bayes"),
        ("blend", current, "blend"),
        (RELEASED_BLEND, released, "blend"),
    ];
    let mut measurements = Vec::new();
    for (contestant, program, method) in contestants {
        let mut command = fit_command_on(program, method, &folder.join("x.npy"), folder);
        measurements.push((contestant, watch(command.args(["--threads", "1"]))?));
    }
    Ok(measurements)
}

fn bloom(bench: &Bench) -> Result<Measurements> {
    let [current, released] = &bench.programs;
    Ok(vec![
        ("bayes", watch(&mut bloom_command(current, bench))?),
        (RELEASED_BAYES, watch(&mut bloom_command(released, bench))?),
    ])
}

fn bloom_command(program: &Path, bench: &Bench) -> Command {
    let mut command = fit_command(program, &bench.scratch);
    command.args(["--method", "bayes", "--threads", "1"]);
    command.arg("--x").arg(bench.data_dir.join(BLOOM_GENOTYPES));
    command.arg("--y").arg(bench.data_dir.join(BLOOM_TRAITS));
    command
}

pub(super) fn targets(rows: &[Row]) -> Vec<Target> {
    let mut targets = step_targets(rows);
    targets.push(Target::at_least(
        0.57,
        "network-1500: share of the edges found",
        error(rows, "network-1500", "iht").map(|missed| 1.0 - missed),
    ));
    for case in ["brem-500", "wheat-500", "wide-500"] {
        let text = format!("{case}: iht; MB in all");
        targets.push(Target::at_most(
            MEGABYTES_OF_500,
            text,
            megabytes(rows, case, "iht"),
        ));
    }

    targets.push(Target::at_least(
        3.0,
        "table1: bayes and blend together; times as fast as at commit 8d33036",
        ratio(
            table1_seconds(rows, [RELEASED_BAYES, RELEASED_BLEND]),
            table1_seconds(rows, ["bayes", "blend"]),
        ),
    ));
    targets.push(Target::at_least(
        5.0,
        "bloom-gaps: bayes; times as fast as at commit 8d33036",
        speedup(rows, "bloom-gaps", &[RELEASED_BAYES], "bayes"),
    ));
    targets
}

/// The time of these contestants on all three sizes together.
fn table1_seconds(rows: &[Row], contestants: [&str; 2]) -> Option<f64> {
    let cases = NAMES.iter().filter(|case| case.starts_with("table1"));
    cases
        .flat_map(|case| contestants.map(|contestant| seconds(rows, case, contestant)))
        .sum()
}

/// From each size of the network to the next, neither time nor memory may jump.
fn step_targets(rows: &[Row]) -> Vec<Target> {
    type Measure = fn(&[Row], &str, &str) -> Option<f64>;
    let measures: [(&str, Measure); 2] = [("time", seconds), ("memory", megabytes)];
    let sizes: Vec<(&str, f64)> = NAMES
        .iter()
        .filter_map(|&case| Some((case, case.strip_prefix("network-")?.parse().ok()?)))
        .collect();

    let mut targets = Vec::new();
    for (what, measure) in measures {
        for (&(smaller, fewer), &(larger, more)) in sizes.iter().zip(&sizes[1..]) {
            let growth = ratio(measure(rows, larger, "iht"), measure(rows, smaller, "iht"));
            let text = format!("{larger}: {what} for each response ÷ that of {smaller}");
            targets.push(Target::at_most(
                LARGEST_STEP,
                text,
                ratio(growth, Some(more / fewer)),
            ));
        }

        // A fall at the size where the solver changes its ways is a step too.
        let fall = ratio(
            measure(rows, "network-500", "iht"),
            measure(rows, "network-501", "iht"),
        );
        let text = format!("network-500: {what} ÷ that of network-501");
        targets.push(Target::at_most(LARGEST_STEP, text, fall));
    }
    targets
}
