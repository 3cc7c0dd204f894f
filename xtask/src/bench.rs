//! `cargo xtask bench`.

use std::path::PathBuf;
use std::process::{Command, Stdio};

use anyhow::{Result, ensure};
use clap::builder::PossibleValuesParser;
use experiments::bench::{Bench, CASES, measure, write_report};

use crate::python::Environment;
use crate::workspace::root;

#[derive(clap::Args)]
pub struct Arguments {
    /// Run only these cases, and write to scratch/ [default: all, written to results/bench]
    #[arg(value_parser = PossibleValuesParser::new(CASES))]
    cases: Vec<String>,
}

#[derive(clap::Args)]
pub struct One {
    contestant: String,
    folder: PathBuf,
    penalty: f64,
}

fn succeeds(line: &[&str]) -> bool {
    Command::new(line[0])
        .args(&line[1..])
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .status()
        .is_ok_and(|status| status.success())
}

/// Whether R has its peers, after trying Debian's packages if it lacks them.
fn prepare_r() -> bool {
    let has_peers = || succeeds(&["Rscript", "-e", "library(glmnet); library(glasso)"]);
    let install =
        ["apt-get", "install", "--yes", "--no-install-recommends", "r-cran-glmnet", "r-cran-glasso"];
    has_peers() || succeeds(&["Rscript", "--version"]) && succeeds(&install) && has_peers()
}

pub fn run(Arguments { cases }: &Arguments) -> Result<()> {
    let environment = Environment::new("peers", "experiments/bench/requirements.txt")?;
    if cases.is_empty() || cases.iter().any(|case| case == "2gb") {
        environment.install_regweave()?;
    }
    let has_r = prepare_r();
    if !has_r {
        eprintln!("skipping glmnet and glasso: they need R, with Debian's r-cran-glmnet and r-cran-glasso");
    }
    let rows = Bench { scratch: root().join("target/bench"), python: environment.interpreter(), has_r }
        .run(cases)?;
    let (tables, missed) =
        write_report(&rows, &root().join(if cases.is_empty() { "results/bench" } else { "scratch/bench" }))?;
    println!("{tables}");
    ensure!(missed == 0, "{missed} targets were missed");
    Ok(())
}

pub fn run_one(one: &One) -> Result<()> {
    println!("{}", measure(&one.contestant, &one.folder, one.penalty)?.to_json());
    Ok(())
}
