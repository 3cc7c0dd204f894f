//! The method `lasso`.

use super::tune::tune;
use crate::error::Result;
use crate::estimate::{Estimate, lasso};
use crate::methods::{Estimator, Job, Solution};
use crate::options::Options;
use crate::progress::Control;
use crate::regression::Regression;
use crate::report::{Parameters, Status};
use crate::tuning::TuningLog;

pub(crate) struct Lasso;

impl Estimator for Lasso {
    fn accept_gaps(&self, _: &Options) -> Result<()> {
        Ok(())
    }

    fn solve(&self, job: &Job<'_>) -> Result<Solution> {
        let (control, mut log) = (job.control, TuningLog::default());
        let (lambda_w, lambda_omega) = match job.options.lambda_w.zip(job.options.lambda_omega) {
            Some((lambda_w, lambda_omega)) => (Some(lambda_w), lambda_omega),
            None => tune(job, &mut log)?,
        };
        let lambda_w =
            lambda_w.unwrap_or_else(|| Regression::new(job.sample).prohibitive_penalty());
        let (regression, iterations, solved) = lasso(job.sample, Some(lambda_w), control)?;
        let lasso_scales: Vec<f64> = regression.response_scales().collect();
        let mut estimate = Estimate::in_noise_units(regression);
        let mut converged = estimate.solve_glasso(lambda_omega, control)? && solved;
        if job.sample.missing.is_some() {
            converged = refit_with_gaps(
                &mut estimate,
                &lasso_scales,
                lambda_w,
                lambda_omega,
                control,
            )?;
        }
        let parameters = Parameters {
            lambda_w: Some(lambda_w),
            lambda_omega: Some(lambda_omega),
            ..Parameters::default()
        };
        Ok(Solution {
            log,
            ..Solution::of(&estimate, parameters, Status::of(converged), iterations)
        })
    }
}

/// Solves both problems again by EM, because Ω predicts the missing cells better than the first
/// lasso could. λ_w applies on the scales that the responses had in that lasso. Returns whether
/// it converged.
fn refit_with_gaps(
    estimate: &mut Estimate<'_>,
    lasso_scales: &[f64],
    lambda_w: f64,
    lambda_omega: f64,
    control: Control<'_>,
) -> Result<bool> {
    let units: Vec<f64> = estimate
        .regression
        .response_scales()
        .zip(lasso_scales)
        .map(|(now, before)| now / before)
        .collect();
    let back: Vec<f64> = units.iter().map(|unit| 1.0 / unit).collect();
    estimate.with_em(control, |estimate| {
        let (_, solved) = estimate.update(|regression, _, _| {
            regression.rescale(&back);
            regression
                .solve_lasso(lambda_w, control)
                .inspect(|_| regression.rescale(&units))
        })?;
        Ok(estimate.fit_glasso(lambda_omega, control)? && solved)
    })
}
