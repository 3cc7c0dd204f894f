//! `cargo xtask data`.

use std::path::{PathBuf, absolute};
use std::process::Command;

use anyhow::Result;

use crate::python::Environment;
use crate::workspace::execute;

#[derive(clap::Args)]
pub struct Arguments {
    /// The sets to get [default: all]
    sets: Vec<String>,
    /// Where to put them
    #[arg(long, value_name = "DIR", default_value = "data")]
    data_dir: PathBuf,
    /// Read the sources from git clones and Debian packages in this folder, instead of downloading them
    #[arg(long, value_name = "DIR")]
    clones: Option<PathBuf>,
}

/// The sources are mostly R's data files, which a Python package reads.
pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments {
        sets,
        data_dir,
        clones,
    } = arguments;
    let environment = Environment::new("fetch", "experiments/fetch/requirements.txt")?;

    let mut command = Command::new(environment.interpreter());
    command
        .args(["experiments/fetch/fetch_data.py", "--out"])
        .arg(absolute(data_dir)?);
    if let Some(clones) = clones {
        command.arg("--clones").arg(absolute(clones)?);
    }
    execute(command.args(sets))
}
