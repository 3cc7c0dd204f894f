//! From the solution of a method to a model.

use faer::Mat;

use super::coefficients::LinearPart;
use super::plan::Plan;
use super::{diagnose, leverage, uncertainty};
use crate::data::Sample;
use crate::error::{Error, Result};
use crate::methods::{Extras, Job, Solution, Structure};
use crate::model::{Leverage, Model};
use crate::precision::Noise;
use crate::regression::Regression;
use crate::report::{Report, Warning};

/// The model, as yet without the results of stability selection or a way back from normal scores.
pub(super) fn model(plan: &Plan<'_>, job: &Job<'_>, mut solution: Solution) -> Result<Model> {
    let sample = job.sample;
    let centered = Regression::new(sample);

    // These steps judge the method's own numbers.
    solution.collect_held_out(job.folds);
    let bases = uncertainty::bases(sample, job.folds, &solution);
    let mut errors = uncertainty::errors(sample, &solution, &bases);
    let r_squared = r_squared(sample, &solution.residuals);
    let held_out_r_squared = uncertainty::held_out_r_squared(job, &solution);
    let mut warnings = diagnose::warnings(plan, job, &centered, &solution, &r_squared);

    // These allow for the mean and the kept covariates, which the method did not see.
    correct_network(job, &centered, &mut solution);
    let Noise { network, loadings } = solution.noise;
    let linear = LinearPart::new(sample, solution.coefficients, &solution.residuals);

    let has_finite_errors = errors
        .deviations
        .iter()
        .all(|deviation| deviation.is_finite());
    if !(network.is_positive_definite() && linear.is_finite() && has_finite_errors) {
        let cause = "the model overflows in the units of the data; rescale the columns";
        return Err(Error::Shape(cause.into()));
    }

    errors.leverage = Some(Leverage {
        growths: leverage::growths(sample, &linear, &solution.residuals, &errors.deviations),
        scales: linear.scales,
    });

    let course = solution.course;
    warnings.extend(course.log.warnings);
    let is_all_kept = sample.data.keep.len() == sample.data.predictors();
    if is_all_kept {
        // There was nothing to select, so an empty selection says nothing.
        warnings.retain(|warning| *warning != Warning::NoSignal);
    }

    let report = Report {
        method: plan.method,
        rows: sample.data.rows(),
        parameters: course.parameters,
        status: course.status,
        iterations: course.iterations,
        r_squared,
        held_out_r_squared,
        series: None,
        kept: sample.data.keep.clone(),
        missing_responses: sample.data.gaps.count(),
        stability: None,
        tuning: course.log.tuning,
        findings: match solution.structure {
            Structure::Dense(findings) => Some(findings),
            Structure::Sparse { .. } => None,
        },
        blend: match solution.extras {
            Extras::Blend(blend, _) => Some(blend),
            Extras::None | Extras::Iht { .. } => None,
        },
        warnings,
    };

    let mut model = Model {
        predictors: sample.data.predictors(),
        coefficients: linear.coefficients,
        scaling: linear.scaling,
        intercept: linear.intercept,
        network,
        dense_precision: Default::default(),
        loadings,
        errors: Some(errors),
        scores: None,
        report,
    };
    if let Some(held_out) = solution.held_out {
        uncertainty::discount_far_rows(&mut model, sample, &bases, held_out)?;
    }
    Ok(model)
}

/// The share of each response's variance that is explained on its observed training rows.
fn r_squared(sample: &Sample<'_>, residuals: &Mat<f64>) -> Vec<f64> {
    let mut shares = Vec::new();
    for (k, response) in sample.data.responses.iter().enumerate() {
        let rows = sample.observed_rows(k);
        let unexplained: f64 = rows
            .iter()
            .map(|&row| (residuals[(row, k)] / response.deviation).powi(2))
            .sum();

        let is_constant = response.copy.iter().all(|&value| value == 0.0);
        shares.push(if is_constant {
            0.0
        } else {
            1.0 - unexplained / rows.len() as f64
        });
    }
    shares
}

/// Rescales Ω and the loadings so that they describe the noise, and not the residuals that the kept
/// covariates have left. `centered` holds the responses without those covariates.
fn correct_network(job: &Job<'_>, centered: &Regression<'_>, solution: &mut Solution) {
    let biases: Vec<f64> = (0..centered.len())
        .map(|k| covariate_bias(job, solution, k))
        .collect();

    for (j, k, value) in &mut solution.noise.network.entries {
        // A constant response has no precision of its own, so every method reports the same.
        let is_of_constant = j == k && centered.responses[*k].spread == 0.0;
        *value = if is_of_constant {
            1.0
        } else {
            *value * biases[*j] * biases[*k]
        };
    }
    for factor in solution.noise.loadings.col_iter_mut() {
        for (loading, bias) in factor.iter_mut().zip(&biases) {
            *loading /= bias;
        }
    }
}

/// The factor by which the kept covariates have changed the spread of what a response's Ω was
/// estimated from. They shrink residuals on the training rows, which a sparse method uses, and
/// enlarge the errors on rows that were left out, which a dense one uses.
fn covariate_bias(job: &Job<'_>, solution: &Solution, response: usize) -> f64 {
    let sample = job.sample;
    if sample.data.keep.is_empty() {
        return 1.0;
    }

    // `bayes` leaves out one row at a time, but a blend leaves out a whole fold.
    let share_seen = match (&solution.extras, job.folds.first()) {
        (Extras::Blend(..), Some(fold)) => fold.size() / sample.size(),
        _ => 1.0,
    };
    let degrees = (sample.observed_rows(response).len() as f64 - 1.0).max(1.0) * share_seen;
    let covariates = sample.size() - sample.degrees();
    let shrinkage = (degrees - covariates).max(1.0) / degrees.max(1.0);

    shrinkage.powf(if solution.is_dense() { -0.5 } else { 0.5 })
}
