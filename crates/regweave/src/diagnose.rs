//! Finding what the user should be warned of.

use faer::{Col, Mat};

use crate::data::{Sample, WorkingSet};
use crate::limits::needs_blocks;
use crate::linalg::{SubsetFit, dot, least_squares};
use crate::methods::{Job, Solution};
use crate::options::{Hidden, Options};
use crate::precision::SparsePrecision;
use crate::regression::{Regression, collinear_responses};
use crate::report::{Coefficient, Status, Warning};

/// `regression` is the sample's empty regression, which holds the centred responses.
pub(crate) fn data_warnings(
    regression: &Regression<'_>,
    solution: &Solution,
    r_squared: &[f64],
) -> Vec<Warning> {
    let (sample, m) = (regression.sample, regression.len());
    let few_rows = sample.train.len() <= m;
    type Kind = fn(Vec<usize>) -> Warning;
    let lists: [(Kind, Vec<usize>); 5] = [
        (
            Warning::ConstantPredictors,
            (0..sample.data.predictors())
                .filter(|&j| !sample.varies(j))
                .collect(),
        ),
        (
            Warning::ConstantResponses,
            (0..m)
                .filter(|&k| regression.responses[k].spread == 0.0 && r_squared[k] == 0.0)
                .collect(),
        ),
        (Warning::DuplicatePredictors, solution.duplicates.clone()),
        (
            Warning::CollinearResponses,
            if few_rows || needs_blocks(m, &Options::default()) {
                Vec::new()
            } else {
                collinear_responses(sample).to_vec()
            },
        ),
        (
            Warning::ExactFit,
            (0..m)
                .filter(|&k| {
                    r_squared[k] > 1.0 - 1e-8
                        || r_squared[k] > 0.8
                            && sample.missing.is_none()
                            && is_determined(regression, solution.coefficients_of(k), k)
                })
                .collect(),
        ),
    ];
    let listed = lists
        .into_iter()
        .filter(|(_, columns)| !columns.is_empty())
        .map(|(kind, columns)| kind(columns));
    listed
        .chain(few_rows.then_some(Warning::FewRows))
        .chain(aliasing(sample))
        .collect()
}

/// The kept covariates that others determine, and those others.
fn aliasing(sample: &Sample<'_>) -> Option<Warning> {
    sample.aliased.first()?;
    let standardized = |&j: &usize| {
        let mut values = sample.data.design.values(j).to_vec();
        sample.subtract_mean(&mut values);
        values
            .iter()
            .map(|value| value / sample.deviation(j))
            .collect::<Vec<f64>>()
    };
    let mut others = sample.data.keep.clone();
    others.retain(|j| sample.varies(*j) && !sample.aliased.contains(j));
    let columns: Vec<Vec<f64>> = others.iter().map(standardized).collect();
    let weights: Vec<Vec<f64>> = sample
        .aliased
        .iter()
        .map(|j| least_squares(&columns, &standardized(j)))
        .collect();
    let with =
        (0..others.len()).filter(|&at| weights.iter().any(|weights| weights[at].abs() > 1e-4));
    Some(Warning::AliasedCovariates {
        aliased: sample.aliased.clone(),
        with: with.map(|at| others[at]).collect(),
    })
}

/// Whether least squares on the predictors selected for response `k` leaves no residual. A
/// penalised fit always leaves one, so its R² cannot tell.
fn is_determined(regression: &Regression<'_>, selected: &[Coefficient], k: usize) -> bool {
    let (sample, response) = (regression.sample, &regression.responses[k]);
    // Only the strongest are tried. They are the likely cause, and all of them would cost much.
    let size = |entry: &Coefficient| entry.value.abs() * sample.deviation(entry.predictor);
    let (mut ranked, count) = (
        selected.to_vec(),
        20.min(sample.train.len() / 2).min(selected.len()),
    );
    let order = |a: &Coefficient, b: &Coefficient| {
        size(b)
            .total_cmp(&size(a))
            .then(a.predictor.cmp(&b.predictor))
    };
    if count < ranked.len() {
        ranked.select_nth_unstable_by(count, order);
    }
    let strongest: Vec<usize> = ranked[..count]
        .iter()
        .map(|entry| entry.predictor)
        .collect();
    let set = WorkingSet::empty().extended(sample, &strongest);
    let pull = |i: usize| dot(&set.column(sample, i), &response.target) / sample.size();
    let mut subset = SubsetFit::new(
        &set.gram,
        (0..set.len()).map(pull).collect(),
        response.spread.powi(2),
    );
    while let Some((index, _)) = subset.best_addition() {
        subset.add(index);
    }
    subset.loss < 1e-8 * response.spread.powi(2)
}

pub(crate) fn run_warnings(job: &Job<'_>, status: Status) -> impl Iterator<Item = Warning> + use<> {
    let (d, m, folds) = (
        job.sample.data.predictors(),
        job.sample.data.responses.len(),
        job.folds.len(),
    );
    let wild: Vec<_> = job
        .sample
        .data
        .wild()
        .iter()
        .filter(|cell| cell.is_gross(job.sample.data.rows()))
        .take(100)
        .cloned()
        .collect();
    let bounded = job
        .control
        .monitor
        .bounded
        .load(std::sync::atomic::Ordering::Relaxed);
    [
        (!wild.is_empty()).then_some(Warning::WildCells(wild)),
        (bounded > 0 && folds > 0).then_some(Warning::WorkBounded(bounded)),
        (job.options.coefs > Some(d * m)).then(|| Warning::BudgetTooLarge("coefs".into())),
        (job.options.edges > Some(m * (m - 1) / 2))
            .then(|| Warning::BudgetTooLarge("edges".into())),
        (folds > 0 && folds < job.options.folds.count()).then_some(Warning::FewerFolds(folds)),
        matches!(status, Status::IterationLimit | Status::Diverged)
            .then_some(Warning::NotConverged(status)),
    ]
    .into_iter()
    .flatten()
}

/// Whether two columns of length 1 owe over half of their correlation to one or two rows that are extreme in both.
fn rests_on_few_rows(a: &[f64], b: &[f64]) -> bool {
    let (total, extreme) = (dot(a, b), 4.0 / (a.len() as f64).sqrt());
    let mut shares: Vec<f64> = a
        .iter()
        .zip(b)
        .filter(|(a, b)| a.abs().min(b.abs()) > extreme)
        .map(|(a, b)| a * b / total)
        .collect();
    shares.sort_by(|a, b| b.total_cmp(a));
    shares.iter().take(2).sum::<f64>() > 0.5
}

/// The signs that a plain Gaussian network does not suit the residuals.
pub(crate) fn network_warnings(
    job: &Job<'_>,
    residuals: &Mat<f64>,
    network: &SparsePrecision,
) -> impl Iterator<Item = Warning> + use<> {
    let (n, m) = residuals.shape();
    let mut scaled = Mat::from_fn(n, m, |i, k| {
        if job.sample.data.gaps.has(i, k) {
            0.0
        } else {
            residuals[(i, k)]
        }
    });
    for mut column in scaled.col_iter_mut() {
        let length = column.as_ref().norm_l2();
        column *= if length > 1e-150 { 1.0 / length } else { 0.0 };
    }
    let mut fragile = network.entries.clone();
    fragile.retain(|&(j, k, _)| {
        j != k
            && !job.options.normal_scores
            && rests_on_few_rows(scaled.col_as_slice(j), scaled.col_as_slice(k))
    });
    let strength = |&(j, k, _): &(usize, usize, f64)| {
        dot(scaled.col_as_slice(j), scaled.col_as_slice(k)).abs()
    };
    fragile.sort_by(|a, b| strength(b).total_cmp(&strength(a)));
    // The largest eigenvalue of the correlation matrix, by power iteration.
    let (mut direction, mut largest) = (Col::from_fn(m, |k| 1.5 + (k as f64).sin()), 0.0);
    for _ in 0..if m >= 15 && job.options.hidden == Hidden::NONE {
        12
    } else {
        0
    } {
        direction = scaled.transpose() * (&scaled * (&direction / direction.norm_l2()));
        largest = direction.norm_l2();
    }
    // A hub makes a large direction too, but needs no more edges than there are responses.
    let edges = (network.entries.len() - m) as f64;
    let is_dominant = edges > 1.2 * m as f64
        && largest
            > (0.1 * m as f64)
                .max(6.0)
                .max(2.0 * (1.0 + (m as f64 / n as f64).sqrt()).powi(2));
    [
        (!fragile.is_empty()).then(|| {
            Warning::EdgesFromFewRows(fragile.iter().map(|edge| (edge.0, edge.1)).collect())
        }),
        is_dominant.then_some(Warning::DominantFactor(
            (100.0 * largest / m as f64).round() as usize,
        )),
    ]
    .into_iter()
    .flatten()
}
