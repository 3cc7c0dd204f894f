//! `cargo xtask list`.

use std::io::Write;

use anyhow::Result;

pub use crate::workspace::Selection as Arguments;

pub fn run(selection: &Arguments) -> Result<()> {
    let mut out = std::io::stdout().lock();
    Ok(selection
        .plans()?
        .iter()
        .flat_map(|plan| &plan.cells)
        .try_for_each(|cell| writeln!(out, "{}", cell.id()))?)
}
