//! `results/index.html`: every table, figure, verdict and provenance on one page.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::Result;
use regweave_plot::{Block, Grid, Page, Section};

use super::{figures, formats, stored_records, table};
use crate::cell::Plan;
use crate::claims::{Verdict, verdicts};
use crate::record::Record;
use crate::summary::groups;

const SUMMARY: &str = "Chen and Gu's tables and figures, recomputed, with the experiments that go beyond them. \
                       cargo xtask check tests every verdict below.";

/// A table with more rows than this is folded away, if its section has a figure.
const MAX_OPEN_ROWS: usize = 12;
/// The most failed cells that a section lists.
const MAX_FAILURES_SHOWN: usize = 20;

/// Writes the page for those of `plans` that have current results under `results`.
///
/// # Errors
/// If it cannot be written.
pub fn write_index(plans: &[Plan], results: &Path) -> Result<()> {
    let mut plans: Vec<&Plan> = plans.iter().collect();
    plans.sort_by_key(|plan| (rank(&plan.config.title), plan.config.name()));

    let mut sections = Vec::new();
    for plan in plans {
        if let Ok(records) = stored_records(plan, results) {
            sections.push(section(plan, &records)?);
        }
    }

    let page = Page {
        title: "regweave: results".into(),
        summary: SUMMARY.into(),
        sections,
    };
    regweave_io::write_file(&results.join("index.html"), page.to_html()?)?;
    Ok(())
}

/// The paper's tables come first, then its figures, then the rest.
fn rank(title: &str) -> usize {
    const ORDER: [&str; 2] = ["Table", "Figure"];
    ORDER
        .iter()
        .position(|word| title.starts_with(word))
        .unwrap_or(ORDER.len())
}

fn section(plan: &Plan, records: &[Record]) -> Result<Section> {
    let config = &plan.config;
    let groups = groups(plan, records);
    let mut blocks = vec![Block::Text(formats::description(config))];

    let grid = table::grid(config, &groups);
    if !config.figures.is_empty() && grid.rows.len() > MAX_OPEN_ROWS {
        blocks.push(Block::Folded("The numbers".into(), grid));
    } else {
        blocks.push(Block::Table(grid));
    }

    for figure in &config.figures {
        blocks.push(Block::Figure {
            svg: figures::draw(figure, &groups)?,
            caption: figure.caption.clone(),
        });
    }
    if !config.claims.is_empty() {
        blocks.push(Block::Table(verdict_grid(verdicts(plan, records))));
    }

    let failures = records
        .iter()
        .filter_map(|record| Some(format!("{}: {}", record.cell, record.reason.as_ref()?)));
    blocks.extend(failures.take(MAX_FAILURES_SHOWN).map(Block::Warning));

    let origins: BTreeSet<String> = records
        .iter()
        .map(|record| record.provenance.to_string())
        .collect();
    for origin in origins {
        blocks.push(Block::Note(format!("{}.toml; {origin}", config.name())));
    }

    Ok(Section {
        title: formats::title(config),
        blocks,
    })
}

fn verdict_grid(verdicts: Vec<Verdict<'_>>) -> Grid {
    let header = vec!["Claim".into(), "Verdict".into(), "Measured".into()];
    let rows = verdicts
        .into_iter()
        .map(|verdict| {
            vec![
                verdict.claim.text.clone(),
                verdict.word().into(),
                verdict.evidence,
            ]
        })
        .collect();
    Grid {
        text_columns: header.len(),
        header,
        rows,
    }
}
