//! Updating one response's effects, one at a time and each given the others.
//!
//! An update is kept only if it does not lower the ELBO. It is either *broad*, and looks at every
//! column of X, or *narrow*, and looks only at the columns where the effect may already lie. An
//! effect that has a [`Vicinity`] gets a *near* update, on that, in place of a broad one.

use super::calibration::{Calibration, discounts, suspects};
use super::effect::Effect;
use super::response::Response;
use super::vicinity::Vicinity;
use crate::effects::{Discount, Regressions, SingleEffect};
use crate::error::Result;
use crate::linalg::{axpy, dot};

/// What a response is to fit.
#[derive(Clone)]
pub(super) struct Task {
    /// Its whitened residuals, less what its neighbours' residuals predict of them.
    pub target: Vec<f64>,
    /// The least noise variance that Ω allows it. It is 0 for a response without neighbours.
    pub least_noise: f64,
}

/// A response's work on a task.
pub(super) struct Turn<'r, 's> {
    response: &'r mut Response<'s>,
    /// Its target stays up to date as the effects change.
    pub task: Task,
    pub noise: f64,
    /// The index of the effect that has the next broad update. After the last effect a new one is
    /// tried, and the turn is over when that one finds nothing.
    next: Option<usize>,
    /// How much the updates have raised the ELBO.
    pub gain: f64,
    /// The next probe on the training rows, if the caller has computed that along with others.
    pub probe_rows: Option<Vec<f64>>,
}

impl Task {
    /// The noise variance that suits it best.
    pub fn noise(&self, response: &Response<'_>) -> f64 {
        let estimated = response.variance_of(&self.target).max(self.least_noise);
        response.settings.noise_variance.unwrap_or(estimated)
    }
}

impl<'r, 's> Turn<'r, 's> {
    pub fn new(response: &'r mut Response<'s>, task: Task) -> Self {
        Self {
            noise: task.noise(response),
            next: (response.most_effects() > 0).then_some(0),
            gain: 0.0,
            probe_rows: None,
            task,
            response,
        }
    }

    pub fn response(&self) -> &Response<'s> {
        self.response
    }

    pub fn elbo(&self) -> f64 {
        self.response.elbo(&self.task.target, self.noise)
    }

    /// Whether a broad update is still to come.
    pub fn is_open(&self) -> bool {
        self.next.is_some()
    }

    /// The vector whose products with X the next broad update needs.
    pub fn probe(&self) -> Vec<f64> {
        let target = self.target_of(self.next.unwrap_or(usize::MAX));
        self.response.whitening.weighted(&target)
    }

    /// Makes near updates until an effect needs a broad one, or the turn is over. It also brings the
    /// norms up to date.
    pub fn approach(&mut self) -> Result<()> {
        while let Some(index) = self.next {
            self.response.measure_norms()?;
            if !self.update_nearly(index)? {
                break;
            }
        }
        Ok(())
    }

    /// Returns whether the effect at `index` could be updated on its vicinity.
    fn update_nearly(&mut self, index: usize) -> Result<bool> {
        let effect = self.response.effects.get_mut(index);
        let Some(vicinity) = effect.and_then(|effect| effect.vicinity.take()) else {
            return Ok(false);
        };

        let columns = &vicinity.columns;
        let products = self.products_of(index, columns);
        let norms = entries_at(self.response.norms(), columns);
        let counts = entries_at(&self.response.spectrum.counts, columns);
        let regressions = self.regressions(&products, &norms, &counts);
        if !vicinity.holds(&regressions) {
            return Ok(false);
        }

        let posterior = self.estimate_among(index, regressions, columns);
        let exists = self.propose(index, posterior, Vec::new())?;
        self.move_on(index, exists, Some(vicinity));
        Ok(true)
    }

    /// Whether the next broad update will need its probe on the training rows, given its `products`.
    pub fn needs_calibration(&self, products: &[f64]) -> bool {
        !self.suspects(&self.on_all_columns(products)).is_empty()
    }

    /// Makes the next broad update, from the `products` of its [`probe`](Self::probe).
    pub fn update_broadly(&mut self, products: &[f64]) -> Result<()> {
        let Some(index) = self.next else {
            return Ok(());
        };
        self.response.measure_norms()?;

        let suspects = self.suspects(&self.on_all_columns(products));
        let discounts = self.discounts(index, &suspects);
        let discounts = self.response.with_held(discounts);

        let regressions = Regressions {
            discounts: &discounts,
            ..self.on_all_columns(products)
        };
        // A near update has no calibration, and plain SuSiE is to be followed exactly.
        let is_plain = discounts.is_empty() && !suspects.is_empty();
        let vicinity = is_plain.then(|| Vicinity::of(&regressions)).flatten();
        let posterior = self.estimate(index, regressions);

        let is_new = index == self.response.effects.len();
        let exists = self.propose(index, posterior, discounts)?;
        self.move_on(index, exists, vicinity);
        if is_new && !exists {
            self.next = None;
        }
        Ok(())
    }

    /// Ends the update at `index`. The effect there gets this vicinity, if it still `exists`.
    fn move_on(&mut self, index: usize, exists: bool, vicinity: Option<Vicinity>) {
        if exists {
            self.response.effects[index].vicinity = vicinity;
        }

        let next = index + usize::from(exists);
        let goes_on = next < self.response.effects.len() || self.response.may_grow();
        self.next = goes_on.then_some(next);
    }

    /// Updates every effect narrowly, and then the noise. Returns how much the ELBO rose.
    pub fn sweep_narrowly(&mut self) -> Result<f64> {
        let before = self.elbo();

        let mut index = 0;
        while index < self.response.effects.len() {
            let exists = self.update_narrowly(index)?;
            index += usize::from(exists);
        }

        self.noise = self.task.noise(self.response);
        Ok(self.elbo() - before)
    }

    /// Returns whether the effect still exists.
    fn update_narrowly(&mut self, index: usize) -> Result<bool> {
        let spectrum = self.response.spectrum;
        let effect = &self.response.effects[index];
        // A discount holds only for the target and the noise from which it was computed.
        if effect.is_discounted() {
            return Ok(true);
        }

        let columns = effect.columns();
        let products = self.products_of(index, &columns);
        let norms: Vec<f64> = effect
            .posterior
            .locations
            .iter()
            .map(|at| at.norm)
            .collect();
        let counts = entries_at(&spectrum.counts, &columns);

        let regressions = self.regressions(&products, &norms, &counts);
        let posterior = self.estimate_among(index, regressions, &columns);
        self.propose(index, posterior, Vec::new())
    }

    /// Adds an effect at exactly this column, if the data favour it. `fit` is the whitened column,
    /// and the target must already be without `size` times that. Returns the effect's posterior mean.
    pub fn plant(&mut self, column: usize, fit: &[f64], size: f64) -> Result<f64> {
        axpy(&mut self.task.target, size, fit);
        let products = [dot(fit, &self.task.target)];
        let norms = [dot(fit, fit)];
        let counts = [self.response.spectrum.counts[column]];

        let index = self.response.effects.len();
        let regressions = self.regressions(&products, &norms, &counts);
        let mut suspects = self.suspects(&regressions);
        for suspect in &mut suspects {
            suspect.0 = column;
        }
        let discounts = self.discounts(index, &suspects);

        let renumbered: Vec<Discount> = discounts
            .iter()
            .map(|&discount| Discount {
                column: 0,
                ..discount
            })
            .collect();
        let regressions = Regressions {
            discounts: &renumbered,
            ..regressions
        };
        let posterior = self.estimate_among(index, regressions, &[column]);
        self.propose(index, posterior, discounts)?;

        let planted = self.response.effects.get(index);
        let location = planted.and_then(|effect| effect.posterior.locations.first());
        Ok(location.map_or(0.0, |at| at.probability * at.mean))
    }

    /// The products of some columns with the target of the effect at `index`.
    fn products_of(&self, index: usize, columns: &[usize]) -> Vec<f64> {
        let probe = self.response.whitening.weighted(&self.target_of(index));
        self.response.spectrum.products_of(columns, &probe)
    }

    /// The target with the effect at `index` put back, if there is one.
    fn target_of(&self, index: usize) -> Vec<f64> {
        let mut target = self.task.target.clone();
        if let Some(effect) = self.response.effects.get(index) {
            axpy(&mut target, 1.0, &effect.whitened);
        }
        target
    }

    fn regressions<'a>(
        &self,
        products: &'a [f64],
        norms: &'a [f64],
        counts: &'a [f64],
    ) -> Regressions<'a> {
        let predictors = self.response.spectrum.predictors;
        Regressions {
            products,
            norms,
            counts,
            predictors,
            noise: self.noise,
            discounts: &[],
        }
    }

    fn on_all_columns<'a>(&'a self, products: &'a [f64]) -> Regressions<'a> {
        let counts = &self.response.spectrum.counts;
        self.regressions(products, self.response.norms(), counts)
    }

    /// With fixed variances, the likelihood is taken as it is.
    fn suspects(&self, regressions: &Regressions<'_>) -> Vec<(usize, f64)> {
        if self.response.settings.is_fixed() {
            return Vec::new();
        }
        suspects(regressions)
    }

    /// The discounts of these columns, for the effect at `index`.
    fn discounts(&mut self, index: usize, suspects: &[(usize, f64)]) -> Vec<Discount> {
        let rows = self.probe_rows.take();
        if suspects.is_empty() {
            return Vec::new();
        }

        let whitening = &self.response.whitening;
        let target = self.target_of(index);
        let rows = rows.unwrap_or_else(|| whitening.weighted_rows(&target));
        let calibration = Calibration::new(self.response.spectrum, whitening, &rows);
        discounts(&calibration, suspects, dot(&target, &target) / self.noise)
    }

    /// [`estimate`](Self::estimate), from the regressions on only these columns.
    fn estimate_among(
        &self,
        index: usize,
        regressions: Regressions<'_>,
        columns: &[usize],
    ) -> Option<SingleEffect> {
        let mut posterior = self.estimate(index, regressions)?;
        for location in &mut posterior.locations {
            location.column = columns[location.column];
        }
        Some(posterior)
    }

    /// The best posterior for the effect at `index`, or `None` if it should not exist.
    fn estimate(&self, index: usize, regressions: Regressions<'_>) -> Option<SingleEffect> {
        if let Some(variance) = self.response.settings.effect_variance {
            return Some(regressions.at_variance(variance));
        }

        let old = self.response.effects.get(index);
        regressions.estimate(old.map(|old| old.posterior.prior_variance))
    }

    /// Replaces the effect at `index` by `posterior`, unless that would lower the ELBO. Both are
    /// judged with these `discounts`. Returns whether there is an effect at `index` afterwards that
    /// has had its update.
    fn propose(
        &mut self,
        index: usize,
        posterior: Option<SingleEffect>,
        discounts: Vec<Discount>,
    ) -> Result<bool> {
        let mut old = None;
        if index < self.response.effects.len() {
            let mut effect = self.response.remove(index);
            axpy(&mut self.task.target, 1.0, &effect.whitened);
            effect.discounts.clone_from(&discounts);
            old = Some(effect);
        }
        let Response {
            spectrum,
            whitening,
            settings,
            ..
        } = &*self.response;
        let new = posterior
            .map(|posterior| Effect::new(spectrum, whitening, posterior, discounts))
            .transpose()?;

        let worth = |effect: &Effect| effect.worth(&self.task.target, self.noise);
        let gain = new.as_ref().map_or(0.0, worth) - old.as_ref().map_or(0.0, worth);
        // A fixed number of effects exist whether or not the data favour them.
        let is_required = settings.is_fixed() && old.is_none();
        let kept = if gain >= 0.0 || is_required { new } else { old };
        self.gain += if is_required {
            gain.abs()
        } else {
            gain.max(0.0)
        };

        let Some(effect) = kept else { return Ok(false) };
        axpy(&mut self.task.target, -1.0, &effect.whitened);
        self.response.insert(index, effect);
        Ok(true)
    }
}

fn entries_at(values: &[f64], indices: &[usize]) -> Vec<f64> {
    indices.iter().map(|&index| values[index]).collect()
}
