//! One response's effects, background and residuals.

use std::collections::BTreeMap;

use faer::Mat;

use super::effect::Effect;
use super::settings::Settings;
use crate::background::{Spectrum, Whitening, expected_level, likelihoods};
use crate::effects::{Discount, Location};
use crate::error::Result;
use crate::linalg::{axpy, dot};
use crate::parallel::Parallel;

/// The least noise variance, as a share of the response's. Without it, a response that equals a
/// predictor would drive its noise to zero.
const LEAST_NOISE: f64 = 1e-10;

/// The most effects of a response, unless the caller says otherwise.
const MOST_EFFECTS: usize = 100;

/// No effect is added while this many are not [clear](Effect::is_clear).
const MOST_WEAK: usize = 3;

/// The response has a variance of 1, and every vector is in the spectrum's coordinates.
pub(super) struct Response<'s> {
    pub spectrum: &'s Spectrum<'s>,
    pub settings: Settings,
    pub whitening: Whitening<'s>,
    /// The columns' norms on the observed rows, if it has gaps and they are up to date.
    own_norms: Option<Vec<f64>>,
    /// The likelihood of each level of the background, when that was last measured.
    pub likelihoods: Vec<f64>,
    pub effects: Vec<Effect>,
    /// The largest discount that each column has had since the fit [became slow](Self::hold_discounts).
    held_discounts: Option<BTreeMap<usize, f64>>,
    /// The response minus its effects. The background is still in it.
    pub residual: Vec<f64>,
    /// The same, whitened.
    pub whitened: Vec<f64>,
}

impl<'s> Response<'s> {
    /// A response with no effects and no background yet.
    pub fn new(
        spectrum: &'s Spectrum<'s>,
        settings: Settings,
        values: &[f64],
        missing: &'s [usize],
    ) -> Self {
        Self::with_whitening(
            spectrum,
            settings,
            values,
            Whitening::new(spectrum, 0, missing),
        )
    }

    /// The same response as it was when [new](Self::new), given its values.
    pub fn afresh(&self, values: &[f64]) -> Self {
        Self::with_whitening(self.spectrum, self.settings, values, self.whitening.at(0))
    }

    fn with_whitening(
        spectrum: &'s Spectrum<'s>,
        settings: Settings,
        values: &[f64],
        whitening: Whitening<'s>,
    ) -> Self {
        Self {
            spectrum,
            settings,
            own_norms: None,
            likelihoods: Vec::new(),
            effects: Vec::new(),
            held_discounts: None,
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
    /// them. It is the noise variance at which the ELBO is highest.
    pub fn variance_of(&self, residuals: &[f64]) -> f64 {
        let uncertainty: f64 = self.effects.iter().map(Effect::uncertainty).sum();
        (dot(residuals, residuals) + uncertainty) / self.whitening.degrees() + LEAST_NOISE
    }

    /// The evidence lower bound, up to a constant, with these `residuals` and this noise variance.
    /// It is the expected log-likelihood less the cost of the effects.
    pub fn elbo(&self, residuals: &[f64], noise: f64) -> f64 {
        let per_row = noise.ln() + self.variance_of(residuals) / noise;
        let deviance = self.whitening.degrees() * per_row + self.whitening.log_det();
        -0.5 * deviance - self.effects.iter().map(Effect::cost).sum::<f64>()
    }

    /// Measures how well each level of the background suits the present residuals.
    pub fn weigh_backgrounds(&mut self) {
        let count = self.spectrum.levels.len();
        self.likelihoods = likelihoods(&self.whitening, count, &self.residual, LEAST_NOISE);
    }

    /// Moves to the expected level of the background.
    pub fn choose_background(&mut self, prior: &[f64]) -> Result<()> {
        let current = self.whitening.level_index;
        let chosen = expected_level(&self.spectrum.levels, &self.likelihoods, prior, current);
        if chosen == current {
            return Ok(());
        }

        self.whitening = self.whitening.at(chosen);
        self.whitened = self.whitening.whiten(&self.residual);
        self.own_norms = None;
        if self.effects.is_empty() {
            return Ok(());
        }

        self.measure_norms()?;
        let mut effects = std::mem::take(&mut self.effects);
        for effect in &mut effects {
            effect.whitened = self.whitening.whiten(&effect.fit);
            for location in &mut effect.posterior.locations {
                location.norm = self.norms()[location.column];
            }
        }
        self.effects = effects;
        Ok(())
    }

    pub fn most_effects(&self) -> usize {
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
    pub fn may_grow(&self) -> bool {
        let weak = self
            .effects
            .iter()
            .filter(|effect| !effect.is_clear())
            .count();
        let has_room = self.effects.len() < self.most_effects();
        has_room && (weak < MOST_WEAK || self.settings.is_fixed())
    }

    /// Brings [`norms`](Self::norms) up to date.
    pub fn measure_norms(&mut self) -> Result<()> {
        if self.own_norms.is_none() {
            self.own_norms = self.whitening.norms_with_gaps()?;
        }
        Ok(())
    }

    /// The whitened norm of each column.
    pub fn norms(&self) -> &[f64] {
        debug_assert_eq!(self.own_norms.is_some(), self.whitening.has_gaps());
        let of_complete = self.spectrum.norms.col_as_slice(self.whitening.level_index);
        self.own_norms.as_deref().unwrap_or(of_complete)
    }

    /// From now on, a discount can only grow. Discounts depend on the other effects, so without this
    /// a few chance effects can go on replacing each other for ever.
    pub fn hold_discounts(&mut self) {
        self.held_discounts.get_or_insert_default();
    }

    /// These discounts, raised to any that are held.
    pub fn with_held(&mut self, discounts: Vec<Discount>) -> Vec<Discount> {
        let Some(held) = &mut self.held_discounts else {
            return discounts;
        };
        for Discount { column, amount } in discounts {
            let largest = held.entry(column).or_default();
            *largest = amount.max(*largest);
        }

        held.iter()
            .map(|(&column, &amount)| Discount { column, amount })
            .collect()
    }

    /// Adds an effect, and takes it out of the residuals.
    pub fn insert(&mut self, index: usize, effect: Effect) {
        axpy(&mut self.residual, -1.0, &effect.fit);
        axpy(&mut self.whitened, -1.0, &effect.whitened);
        self.effects.insert(index, effect);
    }

    /// The reverse of [`insert`](Self::insert).
    pub fn remove(&mut self, index: usize) -> Effect {
        let effect = self.effects.remove(index);
        axpy(&mut self.residual, 1.0, &effect.fit);
        axpy(&mut self.whitened, 1.0, &effect.whitened);
        effect
    }
}

/// Each response's errors on the training rows, when a row's background is predicted from the other
/// rows.
pub(super) fn leave_one_out(rows: usize, responses: &[Response<'_>]) -> Mat<f64> {
    let errors: Vec<Vec<f64>> = responses
        .iter()
        .par_map(|response| response.whitening.leave_one_out(&response.whitened));
    Mat::from_fn(rows, responses.len(), |i, index| errors[index][i])
}
