//! The parts of a model, as R's vectors, matrices and lists of columns. Positions count from 1.

use extendr_api::prelude::*;
use regweave::{Findings, Model};
use regweave_embed::overview_of_findings;
use regweave_io::ModelFile;
use regweave_plot::{Link, Network};
use serde_json::json;

use crate::sheets::atlas_parts;
use crate::values::{Outcome, failure, from_json, matrix};

/// The length of the part named "strongest".
const MOST_COEFFICIENTS: usize = 1000;

/// A list of columns, each computed from every one of the rows.
macro_rules! columns {
    ($rows:expr, |$row:pat_param| $($name:ident = $value:expr),+ $(,)?) => {{
        let rows: Vec<_> = $rows.collect();
        // Each column uses only some of what the pattern binds.
        #[allow(unused_variables)]
        let list = list!($($name = rows.iter().map(|&$row| $value).collect::<Vec<_>>()),+);
        Robj::from(list)
    }};
}

/// What is small enough to be kept beside the model.
fn about(file: &ModelFile) -> Robj {
    let model = &file.model;
    let report = model.report();
    let tuning = report.tuning.as_ref();
    let blend = report.blend.as_ref();
    let found = report.findings.as_ref();

    from_json(&json!({
        "method": report.method,
        "status": report.status.to_string(),
        "rows": report.rows,
        "predictors": file.predictors,
        "responses": file.responses,
        "only_covariates": file.model.report().kept.len() == file.predictors.len(),
        "named_predictors": file.named_predictors,
        "factors": file.factors.iter().map(|factor| &factor.name).collect::<Vec<_>>(),
        "one_dimensional": file.one_dimensional,
        "series": file.autoregression,
        "group": file.preparation().steps.group,
        "settings": report.parameters,
        "normal_scores": model.has_normal_scores(),
        "coefficients": model.coefficients().len(),
        "edges": model.edges().len(),
        "sets": found.map(|found| found.sets.len()),
        "impure_sets": found.map(|found| found.impure_sets),
        "explained_by_sets": found.map(|found| &found.explained_by_sets),
        "explained_by_background": found.map(|found| &found.explained_by_background),
        "r_squared": report.r_squared,
        "held_out_r_squared": report.held_out_r_squared,
        "cv_error": tuning.map(|tuning| tuning.error()).or(blend.map(|blend| blend.error)),
        "mean_error": tuning.map(|tuning| tuning.mean_error).or(blend.map(|blend| blend.mean_error)),
        "members": blend.map(|blend| &blend.members),
    }))
}

/// W under its intercepts.
fn coefficient_matrix(model: &Model) -> Robj {
    let rows = model.predictor_count() + 1;
    let mut matrix = RMatrix::new_matrix(rows, model.response_count(), |i, k| {
        if i == 0 { model.intercept()[k] } else { 0.0 }
    });

    let cells = matrix.data_mut();
    for entry in model.coefficients() {
        cells[entry.response * rows + entry.predictor + 1] = entry.value;
    }
    matrix.into()
}

/// The coefficients that are largest in standard deviations.
fn strongest(file: &ModelFile) -> Robj {
    let mut all: Vec<_> = file
        .model
        .coefficients()
        .iter()
        .zip(file.model.standardized_coefficients())
        .collect();
    all.sort_by(|(_, a), (_, b)| b.abs().total_cmp(&a.abs()));

    columns!(
        all.into_iter().take(MOST_COEFFICIENTS),
        |(entry, size)| predictor = &*file.predictors[entry.predictor],
        response = &*file.responses[entry.response],
        coefficient = entry.value,
        standardized = *size,
    )
}

fn edges(file: &ModelFile) -> Robj {
    let edges = file.model.edges();
    let stability = file.model.report().stability.as_ref();

    columns!(
        edges.iter(),
        |edge| from = &*file.responses[edge.row],
        to = &*file.responses[edge.column],
        partial_correlation = edge.partial_correlation,
        precision = edge.value,
        stability = stability.map(|shares| shares.of_edge(edge.row, edge.column)),
    )
}

fn findings(file: &ModelFile, found: &Findings) -> Robj {
    let markers = file.preparation().steps.markers;
    let members = found
        .numbered_sets()
        .flat_map(|(number, set)| set.members.iter().map(move |member| (number, set, member)));

    columns!(
        members,
        |(number, set, member)| response = &*file.responses[set.response],
        set = number as i32,
        predictor = &*file.predictors[member.predictor],
        probability = member.probability,
        effect = member.effect,
        sd = member.sd,
        explained = set.explained,
        purity = set.purity,
        chromosome = file.locus(member.predictor).map_or("", |locus| locus.0),
        position = file.locus(member.predictor).map(|locus| locus.1 as f64),
        allele = markers
            .get(&member.predictor)
            .map_or("", |marker| &*marker.alleles[0]),
    )
}

fn stability(file: &ModelFile) -> Option<Robj> {
    let shares = file.model.report().stability.as_ref()?;
    let coefficients = shares
        .coefficients
        .iter()
        .map(|entry| ("coefficient", &file.predictors, entry));
    let edges = shares
        .edges
        .iter()
        .map(|entry| ("edge", &file.responses, entry));

    Some(columns!(
        coefficients.chain(edges),
        |(kind, names, entry)| kind = kind,
        from = &*names[entry.0],
        to = &*file.responses[entry.1],
        stability = entry.2,
    ))
}

/// The coordinates of the nodes, as the command's report has them.
fn layout(file: &ModelFile) -> Robj {
    let links = file
        .model
        .edges()
        .into_iter()
        .map(|edge| Link::new(edge.row, edge.column, edge.partial_correlation));
    let network = Network {
        nodes: file.responses.clone(),
        links: links.collect(),
    };
    from_json(&json!(network.to_view()))
}

/// The part of this name, or `NULL` if the model has none.
pub fn part(file: &ModelFile, name: &str) -> Outcome<Robj> {
    let model = &file.model;
    let found = model.report().findings.as_ref();

    let part = match name {
        "about" => Some(about(file)),
        "coefficients" => Some(coefficient_matrix(model)),
        "strongest" => Some(strongest(file)),
        "precision" => Some(matrix(model.precision())),
        "loadings" => Some(matrix(model.loadings())),
        "edges" => Some(edges(file)),
        "layout" => Some(layout(file)),
        "findings" => found.map(|found| findings(file, found)),
        "overview" => found.map(|found| atlas_parts(overview_of_findings(file, found))),
        "stability" => stability(file),
        other => return Err(failure(format!("a model has no part named {other:?}"))),
    };
    Ok(part.unwrap_or_else(|| ().into()))
}
