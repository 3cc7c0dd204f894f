//! The summary on the terminal.

use regweave_plot::Grid;

use crate::describe::Fit;
use crate::findings;
use crate::messages::printable;

const SHOWN: usize = 5;

fn aligned(title: &str, grid: &Grid) -> String {
    let rows = || std::iter::once(&grid.header).chain(&grid.rows);
    let widths: Vec<usize> = (0..grid.header.len())
        .map(|j| {
            rows()
                .map(|row| row[j].chars().count())
                .fold(0, usize::max)
                .min(40)
        })
        .collect();
    let pad = |(j, cell): (usize, &String)| {
        let (cell, width) = (printable(cell), widths[j]);
        if j < grid.text_columns {
            format!("  {cell:<width$.width$}")
        } else {
            format!("  {cell:>width$}")
        }
    };
    let lines: String = rows()
        .map(|row| row.iter().enumerate().map(pad).collect::<String>() + "\n")
        .collect();
    if grid.rows.is_empty() {
        String::new()
    } else {
        format!("\n{title}\n{lines}")
    }
}

pub fn text(fit: &Fit<'_>) -> String {
    let facts: String = fit
        .facts()
        .iter()
        .map(|(label, fact)| format!("{label:<10} {}\n", printable(fact)))
        .collect();
    let report = fit.file.model.report();
    // The coefficients of a dense W are not findings, so the credible sets take their place.
    let strongest = match &report.findings {
        Some(found) => aligned(
            "Strongest findings",
            &findings::strongest_sets(fit.file, found, 2 * SHOWN, false),
        ),
        None => aligned("Strongest coefficients", &fit.strongest_coefficients(SHOWN)),
    };
    let members = report
        .blend
        .as_ref()
        .map(|blend| aligned("The blend", &findings::members(blend)));
    facts
        + &strongest
        + &members.unwrap_or_default()
        + &aligned("Strongest edges", &fit.strongest_edges(SHOWN))
}
