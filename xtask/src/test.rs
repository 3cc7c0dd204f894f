//! `cargo xtask test`.

use std::process::Command;

use anyhow::Result;

use crate::python::Environment;
use crate::workspace::execute;

pub fn run() -> Result<()> {
    // The release profile shares its build with this program. It also builds the command that the
    // Python tests compare with.
    execute(Command::new(env!("CARGO")).args(["test", "--release"]))?;
    let environment = Environment::new("python", "crates/regweave-py/requirements-dev.txt")?;
    environment.install_regweave()?;
    let command = std::env::current_exe()?.with_file_name("regweave");
    // Without SCIPY_ARRAY_API, scikit-learn skips one of its checks.
    execute(
        environment
            .module("pytest")
            .arg("--quiet")
            .envs([("SCIPY_ARRAY_API", "1"), ("MPLBACKEND", "Agg")])
            .env("REGWEAVE", command),
    )
}
