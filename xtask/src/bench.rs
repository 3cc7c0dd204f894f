//! `cargo xtask bench`.

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Result, ensure};
use clap::builder::PossibleValuesParser;
use experiments::bench::{
    Bench, CASES, REAL_CASES, SCALE_CASES, measure, missing_data, write_real_report, write_report,
    write_scale_report,
};

use crate::python::Environment;
use crate::workspace::{execute, root, succeeds};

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
    let install = [
        "apt-get",
        "install",
        "--yes",
        "--no-install-recommends",
        "r-cran-glmnet",
        "r-cran-glasso",
        "r-cran-susier",
    ];
    has_peers() || succeeds(&["Rscript", "--version"]) && succeeds(&install) && has_peers()
}

/// Builds today's command and that of the first release, which is taken from the git history.
fn programs() -> Result<[PathBuf; 2]> {
    let released = root().join("target/released");
    if !released.join("Cargo.toml").exists() {
        std::fs::create_dir_all(&released)?;
        execute(Command::new("git").args(["archive", "--output=target/released.tar", "991a151"]))?;
        execute(
            Command::new("tar")
                .args(["-xf", "target/released.tar", "-C"])
                .arg(&released),
        )?;
    }
    let build = |folder: &std::path::Path| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo
            .args(["build", "--release", "--bin", "regweave", "--manifest-path"])
            .arg(folder.join("Cargo.toml"));
        execute(cargo.arg("--target-dir").arg(folder.join("target")))
            .map(|()| folder.join("target/release/regweave"))
    };
    Ok([build(root())?, build(&released)?])
}

pub fn run(Arguments { cases, data_dir }: &Arguments) -> Result<()> {
    let chosen = |suite: &str, names: &[&'static str]| -> Vec<&'static str> {
        let is_chosen = |name: &&str| {
            cases.is_empty() || cases.iter().any(|case| case == suite || case == name)
        };
        names.iter().copied().filter(is_chosen).collect()
    };
    let (simulated, mut real) = (chosen("simulated", &CASES), chosen("real", &REAL_CASES));
    let mut scale = chosen("scale", &SCALE_CASES);
    if let Some(missing) = missing_data(data_dir)?
        .filter(|_| !real.is_empty() || scale.iter().any(|name| name.starts_with("brem")))
    {
        ensure!(!simulated.is_empty(), "the real suite {missing}");
        eprintln!("skipping the real suite: it {missing}");
        real.clear();
        scale.retain(|name| !name.starts_with("brem"));
    }
    // Only the simulated cases have peers in Python.
    let peers = || Environment::new("peers", "experiments/bench/requirements.txt");
    let environment = (!simulated.is_empty()).then(peers).transpose()?;
    if let Some(environment) = environment.as_ref().filter(|_| simulated.contains(&"2gb")) {
        environment.install_regweave()?;
    }
    let has_r = prepare_r();
    if !has_r {
        eprintln!(
            "skipping the peers in R: they need R, with Debian's r-cran-glmnet, r-cran-glasso and r-cran-susier"
        );
    }
    let python = environment
        .map(|environment| environment.interpreter())
        .unwrap_or_default();
    let programs = if real.is_empty() && scale.is_empty() {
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
    for (names, size, write) in [
        (simulated, CASES.len(), write_report as fn(&[_], &_) -> _),
        (real, REAL_CASES.len(), write_real_report),
        (scale, SCALE_CASES.len(), write_scale_report),
    ] {
        if !names.is_empty() {
            let folder = root().join(if names.len() == size {
                "results/bench"
            } else {
                "scratch/bench"
            });
            let (tables, count) = write(&bench.run(&names)?, &folder)?;
            println!("{tables}");
            missed += count;
        }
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
