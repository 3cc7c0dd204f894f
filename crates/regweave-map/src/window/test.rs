//! The second stage: each window is tested with the learned prior and the cleaned response.

use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::batch::{Batch, Window};
use super::cleaning::{Cleaned, Residuals};
use super::fit::FirstFit;
use super::held::Held;
use super::layout::{Layout, Stretch};
use super::learning::{FEWEST_WINDOWS, Sums, learn};
use super::loci::loci;
use super::nominal::{Queue, nominal_tests};
use super::null::NullResponses;
use super::posterior::Posterior;
use super::prior::Prior;
use super::reel::{Tally, wind};
use super::search::{Search, search_all};
use crate::error::Result;
use crate::progress::Progress;
use crate::results::{Band, Locus};
use crate::shard::Shard;

/// Nearly every search has settled well before this many sweeps.
const SWEEPS: usize = 10;

/// What one shard found.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct TestedWindows {
    pub(super) windows: Vec<TestedWindow>,
    /// The evidence of each of those windows for each null response.
    pub(super) null: Vec<f32>,
    pub(super) tally: Tally,
    /// Those of the learned prior, which are the same in every shard.
    pub(super) bands: Vec<Band>,
}

/// The result of a window that has markers to test.
#[derive(Serialize, Deserialize)]
pub(super) struct TestedWindow {
    /// The response's column in the study.
    pub column: usize,
    pub markers: usize,
    /// The log of the Bayes factor for one effect against none.
    pub evidence: f64,
    pub noise_removed: Option<f64>,
    /// The loci that it has if it is significant.
    pub loci: Vec<Locus>,
}

/// `fits` are those of all the placed responses, unless the options need none.
pub(crate) fn test(
    layout: &Layout<'_>,
    fits: Vec<FirstFit>,
    shard: Shard,
    progress: &mut Progress<'_>,
) -> Result<TestedWindows> {
    let (prior, bands) = prior_from(layout, &fits);
    let is_cleaned = layout.options.cleaning;
    let residuals = is_cleaned.then(|| Residuals::new(layout, fits));

    let stretches = layout.stretches_of(shard);
    let own = layout.responses_of(stretches);
    let mut tested = TestedWindows {
        bands,
        ..TestedWindows::default()
    };
    let mut queue = Queue::default();

    for stretch in stretches {
        let tester = Tester {
            layout,
            stretch,
            prior: &prior,
            null: NullResponses::new(layout, stretch, &prior),
            cleaned: residuals.as_ref().and_then(|all| all.clean(stretch)),
        };

        let tally = wind(layout, stretch, Some(&tester.null), |responses, held| {
            let next = responses.end;
            tester.test_batch(responses, held, &mut tested, &mut queue);
            queue.report_before(next_start(layout, next, &own), progress)?;
            progress.within_stage((next - own.start) as f64 / own.len() as f64)
        })?;
        tested.tally += tally;
    }
    Ok(tested)
}

fn prior_from(layout: &Layout<'_>, fits: &[FirstFit]) -> (Prior, Vec<Band>) {
    let flat = Prior::flat(layout.degrees());
    let windows: Vec<&Sums> = fits.iter().filter_map(|fit| fit.sums.as_ref()).collect();
    if layout.options.learn_prior && windows.len() >= FEWEST_WINDOWS {
        learn(&windows, flat, layout.width)
    } else {
        (flat, Vec::new())
    }
}

/// Where the window of the `next` response starts, if that is one of the shard's `own` and is on the
/// chromosome of the response before it.
fn next_start(layout: &Layout<'_>, next: usize, own: &Range<usize>) -> Option<u64> {
    let placed = &layout.placed;
    let follows = next < own.end && placed[next].chromosome == placed[next - 1].chromosome;
    follows.then(|| *layout.window(next).start())
}

/// What the batches of one stretch share.
struct Tester<'a> {
    layout: &'a Layout<'a>,
    stretch: &'a Stretch,
    prior: &'a Prior,
    null: NullResponses<'a>,
    /// For each response of the stretch.
    cleaned: Option<Vec<Cleaned>>,
}

impl Tester<'_> {
    fn test_batch(
        &self,
        responses: Range<usize>,
        held: &[Held],
        tested: &mut TestedWindows,
        queue: &mut Queue,
    ) {
        let batch = Batch::new(held);
        let windows = batch.windows(self.layout, responses);
        let targets = windows.par_iter().map(|window| self.target(window));
        let searches = search_all(&batch, &windows, targets.collect(), self.prior, SWEEPS);

        let results: Vec<_> = searches
            .par_iter()
            .map(|search| {
                let null = self.null.evidence(search.marginal.window, &search.weights);
                let tests = nominal_tests(&search.marginal, self.layout);
                (self.result(search), null, tests)
            })
            .collect();
        for (window, null, tests) in results {
            tested.windows.push(window);
            tested.null.extend(null);
            queue.extend(tests);
        }
    }

    fn cleaned(&self, window: &Window<'_>) -> Option<&Cleaned> {
        Some(&self.cleaned.as_ref()?[window.index - self.stretch.responses.start])
    }

    fn target(&self, window: &Window<'_>) -> Vec<f64> {
        let Some(cleaned) = self.cleaned(window) else {
            return window.response.values.clone();
        };
        let mut target = cleaned.target.clone();
        window.remove_covariates(&mut target);
        target
    }

    fn result(&self, search: &Search<'_>) -> TestedWindow {
        let window = search.marginal.window;
        let deviances = search.marginal.calibrated_deviances();
        let alone = Posterior::new(&deviances, &search.weights, self.prior);

        TestedWindow {
            column: window.response.column,
            markers: window.markers(),
            evidence: alone.evidence,
            noise_removed: self.cleaned(window).map(|cleaned| cleaned.removed),
            loci: loci(search, &alone, self.prior, self.layout),
        }
    }
}
