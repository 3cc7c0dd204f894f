//! From a solver's solution to a model in the user's units, with its warnings.

use rayon::prelude::*;

use crate::diagnose::{data_warnings, run_warnings};
use crate::error::{Error, Result};
use crate::fit::{Job, Solution};
use crate::linalg::{axpy, dot, dots};
use crate::model::{Coefficient, Model};
use crate::precision::Precision;
use crate::regression::{Regression, Subset};
use crate::report::Report;
use crate::stability::Stability;

pub(crate) fn model(solution: Solution<'_>, job: Job<'_>, stability: Option<Stability>) -> Result<Model> {
    let regression = &solution.estimate.regression;
    let data = job.sample.data;
    let mut coefficients = regression.coefficients();
    let mut intercept: Vec<f64> = data.responses.iter().map(|column| column.mean).collect();
    if job.sample.missing.is_some() || !data.keep.is_empty() {
        let own = |k: usize| {
            &coefficients[coefficients.partition_point(|c| c.response < k)
                ..coefficients.partition_point(|c| c.response <= k)]
        };
        let fits: Vec<_> =
            (0..regression.len()).into_par_iter().map(|k| unpenalized(regression, k, own(k))).collect();
        for (intercept, (shift, kept)) in intercept.iter_mut().zip(fits) {
            *intercept += shift;
            coefficients.extend(kept);
        }
        coefficients.sort_by_key(|entry| (entry.response, entry.predictor));
    }
    let mut standardized = Vec::with_capacity(coefficients.len());
    for entry in &coefficients {
        let column = data.design.column(entry.predictor);
        intercept[entry.response] -= entry.value * column.mean;
        standardized.push(entry.value * column.deviation / data.responses[entry.response].deviation);
    }
    let mut precision = regression.unscale_precision(solution.estimate.precision.matrix());
    // A constant response has no precision of its own, and no edges. Every method reports the same.
    (0..regression.len())
        .filter(|&k| regression.responses[k].spread == 0.0)
        .for_each(|k| precision[(k, k)] = 1.0);
    if !Precision::is_valid(&precision)
        || !intercept.iter().chain(&standardized).all(|value| value.is_finite())
    {
        return Err(Error::Shape("the model overflows in the units of the data; rescale the columns".into()));
    }
    let r_squared: Vec<f64> = (0..regression.len()).map(|k| r_squared(regression, k)).collect();
    let mut warnings = data_warnings(regression, &r_squared, solution.twins);
    warnings.extend(run_warnings(&job, solution.status));
    warnings.extend(job.warnings);
    let report = Report {
        method: job.options.method,
        rows: data.rows(),
        parameters: solution.parameters,
        status: solution.status,
        iterations: solution.iterations,
        r_squared,
        kept: data.keep.clone(),
        missing_responses: data.gaps.count(),
        stability,
        tuning: job.tuning,
        warnings,
    };
    Ok(Model { predictors: data.predictors(), coefficients, standardized, intercept, precision, report })
}

fn observed_rows(regression: &Regression<'_>, k: usize) -> Vec<usize> {
    let data = regression.sample.data;
    (0..data.rows()).filter(|&row| !data.gaps.has(row, k)).collect()
}

/// What centring took out of a response: the shift of its mean, and its coefficients on the
/// covariates. On observed rows, y − Xw − r is exactly a combination of those.
fn unpenalized(regression: &Regression<'_>, k: usize, selected: &[Coefficient]) -> (f64, Vec<Coefficient>) {
    let (sample, data, rows) = (regression.sample, regression.sample.data, observed_rows(regression, k));
    let centered = |values: &[f64]| {
        let mean = sample.mean(values);
        rows.iter().map(|&row| values[row] - mean).collect::<Vec<f64>>()
    };
    let (response, mut rest) = (&regression.responses[k], centered(&data.responses[k].copy));
    rest.iter_mut().zip(&rows).for_each(|(rest, &row)| *rest -= response.scale * response.residual[row]);
    selected
        .iter()
        .for_each(|entry| axpy(&mut rest, -entry.value, &centered(data.design.values(entry.predictor))));

    let covariates = data.keep.iter().map(|&j| centered(data.design.values(j)));
    let columns: Vec<Vec<f64>> = std::iter::once(vec![1.0; rows.len()]).chain(covariates).collect();
    let columns: Vec<&[f64]> = columns.iter().map(Vec::as_slice).collect();
    let gram = dots(&columns, &columns);
    let mut subset = Subset::new(&gram, columns.iter().map(|column| dot(column, &rest)).collect(), 0.0);
    for i in 0..columns.len() {
        if subset.can_enter(i) {
            subset.add(i);
        }
    }
    let weights = subset.weights();
    let kept = data.keep.iter().zip(&weights[1..]).map(|(&predictor, &value)| Coefficient {
        predictor,
        response: k,
        value,
    });
    (weights[0], kept.filter(|entry| entry.value != 0.0).collect())
}

fn r_squared(regression: &Regression<'_>, k: usize) -> f64 {
    let (response, column, rows) =
        (&regression.responses[k], &regression.sample.data.responses[k], observed_rows(regression, k));
    let left: f64 =
        rows.iter().map(|&row| (response.residual[row] * response.scale / column.deviation).powi(2)).sum();
    if column.copy.iter().all(|&value| value == 0.0) { 0.0 } else { 1.0 - left / rows.len() as f64 }
}
