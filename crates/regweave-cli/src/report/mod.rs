//! `report.html`.

pub mod atlas;
mod findings;
mod responses;
mod tuning;

use anyhow::Result;
use regweave::Blend;
use regweave_io::ModelFile;
use regweave_plot::{Block, Grid, HeatMap, Network, Page, Section};

use crate::describe::Fit;
use crate::facts;
use crate::messages::flag;
use crate::words::{Fact, counted, grid};

/// The longest table. The CSV files have everything.
pub const MOST_ROWS: usize = 1000;

pub fn page(fit: &Fit<'_>, network: &Network) -> Result<String> {
    let model = &fit.file.model;
    let report = model.report();
    let found = report
        .findings
        .as_ref()
        .filter(|found| !found.sets.is_empty());
    let atlas = found.map(|found| findings::atlas(fit.file, found, &fit.pictures));

    let mut results = atlas.as_ref().map_or(Vec::new(), findings::sections);
    if !fit.is_network && !model.coefficients().is_empty() {
        results.push(section("Coefficients", coefficient_blocks(fit)?));
    }
    if !model.edges().is_empty() {
        results.push(section("Network", network_blocks(fit, network)));
    }
    if fit.is_network && fit.has_predictors() {
        results.push(section("Covariates", covariate_blocks(fit)));
    }
    results.push(section("Responses", responses::blocks(fit)));
    if let Some(blend) = &report.blend {
        results.push(section("The blend", blend_blocks(blend)));
    }

    let provenance = Provenance {
        title: "This fit",
        facts: facts::of_fit(fit),
        warnings: [fit.remarks.warnings(&flag), fit.warnings.clone()].concat(),
        notes: fit.remarks.notes.clone(),
    };
    let mut sections = provenance.beside(results);
    if let Some(tuning) = &report.tuning {
        sections.push(section("Tuning", tuning::blocks(tuning)?));
    }

    let page = Page {
        title: "regweave report".into(),
        summary: headline(fit),
        sections,
    };
    Ok(match &atlas {
        Some(atlas) => page.to_html_with(atlas)?,
        None => page.to_html()?,
    })
}

/// One sentence on what was found, which also accounts for the sections that are left out.
fn headline(fit: &Fit<'_>) -> String {
    let model = &fit.file.model;
    let responses = counted(model.response_count(), "response");
    let edges = match model.edges().len() {
        0 => "no edge".into(),
        count => counted(count, "edge"),
    };
    if fit.is_network {
        return format!("Found {edges} among {responses}.");
    }

    let (effects, mut affected): (String, Vec<usize>) = match &model.report().findings {
        Some(found) => (
            counted(found.sets.len(), "credible set"),
            found.sets.iter().map(|set| set.response).collect(),
        ),
        None => (
            counted(model.coefficients().len(), "coefficient"),
            model
                .coefficients()
                .iter()
                .map(|entry| entry.response)
                .collect(),
        ),
    };
    affected.sort_unstable();
    affected.dedup();

    match (model.response_count(), affected.len()) {
        (1, _) => format!("Found {effects} for the response."),
        (_, 0) => format!("Found {effects} for {responses}, and {edges} among them."),
        (_, count) => {
            format!("Found {effects} for {count} of {responses}, and {edges} among the responses.")
        }
    }
}

pub fn section(title: &str, blocks: Vec<Block>) -> Section {
    Section {
        title: title.into(),
        blocks,
    }
}

/// How the files were read, and how the results were made from them.
pub struct Provenance {
    pub title: &'static str,
    pub facts: Vec<Fact>,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

impl Provenance {
    /// It follows the results, unless it has a warning, which must be read before them.
    pub fn beside(self, mut results: Vec<Section>) -> Vec<Section> {
        let at = if self.warnings.is_empty() {
            results.len()
        } else {
            0
        };
        let rows = self
            .facts
            .into_iter()
            .map(|fact| vec![fact.label.into(), fact.text]);

        let mut blocks: Vec<Block> = self.warnings.into_iter().map(Block::Warning).collect();
        blocks.push(Block::Table(grid(&[self.title, ""], 2, rows)));
        blocks.extend(self.notes.into_iter().map(Block::Note));
        results.insert(at, section("Summary", blocks));
        results
    }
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

/// The largest part of W as a picture. It has no kept covariates, whose effects would hide the others.
fn heat_map(file: &ModelFile) -> Result<Option<Block>> {
    let kept = &file.model.report().kept;
    let entries = file
        .model
        .coefficients()
        .iter()
        .zip(file.model.standardized_coefficients())
        .filter(|(entry, _)| !kept.contains(&entry.predictor))
        .map(|(entry, &size)| (entry.predictor, entry.response, size));
    let map = HeatMap::of_largest(&file.predictors, &file.responses, entries);

    let (rows, columns) = map.shape();
    // One row or column shows no more than the table does.
    if rows.min(columns) <= 1 {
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
        Block::Table(crate::findings::members(blend)),
        Block::Note(note.into()),
    ]
}

/// A table of the strongest of `total` things, with a pointer to the file that has them all.
fn listing(table: Grid, total: usize, what: &str, file_name: &str) -> Vec<Block> {
    let shown = table.rows.len();
    let note = format!("{shown} of {total} {what}, strongest first. {file_name} has them all.");
    vec![Block::Table(table), Block::Note(note)]
}
