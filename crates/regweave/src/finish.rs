//! From a method's solution to a model: intercepts, kept covariates, R² and warnings.

use faer::Mat;
use rayon::prelude::*;

use crate::data::Sample;
use crate::diagnose::{data_warnings, network_warnings, run_warnings};
use crate::error::{Error, Result};
use crate::latent::Outcome;
use crate::linalg::{axpy, least_squares};
use crate::methods::{Job, Solution};
use crate::model::{Deviations, Model, Scaling};
use crate::regression::Regression;
use crate::report::{Coefficient, Report, Stability};
use crate::uncertainty;

pub(crate) fn model(
    outcome: Outcome,
    job: &Job<'_>,
    stability: Option<Stability>,
) -> Result<Model> {
    let (sample, data, m) = (job.sample, job.sample.data, job.sample.data.responses.len());
    let Outcome {
        mut solution,
        mut network,
        loadings,
    } = outcome;
    // Leaving out one row enlarges a residual by the share that it is otherwise shrunk. A fold leaves out more.
    let seen = job
        .folds
        .first()
        .filter(|_| solution.blend.is_some())
        .map_or(1.0, |fold| fold.size() / sample.size());
    let honest = solution.findings.as_ref().map(|_| seen);
    solution.held_out = solution.held_out.or_else(|| {
        Some(
            solution
                .log
                .chosen
                .as_ref()
                .filter(|_| !job.folds.is_empty())?
                .by_row(job.folds),
        )
    });
    let errors = uncertainty::errors(sample, job.folds, &solution);
    // Without folds, the single effects of `bayes` have seen every row.
    let held_out = solution.held_out.as_ref().filter(|_| !job.folds.is_empty());
    let held_out_r_squared = held_out.map_or(Vec::new(), |errors| {
        uncertainty::held_out_r_squared(sample, errors)
    });
    let targets = Regression::new(sample);
    let r_squared: Vec<f64> = (0..m).map(|k| r_squared(sample, &solution, k)).collect();
    let mut warnings = data_warnings(&targets, &solution, &r_squared);
    warnings.extend(run_warnings(job, solution.status));
    warnings.extend(network_warnings(job, &solution.residuals, &network));

    let columns = UsedColumns::read(sample, &solution);
    let adjust = |k: usize| Some(unpenalized(sample, &solution, columns.fitted.as_ref()?, k));
    let fits: Vec<_> = (0..m).into_par_iter().filter_map(adjust).collect();
    let Solution {
        mut coefficients,
        log,
        ..
    } = solution;
    let mut intercept: Vec<f64> = data.responses.iter().map(|column| column.mean).collect();
    for (intercept, (shift, kept)) in intercept.iter_mut().zip(fits) {
        *intercept += shift;
        coefficients.extend(kept);
    }
    coefficients.sort_unstable_by_key(|entry| (entry.response, entry.predictor));
    coefficients.iter().for_each(|entry| {
        intercept[entry.response] -= entry.value * columns.means[entry.predictor]
    });
    let responses = data
        .responses
        .iter()
        .map(|column| column.deviation)
        .collect();
    let deviations = Deviations {
        predictors: columns.deviations,
        responses,
    };
    // Listing entries with their places takes about five times the space of listing all of W.
    let scaling = if coefficients.len() > 1000 && 5 * coefficients.len() > data.predictors() * m {
        Scaling::Dense(deviations, Default::default())
    } else {
        Scaling::Listed(
            coefficients
                .iter()
                .map(|entry| deviations.standardize(entry))
                .collect(),
        )
    };
    // A constant response has no precision of its own, and no edges. Every method reports the same.
    let spreads: Vec<f64> = (0..m).map(|k| covariate_bias(sample, k, honest)).collect();
    for (j, k, value) in &mut network.entries {
        *value = if j == k && targets.responses[*k].spread == 0.0 {
            1.0
        } else {
            *value * spreads[*j] * spreads[*k]
        };
    }
    let loadings = Mat::from_fn(m, loadings.ncols(), |k, at| loadings[(k, at)] / spreads[k]);
    if !network.is_positive_definite()
        || !scaling.is_finite(&coefficients)
        || !intercept
            .iter()
            .chain(&errors.deviations)
            .all(|value| value.is_finite())
    {
        return Err(Error::Shape(
            "the model overflows in the units of the data; rescale the columns".into(),
        ));
    }
    warnings.extend(log.warnings);
    let report = Report {
        method: job.options.method,
        rows: data.rows(),
        parameters: solution.parameters,
        status: solution.status,
        iterations: solution.iterations,
        r_squared,
        held_out_r_squared,
        series: None,
        kept: data.keep.clone(),
        missing_responses: data.gaps.count(),
        stability,
        tuning: log.tuning,
        findings: solution.findings,
        blend: solution.blend,
        warnings,
    };
    Ok(Model {
        predictors: data.predictors(),
        coefficients,
        scaling,
        intercept,
        network,
        dense_precision: Default::default(),
        loadings,
        errors: Some(errors),
        scores: None,
        report,
    })
}

/// The factor by which the kept covariates have changed the spread of a response's residuals. They shrink
/// residuals on the training rows, and enlarge those of rows that were left out. For the latter, `honest` is the
/// share of the rows that their fit saw.
fn covariate_bias(sample: &Sample<'_>, k: usize, honest: Option<f64>) -> f64 {
    if sample.data.keep.is_empty() {
        return 1.0;
    }
    let (free, used) = (
        (sample.observed_rows(k).len() as f64 - 1.0).max(1.0),
        sample.size() - sample.degrees(),
    );
    let free = free * honest.unwrap_or(1.0);
    ((free - used).max(1.0) / free.max(1.0)).powf(if honest.is_some() { -0.5 } else { 0.5 })
}

/// What the model needs from the columns of X that have coefficients.
struct UsedColumns {
    /// For every predictor, though only those in use are filled in.
    means: Vec<f64>,
    deviations: Vec<f64>,
    /// XW on centred columns, if there are kept covariates or gaps in Y.
    fitted: Option<Mat<f64>>,
}

impl UsedColumns {
    fn read(sample: &Sample<'_>, solution: &Solution) -> Self {
        let (data, m) = (sample.data, sample.data.responses.len());
        let mut is_used = vec![false; data.predictors()];
        let selected = solution.coefficients.iter().map(|entry| entry.predictor);
        selected
            .chain(data.keep.iter().copied())
            .for_each(|j| is_used[j] = true);
        let used: Vec<usize> = (0..is_used.len()).filter(|&j| is_used[j]).collect();
        let is_adjusted = sample.missing.is_some() || !data.keep.is_empty();
        let mut columns = Self {
            means: vec![0.0; is_used.len()],
            deviations: vec![1.0; is_used.len()],
            fitted: is_adjusted.then(|| Mat::zeros(data.rows(), m)),
        };
        let mut left: Vec<&[Coefficient]> = (0..m).map(|k| solution.coefficients_of(k)).collect();
        data.design.for_each_column(&used, |j, column| {
            (columns.means[j], columns.deviations[j]) = (column.mean, column.deviation);
            let Some(fitted) = &mut columns.fitted else {
                return;
            };
            let mut centered = column.copy.clone();
            sample.subtract_mean(&mut centered);
            for (k, left) in left
                .iter_mut()
                .enumerate()
                .filter(|(_, left)| left.first().is_some_and(|e| e.predictor == j))
            {
                axpy(fitted.col_as_slice_mut(k), left[0].value, &centered);
                *left = &left[1..];
            }
        });
        columns
    }
}

/// Recovers what centring took out of response `k`: the shift of its mean, and its coefficients on
/// the kept covariates. On the observed rows, y − Xw − r is exactly a combination of those.
fn unpenalized(
    sample: &Sample<'_>,
    solution: &Solution,
    fitted: &Mat<f64>,
    k: usize,
) -> (f64, Vec<Coefficient>) {
    let (data, rows) = (sample.data, sample.observed_rows(k));
    let centered = |values: &[f64]| {
        let mean = sample.mean(values);
        rows.iter()
            .map(|&row| values[row] - mean)
            .collect::<Vec<f64>>()
    };
    let mut rest = centered(&data.responses[k].copy);
    rest.iter_mut()
        .zip(&rows)
        .for_each(|(rest, &row)| *rest -= solution.residuals[(row, k)] + fitted[(row, k)]);
    let covariates = data.keep.iter().map(|&j| centered(data.design.values(j)));
    let columns: Vec<Vec<f64>> = std::iter::once(vec![1.0; rows.len()])
        .chain(covariates)
        .collect();
    let weights = least_squares(&columns, &rest);
    let kept = data
        .keep
        .iter()
        .zip(&weights[1..])
        .map(|(&predictor, &value)| Coefficient {
            predictor,
            response: k,
            value,
        });
    (
        weights[0],
        kept.filter(|entry| entry.value != 0.0).collect(),
    )
}

fn r_squared(sample: &Sample<'_>, solution: &Solution, k: usize) -> f64 {
    let (column, rows) = (&sample.data.responses[k], sample.observed_rows(k));
    let left: f64 = rows
        .iter()
        .map(|&row| (solution.residuals[(row, k)] / column.deviation).powi(2))
        .sum();
    if column.copy.iter().all(|&value| value == 0.0) {
        0.0
    } else {
        1.0 - left / rows.len() as f64
    }
}
