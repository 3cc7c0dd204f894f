//! `report.html`.

pub mod genome;
mod probabilities;
mod responses;
mod tuning;

use anyhow::Result;
use regweave::{Blend, Findings};
use regweave_io::ModelFile;
use regweave_plot::{Block, Grid, HeatMap, Network, Page, Section};

use crate::describe::Fit;
use crate::facts;
use crate::findings::{self, Detail};
use crate::messages::flag;
use crate::words::{counted, grid};

/// The longest table. The CSV files have everything.
pub const MOST_ROWS: usize = 1000;

pub fn page(fit: &Fit<'_>, network: &Network) -> Result<String> {
    let report = fit.file.model.report();

    let mut sections = vec![section("Summary", summary_blocks(fit))];
    if let Some(found) = &report.findings {
        sections.push(section("Findings", findings_blocks(fit.file, found)?));
    }
    if !fit.is_network {
        sections.push(section("Coefficients", coefficient_blocks(fit)?));
    }
    sections.push(section("Network", network_blocks(fit, network)));
    if fit.is_network && fit.has_predictors() {
        sections.push(section("Covariates", covariate_blocks(fit)));
    }
    sections.push(section("Responses", responses::blocks(fit)));
    if let Some(blend) = &report.blend {
        sections.push(section("The blend", blend_blocks(blend)));
    }
    if let Some(tuning) = &report.tuning {
        sections.push(section("Tuning", tuning::blocks(tuning)?));
    }

    let summary = if fit.is_network {
        "How the responses depend on each other."
    } else {
        "Which predictors drive which responses, and how the responses depend on each other beyond that."
    };
    let page = Page {
        title: "regweave report".into(),
        summary: summary.into(),
        sections,
    };
    Ok(page.to_html()?)
}

pub fn section(title: &str, blocks: Vec<Block>) -> Section {
    Section {
        title: title.into(),
        blocks,
    }
}

fn summary_blocks(fit: &Fit<'_>) -> Vec<Block> {
    let rows = facts::of_fit(fit)
        .into_iter()
        .map(|fact| vec![fact.label.into(), fact.text]);

    let mut blocks = vec![Block::Table(grid(&["This fit", ""], 2, rows))];
    blocks.extend(fit.remarks.warnings(&flag).into_iter().map(Block::Warning));
    blocks.extend(fit.warnings.iter().cloned().map(Block::Warning));
    blocks.extend(fit.remarks.notes.iter().cloned().map(Block::Note));
    blocks
}

fn findings_blocks(file: &ModelFile, found: &Findings) -> Result<Vec<Block>> {
    let meaning = "Each credible set holds, with a probability of at least 95%, a predictor that acts on the response. \
        Its members are too alike for the data to say which. The effect is the change in the response per unit of the \
        likeliest predictor, given that it acts. Purity is the smallest correlation between two members.";
    let sets = findings::strongest_sets(file, found, MOST_ROWS, Detail::Full);

    let mut blocks = vec![Block::Text(meaning.into())];
    blocks.extend(listing(
        sets,
        found.sets.len(),
        "credible sets",
        "findings.csv",
    ));
    blocks.extend(probabilities::figures(file, found)?);
    Ok(blocks)
}

fn coefficient_blocks(fit: &Fit<'_>) -> Result<Vec<Block>> {
    let model = &fit.file.model;
    let mut blocks = Vec::new();

    if model.report().findings.is_some() {
        let caution =
            "These include the background, so they serve prediction and are not findings.";
        blocks.push(Block::Text(caution.into()));
    }
    blocks.extend(heat_map(fit.file)?);

    let table = fit.strongest_coefficients(MOST_ROWS);
    let total = model.coefficients().len();
    let file_name = if fit.omits_background {
        "coefficients.csv leaves out the background, and model.json"
    } else {
        "coefficients.csv"
    };
    blocks.extend(listing(table, total, "coefficients", file_name));

    let units = "A standardised coefficient is in standard deviations of the response per standard deviation of the predictor.";
    blocks.push(Block::Note(units.into()));
    Ok(blocks)
}

fn covariate_blocks(fit: &Fit<'_>) -> Vec<Block> {
    let table = fit.strongest_coefficients(MOST_ROWS);
    let total = fit.file.model.coefficients().len();
    listing(table, total, "coefficients", "coefficients.csv")
}

/// The largest part of W as a picture, unless W is empty.
fn heat_map(file: &ModelFile) -> Result<Option<Block>> {
    let entries = file
        .model
        .coefficients()
        .iter()
        .zip(file.model.standardized_coefficients())
        .map(|(entry, &size)| (entry.predictor, entry.response, size));
    let map = HeatMap::of_largest(&file.predictors, &file.responses, entries);

    let (rows, columns) = map.shape();
    if rows == 0 {
        return Ok(None);
    }

    let svg = map.to_svg()?;
    let caption = format!(
        "The standardised coefficients of the {} and {} that have the largest ones. Rows and columns with similar coefficients stand together.",
        counted(rows, "predictor"),
        counted(columns, "response")
    );
    Ok(Some(Block::Figure { svg, caption }))
}

fn network_blocks(fit: &Fit<'_>, network: &Network) -> Vec<Block> {
    let others = if !fit.has_predictors() {
        ""
    } else if fit.is_network {
        "the covariates and "
    } else {
        "the predictors and "
    };
    let caption = format!(
        "An edge joins two responses that stay correlated once {others}all other responses are accounted for."
    );
    let mut blocks = vec![Block::Network {
        view: network.to_view(),
        caption,
    }];

    let table = fit.strongest_edges(MOST_ROWS);
    let total = fit.file.model.edges().len();
    blocks.extend(listing(table, total, "edges", "precision.csv"));
    blocks
}

fn blend_blocks(blend: &Blend) -> Vec<Block> {
    let note = "W is the weighted average of these members. The weights minimise the error on held-out rows.";
    vec![
        Block::Table(findings::members(blend)),
        Block::Note(note.into()),
    ]
}

/// A table of the strongest of `total` things, with a pointer to the file that has them all.
fn listing(table: Grid, total: usize, what: &str, file_name: &str) -> Vec<Block> {
    let shown = table.rows.len();
    if shown == 0 {
        return vec![Block::Text(format!("The model has no {what}."))];
    }

    let note = format!("{shown} of {total} {what}, strongest first. {file_name} has them all.");
    vec![Block::Table(table), Block::Note(note)]
}
