//! The credible sets of a fit, and its inclusion probabilities along the genome or along the predictors.

use regweave::Findings;
use regweave_io::ModelFile;
use regweave_io::pictures::{Genome, Picture};
use regweave_plot::atlas::{Atlas, Test, Track};
use regweave_plot::{Block, Section};

use super::atlas::{add_loci, loci_blocks, map_section};
use super::section;
use crate::findings::{self, Detail};

/// With more responses than this, none has a plot of its own.
const MOST_TRACKS: usize = 200;
/// The most points in the plot of all the responses, and in that of one.
const MOST_POINTS: usize = 4000;
const MOST_POINTS_OF_ONE: usize = 150;
/// A smaller probability is not drawn.
const SMALLEST_DRAWN: f64 = 0.01;

/// There is a picture for each of the sets.
pub fn atlas(file: &ModelFile, found: &Findings, pictures: &[Picture]) -> Atlas {
    let genome = Genome::of_model(file);
    let mut atlas = Atlas {
        is_probability: true,
        responses: file.responses.clone(),
        tracks: tracks(file, found, &genome),
        ..Atlas::default()
    };

    let table = findings::strongest_sets(file, found, usize::MAX, Detail::Full);
    let ranked = findings::ranking(found).into_iter();
    let pictures = ranked.map(|index| pictures[index].clone()).collect();
    add_loci(&mut atlas, &genome, table, pictures);
    atlas
}

fn tracks(file: &ModelFile, found: &Findings, genome: &Genome) -> Vec<Track> {
    let drawn = found
        .probabilities
        .iter()
        .filter(|entry| entry.2 >= SMALLEST_DRAWN);
    let mut tests: Vec<Test> = drawn
        .filter_map(|&(predictor, response, height)| {
            Some(Test {
                name: file.predictors[predictor].as_str().into(),
                place: genome.place_of_predictor(file, predictor)?,
                response,
                height,
            })
        })
        .collect();
    tests.sort_by(|a, b| b.height.total_cmp(&a.height));

    let track = |response: Option<usize>, most: usize| {
        let own = tests
            .iter()
            .filter(|test| response.is_none_or(|shown| shown == test.response));
        Track {
            response,
            tests: own.take(most).cloned().collect(),
            ..Track::default()
        }
    };
    let mut tracks = vec![track(None, MOST_POINTS)];
    if (2..=MOST_TRACKS).contains(&file.responses.len()) {
        tracks.extend((0..file.responses.len()).map(|k| track(Some(k), MOST_POINTS_OF_ONE)));
    }
    tracks
}

/// Whether the view of the first set already has every point of an overview.
fn shows_everything(atlas: &Atlas) -> bool {
    let first = &atlas.loci[0];
    let mut tests = atlas.tracks[0].tests.iter();
    tests.all(|test| {
        test.response == first.response && first.points.iter().any(|point| point.name == test.name)
    })
}

/// The sections that show the atlas, which has at least one set.
pub fn sections(atlas: &Atlas) -> Vec<Section> {
    let meaning = "Each credible set holds, with a probability of at least 95%, a predictor that acts on the response. \
        Its members are too alike for the data to say which. The effect is the change in the response per unit of the \
        likeliest predictor, given that it acts. Purity is the smallest correlation between two members.";
    let view = "Choose a row to see its set among the predictors around it. The boxes show the response's own values \
        by those of the likeliest predictor: their range, quartiles and median.";
    let overview = format!(
        "The probability that each predictor acts on a response, from {SMALLEST_DRAWN} up. The likeliest predictor \
         of each credible set is orange."
    );

    let mut sets = vec![Block::Text(meaning.into())];
    sets.extend(loci_blocks(atlas, view, "credible sets", "findings.csv"));
    let mut sections = vec![section("Findings", sets)];
    if !shows_everything(atlas) {
        sections.push(section(
            "Inclusion probabilities",
            vec![Block::Manhattan(overview)],
        ));
    }
    sections.extend(map_section(atlas));
    sections
}
