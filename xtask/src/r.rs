//! The R package of this checkout, in a library under `target/`.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;

use crate::workspace::{execute, root, succeeds};

pub const PACKAGE: &str = "crates/regweave-r";

pub struct Library(pub PathBuf);

impl Library {
    /// Installs the package, unless R or testthat is missing.
    pub fn install() -> Result<Option<Self>> {
        if !succeeds(&["Rscript", "-e", "library(testthat)"]) {
            return Ok(None);
        }
        let folder = root().join("target/r");
        std::fs::create_dir_all(&folder)?;

        let mut flag = OsString::from("--library=");
        flag.push(&folder);
        execute(
            Command::new("R")
                .args(["CMD", "INSTALL", "--clean"])
                .arg(flag)
                .arg(PACKAGE),
        )?;
        Ok(Some(Self(folder)))
    }

    pub fn test(&self) -> Result<()> {
        let script = "given <- commandArgs(TRUE); .libPaths(c(given[1], .libPaths())); \
                      testthat::test_local(given[2], 'summary', load_package = 'installed')";
        execute(
            Command::new("Rscript")
                .args(["-e", script])
                .arg(&self.0)
                .arg(PACKAGE),
        )
    }
}
