//! The summary on the terminal.

use std::iter::once;

use regweave_plot::Grid;

use crate::describe::Fit;
use crate::facts;
use crate::findings::{self, Detail};
use crate::messages::printable;
use crate::words::Fact;

/// The most coefficients, and the most edges, that are listed.
const MOST_ENTRIES: usize = 5;
/// The most credible sets that are listed.
const MOST_SETS: usize = 10;
/// Text of more characters than this is cut short.
const WIDEST_COLUMN: usize = 40;

pub fn text(fit: &Fit<'_>) -> String {
    let report = fit.file.model.report();

    let mut text = labelled(&facts::of_fit(fit));

    // The coefficients of a dense W are not findings, so the credible sets are shown instead.
    if let Some(found) = &report.findings {
        let sets = findings::strongest_sets(fit.file, found, MOST_SETS, Detail::Brief);
        text += &aligned("Strongest findings", &sets);
    } else if !fit.is_network {
        let coefficients = fit.strongest_coefficients(MOST_ENTRIES);
        text += &aligned("Strongest coefficients", &coefficients);
    }

    if let Some(blend) = &report.blend {
        text += &aligned("The blend", &findings::members(blend));
    }
    text += &aligned("Strongest edges", &fit.strongest_edges(MOST_ENTRIES));
    text
}

/// A line for each fact.
pub fn labelled(facts: &[Fact]) -> String {
    let lines = facts
        .iter()
        .map(|fact| format!("{:<10} {}\n", fact.label, printable(&fact.text)));
    lines.collect()
}

/// A table under its title, with text to the left and numbers to the right. A table without rows is left out.
pub fn aligned(title: &str, grid: &Grid) -> String {
    if grid.rows.is_empty() {
        return String::new();
    }
    let widths: Vec<usize> = (0..grid.header.len())
        .map(|j| column_width(grid, j))
        .collect();

    let mut text = format!("\n{title}\n");
    for row in once(&grid.header).chain(&grid.rows) {
        for (j, cell) in row.iter().enumerate() {
            let cell = printable(cell);
            let width = widths[j];
            text += &if j < grid.text_columns {
                format!("  {cell:<width$.width$}")
            } else {
                format!("  {cell:>width$}")
            };
        }
        text.push('\n');
    }
    text
}

fn column_width(grid: &Grid, column: usize) -> usize {
    let rows = once(&grid.header).chain(&grid.rows);
    let longest = rows
        .map(|row| row[column].chars().count())
        .fold(0, usize::max);
    longest.min(WIDEST_COLUMN)
}
