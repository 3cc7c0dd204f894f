//! The `report.html` of a mapping.

use anyhow::Result;
use regweave_plot::atlas::Atlas;
use regweave_plot::{Axis, Block, Chart, Look, Page, Section, Series, strips};

use super::atlas::atlas;
use super::outcome::Outcome;
use super::skyline::Skylines;
use super::windows::Windows;
use crate::messages::flag;
use crate::report::atlas::{loci_blocks, map_section};
use crate::report::{MOST_ROWS, Provenance, section};

pub fn html(outcome: &Outcome<'_>, skylines: &Skylines) -> Result<String> {
    let atlas = atlas(outcome, skylines)?;

    let title = match skylines.genome.has_positions() {
        true => "Along the genome",
        false => "All the predictors",
    };
    let mut results = vec![section(title, vec![overview(outcome)])];
    results.extend(loci_section(outcome, &atlas));
    results.extend(map_section(&atlas));
    match outcome.windows() {
        Some(windows) => results.extend([
            section("Responses", window_blocks(windows)),
            section("What was learned", learned_blocks(windows)?),
        ]),
        None => results.push(section("Responses", response_blocks(outcome))),
    }

    let remarks = &outcome.study.remarks;
    let provenance = Provenance {
        title: "This mapping",
        facts: outcome.facts(),
        warnings: remarks.warnings(&flag),
        notes: [remarks.notes.as_slice(), &outcome.notes].concat(),
    };
    let page = Page {
        title: "regweave map".into(),
        summary: outcome.headline(),
        sections: provenance.beside(results),
    };
    Ok(page.to_html_with(&atlas)?)
}

/// The Manhattan plot and the QQ plot.
fn overview(outcome: &Outcome<'_>) -> Block {
    let max_p = outcome.options.max_p;
    let tests = format!(
        "Blue dots are tests of one marker alone with p ≤ {max_p}, thinned where they crowd."
    );
    let loci = "Orange dots are the loci, or the strongest if there are over a thousand. Each is tested given \
        the response's other loci; choose one to see it below.";
    let quantiles = match outcome.windows() {
        Some(_) => "The QQ plot has the p-value of each response's whole window.",
        None => {
            "The QQ plot has every test. λ is their median χ² over what noise would give. Confounding raises it, but \
             so do true effects, most of all in a cross, where each is linked to much of its chromosome."
        }
    };
    Block::Manhattan(format!("{tests} {loci} {quantiles}"))
}

fn loci_section(outcome: &Outcome<'_>, atlas: &Atlas) -> Option<Section> {
    if outcome.mapping.loci.is_empty() {
        return None;
    }

    let site = match outcome.study.sites().iter().any(Option::is_some) {
        true => " A dashed line is the response's own position.",
        false => "",
    };
    let caption = format!(
        "Choose a row to see its locus. Every marker there is tested given the response's other loci. The credible \
         set is the fewest markers that hold the cause with a probability of 95%, and findings.csv lists them.{site} \
         The boxes show the response's own values by the lead's genotype: their range, quartiles and median. An \
         effect is for each copy of the lead's counted allele."
    );
    Some(section(
        "Loci",
        loci_blocks(atlas, &caption, "loci", "loci.csv"),
    ))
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
