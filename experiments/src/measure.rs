//! Running one cell's method, and scoring it off the clock.

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::time::Instant;

use anyhow::{Context, Result};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use regweave::faer::{Mat, MatRef};
use regweave::{Event, Folds, Model, Options};

use crate::cell::Cell;
use crate::config::{Estimator, Gaps};
use crate::dataset::Dataset;
use crate::findings::{calibration, score_findings};
use crate::metric::Metric;
use crate::record::{Network, Record, Trace};
use crate::reference::{oracle, oracle_penalties, ridge, training_mean};
use crate::score::{
    Entries, Fitted, distance, entries, graph, score, score_against, score_conditional,
    score_stability,
};

/// The training Y as the method sees it. A larger share hides the same cells and more.
fn seen_responses(cell: &Cell, data: &Dataset) -> Mat<f64> {
    let (y, gaps) = (data.train().1, cell.method.entry.gaps);
    let share = cell
        .data
        .entry
        .missing
        .filter(|_| gaps != Gaps::Complete)
        .unwrap_or(0.0);
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(!cell.seed);
    let mut seen = Mat::from_fn(y.nrows(), y.ncols(), |i, k| {
        if rng.random::<f64>() < share {
            f64::NAN
        } else {
            y[(i, k)]
        }
    });
    if gaps == Gaps::ColumnMeans
        || matches!(
            cell.method.entry.estimator,
            Estimator::Mean | Estimator::Ridge | Estimator::Oracle
        )
    {
        let means = regweave::observed_means(seen.as_ref());
        regweave::fill_missing(seen.as_mut(), &means);
    }
    for k in (0..seen.ncols()).filter(|_| cell.method.entry.scramble) {
        seen.col_as_slice_mut(k).shuffle(&mut rng);
    }
    seen
}

/// Fills in `record`. A fit is cancelled once `is_late`.
pub(crate) fn measure(
    cell: &Cell,
    data: &Dataset,
    is_late: &(dyn Fn() -> bool + Sync),
    record: &mut Record,
) -> Result<()> {
    let (x, y) = (data.train().0, seen_responses(cell, data));
    let y = y.as_ref();
    record.stand_in = data.is_stand_in;
    record.metrics.extend(
        cell.data
            .entry
            .missing
            .map(|share| (Metric::MissingShare, share)),
    );
    let truth = || {
        data.truth
            .as_ref()
            .context("this method needs simulated data")
    };
    let mut options = cell.method.entry.options.clone();
    options.missing_responses = true;
    options.seed ^= cell.seed;
    if let (true, Folds::Random(count)) = (data.is_series, &options.folds) {
        options.folds = Folds::TimeOrdered(*count);
    }
    let fitted = match cell.method.entry.estimator {
        Estimator::Mean => training_mean(y),
        Estimator::Ridge => ridge(x, y)?,
        Estimator::Oracle => oracle(x, y, truth()?)?,
        Estimator::Fit => fit(cell, data, y, &options, is_late, record)?,
        Estimator::OraclePenalties => fit(
            cell,
            data,
            y,
            &oracle_penalties(x, y, truth()?, &options)?,
            is_late,
            record,
        )?,
        Estimator::TrueSparsity => {
            let factor = cell.method.entry.budget_factor.unwrap_or(1);
            (options.coefs, options.edges) = (
                Some(factor * truth()?.coefficients.len()),
                Some(factor * graph(&truth()?.precision).len()),
            );
            fit(cell, data, y, &options, is_late, record)?
        }
    };
    record.metrics.extend(score(&fitted, data));
    record.metrics.extend(
        data.truth
            .iter()
            .flat_map(|truth| score_against(truth, &fitted, data)),
    );
    // A ratio of nothing to nothing has no value.
    record.metrics.retain(|_, value| value.is_finite());
    Ok(())
}

fn fit(
    cell: &Cell,
    data: &Dataset,
    y: MatRef<'_, f64>,
    options: &Options,
    is_late: &(dyn Fn() -> bool + Sync),
    record: &mut Record,
) -> Result<Fitted> {
    let x = data.train().0;
    let iterates = Mutex::new(Vec::new());
    let timed = |options: &Options, trace: bool| -> Result<(Model, f64)> {
        let start = Instant::now();
        let model = regweave::fit_observed(x, y, options, |event| {
            if let (true, Event::Iterate(iterate)) = (trace, event) {
                iterates
                    .lock()
                    .expect("no observer panics")
                    .push(entries(&iterate.coefficients()));
            }
            if is_late() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })?;
        Ok((model, start.elapsed().as_secs_f64()))
    };
    let (model, mut seconds) = timed(options, cell.method.entry.trace)?;
    let report = model.report();
    if report.tuning.is_some() {
        record.metrics.insert(Metric::TuningSeconds, seconds);
        seconds = timed(&report.parameters.fill(options), false)?.1;
    }
    // These methods have no settings that could be given back, so all of their time counts as tuning.
    let timing = if report.findings.is_some() {
        Metric::TuningSeconds
    } else {
        Metric::FitSeconds
    };
    record.metrics.insert(timing, seconds);
    if let Some(truth) = data.truth.as_ref().filter(|_| data.is_planted) {
        record.metrics.extend(score_findings(&model, truth, x));
        record.calibration = report
            .findings
            .as_ref()
            .map_or(Vec::new(), |found| calibration(found, truth));
    }
    (record.parameters, record.status) = (Some(report.parameters), Some(report.status));
    record.warnings = report.warnings.iter().map(ToString::to_string).collect();

    if cell.method.entry.conditional {
        record.metrics.extend(score_conditional(&model, data)?);
    }
    record.metrics.extend(
        report
            .stability
            .iter()
            .flat_map(|stability| score_stability(stability, data)),
    );
    let (coefficients, iterates) = (entries(model.coefficients()), iterates.into_inner()?);
    let distances = |to: &Entries| {
        iterates
            .iter()
            .map(|iterate| distance(iterate, to))
            .collect()
    };
    let truth = data.truth.as_ref().filter(|_| !iterates.is_empty());
    record.trace = truth.map(|truth| Trace {
        estimation: distances(&truth.coefficients),
        optimization: distances(&coefficients),
    });
    record.network = cell.method.entry.network.then(|| Network {
        nodes: data.responses.clone(),
        edges: model
            .edges()
            .iter()
            .map(|edge| (edge.row, edge.column, edge.partial_correlation))
            .collect(),
    });
    Ok(Fitted {
        coefficients,
        intercept: model.intercept().into(),
        precision: Some(model.precision().to_owned()),
    })
}
