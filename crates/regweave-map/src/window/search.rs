//! Several single effects in each window, each fitted in turn given the others.
//!
//! Updating an effect needs the products of the others' fitted values with the markers. The searches
//! of a batch go in step, so that one multiplication serves them all.

use rayon::prelude::*;
use regweave_math::linalg::axpy;

use super::batch::{Batch, Probe, Window};
use super::posterior::{Posterior, Regressions};
use super::prior::Prior;

const MOST_EFFECTS: usize = 5;

/// An effect is kept while its log Bayes factor is above this, which is a factor of about 3.
const LEAST_EVIDENCE: f64 = 1.1;

/// An effect has settled if its fitted values move by a smaller sum of squares. The noise of one row
/// has a variance of about 1.
const SMALL_MOVE: f64 = 0.05;

struct Effect {
    fitted: Vec<f64>,
    /// The product of `fitted` with each marker.
    scores: Vec<f64>,
}

pub(super) struct Search<'a> {
    /// The regressions of the whole target.
    pub marginal: Regressions<'a>,
    /// The prior probability of each marker.
    pub weights: Vec<f64>,
    effects: Vec<Effect>,
    /// The effect whose turn is next. If there is no such effect, a new one is tried.
    next: usize,
    sweeps_left: usize,
    /// Whether this sweep has changed what an earlier effect was fitted to.
    has_moved: bool,
}

/// Fits each window's target, in at most this many `sweeps` over its effects.
pub(super) fn search_all<'a>(
    batch: &Batch<'_>,
    windows: &'a [Window<'a>],
    targets: Vec<Vec<f64>>,
    prior: &Prior,
    sweeps: usize,
) -> Vec<Search<'a>> {
    let probes: Vec<Probe<'_>> = windows
        .iter()
        .zip(&targets)
        .map(|(window, values)| Probe { window, values })
        .collect();
    let scores = batch.products(&probes);

    let inputs = windows.par_iter().zip(targets).zip(scores);
    let mut searches: Vec<Search<'a>> = inputs
        .map(|((window, target), scores)| Search {
            marginal: Regressions::new(window, target, scores),
            weights: prior.weights(window),
            effects: Vec::new(),
            next: 0,
            sweeps_left: sweeps,
            has_moved: false,
        })
        .collect();

    let mut open: Vec<&mut Search<'a>> = searches.iter_mut().collect();
    while !open.is_empty() {
        open = open
            .into_par_iter()
            .filter_map(|search| search.advance(prior).then_some(search))
            .collect();

        let probes: Vec<Probe<'_>> = open.iter().map(|search| search.probe()).collect();
        let products = batch.products(&probes);
        for (search, scores) in open.iter_mut().zip(products) {
            search.effects[search.next - 1].scores = scores;
        }
    }
    searches
}

impl<'a> Search<'a> {
    pub fn effect_count(&self) -> usize {
        self.effects.len()
    }

    /// The regressions of what all the effects but this one leave of the target.
    pub fn given_others(&self, own: usize) -> Regressions<'a> {
        let mut target = self.marginal.target.clone();
        let mut scores = self.marginal.scores.clone();
        for (index, effect) in self.effects.iter().enumerate() {
            if index != own {
                axpy(&mut target, -1.0, &effect.fitted);
                axpy(&mut scores, -1.0, &effect.scores);
            }
        }
        Regressions::new(self.marginal.window, target, scores)
    }

    /// What all the effects leave of the target.
    pub fn residuals(&self) -> Vec<f64> {
        self.given_others(self.effects.len()).target
    }

    /// The fitted values that changed last.
    fn probe(&self) -> Probe<'_> {
        Probe {
            window: self.marginal.window,
            values: &self.effects[self.next - 1].fitted,
        }
    }

    /// Goes on until an effect has new fitted values, whose scores must then be filled in. Returns
    /// false if the search has ended instead.
    fn advance(&mut self, prior: &Prior) -> bool {
        while self.sweeps_left > 0 {
            if self.next >= MOST_EFFECTS {
                self.end_sweep();
            } else if self.update(prior) {
                return true;
            }
        }
        false
    }

    fn end_sweep(&mut self) {
        self.sweeps_left = if self.has_moved {
            self.sweeps_left - 1
        } else {
            0
        };
        self.next = 0;
        self.has_moved = false;
    }

    /// Gives the next effect its turn, and returns whether it has new fitted values.
    fn update(&mut self, prior: &Prior) -> bool {
        let index = self.next;
        let is_new = index == self.effects.len();
        let regressions = self.given_others(index);
        let posterior = Posterior::new(&regressions.deviances(), &self.weights, prior);

        if posterior.evidence < LEAST_EVIDENCE {
            if is_new {
                self.end_sweep();
            } else {
                self.effects.remove(index);
                self.has_moved |= index > 0;
            }
            return false;
        }

        self.next += 1;
        let fitted = posterior.fitted(&regressions);
        if is_new {
            let scores = Vec::new();
            self.effects.push(Effect { fitted, scores });
        } else if squared_distance(&fitted, &self.effects[index].fitted) > SMALL_MOVE {
            self.effects[index].fitted = fitted;
        } else {
            return false;
        }
        self.has_moved |= index > 0;
        true
    }
}

fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum()
}
