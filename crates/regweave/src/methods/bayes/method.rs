//! The method `bayes`.

use super::posterior::Posterior;
use super::spectrum::Spectrum;
use crate::error::Result;
use crate::methods::network::residual_network;
use crate::methods::{Estimator, Job, Solution};
use crate::options::Options;
use crate::report::{Parameters, Status, Warning};
use crate::tuning::TuningLog;

pub(crate) struct Bayes;

impl Estimator for Bayes {
    fn accept_gaps(&self, _: &Options) -> Result<()> {
        Ok(())
    }

    fn needs_folds(&self, _: &Options, _: usize) -> bool {
        false
    }

    fn solve(&self, job: &Job<'_>) -> Result<Solution> {
        let spectrum = Spectrum::new(job.sample)?;
        let posterior = Posterior::new(&spectrum, job.options, job.control, true)?;
        // The list of coefficients is the peak of memory, so the spectrum's tables go first.
        let x = spectrum.into_x();
        let (precision, converged) = residual_network(job, &posterior.honest_residuals)?;
        Ok(Solution {
            coefficients: posterior.coefficients(&x),
            precision,
            residuals: posterior.residuals,
            held_out: Some(posterior.honest_residuals),
            kept_share: 1.0,
            selected: None,
            parameters: Parameters {
                edges: job.options.edges,
                lambda_omega: job.options.lambda_omega,
                ..Parameters::default()
            },
            status: Status::of(converged && posterior.converged),
            iterations: posterior.sweeps,
            // Copies of a predictor share their credible set, which says more than a warning would.
            duplicates: Vec::new(),
            log: unused_options(job),
            findings: Some(posterior.findings),
            blend: None,
        })
    }
}

/// A log that warns of a penalty on W, which has no part in this model.
pub(crate) fn unused_options(job: &Job<'_>) -> TuningLog {
    let warnings = job
        .options
        .lambda_w
        .map(|_| Warning::UnusedOption("lambda_w".into()))
        .into_iter()
        .collect();
    TuningLog {
        warnings,
        ..TuningLog::default()
    }
}
