//! One fit of the model, from the responses to plain numbers.

use faer::Mat;

use super::components::Components;
use super::findings::findings;
use super::response::leave_one_out;
use super::settings::Settings;
use super::sweep::{Ending, Sweeper};
use super::targets::Target;
use super::weights::{coefficients, posterior_mean, residuals};
use crate::background::{PresenceTest, Spectrum};
use crate::data::Standardized;
use crate::error::Result;
use crate::linalg::axpy;
use crate::progress::Control;
use crate::report::{Coefficient, Findings};

/// With more rows than this for each distinct predictor, every predictor's effect can be measured.
/// A background then describes plain causes about as well as single effects do, and would hide
/// them. It still helps prediction, so only the findings do without it.
const ROWS_PER_COLUMN: usize = 2;

/// The responses' effects and backgrounds, once they have been fitted.
pub(crate) struct Posterior<'s> {
    spectrum: &'s Spectrum<'s>,
    targets: &'s [Target],
    sweeper: Sweeper<'s>,
    components: Option<Components<'s>>,
    settings: Settings,
    control: Control<'s>,
    pub ending: Ending,
}

/// The posterior mean. Both matrices are in the user's units of Y, with a column for each response.
pub(crate) struct Mean {
    /// W, with a row for each column of the spectrum.
    pub(super) weights: Mat<f64>,
    /// Y − XW on every row of the data.
    pub residuals: Mat<f64>,
}

impl<'s> Posterior<'s> {
    /// Fits the targets on the spectrum's sample.
    pub fn new(
        spectrum: &'s Spectrum<'s>,
        targets: &'s [Target],
        settings: Settings,
        control: Control<'s>,
    ) -> Result<Self> {
        let mut sweeper = Sweeper::new(spectrum, targets, settings, control);
        let ending = sweeper.run()?;

        let components = Components::new(spectrum, settings, control, &sweeper.responses)?;
        Ok(Self {
            spectrum,
            targets,
            sweeper,
            components,
            settings,
            control,
            ending,
        })
    }

    /// Fits the targets on a [plain](Spectrum::plain) spectrum. It is `None` if the settings allow a
    /// background, and one shows.
    pub fn unless_background_shows(
        test: &PresenceTest,
        spectrum: &'s Spectrum<'s>,
        targets: &'s [Target],
        settings: Settings,
        control: Control<'s>,
    ) -> Result<Option<Self>> {
        let plain = settings.without_background();
        let mut sweeper = Sweeper::new(spectrum, targets, plain, control);
        let apart = sweeper.start()?;

        let responses = sweeper.responses.iter();
        let residuals: Vec<&[f64]> = responses.map(|response| &response.whitened[..]).collect();
        if settings.has_background && test.shows(spectrum, &residuals)? {
            return Ok(None);
        }

        let ending = sweeper.finish(apart)?;
        Ok(Some(Self {
            spectrum,
            targets,
            sweeper,
            components: None,
            settings: plain,
            control,
            ending,
        }))
    }

    pub fn mean(&self) -> Result<Mean> {
        let components = self.components.as_ref();
        let weights = posterior_mean(
            self.spectrum,
            self.targets,
            &self.sweeper.responses,
            components,
        )?;
        let residuals = residuals(self.spectrum, &weights)?;
        Ok(Mean { weights, residuals })
    }

    /// The findings, and how all the sweeps ended. They may need the fit to go on in another way than
    /// prediction does.
    pub fn into_findings(mut self) -> Result<(Findings, Ending)> {
        let is_tall = ROWS_PER_COLUMN * self.spectrum.x.len() < self.spectrum.x.sample.train.len();
        let further = if is_tall && self.settings.has_background && self.settings.effects != Some(0)
        {
            let settings = self.settings.without_background();
            self.sweeper = Sweeper::new(self.spectrum, self.targets, settings, self.control);
            self.sweeper.run()?
        } else {
            self.sweeper.prefer_effects()?
        };

        let findings = findings(self.spectrum, self.targets, &self.sweeper.responses)?;
        Ok((findings, self.ending.then(further)))
    }

    /// The residuals of the `mean`, with each training row's background predicted from the other
    /// rows. The background fits its own rows closely, so only these have the size of errors on new
    /// rows.
    pub fn honest_residuals(&self, mean: &Mean) -> Mat<f64> {
        let train = &self.spectrum.x.sample.train;

        let mut errors = leave_one_out(train.len(), &self.sweeper.responses);
        if let Some(components) = &self.components {
            let of_components = leave_one_out(train.len(), &components.responses);
            components.average(&of_components, &mut errors, |index| index);
        }

        let mut honest = mean.residuals.clone();
        for (index, target) in self.targets.iter().enumerate() {
            for (&row, error) in train.iter().zip(errors.col_as_slice(index)) {
                honest[(row, target.response)] = error * target.unit;
            }
        }
        honest
    }
}

impl Mean {
    /// Multiplies W by `factor`. The residuals stay as they are.
    pub fn scale_weights(&mut self, factor: f64) {
        self.weights *= factor;
    }

    /// Adds a multiple of another W to this one. The residuals stay as they are.
    pub fn add_weights(&mut self, other: &Self, factor: f64) {
        for k in 0..self.weights.ncols() {
            axpy(
                self.weights.col_as_slice_mut(k),
                factor,
                other.weights.col_as_slice(k),
            );
        }
    }

    /// The non-zeros of W in the user's units.
    pub fn coefficients(&self, x: &Standardized<'_>) -> Vec<Coefficient> {
        coefficients(x, &self.weights)
    }
}
