//! Charts of the inclusion probabilities, along the genome or along the predictors.

use std::collections::HashSet;

use anyhow::Result;
use regweave::Findings;
use regweave_io::ModelFile;
use regweave_plot::{Axis, Block, Chart, Look, Series, strips};

use super::genome::Genome;

/// The most responses that get a chart of their own.
const MOST_CHARTS: usize = 12;
/// More points than this in a series would only make the page slow.
const MOST_POINTS: usize = 2000;
/// A smaller probability is drawn only if its predictor is in a set.
const SMALLEST_DRAWN: f64 = 0.01;

/// One figure for all the responses, and another with a chart for each of those whose sets explain most.
pub fn figures(file: &ModelFile, found: &Findings) -> Result<Vec<Block>> {
    let mut figures = vec![Block::Figure {
        svg: strips(&[chart(file, found, None)])?,
        caption: format!(
            "The probability that each predictor acts on a response. Those below {SMALLEST_DRAWN} are drawn only if they are in a set."
        ),
    }];

    let panels: Vec<Chart> = best_explained(&found.explained_by_sets)
        .into_iter()
        .map(|response| chart(file, found, Some(response)))
        .collect();
    if !panels.is_empty() {
        figures.push(Block::Figure {
            svg: strips(&panels)?,
            caption: "The same for each of the responses whose sets explain most.".into(),
        });
    }
    Ok(figures)
}

/// The responses that get a chart of their own, given the share of each that its sets explain.
fn best_explained(shares: &[f64]) -> Vec<usize> {
    // The chart of a lone response would repeat that of all the responses.
    if shares.len() <= 1 {
        return Vec::new();
    }

    let mut order: Vec<usize> = (0..shares.len()).filter(|&k| shares[k] > 0.0).collect();
    order.sort_by(|&a, &b| shares[b].total_cmp(&shares[a]));
    order.truncate(MOST_CHARTS);
    order
}

/// The chart of one response, or of all of them for `None`.
fn chart(file: &ModelFile, found: &Findings, only: Option<usize>) -> Chart {
    let is_shown = |response: usize| only.is_none_or(|shown| shown == response);
    let loci = (0..file.predictors.len()).filter_map(|j| file.locus(j));
    let genome = Genome::of(loci);

    let mut members = HashSet::new();
    for set in found.sets.iter().filter(|set| is_shown(set.response)) {
        members.extend(
            set.members
                .iter()
                .map(|member| (member.predictor, set.response)),
        );
    }

    let mut in_sets = Vec::new();
    let mut in_no_set = Vec::new();
    for &(predictor, response, probability) in &found.probabilities {
        if !is_shown(response) {
            continue;
        }
        let Some(x) = coordinate(file, genome.as_ref(), predictor) else {
            continue;
        };
        if members.contains(&(predictor, response)) {
            in_sets.push((x, probability, 0.0));
        } else if probability >= SMALLEST_DRAWN {
            in_no_set.push((x, probability, 0.0));
        }
    }

    Chart {
        title: only.map_or("All responses".into(), |k| file.responses[k].clone()),
        x: match genome {
            Some(genome) => genome.axis(),
            None => Axis::linear("Predictor, in the order of the columns")
                .spanning(1.0, file.predictors.len() as f64),
        },
        y: Axis::linear("Inclusion probability").spanning(0.0, 1.0),
        series: vec![
            highest_points("in no set", 0, in_no_set),
            highest_points("in a credible set", 1, in_sets),
        ],
    }
}

/// Where a predictor lies on the horizontal axis. One without a locus is not drawn along a genome.
fn coordinate(file: &ModelFile, genome: Option<&Genome>, predictor: usize) -> Option<f64> {
    let Some(genome) = genome else {
        return Some(predictor as f64 + 1.0);
    };
    let (chromosome, position) = file.locus(predictor)?;
    genome.coordinate(chromosome, position)
}

fn highest_points(label: &str, color: usize, mut points: Vec<(f64, f64, f64)>) -> Series {
    points.sort_by(|(_, a, _), (_, b, _)| b.total_cmp(a));
    points.truncate(MOST_POINTS);
    Series::new(label, color, Look::Scattered, points)
}
