//! Finding what the user should be warned of.

use std::sync::atomic::Ordering;

use faer::{Col, Mat};

use super::correlation::normalize_columns;
use super::plan::Plan;
use crate::data::{LazyGram, Sample, WorkingSet};
use crate::limits::{fitted_folds, needs_blocks};
use crate::linalg::{SubsetFit, dot, least_squares};
use crate::methods::{Job, Solution, Structure};
use crate::options::Hidden;
use crate::regression::{Regression, collinear_responses};
use crate::report::{Coefficient, Parameters, Status, Warning};

/// A fit that leaves less than this share of a response's variance is exact.
const EXACT: f64 = 1e-8;

/// A penalised fit with a higher R² than this may be a shrunk exact one.
const SUSPICIOUS_R_SQUARED: f64 = 0.8;

/// The coefficients that are tried as the cause of an exact fit. All of them would cost much.
const MOST_TRIED: usize = 20;

/// A covariate helps to determine another if its standardised slope exceeds this.
const LEAST_ALIASING: f64 = 1e-4;

const MOST_WILD_CELLS: usize = 100;

/// A residual is extreme beyond this many standard deviations.
const EXTREME: f64 = 4.0;

/// A dominant factor is sought only among at least this many responses.
const FEWEST_FOR_FACTOR: usize = 15;

/// A factor is dominant if it has this share of the residuals' variance, and as much as this many
/// responses have.
const DOMINANT_SHARE: f64 = 0.1;
const DOMINANT_RESPONSES: f64 = 6.0;

/// A hub makes a large direction too, but needs fewer edges for each response than this.
const EDGES_OF_HUB: f64 = 1.2;

const POWER_ITERATIONS: usize = 12;

/// Every warning but those of the method itself. `centered` holds the centred responses.
pub(super) fn warnings(
    plan: &Plan<'_>,
    job: &Job<'_>,
    centered: &Regression<'_>,
    solution: &Solution,
    r_squared: &[f64],
) -> Vec<Warning> {
    let mut warnings = data_warnings(centered, solution, r_squared);
    warnings.extend(run_warnings(plan, job, solution.course.status));
    warnings.extend(network_warnings(plan, job.sample, solution));
    if let Structure::Dense(findings) = &solution.structure {
        let fragile = findings.sets.iter().filter(|set| set.few_rows.is_some());
        let pairs = fragile.map(|set| (set.members[0].predictor, set.response));
        warnings.extend(listing(Warning::FindingsFromFewRows, pairs));
    }
    warnings
}

/// A warning about these items, if there are any.
fn listing<T>(kind: fn(Vec<T>) -> Warning, items: impl IntoIterator<Item = T>) -> Option<Warning> {
    let items: Vec<T> = items.into_iter().collect();
    (!items.is_empty()).then(|| kind(items))
}

fn data_warnings(
    centered: &Regression<'_>,
    solution: &Solution,
    r_squared: &[f64],
) -> Vec<Warning> {
    let sample = centered.sample;
    let responses = centered.len();
    let has_few_rows = sample.train.len() <= responses;
    let mut warnings = Vec::new();

    let constant = (0..sample.data.predictors()).filter(|&j| !sample.varies(j));
    warnings.extend(listing(Warning::ConstantPredictors, constant));

    let constant =
        (0..responses).filter(|&k| centered.responses[k].spread == 0.0 && r_squared[k] == 0.0);
    warnings.extend(listing(Warning::ConstantResponses, constant));

    // In a dense W, copies share their credible set, which says more than a warning would.
    if let Structure::Sparse { duplicates, .. } = &solution.structure {
        warnings.extend(listing(Warning::DuplicatePredictors, duplicates.clone()));
    }

    if !has_few_rows && !needs_blocks(responses, &Parameters::default()) {
        warnings.extend(listing(
            Warning::CollinearResponses,
            collinear_responses(sample).to_vec(),
        ));
    }

    let exact = (0..responses).filter(|&k| is_exact(centered, solution, k, r_squared[k]));
    warnings.extend(listing(Warning::ExactFit, exact));

    if has_few_rows {
        warnings.push(Warning::FewRows);
    }
    warnings.extend(aliasing(sample));
    warnings
}

/// The kept covariates that others determine, and those others.
fn aliasing(sample: &Sample<'_>) -> Option<Warning> {
    if sample.aliased.is_empty() {
        return None;
    }

    let mut others = sample.data.keep.clone();
    others.retain(|j| sample.varies(*j) && !sample.aliased.contains(j));
    let columns: Vec<Vec<f64>> = others.iter().map(|&j| standardized(sample, j)).collect();
    let slopes: Vec<Vec<f64>> = sample
        .aliased
        .iter()
        .map(|&j| least_squares(&columns, &standardized(sample, j)))
        .collect();

    let with = (0..others.len())
        .filter(|&index| {
            slopes
                .iter()
                .any(|slopes| slopes[index].abs() > LEAST_ALIASING)
        })
        .map(|index| others[index])
        .collect();
    Some(Warning::AliasedCovariates {
        aliased: sample.aliased.clone(),
        with,
    })
}

fn standardized(sample: &Sample<'_>, predictor: usize) -> Vec<f64> {
    let mut values = sample.data.design.values(predictor).to_vec();
    sample.subtract_mean(&mut values);
    values
        .iter()
        .map(|value| value / sample.deviation(predictor))
        .collect()
}

/// Whether the selected predictors determine response `k`. A penalised fit always leaves a
/// residual, so its R² alone cannot tell.
fn is_exact(centered: &Regression<'_>, solution: &Solution, k: usize, r_squared: f64) -> bool {
    if r_squared > 1.0 - EXACT {
        return true;
    }

    let sample = centered.sample;
    let is_suspect = r_squared > SUSPICIOUS_R_SQUARED && sample.missing.is_none();
    is_suspect && leaves_no_residual(centered, &strongest(sample, solution.coefficients_of(k)), k)
}

/// The predictors of a response's largest standardised coefficients.
fn strongest(sample: &Sample<'_>, coefficients: &[Coefficient]) -> Vec<usize> {
    let size = |entry: &Coefficient| entry.value.abs() * sample.deviation(entry.predictor);
    let count = MOST_TRIED
        .min(sample.train.len() / 2)
        .min(coefficients.len());

    let mut ranked = coefficients.to_vec();
    if count < ranked.len() {
        ranked.select_nth_unstable_by(count, |a, b| {
            size(b)
                .total_cmp(&size(a))
                .then(a.predictor.cmp(&b.predictor))
        });
    }
    ranked[..count]
        .iter()
        .map(|entry| entry.predictor)
        .collect()
}

/// Whether least squares on these predictors fits response `k` exactly.
fn leaves_no_residual(centered: &Regression<'_>, predictors: &[usize], k: usize) -> bool {
    let sample = centered.sample;
    let response = &centered.responses[k];
    let variance = response.spread.powi(2);

    let set = WorkingSet::default().extended(sample, predictors);
    let pulls = (0..set.len())
        .map(|index| dot(&set.column(sample, index), &response.target) / sample.size())
        .collect();
    let gram = LazyGram::new(sample, &set);
    let mut subset = SubsetFit::new(&gram, pulls, variance);
    while let Some((index, _)) = subset.best_addition() {
        subset.add(index);
    }
    subset.loss < EXACT * variance
}

fn run_warnings(plan: &Plan<'_>, job: &Job<'_>, status: Status) -> Vec<Warning> {
    let data = job.sample.data;
    let responses = data.responses.len();
    let folds = job.folds.len();
    let mut warnings = Vec::new();

    let gross = data.wild().iter().filter(|cell| cell.is_gross(data.rows()));
    warnings.extend(listing(
        Warning::WildCells,
        gross.take(MOST_WILD_CELLS).cloned(),
    ));

    let bounded = job.control.monitor.bounded.load(Ordering::Relaxed);
    if bounded > 0 && folds > 0 {
        warnings.push(Warning::WorkBounded(bounded));
    }
    if plan.given.coefs > Some(data.predictors() * responses) {
        warnings.push(Warning::BudgetTooLarge("coefs".into()));
    }
    if plan.given.edges > Some(responses * (responses - 1) / 2) {
        warnings.push(Warning::BudgetTooLarge("edges".into()));
    }
    if folds > 0 && folds < fitted_folds(plan.folds, data.rows()) {
        warnings.push(Warning::FewerFolds(folds));
    }
    if matches!(status, Status::IterationLimit | Status::Diverged) {
        warnings.push(Warning::NotConverged(status));
    }
    warnings
}

/// The signs that a plain Gaussian network does not suit the residuals.
fn network_warnings(plan: &Plan<'_>, sample: &Sample<'_>, solution: &Solution) -> Vec<Warning> {
    let residuals = &solution.residuals;
    let mut unit_residuals = Mat::from_fn(residuals.nrows(), residuals.ncols(), |row, k| {
        if sample.data.gaps.has(row, k) {
            0.0
        } else {
            residuals[(row, k)]
        }
    });
    normalize_columns(&mut unit_residuals);
    let edges = solution.noise.network.edges();

    let mut warnings = Vec::new();
    if !plan.normal_scores {
        warnings.extend(listing(
            Warning::EdgesFromFewRows,
            fragile_edges(&unit_residuals, &edges),
        ));
    }
    if plan.hidden == Hidden::NONE {
        warnings.extend(dominant_factor(&unit_residuals, edges.len()));
    }
    warnings
}

/// The edges that rest on one or two rows, the strongest first.
fn fragile_edges(unit_residuals: &Mat<f64>, edges: &[(usize, usize)]) -> Vec<(usize, usize)> {
    let column = |k: usize| unit_residuals.col_as_slice(k);
    let strength = |&(j, k): &(usize, usize)| dot(column(j), column(k)).abs();

    let mut fragile = edges.to_vec();
    fragile.retain(|&(j, k)| rests_on_few_rows(column(j), column(k)));
    fragile.sort_by(|a, b| strength(b).total_cmp(&strength(a)));
    fragile
}

/// Whether two columns of length 1 owe over half of their correlation to one or two rows that are
/// extreme in both.
fn rests_on_few_rows(a: &[f64], b: &[f64]) -> bool {
    let correlation = dot(a, b);
    let extreme = EXTREME / (a.len() as f64).sqrt();

    let mut shares: Vec<f64> = a
        .iter()
        .zip(b)
        .filter(|(a, b)| a.abs().min(b.abs()) > extreme)
        .map(|(a, b)| a * b / correlation)
        .collect();
    shares.sort_by(|a, b| b.total_cmp(a));
    shares.iter().take(2).sum::<f64>() > 0.5
}

/// A warning if one direction dominates the residuals, and has made many edges.
fn dominant_factor(unit_residuals: &Mat<f64>, edges: usize) -> Option<Warning> {
    let rows = unit_residuals.nrows() as f64;
    let responses = unit_residuals.ncols() as f64;
    if unit_residuals.ncols() < FEWEST_FOR_FACTOR || edges as f64 <= EDGES_OF_HUB * responses {
        return None;
    }

    let largest = largest_eigenvalue(unit_residuals);
    let of_pure_noise = (1.0 + (responses / rows).sqrt()).powi(2);
    let limit = (DOMINANT_SHARE * responses)
        .max(DOMINANT_RESPONSES)
        .max(2.0 * of_pure_noise);
    let percent = (100.0 * largest / responses).round() as usize;
    (largest > limit).then_some(Warning::DominantFactor(percent))
}

/// The largest eigenvalue of the columns' correlation matrix, by power iteration.
fn largest_eigenvalue(unit_columns: &Mat<f64>) -> f64 {
    let mut direction = Col::from_fn(unit_columns.ncols(), |k| 1.5 + (k as f64).sin());
    for _ in 0..POWER_ITERATIONS {
        let unit = &direction / direction.norm_l2();
        direction = unit_columns.transpose() * (unit_columns * unit);
    }
    direction.norm_l2()
}
