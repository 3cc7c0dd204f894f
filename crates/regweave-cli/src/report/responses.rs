//! The table of the responses, from the best predicted to the worst.

use std::cmp::Reverse;

use regweave::{Model, Report};
use regweave_io::ModelFile;
use regweave_plot::Block;

use crate::describe::Fit;
use crate::words::{grid, number, percent};

/// The characters in the bar of an R² of 1.
const FULL_BAR: f64 = 20.0;

pub fn blocks(fit: &Fit<'_>) -> Vec<Block> {
    let file = fit.file;
    let report = file.model.report();
    let counts = count_entries(&file.model);
    if fit.is_network {
        return vec![by_edges(fit, &counts)];
    }

    let mut order: Vec<usize> = (0..file.responses.len()).collect();
    order.sort_by(|&a, &b| {
        let by_fit = ranking_r_squared(report, b).total_cmp(&ranking_r_squared(report, a));
        by_fit.then(counts[b].edges.cmp(&counts[a].edges))
    });
    let rows = order.into_iter().map(|k| row(file, k, counts[k]));

    let note = if report.held_out_r_squared.is_empty() {
        "No rows were held out in this fit, so R² is on the training rows, and new rows will do worse."
    } else {
        "Out-of-fold R² is on rows that the fit did not see, so it is what to expect of new rows. The bars show it."
    };
    vec![
        Block::Table(grid(&header(report), 2, rows)),
        Block::Note(note.into()),
    ]
}

/// The table for the network of one table, in which the responses with the most edges come first.
fn by_edges(fit: &Fit<'_>, counts: &[Counts]) -> Block {
    let mut order: Vec<usize> = (0..counts.len()).collect();
    order.sort_by_key(|&k| Reverse(counts[k].edges));

    let mut header = vec!["Response", "Edges"];
    if fit.has_predictors() {
        header.push("Explained by the covariates");
    }
    let rows = order.into_iter().map(|k| {
        let mut cells = vec![fit.file.responses[k].clone(), counts[k].edges.to_string()];
        if fit.has_predictors() {
            cells.push(percent(fit.file.model.report().r_squared[k].max(0.0)));
        }
        cells
    });
    Block::Table(grid(&header, 1, rows))
}

/// How many entries of the model concern one response.
#[derive(Clone, Copy, Default)]
struct Counts {
    coefficients: usize,
    edges: usize,
}

fn count_entries(model: &Model) -> Vec<Counts> {
    let mut counts = vec![Counts::default(); model.response_count()];
    for entry in model.coefficients() {
        counts[entry.response].coefficients += 1;
    }
    for edge in model.edges() {
        counts[edge.row].edges += 1;
        counts[edge.column].edges += 1;
    }
    counts
}

/// The R² that orders the table and sets the bars. It is that of the held-out rows if the fit had any,
/// and a response that lacks one then comes last.
fn ranking_r_squared(report: &Report, response: usize) -> f64 {
    match report.held_out_r_squared.get(response) {
        Some(held_out) => held_out.unwrap_or(f64::NEG_INFINITY),
        None => report.r_squared[response],
    }
}

fn header(report: &Report) -> Vec<&'static str> {
    let mut titles = vec!["Response", ""];
    if !report.held_out_r_squared.is_empty() {
        titles.push("Out-of-fold R²");
    }
    titles.extend(["Training R²", "Coefficients", "Edges", "Intercept"]);
    if report.findings.is_some() {
        titles.extend(["Explained by sets", "By the background"]);
    }
    titles
}

fn row(file: &ModelFile, response: usize, counts: Counts) -> Vec<String> {
    let report = file.model.report();
    let bar_length = (FULL_BAR * ranking_r_squared(report, response)).round() as usize;

    let mut cells = vec![file.responses[response].clone(), "█".repeat(bar_length)];
    if let Some(held_out) = report.held_out_r_squared.get(response) {
        cells.push(held_out.map_or("–".into(), three_decimals));
    }
    cells.extend([
        three_decimals(report.r_squared[response]),
        counts.coefficients.to_string(),
        counts.edges.to_string(),
        number(file.model.intercept()[response]),
    ]);
    if let Some(found) = &report.findings {
        cells.push(percent(found.explained_by_sets[response]));
        cells.push(percent(found.explained_by_background[response]));
    }
    cells
}

/// A value that rounds to zero has no minus sign.
fn three_decimals(value: f64) -> String {
    const ROUNDS_TO_ZERO: f64 = 5e-4;

    let shown = if value.abs() < ROUNDS_TO_ZERO {
        0.0
    } else {
        value
    };
    format!("{shown:.3}")
}
