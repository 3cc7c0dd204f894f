//! The `report.html` of a mapping.

use anyhow::Result;
use regweave_plot::{Axis, Block, Chart, Look, Page, Series, strips};

use super::outcome::Outcome;
use super::skyline::{Skyline, Skylines};
use super::windows::Windows;
use crate::messages::flag;
use crate::report::{MOST_ROWS, section};
use crate::words::grid;

/// The most responses that get a chart of their own.
const MOST_CHARTS: usize = 12;

pub fn html(outcome: &Outcome<'_>, skylines: &Skylines) -> Result<String> {
    let genome = section("Along the genome", figures(outcome, skylines)?);
    let loci = section("Loci", locus_blocks(outcome));
    let summary = section("Summary", summary_blocks(outcome));
    let sections = match outcome.windows() {
        Some(windows) => vec![
            section("What was learned", learned_blocks(windows)?),
            section("Responses", window_blocks(windows)),
            genome,
            loci,
            summary,
        ],
        None => vec![
            genome,
            loci,
            summary,
            section("Responses", response_blocks(outcome)),
        ],
    };

    let page = Page {
        title: "regweave map".into(),
        summary: outcome.headline(),
        sections,
    };
    Ok(page.to_html()?)
}

fn summary_blocks(outcome: &Outcome<'_>) -> Vec<Block> {
    let facts = outcome.facts().into_iter();
    let rows = facts.map(|fact| vec![fact.label.into(), fact.text]);
    let remarks = &outcome.study.remarks;
    let notes = remarks.notes.iter().chain(&outcome.notes);

    let mut blocks = vec![Block::Table(grid(&["This mapping", ""], 2, rows))];
    blocks.extend(remarks.warnings(&flag).into_iter().map(Block::Warning));
    blocks.extend(notes.cloned().map(Block::Note));
    blocks
}

fn locus_blocks(outcome: &Outcome<'_>) -> Vec<Block> {
    let total = outcome.mapping.loci.len();
    if total == 0 {
        return vec![Block::Text(outcome.headline())];
    }

    let meaning = "Each locus is tested given the response's other loci. Its interval spans the markers within 1.5 LOD \
        of the lead, and its effect is for each copy of the lead's counted allele. Its credible set is the fewest markers \
        that hold the cause with a probability of 95%; findings.csv lists them.";
    let shown = total.min(MOST_ROWS);
    vec![
        Block::Text(meaning.into()),
        Block::Table(outcome.loci(MOST_ROWS)),
        Block::Note(format!(
            "{shown} of {total} loci, strongest first. loci.csv has them all."
        )),
    ]
}

fn response_blocks(outcome: &Outcome<'_>) -> Vec<Block> {
    let mut note = String::from(
        "The heritability is the share of a response's variance, after the covariates, that all the markers explain.",
    );
    if outcome.study.responses().len() > MOST_ROWS {
        note += &format!(" Only the first {MOST_ROWS} responses are listed.");
    }
    vec![
        Block::Table(outcome.responses(MOST_ROWS)),
        Block::Note(note),
    ]
}

fn window_blocks(windows: Windows<'_>) -> Vec<Block> {
    let mut meaning = String::from(
        "A response's p-value is that of its whole window, and its q-value is the least false discovery rate at which \
         it is found. The lead, its distance in base pairs, its effect and the size of its credible set are those of \
         the response's strongest locus.",
    );
    if windows.options.cleaning {
        meaning += " The last column is the share of its noise that the cleaning removed.";
    }

    let total = windows.tested().len();
    let shown = total.min(MOST_ROWS);
    vec![
        Block::Text(meaning),
        Block::Table(windows.responses(MOST_ROWS)),
        Block::Note(format!(
            "{shown} of {total} tested responses, strongest first. responses.csv has them all."
        )),
    ]
}

fn learned_blocks(windows: Windows<'_>) -> Result<Vec<Block>> {
    let cleaning = format!(
        "The cleaning takes from each response the noise that distant responses predict. Here it {}{}.",
        if windows.options.cleaning { "" } else { "was " },
        windows.cleaning()
    );
    let prior = format!(
        "The prior says how near to a response its causes lie. Here it {}{}.",
        if windows.could_not_learn() {
            ""
        } else {
            "was "
        },
        windows.prior()
    );

    let mut blocks = vec![Block::Text(cleaning), Block::Text(prior)];
    if !windows.mapping.bands.is_empty() {
        blocks.push(Block::Figure {
            svg: strips(&[weight_chart(windows)])?,
            caption: "A marker's weight is how many times as likely it is to be a cause as the average marker of a \
                      window."
                .into(),
        });
        blocks.push(Block::Table(windows.weights()));
    }
    Ok(blocks)
}

/// Every band gets the same width, since their lengths grow geometrically.
fn weight_chart(windows: Windows<'_>) -> Chart {
    let mut stretches = Vec::new();
    let mut points = Vec::new();
    for (index, (name, band)) in windows.bands().into_iter().enumerate() {
        let start = index as f64;
        stretches.push((name, start, start + 1.0));
        points.push((start + 0.5, band.weight, 0.0));
    }

    let average = vec![(0.0, 1.0, 0.0), (points.len() as f64, 1.0, 0.0)];
    Chart {
        title: "Where the causes lie".into(),
        x: Axis::in_sections("Distance from the response", stretches),
        y: Axis::log("Weight of a marker"),
        series: vec![
            Series::new("learned", 0, Look::Marked, points),
            Series::new("the average marker", 0, Look::Guide, average),
        ],
    }
}

/// One figure for all the responses, and another with a chart for each of those with the strongest loci.
fn figures(outcome: &Outcome<'_>, skylines: &Skylines) -> Result<Vec<Block>> {
    let mut figures = vec![Block::Figure {
        svg: strips(&[chart(outcome, skylines, &skylines.all, None)])?,
        caption: format!(
            "The tests with p ≤ {}, thinned where they crowd. Each tests one marker alone. A locus is drawn at its \
             p-value given the other loci, so it can lie above or below them.",
            outcome.options.max_p
        ),
    }];

    let panels: Vec<Chart> = leading_responses(outcome)
        .into_iter()
        .filter_map(|response| {
            let skyline = skylines.of_responses.get(response)?;
            Some(chart(outcome, skylines, skyline, Some(response)))
        })
        .collect();
    if !panels.is_empty() {
        figures.push(Block::Figure {
            svg: strips(&panels)?,
            caption: "The same for each of the responses with the strongest loci.".into(),
        });
    }
    Ok(figures)
}

fn leading_responses(outcome: &Outcome<'_>) -> Vec<usize> {
    let mut responses = Vec::new();
    for locus in outcome.strongest() {
        if responses.len() < MOST_CHARTS && !responses.contains(&locus.response) {
            responses.push(locus.response);
        }
    }
    responses
}

/// The chart of one response, or of all of them for `None`.
fn chart(
    outcome: &Outcome<'_>,
    skylines: &Skylines,
    skyline: &Skyline,
    only: Option<usize>,
) -> Chart {
    let tests = skyline.points().map(|(x, height)| (x, height, 0.0));
    let loci = outcome
        .strongest()
        .into_iter()
        .filter(|locus| only.is_none_or(|shown| shown == locus.response))
        .filter_map(|locus| Some((skylines.coordinate(&locus.lead)?, -locus.p.log10(), 0.0)))
        .take(MOST_ROWS);

    Chart {
        title: only.map_or("All responses".into(), |k| {
            outcome.study.responses()[k].clone()
        }),
        x: skylines.axis(),
        y: Axis::linear("−log₁₀ p").spanning(0.0, 1.0),
        series: vec![
            Series::new("a test", 0, Look::Scattered, tests.collect()),
            Series::new("a locus", 1, Look::Scattered, loci.collect()),
        ],
    }
}
