//! The method `bayes`.

use super::outcome::Outcome;
use super::settings::Settings;
use crate::error::Result;
use crate::methods::network::residual_noise;
use crate::methods::{Course, Estimator, Extras, Job, Solution, Structure};
use crate::options::Options;
use crate::report::{Parameters, Status, Warning};
use crate::tuning::TuningLog;

pub(crate) struct Bayes {
    settings: Settings,
}

impl Bayes {
    pub fn new(options: &Options) -> Self {
        let settings = Settings {
            has_background: options.background,
            is_joint: true,
            factors: 0,
            effects: options.effects,
            effect_variance: options.effect_variance,
            noise_variance: options.noise_variance,
        };
        Self { settings }
    }

    /// Its settings, in a job that is `given` a budget of edges or none.
    pub fn settings(&self, given: &Parameters) -> Settings {
        Settings {
            is_joint: given.edges != Some(0),
            factors: given.hidden.unwrap_or(0),
            ..self.settings
        }
    }
}

impl Estimator for Bayes {
    fn needs_folds(&self, _: &Parameters, _: usize) -> bool {
        false
    }

    fn solve(&self, job: &Job<'_>) -> Result<Solution> {
        let (outcome, spectrum) = Outcome::of(job.sample, self.settings(&job.given), job.control)?;
        let Outcome {
            mean,
            errors,
            findings,
            ending,
        } = outcome;

        // The list of coefficients is the peak of memory, so everything else goes first.
        let x = spectrum.into_x();

        let (noise, has_converged) = residual_noise(job, &errors)?;
        let course = Course {
            parameters: Parameters {
                edges: job.given.edges,
                lambda_omega: job.given.lambda_omega,
                hidden: job.given.hidden,
                ..Parameters::default()
            },
            status: Status::of(has_converged && ending.converged),
            iterations: ending.sweeps,
            log: unused_options(job),
        };
        Ok(Solution {
            coefficients: mean.coefficients(&x),
            structure: Structure::Dense(findings),
            noise,
            residuals: mean.residuals,
            held_out: Some(errors),
            tuned_on: None,
            course,
            extras: Extras::None,
        })
    }
}

/// A log that warns of a penalty on W, which has no part in this model.
pub(crate) fn unused_options(job: &Job<'_>) -> TuningLog {
    let mut log = TuningLog::default();
    if job.given.lambda_w.is_some() {
        log.warnings.push(Warning::UnusedOption("lambda_w".into()));
    }
    log
}
