//! The data of a mapping's plots.

use anyhow::Result;
use regweave_io::pictures;
use regweave_map::Histogram;
use regweave_plot::atlas::{Atlas, Track};

use super::outcome::Outcome;
use super::skyline::{Skyline, Skylines};
use crate::report::atlas::add_loci;

pub fn atlas(outcome: &Outcome<'_>, skylines: &Skylines) -> Result<Atlas> {
    let study = outcome.study;
    let genome = &skylines.genome;

    let sites = study.sites().iter().map(|site| {
        let site = site.as_ref()?;
        genome.place(&site.chromosome, site.position)
    });
    let mut atlas = Atlas {
        least_height: -outcome.options.max_p.max(f64::MIN_POSITIVE).log10(),
        responses: study.responses().into(),
        sites: sites.collect(),
        tracks: tracks(outcome, skylines),
        ..Atlas::default()
    };

    let mut pictures = pictures::of_loci(&study.study(), &outcome.strongest())?;
    for point in pictures.iter_mut().flat_map(|picture| &mut picture.points) {
        // A picture counts off only the markers of its own chromosome.
        if let Some(number) = genome.number_of(&point.name) {
            point.position = number;
        }
    }
    add_loci(&mut atlas, genome, outcome.loci(usize::MAX), pictures);
    Ok(atlas)
}

fn tracks(outcome: &Outcome<'_>, skylines: &Skylines) -> Vec<Track> {
    let summaries = &outcome.mapping.responses;
    if outcome.options.window.is_some() {
        return vec![Track {
            tests: skylines.all.tests(),
            quantiles: pictures::quantiles_of_windows(&outcome.mapping),
            ..Track::default()
        }];
    }

    let mut all = Histogram::default();
    for summary in summaries {
        all.add(&summary.tests);
    }
    let mut tracks = vec![track(None, &skylines.all, &all)];
    for (response, skyline) in skylines.of_responses.iter().enumerate() {
        tracks.push(track(Some(response), skyline, &summaries[response].tests));
    }
    tracks
}

fn track(response: Option<usize>, skyline: &Skyline, tests: &Histogram) -> Track {
    Track {
        response,
        tests: skyline.tests(),
        quantiles: tests.quantiles(),
        inflation: tests.inflation(),
    }
}
