//! Stability selection: how often refits on half of the rows select each coefficient and edge.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::data::Sample;
use crate::error::{Error, Result};
use crate::fit::{Job, solve};
use crate::options::{Options, Split};
use crate::report::Parameters;
use crate::tuning::parts;

/// The share of refits that selected each entry. Entries that none selected are not listed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stability {
    /// The number of refits.
    pub refits: usize,
    /// (predictor, response, share), in ascending order.
    pub coefficients: Vec<(usize, usize, f64)>,
    /// (earlier response, later response, share), in ascending order.
    pub edges: Vec<(usize, usize, f64)>,
}

fn share(entries: &[(usize, usize, f64)], at: (usize, usize)) -> f64 {
    entries.binary_search_by_key(&at, |entry| (entry.0, entry.1)).map_or(0.0, |found| entries[found].2)
}

impl Stability {
    /// The share of refits that selected a coefficient.
    pub fn of_coefficient(&self, predictor: usize, response: usize) -> f64 {
        share(&self.coefficients, (predictor, response))
    }

    /// The share of refits that selected an edge.
    pub fn of_edge(&self, a: usize, b: usize) -> f64 {
        share(&self.edges, (a.min(b), a.max(b)))
    }
}

/// The settings that `chosen` stands for on half of the rows.
fn for_half(options: &Options, chosen: &Parameters) -> Options {
    // The noise that a penalty must exceed grows as the rows shrink.
    let wider = |lambda: Option<f64>| lambda.map(|lambda| lambda * std::f64::consts::SQRT_2);
    Options {
        lambda_w: wider(chosen.lambda_w),
        lambda_omega: wider(chosen.lambda_omega),
        // What a rule chose, it chooses again: a fixed count would fill up with noise.
        coefs: chosen.coefs.filter(|_| chosen.threshold.is_none()),
        edges: options.edges,
        iterations: chosen.iterations.filter(|_| !options.resample),
        resample: false,
        ..options.clone()
    }
}

/// `None` unless refits were asked for. They come in complementary pairs.
pub(crate) fn assess(job: &Job<'_>, chosen: &Parameters) -> Result<Option<Stability>> {
    let (data, refits, options) = (job.sample.data, job.options.stability, for_half(job.options, chosen));
    if refits == 0 {
        return Ok(None);
    }
    if data.rows() < 6 {
        return Err(Error::option("stability", "needs at least 6 rows"));
    }
    let refit = |sample: &Sample<'_>| {
        let mut job = Job {
            threshold: chosen.threshold,
            is_final: false,
            ..Job::new(sample, &options, job.control.rough())
        };
        let estimate = solve(&mut job)?.estimate;
        let kept = data.keep.iter().flat_map(|&j| (0..data.responses.len()).map(move |k| (j, k)));
        Ok([
            estimate.regression.support().into_iter().map(|(k, j)| (j, k)).chain(kept).collect(),
            estimate.precision.graph(),
        ])
    };
    let mut halves = (1..)
        .flat_map(|pair| parts(data.rows(), 2, job.options.seed.wrapping_add(pair)))
        .take(refits)
        .peekable();
    let mut counts = [BTreeMap::new(), BTreeMap::new()];
    while halves.peek().is_some() {
        // A batch shares one reading of X for its moments.
        let splits: Vec<Split> =
            halves.by_ref().take(16).map(|train| Split { train, test: Vec::new() }).collect();
        for selected in data.samples(&splits)?.1.par_iter().map(refit).collect::<Result<Vec<_>>>()? {
            for (counts, entries) in counts.iter_mut().zip(selected) {
                entries.into_iter().for_each(|entry| *counts.entry(entry).or_insert(0.0) += 1.0);
            }
        }
    }
    let [coefficients, edges] = counts
        .map(|counts| counts.into_iter().map(|((a, b), count)| (a, b, count / refits as f64)).collect());
    Ok(Some(Stability { refits, coefficients, edges }))
}
