//! `cargo xtask bench`.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};
use clap::builder::PossibleValuesParser;
use experiments::bench::{
    Bench, CASES, REAL_CASES, Row, SCALE_CASES, measure, missing_data, write_real_report,
    write_report, write_scale_report,
};

use crate::python::Environment;
use crate::workspace::{execute, root, succeeds};

const FIRST_RELEASE: &str = "991a151";

#[derive(clap::Args)]
pub struct Arguments {
    /// The suites "simulated", "real" and "scale", which write to results/bench, or single cases, which write to scratch/bench
    /// [default: all suites]
    #[arg(value_parser = PossibleValuesParser::new(["simulated", "real", "scale"].into_iter().chain(CASES).chain(REAL_CASES).chain(SCALE_CASES)))]
    cases: Vec<String>,
    /// The folder of the real data sets
    #[arg(long, value_name = "DIR", default_value = "data")]
    data_dir: PathBuf,
}

#[derive(clap::Args)]
pub struct One {
    contestant: String,
    folder: PathBuf,
    penalty: f64,
}

/// Whether R has its peers, after trying Debian's packages if it lacks them.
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
    succeeds(&["Rscript", "--version"]) && succeeds(&install) && has_peers()
}

/// Builds today's command and that of the first release, which is taken from the git history.
fn programs() -> Result<[PathBuf; 2]> {
    let released = root().join("target/released");
    if !released.join("Cargo.toml").exists() {
        std::fs::create_dir_all(&released)?;
        execute(Command::new("git").args([
            "archive",
            "--output=target/released.tar",
            FIRST_RELEASE,
        ]))?;
        execute(
            Command::new("tar")
                .args(["-xf", "target/released.tar", "-C"])
                .arg(&released),
        )?;
    }
    Ok([build_command(root())?, build_command(&released)?])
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

    /// Returns the number of missed targets. Only a whole suite replaces the stored results.
    fn run(&self, bench: &Bench) -> Result<usize> {
        if self.chosen.is_empty() {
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

/// Whether a case of the scale suite reads real data.
fn reads_real_data(case: &str) -> bool {
    case.starts_with("brem")
}

pub fn run(Arguments { cases, data_dir }: &Arguments) -> Result<()> {
    let simulated = Suite::new("simulated", &CASES, write_report, cases);
    let mut real = Suite::new("real", &REAL_CASES, write_real_report, cases);
    let mut scale = Suite::new("scale", &SCALE_CASES, write_scale_report, cases);

    let needs_data =
        !real.chosen.is_empty() || scale.chosen.iter().any(|case| reads_real_data(case));
    if let Some(missing) = missing_data(data_dir)?
        && needs_data
    {
        ensure!(!simulated.chosen.is_empty(), "the real suite {missing}");
        eprintln!("skipping the real suite: it {missing}");
        real.chosen.clear();
        scale.chosen.retain(|case| !reads_real_data(case));
    }

    // Only the simulated cases have peers in Python, and only the others run the command.
    let python = if simulated.chosen.is_empty() {
        PathBuf::new()
    } else {
        prepare_python(&simulated.chosen)?
    };
    let has_r = prepare_r();
    if !has_r {
        eprintln!(
            "skipping the peers in R: they need R, with Debian's r-cran-glmnet, r-cran-glasso and r-cran-susier"
        );
    }
    let programs = if real.chosen.is_empty() && scale.chosen.is_empty() {
        Default::default()
    } else {
        programs()?
    };
    let bench = Bench {
        programs,
        scratch: root().join("target/bench"),
        python,
        data_dir: data_dir.clone(),
        has_r,
    };

    let mut missed = 0;
    for suite in [simulated, real, scale] {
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
