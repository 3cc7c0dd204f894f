//! Virtual environments under `target/`, which the commands set up themselves.

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};

use crate::workspace::{execute, root};

pub struct Environment(PathBuf);

impl Environment {
    /// The environment of this name, with the packages that `requirements` lists.
    pub fn new(name: &str, requirements: &str) -> Result<Self> {
        let environment = Self(root().join("target").join(name));
        if !environment.interpreter().exists() {
            let python = std::env::var_os("PYTHON").unwrap_or("python3".into());
            execute(
                Command::new(python)
                    .args(["-m", "venv"])
                    .arg(&environment.0),
            )
            .context("this needs Python 3.11 or later")?;
        }
        environment.install(&["--requirement", requirements])?;
        Ok(environment)
    }

    pub fn interpreter(&self) -> PathBuf {
        self.0.join(if cfg!(windows) {
            "Scripts/python.exe"
        } else {
            "bin/python"
        })
    }

    pub fn module(&self, name: &str) -> Command {
        let mut command = Command::new(self.interpreter());
        let programs = self.interpreter().with_file_name("");
        let path = std::env::var_os("PATH").unwrap_or_default();
        let path =
            std::env::join_paths(std::iter::once(programs).chain(std::env::split_paths(&path)))
                .unwrap_or(path);
        command.args(["-m", name]).env("PATH", path);
        command
    }

    fn install(&self, arguments: &[&str]) -> Result<()> {
        execute(
            self.module("pip")
                .args(["install", "--quiet", "--disable-pip-version-check"])
                .args(arguments),
        )
    }

    /// Builds and installs the package of this checkout.
    pub fn install_regweave(&self) -> Result<()> {
        self.install(&[
            "--no-build-isolation",
            "--no-deps",
            "--force-reinstall",
            ".",
        ])
    }
}
