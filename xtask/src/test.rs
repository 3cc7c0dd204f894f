//! `cargo xtask test`.

use std::process::Command;

use anyhow::Result;

use crate::python::Environment;
use crate::r::Library;
use crate::workspace::execute;

pub fn run() -> Result<()> {
    // The release profile shares its build with this program. It also builds the command that the
    // Python tests compare with.
    execute(Command::new(env!("CARGO")).args(["test", "--release"]))?;
    let library = Library::install()?;
    if let Some(library) = &library {
        library.test()?;
    }

    let environment = Environment::new("python", "crates/regweave-py/requirements-dev.txt")?;
    environment.install_regweave()?;
    let mut pytest = environment.module("pytest");
    // Without SCIPY_ARRAY_API, scikit-learn skips one of its checks.
    pytest
        .arg("--quiet")
        .envs([("SCIPY_ARRAY_API", "1"), ("MPLBACKEND", "Agg")]);
    pytest.env(
        "REGWEAVE",
        std::env::current_exe()?.with_file_name("regweave"),
    );
    if let Some(Library(folder)) = &library {
        pytest.env("REGWEAVE_R_LIBRARY", folder);
    }
    execute(&mut pytest)?;

    if library.is_none() {
        println!("Skipped the tests of the R package, which need R and its package testthat.");
    }
    Ok(())
}
