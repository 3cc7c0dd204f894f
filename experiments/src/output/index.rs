//! `results/index.html`: every table, figure, verdict and provenance on one page.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::Result;
use regweave_plot::{Block, Grid, Page, Section};

use super::{figures, formats, stored_records, table};
use crate::cell::Plan;
use crate::claims::verdicts;
use crate::record::Record;
use crate::summary::groups;

/// Writes the page for those of `plans` that have current results under `results`.
///
/// # Errors
/// If it cannot be written.
pub fn write_index(plans: &[Plan], results: &Path) -> Result<()> {
    let stored = plans
        .iter()
        .filter_map(|plan| Some((plan, stored_records(plan, results).ok()?)));
    let mut stored: Vec<(&Plan, Vec<Record>)> = stored.collect();
    // The paper's tables, then its figures, then the rest.
    let rank = |title: &str| {
        ["Table", "Figure"]
            .iter()
            .position(|word| title.starts_with(word))
            .unwrap_or(2)
    };
    stored.sort_by_key(|(plan, _)| (rank(&plan.config.title), plan.config.name()));
    let page = Page {
        title: "regweave: results".into(),
        summary: "Chen and Gu's tables and figures, recomputed, with the experiments that go beyond them. \
                  cargo xtask check tests every verdict below."
            .into(),
        sections: stored.iter().map(|(plan, records)| section(plan, records)).collect::<Result<_>>()?,
    };
    Ok(regweave_io::write_file(
        &results.join("index.html"),
        page.to_html()?,
    )?)
}

fn section(plan: &Plan, records: &[Record]) -> Result<Section> {
    let (config, groups) = (&plan.config, groups(plan, records));
    let mut blocks = vec![Block::Text(formats::description(config))];
    let grid = table::grid(config, &groups);
    let is_long = !config.figures.is_empty() && grid.rows.len() > 12;
    blocks.push(if is_long {
        Block::Folded("The numbers".into(), grid)
    } else {
        Block::Table(grid)
    });
    for figure in &config.figures {
        blocks.push(Block::Figure {
            svg: figures::draw(figure, &groups)?,
            caption: figure.caption.clone(),
        });
    }
    let rows: Vec<Vec<String>> = verdicts(plan, records)
        .iter()
        .map(|v| vec![v.claim.text.clone(), v.word().into(), v.evidence.clone()])
        .collect();
    if !rows.is_empty() {
        blocks.push(Block::Table(Grid {
            header: ["Claim", "Verdict", "Measured"].map(Into::into).into(),
            rows,
            text_columns: 3,
        }));
    }
    let failures = records
        .iter()
        .filter_map(|record| Some(format!("{}: {}", record.cell, record.reason.as_ref()?)));
    blocks.extend(failures.take(20).map(Block::Warning));
    let origins: BTreeSet<String> = records
        .iter()
        .map(|record| record.provenance.to_string())
        .collect();
    blocks.extend(
        origins
            .into_iter()
            .map(|origin| Block::Note(format!("{}.toml; {origin}", config.name()))),
    );
    Ok(Section {
        title: formats::title(config),
        blocks,
    })
}
