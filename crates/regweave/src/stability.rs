//! Stability selection: how often refits on half of the rows select each coefficient and edge.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use crate::data::Sample;
use crate::error::{Error, Result};
use crate::latent::solve;
use crate::methods::{Estimator, Job};
use crate::options::{Hidden, Options, Split};
use crate::report::{Parameters, Stability};
use crate::tuning::whole_parts;

/// The settings that correspond to `chosen` when only half of the rows are fitted.
fn for_half(options: &Options, chosen: &Parameters) -> Options {
    // The noise that a penalty must exceed grows as the rows shrink.
    let wider = |lambda: Option<f64>| lambda.map(|lambda| lambda * std::f64::consts::SQRT_2);
    Options {
        lambda_w: wider(chosen.lambda_w),
        lambda_omega: wider(chosen.lambda_omega),
        // If a threshold chose the number of coefficients, it chooses again in each refit. A fixed
        // number would be filled up with noise.
        coefs: chosen.coefs.filter(|_| chosen.threshold.is_none()),
        edges: options.edges,
        threshold: chosen.threshold,
        iterations: chosen.iterations.filter(|_| !options.resample),
        resample: false,
        hidden: chosen.hidden.map_or(options.hidden, Hidden::Count),
        ..options.clone()
    }
}

/// `None` unless refits were asked for. They come in complementary pairs.
pub(crate) fn assess(
    estimator: &dyn Estimator,
    job: &Job<'_>,
    chosen: &Parameters,
) -> Result<Option<Stability>> {
    let (data, refits, options) = (
        job.sample.data,
        job.options.stability,
        for_half(job.options, chosen),
    );
    if refits == 0 {
        return Ok(None);
    }
    if data.rows() < 6 {
        return Err(Error::option("stability", "needs at least 6 rows"));
    }
    let refit = |sample: &Sample<'_>| {
        let half = Job {
            sample,
            folds: &[],
            options: &options,
            control: job.control.rough(),
            refit_share: Some(1.0),
        };
        let (outcome, m) = (solve(estimator, &half)?, data.responses.len());
        let solution = &outcome.solution;
        // A dense W selects nothing. Then it is the credible sets that count, or SCGGM's direct effects.
        let selected: BTreeSet<(usize, usize)> = match (&solution.findings, &solution.selected) {
            (Some(found), _) => found
                .sets
                .iter()
                .flat_map(|set| {
                    set.members
                        .iter()
                        .map(|member| (member.predictor, set.response))
                })
                .collect(),
            (None, Some(selected)) => selected.iter().copied().collect(),
            _ => solution
                .coefficients
                .iter()
                .map(|entry| (entry.predictor, entry.response))
                .collect(),
        };
        let kept = data.keep.iter().flat_map(|&j| (0..m).map(move |k| (j, k)));
        let edges: Vec<_> = outcome
            .network
            .entries
            .iter()
            .filter(|entry| entry.0 != entry.1)
            .map(|entry| (entry.0, entry.1))
            .collect();
        Ok([selected.into_iter().chain(kept).collect(), edges])
    };
    let halve = |pair: u64| {
        whole_parts(
            &options.folds,
            data.rows(),
            2,
            options.seed.wrapping_add(pair),
        )
    };
    if halve(0)?.iter().any(|half| half.len() < 3) {
        return Err(Error::option(
            "stability",
            "needs at least 3 rows in each half of the groups",
        ));
    }
    let mut halves = (1..)
        .flat_map(|pair| halve(pair).unwrap_or_default())
        .take(refits);
    let mut counts = [BTreeMap::new(), BTreeMap::new()];
    for first in (0..refits).step_by(16) {
        let share = |done: usize| 0.3 + 0.7 * done.min(refits) as f64 / refits as f64;
        job.control.monitor.begin(share(first)..share(first + 16))?;
        // A batch shares one reading of X for its moments.
        let splits: Vec<Split> = halves
            .by_ref()
            .take(16)
            .map(|train| Split {
                train,
                test: Vec::new(),
            })
            .collect();
        for selected in data
            .samples(&splits)?
            .1
            .par_iter()
            .map(refit)
            .collect::<Result<Vec<_>>>()?
        {
            for (counts, entries) in counts.iter_mut().zip(selected) {
                entries
                    .into_iter()
                    .for_each(|entry| *counts.entry(entry).or_insert(0.0) += 1.0);
            }
        }
    }
    let [coefficients, edges] = counts.map(|counts| {
        counts
            .into_iter()
            .map(|((a, b), count)| (a, b, count / refits as f64))
            .collect()
    });
    Ok(Some(Stability {
        refits,
        coefficients,
        edges,
    }))
}
