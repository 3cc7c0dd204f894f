//! `report.html`.

use anyhow::Result;
use regweave::{Candidate, Family, Findings, Tuning};
use regweave_plot::{
    Axis, Block, Chart, Grid, HeatMap, Look, Network, Page, Section, Series, charts, strips,
};

use crate::describe::{Fit, settings};
use crate::findings;
use crate::messages::flag;
use crate::words::{counted, grid, number, percent};

/// The longest table. The CSV files have everything.
const MOST_ROWS: usize = 1000;

fn section(title: &str, blocks: impl IntoIterator<Item = Block>) -> Section {
    Section {
        title: title.into(),
        blocks: blocks.into_iter().collect(),
    }
}

fn listing(table: Grid, total: usize, what: &str, file: &str) -> Vec<Block> {
    match table.rows.len() {
        0 => vec![Block::Text(format!("The model has no {what}."))],
        shown => vec![
            Block::Table(table),
            Block::Note(format!(
                "{shown} of {total} {what}, strongest first. {file} has them all."
            )),
        ],
    }
}

pub fn page(fit: &Fit<'_>, network: &Network) -> Result<String> {
    let model = &fit.file.model;
    let facts = grid(
        &["This fit", ""],
        2,
        fit.facts()
            .into_iter()
            .map(|(label, fact)| vec![label.into(), fact]),
    );
    let remarks = fit
        .remarks
        .warnings(&flag)
        .into_iter()
        .chain(fit.warnings.iter().cloned())
        .map(Block::Warning)
        .chain(fit.remarks.notes.iter().cloned().map(Block::Note));
    let network = Block::Network {
        view: network.to_view(),
        caption: "An edge joins two responses that stay correlated once the predictors and all other responses are accounted for.".into(),
    };
    let coefficients = listing(
        fit.strongest_coefficients(MOST_ROWS),
        model.coefficients().len(),
        "coefficients",
        "coefficients.csv",
    );
    let units = Block::Note("A standardised coefficient is in standard deviations of the response per standard deviation of the predictor.".into());
    let edges = listing(
        fit.strongest_edges(MOST_ROWS),
        model.edges().len(),
        "edges",
        "precision.csv",
    );
    let mut sections = vec![
        section("Summary", [Block::Table(facts)].into_iter().chain(remarks)),
        section(
            "Coefficients",
            heat_map(fit)?
                .into_iter()
                .chain(coefficients)
                .chain([units]),
        ),
        section("Network", [network].into_iter().chain(edges)),
        section("Responses", responses(fit)),
    ];
    if let Some(found) = &model.report().findings {
        let caution =
            "These include the background, so they serve prediction and are not findings.";
        sections[1].blocks.insert(0, Block::Text(caution.into()));
        sections.insert(1, findings_section(fit, found)?);
    }
    sections.extend(model.report().blend.as_ref().map(|blend| {
        let note =
            "W is the weighted average of these members. The weights minimise the error on held-out rows.";
        section("The blend", [Block::Table(findings::members(blend)), Block::Note(note.into())])
    }));
    sections.extend(model.report().tuning.as_ref().map(tuning).transpose()?);
    let summary =
        "Which predictors drive which responses, and how the responses depend on each other beyond that."
            .into();
    Ok(Page {
        title: "regweave report".into(),
        summary,
        sections,
    }
    .to_html()?)
}

/// The largest part of W as a picture, unless W is empty.
fn heat_map(fit: &Fit<'_>) -> Result<Option<Block>> {
    let file = fit.file;
    let entries = file
        .model
        .coefficients()
        .iter()
        .zip(file.model.standardized_coefficients());
    let map = HeatMap::of_largest(
        &file.predictors,
        &file.responses,
        entries.map(|(entry, &size)| (entry.predictor, entry.response, size)),
    );
    let (rows, columns) = map.shape();
    let caption = format!(
        "The standardised coefficients of the {} and {} that have the largest ones. Rows and columns with similar coefficients stand together.",
        counted(rows, "predictor"),
        counted(columns, "response")
    );
    Ok((rows > 0)
        .then(|| map.to_svg())
        .transpose()?
        .map(|svg| Block::Figure { svg, caption }))
}

fn findings_section(fit: &Fit<'_>, found: &Findings) -> Result<Section> {
    /// The most responses that get a chart of their own.
    const MOST_CHARTS: usize = 12;
    let meaning = "Each credible set holds, with a probability of at least 95%, a predictor that acts on the response. \
        Its members are too alike for the data to say which. The effect is the change in the response per unit of the \
        likeliest predictor, given that it acts. Purity is the smallest correlation between two members.";
    let sets = findings::strongest_sets(fit.file, found, MOST_ROWS, true);
    let mut blocks = vec![Block::Text(meaning.into())];
    blocks.extend(listing(
        sets,
        found.sets.len(),
        "credible sets",
        "findings.csv",
    ));

    let shares = &found.explained_by_sets;
    let mut order: Vec<usize> = (0..shares.len())
        .filter(|&k| shares[k] > 0.0 && shares.len() > 1)
        .collect();
    order.sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));
    let chart = |response| findings::probability_chart(fit.file, found, response);
    let caption = "The probability that each predictor acts on a response. Those below 0.01 are drawn only if they are in a set.";
    blocks.push(Block::Figure {
        svg: strips(&[chart(None)])?,
        caption: caption.into(),
    });
    if !order.is_empty() {
        let panels: Vec<Chart> = order
            .into_iter()
            .take(MOST_CHARTS)
            .map(|k| chart(Some(k)))
            .collect();
        let caption = "The same for each of the responses whose sets explain most.".into();
        blocks.push(Block::Figure {
            svg: strips(&panels)?,
            caption,
        });
    }
    Ok(section("Findings", blocks))
}

fn responses(fit: &Fit<'_>) -> [Block; 2] {
    let (model, m) = (&fit.file.model, fit.file.responses.len());
    let (mut coefs, mut degrees, r_squared) = (vec![0; m], vec![0; m], &model.report().r_squared);
    let held_out = &model.report().held_out_r_squared;
    let best = |k: usize| {
        held_out
            .get(k)
            .map_or(r_squared[k], |share| share.unwrap_or(f64::NEG_INFINITY))
    };
    model
        .coefficients()
        .iter()
        .for_each(|entry| coefs[entry.response] += 1);
    model
        .edges()
        .iter()
        .flat_map(|edge| [edge.row, edge.column])
        .for_each(|k| degrees[k] += 1);
    let (mut order, found): (Vec<usize>, _) = ((0..m).collect(), &model.report().findings);
    order.sort_by(|&a, &b| {
        best(b)
            .total_cmp(&best(a))
            .then(degrees[b].cmp(&degrees[a]))
    });
    let row = |k: usize| {
        let shown = |share: f64| format!("{:.3}", if share.abs() < 5e-4 { 0.0 } else { share });
        let bar = "█".repeat((20.0 * best(k)).round() as usize);
        let mut cells = vec![
            fit.file.responses[k].clone(),
            bar,
            shown(r_squared[k]),
            coefs[k].to_string(),
            degrees[k].to_string(),
            number(model.intercept()[k]),
        ];
        cells.splice(
            2..2,
            held_out.get(k).map(|share| share.map_or("–".into(), shown)),
        );
        let shares = found
            .iter()
            .flat_map(|found| [found.explained_by_sets[k], found.explained_by_background[k]]);
        cells.extend(shares.map(percent));
        cells
    };
    let mut header = vec![
        "Response",
        "",
        "Training R²",
        "Coefficients",
        "Edges",
        "Intercept",
    ];
    header.splice(2..2, held_out.first().map(|_| "Out-of-fold R²"));
    header.extend(
        found
            .iter()
            .flat_map(|_| ["Explained by sets", "By the background"]),
    );
    [
        Block::Table(grid(&header, 2, order.into_iter().map(row))),
        Block::Note(if held_out.is_empty() {
            "No rows were held out in this fit, so R² is on the training rows, and new rows will do worse."
                .into()
        } else {
            "Out-of-fold R² is on rows that the fit did not see, so it is what to expect of new rows. The bars show it.".into()
        }),
    ]
}

fn tuning(tuning: &Tuning) -> Result<Section> {
    let point = |candidate: &Candidate| {
        Some((
            candidate.parameters.coefs?.max(1) as f64,
            candidate.error?,
            0.0,
        ))
    };
    let mut families: Vec<Family> = tuning
        .curve
        .iter()
        .map(|candidate| candidate.family)
        .collect();
    families.sort_by_key(|&family| family as usize);
    families.dedup();
    let of_family = |(color, &family): (usize, &Family)| {
        let mut points: Vec<_> = tuning
            .curve
            .iter()
            .filter(|candidate| candidate.family == family)
            .filter_map(point)
            .collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let look = if matches!(family, Family::Lasso | Family::Converged) {
            Look::Marked
        } else {
            Look::Scattered
        };
        Series::new(&family.to_string(), color, look, points)
    };
    let mut series: Vec<Series> = families.iter().enumerate().map(of_family).collect();
    let sizes = || tuning.curve.iter().filter_map(point).map(|point| point.0);
    // Far above the candidates, the line of the mean would flatten them all.
    if tuning
        .curve
        .iter()
        .any(|candidate| candidate.error > Some(0.7 * tuning.mean_error))
    {
        let ends = [f64::min, f64::max]
            .into_iter()
            .filter_map(|end| sizes().reduce(end));
        series.push(Series::new(
            "training mean",
            0,
            Look::Guide,
            ends.map(|size| (size, tuning.mean_error, 0.0)).collect(),
        ));
    }
    series.extend(
        tuning
            .chosen
            .and_then(|at| point(&tuning.curve[at]))
            .map(|chosen| Series::new("chosen", 0, Look::Ringed, vec![chosen])),
    );
    let chart = Chart {
        title: String::new(),
        x: Axis::log("Non-zero coefficients"),
        y: Axis::linear("Cross-validated error"),
        series,
    };
    let caption = format!(
        "Every candidate tried. The error is the mean square over held-out entries, with each response in its own standard \
         deviations unless standardisation is off. The training mean scores {}. A candidate replaces a safer one only if it \
         is clearly better, so the chosen one need not be the lowest.",
        number(tuning.mean_error)
    );
    let row = |c: &Candidate| {
        vec![
            c.family.to_string(),
            settings(&c.parameters, number),
            c.error.map_or("failed".into(), number),
            c.standard_error.map_or(String::new(), number),
        ]
    };
    let table = grid(
        &["Kind", "Settings", "Error", "Standard error"],
        2,
        tuning.curve.iter().map(row),
    );
    Ok(section(
        "Tuning",
        [
            Block::Figure {
                svg: charts(&[chart])?,
                caption,
            },
            Block::Folded("The candidates".into(), table),
        ],
    ))
}
