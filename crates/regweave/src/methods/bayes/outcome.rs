//! The fit to all the rows, in the coordinates that it turns out to need.

use faer::Mat;

use super::posterior::{Mean, Posterior};
use super::settings::Settings;
use super::sweep::Ending;
use super::targets::targets;
use crate::background::{PresenceTest, Spectrum};
use crate::data::{Sample, Standardized};
use crate::error::Result;
use crate::progress::Control;
use crate::report::Findings;

/// All that is read from a posterior.
pub(crate) struct Outcome {
    pub mean: Mean,
    /// The errors on rows that the background has not seen.
    pub errors: Mat<f64>,
    pub findings: Findings,
    pub ending: Ending,
}

impl Outcome {
    /// Fits the model, and gives the spectrum that it took. Where a test can tell whether there is a
    /// background, the effects are first fitted alone, and X is decomposed only if one shows.
    pub fn of<'a>(
        sample: &'a Sample<'a>,
        settings: Settings,
        control: Control<'_>,
    ) -> Result<(Self, Spectrum<'a>)> {
        let mut x = Standardized::new(sample)?;

        if settings.effects != Some(0)
            && let Some(test) = PresenceTest::of(&x)?
        {
            let plain = Spectrum::plain(x)?;
            let targets = targets(&plain);
            let posterior =
                Posterior::unless_background_shows(&test, &plain, &targets, settings, control)?;
            if let Some(outcome) = posterior.map(Self::read).transpose()? {
                return Ok((outcome, plain));
            }
            x = plain.into_x();
        }

        let spectrum = Spectrum::of(x)?;
        let targets = targets(&spectrum);
        let outcome = Self::read(Posterior::new(&spectrum, &targets, settings, control)?)?;
        Ok((outcome, spectrum))
    }

    fn read(posterior: Posterior<'_>) -> Result<Self> {
        let mean = posterior.mean()?;
        let errors = posterior.honest_residuals(&mean);
        let (findings, ending) = posterior.into_findings()?;
        Ok(Self {
            mean,
            errors,
            findings,
            ending,
        })
    }
}
