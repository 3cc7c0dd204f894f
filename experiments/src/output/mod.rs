//! The files under `results/`.

mod figures;
mod formats;
mod index;
mod table;

use std::path::Path;

use anyhow::{Result, ensure};
use regweave_io::Staging;

pub(crate) use formats::markdown_table;
pub use index::write_index;
pub(crate) use table::significant;

use crate::cell::Plan;
use crate::claims::verdicts;
use crate::record::Record;
use crate::summary::groups;

const RECORDS: &str = "records.jsonl";

/// The records under `results`, if they are those of the plan's cells.
pub(crate) fn stored_records(plan: &Plan, results: &Path) -> Result<Vec<Record>> {
    let path = results.join(plan.config.name()).join(RECORDS);
    let records = Record::read_all(&path)?;
    let matches = records.len() == plan.cells.len()
        && records
            .iter()
            .zip(&plan.cells)
            .all(|(record, cell)| record.is_of(cell));
    ensure!(
        matches,
        "{} is not from the config as it stands; run it again",
        path.display()
    );
    Ok(records)
}

/// For each of the plan's cells, its finished record under `results`, if it has one with the same settings.
///
/// # Errors
/// If the records cannot be read.
pub fn reusable_records(plan: &Plan, results: &Path) -> Result<Vec<Option<Record>>> {
    let records = Record::read_all(&results.join(plan.config.name()).join(RECORDS))?;
    let find = |cell| {
        records
            .iter()
            .find(|record| record.is_of(cell) && record.reason.is_none())
            .cloned()
    };
    Ok(plan.cells.iter().map(find).collect())
}

/// The tables, by file name.
pub(crate) fn text_files(plan: &Plan, records: &[Record]) -> Result<[(&'static str, String); 3]> {
    let groups = groups(plan, records);
    let grid = table::grid(&plan.config, &groups);
    Ok([
        ("table.md", formats::markdown(&plan.config, &grid)),
        ("table.tex", formats::latex(&plan.config, &grid)),
        ("table.csv", table::csv(&plan.config, &groups)?),
    ])
}

/// Writes `results/<name>/`, and returns the table and the verdicts for a terminal.
///
/// # Errors
/// If a file cannot be written. The earlier results then stay whole.
pub fn write_results(plan: &Plan, records: &[Record], results: &Path) -> Result<String> {
    let folder = results.join(plan.config.name());
    let groups = groups(plan, records);

    let mut staging = Staging::default();
    staging.add_bytes(&folder.join(RECORDS), Record::to_lines(records))?;
    for (file, text) in text_files(plan, records)? {
        staging.add_bytes(&folder.join(file), text)?;
    }
    for figure in &plan.config.figures {
        let svg = figures::draw(figure, &groups)?;
        let png = regweave_plot::to_png(&svg)?;
        staging.add_bytes(&folder.join(format!("{}.png", figure.name)), png)?;
        staging.add_bytes(&folder.join(format!("{}.svg", figure.name)), svg)?;
    }
    staging.commit()?;

    let mut shown = formats::markdown(&plan.config, &table::grid(&plan.config, &groups));
    for verdict in verdicts(plan, records) {
        shown += &format!("\n- {verdict}");
    }
    Ok(shown)
}
