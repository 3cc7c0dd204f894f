//! One response's effects, background and residuals.

use faer::Mat;
use rayon::prelude::*;

use super::settings::Settings;
use crate::background::{Spectrum, Whitening, expected_level, likelihoods};
use crate::effects::{Location, Regressions, SingleEffect};
use crate::error::Result;
use crate::linalg::{axpy, dot};

/// The least noise variance, as a share of the response's. Without it, a response that equals a
/// predictor would drive its noise to zero.
const LEAST_NOISE: f64 = 1e-10;

/// The most effects of a response, unless the caller says otherwise.
const MOST_EFFECTS: usize = 100;

/// No effect is added while this many have a log Bayes factor below [`CLEAR_EVIDENCE`].
const MOST_WEAK: usize = 3;
const CLEAR_EVIDENCE: f64 = 3.0;

pub(super) struct Effect {
    pub posterior: SingleEffect,
    /// The coordinates of X times its posterior mean.
    pub fit: Vec<f64>,
    /// What its uncertainty adds to the expected squared length of the whitened residuals.
    uncertainty: f64,
}

/// The response has a variance of 1, and every vector is in the spectrum's coordinates.
pub(super) struct Response<'s> {
    spectrum: &'s Spectrum<'s>,
    settings: Settings,
    pub whitening: Whitening<'s>,
    /// The columns' norms on the observed rows, if it has gaps and they are up to date.
    own_norms: Option<Vec<f64>>,
    /// The likelihood of each level of the background, when that was last measured.
    pub likelihoods: Vec<f64>,
    pub effects: Vec<Effect>,
    /// The response minus its effects. The background is still in it.
    pub residual: Vec<f64>,
    /// The same, whitened.
    pub whitened: Vec<f64>,
}

/// A response's turn in a sweep, in which it updates each of its effects and then tries a new one.
pub(super) struct Turn {
    /// The whitened residuals, less what the neighbours' residuals predict of them.
    pub target: Vec<f64>,
    pub noise: f64,
    /// The effect to update next. The turn is over once this is `None`.
    pub next: Option<usize>,
    /// How far the fit has moved, as a squared length in units of the noise.
    pub movement: f64,
}

impl<'s> Response<'s> {
    /// A response with no effects and no background yet.
    pub fn new(
        spectrum: &'s Spectrum<'s>,
        settings: Settings,
        values: &[f64],
        missing: &'s [usize],
    ) -> Self {
        let whitening = Whitening::new(spectrum, 0, missing);
        Self {
            spectrum,
            settings,
            own_norms: None,
            likelihoods: Vec::new(),
            effects: Vec::new(),
            residual: values.into(),
            whitened: whitening.whiten(values),
            whitening,
        }
    }

    /// The locations of all its effects.
    pub fn locations(&self) -> impl Iterator<Item = &Location> {
        self.effects
            .iter()
            .flat_map(|effect| &effect.posterior.locations)
    }

    /// The residuals times the inverse of their covariance.
    pub fn weighted_residual(&self) -> Vec<f64> {
        self.whitening.weighted(&self.whitened)
    }

    /// The expected variance of `residuals`, which are its own whitened ones or a target made from
    /// them.
    pub fn variance_of(&self, residuals: &[f64]) -> f64 {
        let uncertainty: f64 = self.effects.iter().map(|effect| effect.uncertainty).sum();
        (dot(residuals, residuals) + uncertainty) / self.whitening.degrees() + LEAST_NOISE
    }

    /// Measures how well each level of the background suits the present residuals.
    pub fn weigh_backgrounds(&mut self) {
        let count = self.spectrum.levels.len();
        self.likelihoods = likelihoods(&self.whitening, count, &self.residual, LEAST_NOISE);
    }

    /// Moves to the expected level of the background. The effects' uncertainties are then out of
    /// date, until their next update.
    pub fn choose_background(&mut self, prior: &[f64]) {
        let current = self.whitening.level_index;
        let chosen = expected_level(&self.spectrum.levels, &self.likelihoods, prior, current);
        if chosen != current {
            self.whitening = self.whitening.at(chosen);
            self.whitened = self.whitening.whiten(&self.residual);
            self.own_norms = None;
        }
    }

    fn most_effects(&self) -> usize {
        let columns = self.spectrum.x.len();
        if columns == 0 {
            return 0;
        }

        let affordable = self.whitening.degrees() as usize / 2;
        self.settings
            .effects
            .unwrap_or(MOST_EFFECTS.min(affordable).min(columns))
    }

    /// Whether another effect may be tried after the last.
    fn may_grow(&self) -> bool {
        let is_weak = |effect: &&Effect| effect.posterior.evidence < CLEAR_EVIDENCE;
        let has_few_weak = self.effects.iter().filter(is_weak).count() < MOST_WEAK;
        let has_room = self.effects.len() < self.most_effects();
        has_room && (has_few_weak || self.settings.effect_variance.is_some())
    }

    /// The whitened norm of each column.
    fn norms(&self) -> &[f64] {
        let of_complete = self.spectrum.norms.col_as_slice(self.whitening.level_index);
        self.own_norms.as_deref().unwrap_or(of_complete)
    }

    pub fn begin_turn(&mut self, target: Vec<f64>, noise: f64) -> Result<Turn> {
        let next = (self.most_effects() > 0).then_some(0);
        if self.own_norms.is_none() && next.is_some() {
            self.own_norms = self.whitening.norms_with_gaps()?;
        }
        Ok(Turn {
            target,
            noise,
            next,
            movement: 0.0,
        })
    }

    /// Puts the turn's next effect back into its target. Returns that effect's whitened fit, and
    /// the vector whose products with X the update needs.
    pub fn release(&self, turn: &mut Turn) -> (Vec<f64>, Vec<f64>) {
        let released = match turn.next.and_then(|index| self.effects.get(index)) {
            Some(effect) => self.whitening.whiten(&effect.fit),
            None => vec![0.0; turn.target.len()],
        };
        axpy(&mut turn.target, 1.0, &released);
        (released, self.whitening.weighted(&turn.target))
    }

    /// Estimates the `released` effect afresh, from those products.
    pub fn update(&mut self, turn: &mut Turn, released: Vec<f64>, products: &[f64]) -> Result<()> {
        let Some(index) = turn.next else {
            return Ok(());
        };
        let old = (index < self.effects.len()).then(|| self.effects.remove(index));
        if let Some(old) = &old {
            axpy(&mut self.residual, 1.0, &old.fit);
        }

        let posterior = self.estimate(products, turn.noise, old.as_ref());
        let exists = posterior.is_some();
        let mut change = released;
        if let Some(posterior) = posterior {
            let whitened = self.insert(index, posterior)?;
            axpy(&mut turn.target, -1.0, &whitened);
            axpy(&mut change, -1.0, &whitened);
        }
        axpy(&mut self.whitened, 1.0, &change);
        turn.movement += dot(&change, &change) / turn.noise;

        // A new effect is tried after the last. The turn ends when that one finds nothing.
        let next = index + usize::from(exists);
        let found_nothing = old.is_none() && !exists;
        let goes_on = next < self.effects.len() || (!found_nothing && self.may_grow());
        turn.next = goes_on.then_some(next);
        Ok(())
    }

    fn estimate(&self, products: &[f64], noise: f64, old: Option<&Effect>) -> Option<SingleEffect> {
        let regressions = Regressions {
            products,
            norms: self.norms(),
            counts: &self.spectrum.counts,
            noise,
        };
        match self.settings.effect_variance {
            Some(variance) => Some(regressions.at_variance(variance)),
            None => regressions.estimate(old.map(|old| old.posterior.prior_variance)),
        }
    }

    /// Adds an effect, and takes it out of the plain residuals. Returns its whitened fit.
    fn insert(&mut self, index: usize, posterior: SingleEffect) -> Result<Vec<f64>> {
        let locations = &posterior.locations;
        let means = locations
            .iter()
            .map(|at| (at.column, at.probability * at.mean));
        let fit = self.spectrum.image(means)?;
        let whitened = self.whitening.whiten(&fit);

        let norms = self.norms();
        let expected: f64 = locations
            .iter()
            .map(|at| at.probability * (at.mean * at.mean + at.variance) * norms[at.column])
            .sum();
        let uncertainty = (expected - dot(&whitened, &whitened)).max(0.0);

        axpy(&mut self.residual, -1.0, &fit);
        self.effects.insert(
            index,
            Effect {
                posterior,
                fit,
                uncertainty,
            },
        );
        Ok(whitened)
    }
}

/// Each response's errors on the training rows, when a row's background is predicted from the other
/// rows.
pub(super) fn leave_one_out(rows: usize, responses: &[Response<'_>]) -> Mat<f64> {
    let errors: Vec<Vec<f64>> = responses
        .par_iter()
        .map(|response| response.whitening.leave_one_out(&response.whitened))
        .collect();
    Mat::from_fn(rows, responses.len(), |i, index| errors[index][i])
}
