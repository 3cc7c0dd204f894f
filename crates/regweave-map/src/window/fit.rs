//! The first stage: each window is fitted with a flat prior.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::batch::Batch;
use super::layout::Layout;
use super::learning::Sums;
use super::prior::Prior;
use super::reel::wind;
use super::search::{Search, search_all};
use crate::error::Result;
use crate::progress::Progress;
use crate::shard::Shard;

/// These fits only have to take the plain effects out of the residuals.
const SWEEPS: usize = 2;

/// What the second stage needs of one placed response.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct FirstFit {
    /// `None` if its window is empty.
    pub(super) sums: Option<Sums>,
    /// What its effects leave of it. `None` if it has none.
    pub(super) residuals: Option<Vec<f32>>,
}

/// The fits of a shard's responses, in the order of the layout.
pub(crate) fn fit(
    layout: &Layout<'_>,
    shard: Shard,
    progress: &mut Progress<'_>,
) -> Result<Vec<FirstFit>> {
    let prior = Prior::flat(layout.degrees());
    let sweeps = if layout.options.cleaning { SWEEPS } else { 0 };
    let stretches = layout.stretches_of(shard);
    let own = layout.responses_of(stretches);

    let mut fits = vec![FirstFit::default(); own.len()];
    for stretch in stretches {
        wind(layout, stretch, None, |responses, held| {
            let done = responses.end - own.start;
            let batch = Batch::new(held);
            let windows = batch.windows(layout, responses);
            let targets = windows.iter().map(|window| window.response.values.clone());

            let searches = search_all(&batch, &windows, targets.collect(), &prior, sweeps);
            let of_batch: Vec<FirstFit> = searches
                .par_iter()
                .map(|search| first_fit(search, &prior))
                .collect();
            for (window, fit) in windows.iter().zip(of_batch) {
                fits[window.index - own.start] = fit;
            }
            progress.within_stage(done as f64 / own.len() as f64)
        })?;
    }
    Ok(fits)
}

fn first_fit(search: &Search<'_>, prior: &Prior) -> FirstFit {
    let marginal = &search.marginal;
    let residuals = (search.effect_count() > 0).then(|| {
        let values = search.residuals().into_iter();
        values.map(|value| value as f32).collect()
    });
    FirstFit {
        sums: Some(Sums::of(marginal.window, &marginal.deviances(), prior)),
        residuals,
    }
}
