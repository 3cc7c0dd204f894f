//! Running `regweave map`, and reading the tables that it and GEMMA write.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use regweave_io::read_text;

/// The command that maps `y` on `x`, and writes to the folder `out`.
pub(in crate::bench) fn map_command(program: &Path, x: &Path, y: &Path, out: &Path) -> Command {
    let mut command = Command::new(program);
    command.arg("map");
    command.arg("--x").arg(x);
    command.arg("--y").arg(y);
    command.arg("--out").arg(out);
    command
}

/// For each row of a tab-separated table, the text in the column `label` and the number in the column
/// `p_value`.
pub(super) fn read_p_values(path: &Path, label: &str, p_value: &str) -> Result<Vec<(String, f64)>> {
    let text = read_text(path)?;
    let mut lines = text.lines();
    let header: Vec<&str> = lines.next().unwrap_or_default().split('\t').collect();
    let label = column_of(label, &header, path)?;
    let p_value = column_of(p_value, &header, path)?;

    let mut rows = Vec::new();
    for line in lines {
        let cells: Vec<&str> = line.split('\t').collect();
        let row = cells.get(label).zip(cells.get(p_value));
        let (label, p) = row.with_context(|| format!("{} has a short row", path.display()))?;
        rows.push(((*label).to_owned(), p.parse()?));
    }
    Ok(rows)
}

fn column_of(name: &str, header: &[&str], path: &Path) -> Result<usize> {
    let position = header.iter().position(|&title| title == name);
    position.with_context(|| format!("{} has no column {name}", path.display()))
}
