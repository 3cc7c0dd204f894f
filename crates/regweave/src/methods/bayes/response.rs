//! One response's effects, background and residuals.

use super::background::{expected_level, likelihoods};
use super::single_effect::{Regressions, SingleEffect};
use super::spectrum::Spectrum;
use super::whitening::Whitening;
use crate::error::Result;
use crate::linalg::{axpy, dot};
use crate::options::Options;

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
    options: &'s Options,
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
    pub fn new(
        spectrum: &'s Spectrum<'s>,
        options: &'s Options,
        values: &[f64],
        missing: &'s [usize],
    ) -> Self {
        let whitening = Whitening::new(spectrum, 0, missing);
        let whitened = whitening.whiten(values);
        Self {
            spectrum,
            options,
            whitening,
            own_norms: None,
            likelihoods: Vec::new(),
            effects: Vec::new(),
            residual: values.into(),
            whitened,
        }
    }

    /// The expected variance of `residuals`, which are its own whitened ones or a target made from them.
    pub fn variance_of(&self, residuals: &[f64]) -> f64 {
        let uncertainty: f64 = self.effects.iter().map(|effect| effect.uncertainty).sum();
        (dot(residuals, residuals) + uncertainty) / self.whitening.degrees() + LEAST_NOISE
    }

    /// Measures how well each level of the background suits the present residuals.
    pub fn weigh_backgrounds(&mut self) {
        self.likelihoods = likelihoods(
            &self.whitening,
            self.spectrum.levels.len(),
            &self.residual,
            LEAST_NOISE,
        );
    }

    /// Moves to the expected level of the background. The effects' uncertainties are then out of date,
    /// until their next update.
    pub fn choose_background(&mut self, prior: &[f64]) {
        let place = expected_level(
            &self.spectrum.levels,
            &self.likelihoods,
            prior,
            self.whitening.place,
        );
        if place != self.whitening.place {
            self.whitening = self.whitening.at(place);
            (self.whitened, self.own_norms) = (self.whitening.whiten(&self.residual), None);
        }
    }

    fn most_effects(&self) -> usize {
        let usual = MOST_EFFECTS.min(self.whitening.degrees() as usize / 2);
        if self.spectrum.x.len() == 0 {
            0
        } else {
            self.options
                .effects
                .unwrap_or(usual.min(self.spectrum.x.len()))
        }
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

    /// Puts the turn's next effect back into its target. Returns that effect's whitened fit, and the
    /// vector whose products with X the update needs.
    pub fn release(&self, turn: &mut Turn) -> (Vec<f64>, Vec<f64>) {
        let old = match turn.next.and_then(|at| self.effects.get(at)) {
            Some(effect) => self.whitening.whiten(&effect.fit),
            None => vec![0.0; turn.target.len()],
        };
        axpy(&mut turn.target, 1.0, &old);
        let mut weighted = turn.target.clone();
        self.whitening.level.scale(&mut weighted);
        (old, weighted)
    }

    /// Estimates the released effect afresh, from those products.
    pub fn update(
        &mut self,
        turn: &mut Turn,
        mut change: Vec<f64>,
        products: &[f64],
    ) -> Result<()> {
        let Some(at) = turn.next else { return Ok(()) };
        let old = (at < self.effects.len()).then(|| self.effects.remove(at));
        let norms = self
            .own_norms
            .as_deref()
            .unwrap_or(self.spectrum.norms.col_as_slice(self.whitening.place));
        let regressions = Regressions {
            products,
            norms,
            counts: &self.spectrum.counts,
            noise: turn.noise,
        };
        let posterior = match self.options.effect_variance {
            Some(variance) => Some(regressions.at_variance(variance)),
            None => regressions.estimate(old.as_ref().map(|old| old.posterior.prior_variance)),
        };
        old.iter()
            .for_each(|old| axpy(&mut self.residual, 1.0, &old.fit));
        let is_on = posterior.is_some();
        if let Some(posterior) = posterior {
            let places = || posterior.places.iter();
            let fit = self
                .spectrum
                .image(places().map(|place| (place.column, place.probability * place.mean)))?;
            let whitened = self.whitening.whiten(&fit);
            let expected: f64 = places()
                .map(|p| p.probability * (p.mean * p.mean + p.variance) * norms[p.column])
                .sum();
            let uncertainty = (expected - dot(&whitened, &whitened)).max(0.0);
            axpy(&mut self.residual, -1.0, &fit);
            axpy(&mut turn.target, -1.0, &whitened);
            axpy(&mut change, -1.0, &whitened);
            self.effects.insert(
                at,
                Effect {
                    posterior,
                    fit,
                    uncertainty,
                },
            );
        }
        axpy(&mut self.whitened, 1.0, &change);
        turn.movement += dot(&change, &change) / turn.noise;
        // A new effect is tried after the last. The turn ends when that one finds nothing.
        let next = at + usize::from(is_on);
        let weak = self
            .effects
            .iter()
            .filter(|effect| effect.posterior.evidence < CLEAR_EVIDENCE)
            .count();
        let may_grow = self.options.effect_variance.is_some() || weak < MOST_WEAK;
        let tries_new = (is_on || old.is_some()) && next < self.most_effects() && may_grow;
        turn.next = (next < self.effects.len() || tries_new).then_some(next);
        Ok(())
    }
}
