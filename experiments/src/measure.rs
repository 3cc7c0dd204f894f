//! Running one cell's method, and scoring it off the clock.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::sync::Mutex;
use std::time::Instant;

use anyhow::{Context, Result};
use regweave::faer::Mat;
use regweave::{Coefficient, Event, Folds, Model, Options};

use crate::cell::Cell;
use crate::config::Estimator;
use crate::dataset::{Dataset, Truth};
use crate::metric::Metric;
use crate::record::{Network, Record, Trace};
use crate::reference::{Fitted, oracle, training_mean};

type Entries = Vec<(usize, usize, f64)>;

fn entries(coefficients: &[Coefficient]) -> Entries {
    coefficients.iter().map(|entry| (entry.predictor, entry.response, entry.value)).collect()
}

/// The Frobenius distance of two sparse matrices.
fn distance(a: &Entries, b: &Entries) -> f64 {
    let mut difference: BTreeMap<_, _> = a.iter().map(|&(j, k, value)| ((j, k), value)).collect();
    b.iter().for_each(|&(j, k, value)| *difference.entry((j, k)).or_default() -= value);
    difference.values().fold(0.0, |sum, value| sum + value * value).sqrt()
}

fn graph(omega: &Mat<f64>) -> BTreeSet<(usize, usize)> {
    (0..omega.nrows()).flat_map(|k| (0..k).map(move |j| (j, k))).filter(|&at| omega[at] != 0.0).collect()
}

/// Fills in `record`. A fit is cancelled once `is_late`.
pub(crate) fn measure(
    cell: &Cell,
    data: &Dataset,
    is_late: &(dyn Fn() -> bool + Sync),
    record: &mut Record,
) -> Result<()> {
    let (x, y) = data.train();
    let truth = || data.truth.as_ref().context("this method needs simulated data");
    let mut options = cell.method.entry.options.clone();
    options.seed ^= cell.seed;
    if let (true, Folds::Random(count)) = (data.is_series, &options.folds) {
        options.folds = Folds::TimeOrdered(*count);
    }
    let fitted = match cell.method.entry.estimator {
        Estimator::Mean => training_mean(y),
        Estimator::Oracle => oracle(x, y, truth()?)?,
        Estimator::Fit => fit(cell, data, &options, is_late, record)?,
        Estimator::TrueSparsity => {
            (options.coefs, options.edges) =
                (Some(truth()?.coefficients.len()), Some(graph(&truth()?.precision).len()));
            fit(cell, data, &options, is_late, record)?
        }
    };
    record.metrics.extend(score(&fitted, data));
    record.metrics.extend(data.truth.iter().flat_map(|truth| score_against(truth, &fitted, data)));
    // A ratio of nothing to nothing has no value.
    record.metrics.retain(|_, value| value.is_finite());
    Ok(())
}

fn fit(
    cell: &Cell,
    data: &Dataset,
    options: &Options,
    is_late: &(dyn Fn() -> bool + Sync),
    record: &mut Record,
) -> Result<Fitted> {
    let (x, y) = data.train();
    let iterates = Mutex::new(Vec::new());
    let timed = |options: &Options, trace: bool| -> Result<(Model, f64)> {
        let start = Instant::now();
        let model = regweave::fit_observed(x, y, options, |event| {
            if let (true, Event::Iterate(iterate)) = (trace, event) {
                iterates.lock().expect("no observer panics").push(entries(&iterate.coefficients()));
            }
            if is_late() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        Ok((model, start.elapsed().as_secs_f64()))
    };
    let (model, mut seconds) = timed(options, cell.method.entry.trace)?;
    let report = model.report();
    if report.tuning.is_some() {
        record.metrics.insert(Metric::TuningSeconds, seconds);
        seconds = timed(&report.parameters.fill(options), false)?.1;
    }
    record.metrics.insert(Metric::FitSeconds, seconds);
    (record.parameters, record.status) = (Some(report.parameters), Some(report.status));
    record.warnings = report.warnings.iter().map(ToString::to_string).collect();

    let (coefficients, iterates) = (entries(model.coefficients()), iterates.into_inner()?);
    let distances = |to: &Entries| iterates.iter().map(|iterate| distance(iterate, to)).collect();
    let truth = data.truth.as_ref().filter(|_| !iterates.is_empty());
    record.trace = truth.map(|truth| Trace {
        estimation: distances(&truth.coefficients),
        optimization: distances(&coefficients),
    });
    record.network = cell.method.entry.network.then(|| Network {
        nodes: data.responses.clone(),
        edges: model.edges().iter().map(|edge| (edge.row, edge.column, edge.partial_correlation)).collect(),
    });
    Ok(Fitted {
        coefficients,
        intercept: model.intercept().into(),
        precision: Some(model.precision().to_owned()),
    })
}

fn score(fitted: &Fitted, data: &Dataset) -> Vec<(Metric, f64)> {
    let (x, y) = data.test();
    let mut errors = Mat::from_fn(y.nrows(), y.ncols(), |i, k| y[(i, k)] - fitted.intercept[k]);
    for &(j, k, value) in &fitted.coefficients {
        errors.col_as_slice_mut(k).iter_mut().zip(x.col(j).iter()).for_each(|(error, x)| *error -= value * x);
    }
    let per_row = errors.squared_norm_l2() / y.nrows() as f64;
    let mut metrics = vec![
        (Metric::PredictionError, per_row),
        (Metric::EntryError, per_row / y.ncols() as f64),
        (Metric::Rows, data.train().0.nrows() as f64),
        (Metric::Coefs, fitted.coefficients.len() as f64),
        (
            Metric::Predictors,
            fitted.coefficients.iter().map(|entry| entry.0).collect::<BTreeSet<_>>().len() as f64,
        ),
    ];
    metrics.extend(fitted.precision.as_ref().map(|omega| (Metric::Edges, graph(omega).len() as f64)));
    metrics
}

fn score_against(truth: &Truth, fitted: &Fitted, data: &Dataset) -> Vec<(Metric, f64)> {
    let support = |entries: &Entries| entries.iter().map(|entry| (entry.0, entry.1)).collect::<BTreeSet<_>>();
    let (found, real, edges) =
        (support(&fitted.coefficients), support(&truth.coefficients), graph(&truth.precision));
    let (hits, (x, y)) = (found.intersection(&real).count() as f64, data.train());
    let (n, d, m) = (x.nrows() as f64, x.ncols() as f64, y.ncols() as f64);
    let mut metrics = vec![
        (Metric::EstimationError, distance(&fitted.coefficients, &truth.coefficients)),
        (Metric::SupportPrecision, hits / found.len() as f64),
        (Metric::SupportRecall, hits / real.len() as f64),
        (Metric::RowsPerCoef, n / (real.len() as f64 * (d * m).ln())),
        (Metric::RowsPerPrecisionEntry, n / ((m + 2.0 * edges.len() as f64) * m.ln())),
    ];
    if let Some(omega) = &fitted.precision {
        metrics.push((Metric::PrecisionError, (omega - &truth.precision).norm_l2()));
        metrics.push((Metric::FalseEdges, graph(omega).difference(&edges).count() as f64));
    }
    metrics
}
