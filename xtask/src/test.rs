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
    library.iter().try_for_each(Library::test)?;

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
    execute(
        pytest.envs(
            library
                .iter()
                .map(|library| ("REGWEAVE_R_LIBRARY", &library.0)),
        ),
    )?;
    if library.is_none() {
        println!("Skipped the tests of the R package, which need R and its package testthat.");
    }
    Ok(())
}
