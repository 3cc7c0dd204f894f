//! The atlas of a fit's findings.

use std::collections::HashSet;

use regweave::{Findings, Model, Training};
use regweave_io::pictures::Genome;
use regweave_io::{ModelFile, pictures};

use super::Atlas;
use super::axis::Axis;
use super::overview::{Mark, Overview, Test};
use super::views::views;

/// The tables of the plots along the predictors, which need only the model. A set has a row for each member.
pub fn overview_of_findings(file: &ModelFile, found: &Findings) -> Atlas {
    let genome = Genome::of_model(file);
    let axis = Axis::new(&genome);
    let along = |predictor| Some(axis.along(genome.place_of_predictor(file, predictor)?));

    let marks = found.sets.iter().map(|set| {
        let lead = &set.members[0];
        Mark {
            response: set.response,
            lead: &file.predictors[lead.predictor],
            along: along(lead.predictor),
            height: lead.probability,
            strength: set.explained,
            rows: set.members.len(),
        }
    });
    let overview = Overview {
        responses: &file.responses,
        sites: vec![None; file.responses.len()],
        marks: marks.collect(),
        tests: tests(found, along),
        axis,
    };
    Atlas {
        tables: overview.into_tables(),
        points: Vec::new(),
    }
}

/// `along` says where a predictor is drawn.
fn tests(found: &Findings, along: impl Fn(usize) -> Option<f64>) -> Vec<Test> {
    let mut members = HashSet::new();
    for set in &found.sets {
        members.extend(
            set.members
                .iter()
                .map(|member| (member.predictor, set.response)),
        );
    }

    let probabilities = found.probabilities.iter();
    let tests = probabilities.filter_map(|&(predictor, response, height)| {
        Some(Test {
            response,
            along: along(predictor)?,
            height,
            is_in_set: members.contains(&(predictor, response)),
        })
    });
    tests.collect()
}

/// The views of the credible sets, which need the tables that were fitted. It uses rayon's threads.
pub fn views_of_findings(training: &Training<'_>, model: &Model) -> Option<Atlas> {
    let report = model.report();
    let found = report.findings.as_ref()?;
    let (x, y) = training.tables();
    Some(views(&pictures::of_findings(x, y, found, &report.kept)))
}
