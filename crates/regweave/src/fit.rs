//! The way from matrices to a model, which every method takes.

use std::ops::ControlFlow;

use faer::MatRef;

use crate::data::{Data, Design, Predictors, check_observed};
use crate::error::{Error, Result};
use crate::limits::check_shape;
use crate::methods::{Amcr, Bayes, Blend, Estimator, Iht, Job, Lasso, Mrce, Scggm};
use crate::model::{Model, Scores};
use crate::options::{Method, Options};
use crate::progress::{Control, Event, Monitor, Observer};
use crate::tuning::splits;
use crate::{finish, latent, stability};

/// The only list of the methods' implementations.
fn estimator(method: Method) -> &'static dyn Estimator {
    match method {
        Method::Iht => &Iht,
        Method::Lasso => &Lasso,
        Method::Mrce => &Mrce,
        Method::Scggm => &Scggm,
        Method::Amcr => &Amcr,
        Method::Bayes => &Bayes,
        Method::Blend => &Blend,
    }
}

/// Fits Y = intercept + XW + E, choosing from the rows whatever `options` leaves out.
///
/// X is n × d and Y is n × m. X is borrowed, not copied, if its rows or columns are contiguous.
///
/// # Errors
/// If the shapes disagree, a value is not finite, an option is invalid, or there are too few rows
/// to tune on.
pub fn fit(x: MatRef<'_, f64>, y: MatRef<'_, f64>, options: &Options) -> Result<Model> {
    fit_observed(x, y, options, |_| ControlFlow::Continue(()))
}

/// [`fit`], with an observer that is told of progress and of each iterate.
///
/// # Errors
/// As [`fit`], and [`Error::Cancelled`] once the observer returns `Break`.
pub fn fit_observed(
    x: MatRef<'_, f64>,
    y: MatRef<'_, f64>,
    options: &Options,
    observer: impl Fn(Event<'_>) -> ControlFlow<()> + Sync,
) -> Result<Model> {
    fit_in_pool(Predictors::Doubles(x), y, options, &observer).map_err(Error::general)
}

/// The fit, with the specific errors. It is not generic, so that callers do not compile the
/// solvers again.
pub(crate) fn fit_in_pool(
    x: Predictors<'_>,
    y: MatRef<'_, f64>,
    options: &Options,
    observer: Observer<'_>,
) -> Result<Model> {
    options.validate()?;
    let (rows, predictors) = x.shape();
    if rows != y.nrows() {
        return Err(Error::Shape(format!(
            "X has {rows} rows but Y has {}",
            y.nrows()
        )));
    }
    check_shape(rows, predictors, y.ncols())?;
    let copy = match x {
        Predictors::Doubles(x) if !Design::accepts(x) => Some(x.to_owned()),
        _ => None,
    };
    let x = copy
        .as_ref()
        .map_or(x, |copy| Predictors::Doubles(copy.as_ref()));
    let Some(threads) = options.threads else {
        // Entering the pool once makes the many small parallel sections cheap.
        return rayon::scope(|_| run(x, y, options, observer));
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| Error::option("threads", format!("could not be started: {error}")))?
        .install(|| run(x, y, options, observer))
}

fn run(
    x: Predictors<'_>,
    y: MatRef<'_, f64>,
    options: &Options,
    observer: Observer<'_>,
) -> Result<Model> {
    let monitor = Monitor::new(observer);
    let scored = options
        .normal_scores
        .then(|| check_observed("Y", y).map(|()| Scores::of(y)))
        .transpose()?;
    let data = Data::new(
        x,
        scored.as_ref().map_or(y, |scored| scored.0.as_ref()),
        options,
        &monitor,
    )?;
    let estimator = estimator(options.method);
    if data.gaps.count() > 0 {
        estimator.accept_gaps(options)?;
    }
    let needs_folds = estimator.needs_folds(options, data.rows());
    let splits = if needs_folds {
        splits(&options.folds, data.rows(), options.seed)?
    } else {
        Vec::new()
    };
    let (sample, folds) = data.samples(&splits)?;
    let control = Control {
        tolerance: options.tolerance,
        max_iterations: options.max_iterations,
        is_exact: true,
        monitor: &monitor,
    };
    let job = Job {
        sample: &sample,
        folds: &folds,
        options,
        control,
        refit_share: None,
    };
    monitor.begin(0.0..if options.stability > 0 { 0.3 } else { 1.0 })?;
    let outcome = latent::solve(estimator, &job)?;
    let stability = stability::assess(estimator, &job, &outcome.solution.parameters)?;
    Ok(Model {
        scores: scored.map(|scored| scored.1.into()),
        ..finish::model(outcome, &job, stability)?
    })
}
