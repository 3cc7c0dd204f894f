//! `cargo xtask test`.

use std::process::Command;

use anyhow::Result;

use crate::workspace::execute;

pub fn run() -> Result<()> {
    // The release profile shares its build with this program.
    execute(Command::new(env!("CARGO")).args(["test", "--release", "--workspace"]))
}
