//! The method `lasso`.

use super::tune::tune;
use crate::error::Result;
use crate::estimate::{Estimate, lasso};
use crate::methods::{Course, Estimator, Job, Solution};
use crate::options::PROHIBITIVE;
use crate::precision::{NoisePrecision, SparsePrecision};
use crate::progress::Control;
use crate::regression::{Coupling, Regression};
use crate::report::{Parameters, Status};
use crate::tuning::TuningLog;

pub(crate) struct Lasso;

impl Lasso {
    /// The settings for a caller who wants only W, which leave the network without edges.
    pub fn without_network(lambda_w: Option<f64>) -> Parameters {
        Parameters {
            lambda_w,
            lambda_omega: Some(PROHIBITIVE),
            ..Parameters::default()
        }
    }
}

impl Estimator for Lasso {
    fn solve(&self, job: &Job<'_>) -> Result<Solution> {
        // Beside hidden factors the edges are selected, so no graphical lasso is needed.
        let mut tuned = *job;
        if job.factors() > 0 {
            tuned.given.lambda_omega = Some(PROHIBITIVE);
        }

        let mut log = TuningLog::default();
        let (lambda_w, lambda_omega) = match (tuned.given.lambda_w, tuned.given.lambda_omega) {
            (Some(lambda_w), Some(lambda_omega)) => (Some(lambda_w), lambda_omega),
            _ => tune(&tuned, &mut log)?,
        };
        let lambda_w =
            lambda_w.unwrap_or_else(|| Regression::new(job.sample).prohibitive_penalty());

        let (regression, iterations, solved) = lasso(job.sample, Some(lambda_w), job.control)?;
        let lasso_scales: Vec<f64> = regression.response_scales().collect();
        let mut estimate = Estimate::in_noise_units(regression);
        let mut converged = estimate.solve_glasso(lambda_omega, job.control)? && solved;
        if job.sample.missing.is_some() {
            converged = refit_with_gaps(
                &mut estimate,
                &lasso_scales,
                lambda_w,
                lambda_omega,
                job.control,
            )?;
        }

        if job.factors() > 0 {
            converged &= refit_beside_factors(&mut estimate, &lasso_scales, lambda_w, job)?;
        }

        let parameters = Parameters {
            lambda_w: Some(lambda_w),
            lambda_omega: (job.factors() == 0).then_some(lambda_omega),
            edges: job.given.edges.filter(|_| job.factors() > 0),
            ..Parameters::default()
        };
        let course = Course {
            parameters,
            status: Status::of(converged),
            iterations,
            log,
        };
        Ok(Solution::of(&estimate, course))
    }
}

/// Solves the lasso again once the hidden factors' part, as the other responses predict it, is taken
/// from each response. The penalty falls with the noise. Returns whether it converged.
fn refit_beside_factors(
    estimate: &mut Estimate<'_>,
    lasso_scales: &[f64],
    lambda_w: f64,
    job: &Job<'_>,
) -> Result<bool> {
    let fit_noise = |estimate: &mut Estimate<'_>| {
        estimate.fit_noise(job.factors(), job.given.edges, job.control)
    };
    estimate.with_em(job.control, fit_noise)?;

    // The network has no part in a lasso's W, so each response's own noise is taken as independent.
    let noise = estimate.noise();
    let own = SparsePrecision::independent(&noise.own_variances(&estimate.covariance));
    let of_factors = NoisePrecision::new(&own, &noise.loadings);
    let coupling = Coupling::of_noise(of_factors, &estimate.regression.residuals());

    let (_, converged) = estimate.update(|regression, _, _| {
        let mut cleaned = regression.without_predicted(&coupling);
        let ratios = cleaned.noise().into_iter().zip(regression.noise());
        let scales = regression.response_scales().zip(lasso_scales);
        let units: Vec<f64> = ratios
            .zip(scales)
            .map(|((after, before), (now, then))| after / before * then / now)
            .collect();

        cleaned.rescale(&units);
        let ending = cleaned.solve_lasso(lambda_w, job.control)?;
        cleaned.rescale(&units.iter().map(|unit| unit.recip()).collect::<Vec<_>>());
        *regression = regression.with_fit_of(&cleaned);
        Ok(ending)
    })?;
    Ok(estimate.with_em(job.control, fit_noise)? && converged)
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
    let scales = estimate.regression.response_scales().zip(lasso_scales);
    let to_noise_units: Vec<f64> = scales.map(|(now, before)| now / before).collect();
    let to_lasso_units: Vec<f64> = to_noise_units.iter().map(|unit| 1.0 / unit).collect();

    estimate.with_em(control, |estimate| {
        let (_, solved) = estimate.update(|regression, _, _| {
            regression.rescale(&to_lasso_units);
            let ending = regression.solve_lasso(lambda_w, control)?;
            regression.rescale(&to_noise_units);
            Ok(ending)
        })?;
        Ok(estimate.fit_glasso(lambda_omega, control)? && solved)
    })
}
