//! `cargo xtask bench`.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};
use clap::builder::PossibleValuesParser;
use experiments::bench::{
    Bench, CASES, JOINT_CASES, MAPPING_CASES, REAL_CASES, Row, SCALE_CASES, WINDOW_CASES, measure,
    missing_data, missing_mapping_data, missing_window_data, write_joint_report,
    write_mapping_report, write_real_report, write_report, write_scale_report,
    write_windows_report,
};

use crate::python::Environment;
use crate::workspace::{execute, root, succeeds};

/// The commit of the release that the benchmark compares with.
const RELEASED: &str = "8d33036";

#[derive(clap::Args)]
pub struct Arguments {
    /// The suites "simulated", "real", "scale", "joint", "mapping" and "windows", which write to results/bench, or single cases, which write to
    /// scratch/bench [default: all suites]
    #[arg(value_parser = PossibleValuesParser::new(["simulated", "real", "scale", "joint", "mapping", "windows"].into_iter().chain(CASES).chain(REAL_CASES).chain(SCALE_CASES).chain(JOINT_CASES).chain(MAPPING_CASES).chain(WINDOW_CASES)))]
    cases: Vec<String>,
    /// The folder of the real data sets
    #[arg(long, value_name = "DIR", default_value = "data")]
    data_dir: PathBuf,
    /// A Python interpreter that has tensorQTL
    #[arg(long, value_name = "PYTHON", default_value = "python3")]
    tensorqtl: String,
}

#[derive(clap::Args)]
pub struct One {
    contestant: String,
    folder: PathBuf,
    penalty: f64,
}

/// Whether R has its peers, after trying Debian's packages if it lacks them. It says so if they must be skipped.
fn prepare_r() -> bool {
    let has_peers = || {
        succeeds(&[
            "Rscript",
            "-e",
            "library(glmnet); library(glasso); library(susieR)",
        ])
    };
    if has_peers() {
        return true;
    }

    let install = [
        "apt-get",
        "install",
        "--yes",
        "--no-install-recommends",
        "r-cran-glmnet",
        "r-cran-glasso",
        "r-cran-susier",
    ];
    let is_ready = succeeds(&["Rscript", "--version"]) && succeeds(&install) && has_peers();
    if !is_ready {
        eprintln!(
            "skipping the peers in R: they need R, with Debian's r-cran-glmnet, r-cran-glasso and r-cran-susier"
        );
    }
    is_ready
}

/// Whether GEMMA is installed. It says so if not.
fn find_gemma() -> bool {
    let is_found = succeeds(&["gemma", "-h"]);
    if !is_found {
        eprintln!("skipping the comparisons with GEMMA: they need Debian's package gemma");
    }
    is_found
}

/// The interpreter, if it has tensorQTL and its genotypes can be converted. It says so if not.
fn find_tensorqtl(python: &str) -> Option<PathBuf> {
    let is_found = succeeds(&[python, "-c", "import torch, pyarrow, tensorqtl"])
        && succeeds(&["plink2", "--version"]);
    if !is_found {
        eprintln!(
            "skipping the comparisons with tensorQTL: they need Debian's package plink2, and --tensorqtl to name a Python that has it; see docs/performance.md"
        );
    }
    is_found.then(|| python.into())
}

/// Whether QTLtools is installed, with the programs that prepare its files. It says so if not.
fn find_qtltools() -> bool {
    let is_found = succeeds(&["QTLtools", "cis", "--help"])
        && succeeds(&["bcftools", "--version"])
        && succeeds(&["tabix", "--version"]);
    if !is_found {
        eprintln!(
            "skipping the comparison with QTLtools: it needs Debian's packages qtltools, bcftools and tabix"
        );
    }
    is_found
}

/// The released command. It is built once, from the git history.
fn released_command() -> Result<PathBuf> {
    let folder = root().join("target/released").join(RELEASED);
    let command = folder.join("regweave");
    if command.exists() {
        return Ok(command);
    }

    let checkout = folder.join("checkout");
    let archive = folder.join("checkout.tar");
    std::fs::create_dir_all(&checkout)?;
    execute(
        Command::new("git")
            .args(["archive", RELEASED, "--output"])
            .arg(&archive),
    )?;
    execute(
        Command::new("tar")
            .arg("-xf")
            .arg(&archive)
            .arg("-C")
            .arg(&checkout),
    )?;

    std::fs::rename(build_command(&checkout)?, &command)?;
    Ok(command)
}

fn build_command(checkout: &Path) -> Result<PathBuf> {
    execute(
        Command::new(env!("CARGO"))
            .args(["build", "--release", "--bin", "regweave", "--manifest-path"])
            .arg(checkout.join("Cargo.toml"))
            .arg("--target-dir")
            .arg(checkout.join("target")),
    )?;
    Ok(checkout.join("target/release/regweave"))
}

/// An interpreter with the peers in Python, and with regweave if a case times the package.
fn prepare_python(simulated: &[&str]) -> Result<PathBuf> {
    let environment = Environment::new("peers", "experiments/bench/requirements.txt")?;
    if simulated.contains(&"2gb") {
        environment.install_regweave()?;
    }
    Ok(environment.interpreter())
}

/// Writes a suite's report to a folder, and returns its tables and the number of missed targets.
type WriteReport = fn(&[Row], &Path) -> Result<(String, usize)>;

struct Suite {
    all: &'static [&'static str],
    chosen: Vec<&'static str>,
    write_report: WriteReport,
}

impl Suite {
    /// Chooses the cases that `asked` names, singly or by their suite. An empty list asks for all.
    fn new(
        name: &str,
        all: &'static [&'static str],
        write_report: WriteReport,
        asked: &[String],
    ) -> Self {
        let mut chosen = all.to_vec();
        if !asked.is_empty() {
            chosen.retain(|case| asked.iter().any(|word| word == name || word == case));
        }
        Self {
            all,
            chosen,
            write_report,
        }
    }

    fn is_chosen(&self) -> bool {
        !self.chosen.is_empty()
    }

    /// If some data are `missing`, leaves out the cases that read them, and says so.
    fn skip_without_data(&mut self, missing: Option<&str>, reads_data: fn(&str) -> bool) {
        let Some(missing) = missing else {
            return;
        };

        let skipped: Vec<&str> = self
            .chosen
            .extract_if(.., |case| reads_data(case))
            .collect();
        if !skipped.is_empty() {
            eprintln!("skipping {}: the benchmark {missing}", skipped.join(", "));
        }
    }

    /// Returns the number of missed targets. Only a whole suite replaces the stored results.
    fn run(&self, bench: &Bench) -> Result<usize> {
        if !self.is_chosen() {
            return Ok(0);
        }

        let is_whole = self.chosen.len() == self.all.len();
        let folder = if is_whole {
            "results/bench"
        } else {
            "scratch/bench"
        };
        let rows = bench.run(&self.chosen)?;
        let (tables, missed) = (self.write_report)(&rows, &root().join(folder))?;
        println!("{tables}");
        Ok(missed)
    }
}

/// Whether a case of the scale or the joint suite reads a set of the real suite.
fn reads_real_set(case: &str) -> bool {
    case.starts_with("brem") || case.starts_with("wheat")
}

/// Whether a case of the mapping suite reads real data. Those are the cases that run GEMMA.
fn reads_bloom(case: &str) -> bool {
    !case.starts_with("study")
}

/// Whether a case of the windows suite reads real data. Those are the cases that run its peers.
fn reads_geuvadis(case: &str) -> bool {
    !case.starts_with("genes")
}

/// The cases that were asked for and whose data are present, in their suites.
fn choose(
    Arguments {
        cases, data_dir, ..
    }: &Arguments,
) -> Result<[Suite; 6]> {
    let simulated = Suite::new("simulated", &CASES, write_report, cases);
    let mut real = Suite::new("real", &REAL_CASES, write_real_report, cases);
    let mut scale = Suite::new("scale", &SCALE_CASES, write_scale_report, cases);
    let mut joint = Suite::new("joint", &JOINT_CASES, write_joint_report, cases);
    let mut mapping = Suite::new("mapping", &MAPPING_CASES, write_mapping_report, cases);
    let mut windows = Suite::new("windows", &WINDOW_CASES, write_windows_report, cases);

    let missing = missing_data(data_dir)?;
    real.skip_without_data(missing.as_deref(), |_| true);
    scale.skip_without_data(missing.as_deref(), reads_real_set);
    joint.skip_without_data(missing.as_deref(), reads_real_set);

    let missing_bloom = missing_mapping_data(data_dir);
    joint.skip_without_data(missing_bloom.as_deref(), |case| case.starts_with("bloom"));
    mapping.skip_without_data(missing_bloom.as_deref(), reads_bloom);
    windows.skip_without_data(missing_window_data(data_dir).as_deref(), reads_geuvadis);

    let suites = [simulated, real, scale, joint, mapping, windows];
    ensure!(
        suites.iter().any(Suite::is_chosen),
        "every chosen case needs data that are absent"
    );
    Ok(suites)
}

/// Builds and installs only the programs that the chosen cases run.
fn prepare(suites: &[Suite; 6], arguments: &Arguments) -> Result<Bench> {
    let [simulated, real, scale, joint, mapping, windows] = suites;
    let mut python = PathBuf::new();
    if simulated.is_chosen() {
        python = prepare_python(&simulated.chosen)?;
    }
    let has_r = (simulated.is_chosen() || real.is_chosen()) && prepare_r();
    let has_gemma = mapping.chosen.iter().any(|case| reads_bloom(case)) && find_gemma();
    let runs_eqtl_peers = windows.chosen.iter().any(|case| reads_geuvadis(case));
    let tensorqtl = runs_eqtl_peers
        .then(|| find_tensorqtl(&arguments.tensorqtl))
        .flatten();
    let has_qtltools = runs_eqtl_peers && find_qtltools();

    let runs_released = real.is_chosen() || scale.is_chosen() || joint.is_chosen();
    let mut current = PathBuf::new();
    let mut released = PathBuf::new();
    if runs_released || mapping.is_chosen() || windows.is_chosen() {
        current = build_command(root())?;
    }
    if runs_released {
        released = released_command()?;
    }

    Ok(Bench {
        programs: [current, released],
        scratch: root().join("target/bench"),
        python,
        data_dir: arguments.data_dir.clone(),
        has_r,
        has_gemma,
        tensorqtl,
        has_qtltools,
    })
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let suites = choose(arguments)?;
    let bench = prepare(&suites, arguments)?;

    let mut missed = 0;
    for suite in suites {
        missed += suite.run(&bench)?;
    }
    ensure!(missed == 0, "{missed} targets were missed");
    Ok(())
}

pub fn run_one(one: &One) -> Result<()> {
    println!(
        "{}",
        measure(&one.contestant, &one.folder, one.penalty)?.to_json()
    );
    Ok(())
}
