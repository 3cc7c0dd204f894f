//! Each response's few large effects.
//!
//! A background of tiny effects cannot stand for a large one, which would then echo on other
//! chromosomes in a structured population. So large effects are found first, with the whole kinship,
//! and become covariates while the other chromosomes are tested.

use faer::Mat;
use rayon::prelude::*;

use crate::error::Result;
use crate::markers::Tile;
use crate::mixed::Model;
use crate::panel::Panel;
use crate::progress::Progress;
use crate::question::{Profile, Round};
use crate::responses::Response;
use crate::search::Search;

/// The χ² of a large effect. It is about the usual limit for a whole human genome.
const LARGE: f64 = 30.0;

/// The responses whose norms are held at once.
const BATCH: usize = 512;

pub(crate) struct LargeEffect {
    /// Its group of chromosomes.
    pub group: usize,
    /// Its marker.
    pub values: Vec<f32>,
}

/// The large effects of each response, among the markers of the panel.
pub(crate) fn large_effects(
    panel: &Panel,
    model: &dyn Model,
    responses: &[Response],
    progress: &mut Progress<'_>,
) -> Result<Vec<Vec<LargeEffect>>> {
    let mut searches: Vec<Search<'_>> = responses
        .iter()
        .enumerate()
        .map(|(k, response)| Search::new(model, k, response).without_revisions())
        .collect();

    for batch in searches.chunks_mut(BATCH) {
        let subjects: Vec<usize> = batch.iter().map(|search| search.subject).collect();
        let mut norms: Vec<Mat<f32>> = Vec::new();
        for tiles in panel.tiles.chunks(rayon::current_num_threads()) {
            progress.poll()?;
            norms.par_extend(
                tiles
                    .par_iter()
                    .map(|tile| model.rough_norms(&tile.values, &subjects)),
            );
        }

        while batch.iter().any(Search::is_open) {
            progress.poll()?;
            grow(panel, model, &norms, batch);
        }
    }

    let of_search = |search: Search<'_>| {
        let effect = search.loci.iter().map(|locus| LargeEffect {
            group: panel.group_of(locus.lead.test.marker.index),
            values: locus.lead.values.clone(),
        });
        effect.collect()
    };
    Ok(searches.into_iter().map(of_search).collect())
}

/// Seeks one more effect for each search that is still growing. `norms` has a matrix for each tile,
/// with a column for each of the `searches`.
fn grow(panel: &Panel, model: &dyn Model, norms: &[Mat<f32>], searches: &mut [Search<'_>]) {
    let first = searches[0].subject;
    let growing: Vec<_> = searches
        .iter_mut()
        .filter(|search| search.is_open())
        .collect();
    let round = Round::new(
        growing
            .par_iter()
            .map(|search| search.question(model))
            .collect(),
    );

    let norms_of = |tile: &Tile, subject: usize| {
        norms[panel.tile_of(tile.markers[0].index)].col_as_slice(subject - first)
    };
    let profiles = round.profiles(&panel.tiles, norms_of, LARGE, &Profile::without_trail());

    for ((search, question), profile) in growing.into_iter().zip(&round.questions).zip(profiles) {
        search.answer(model, question, profile, LARGE);
    }
}
