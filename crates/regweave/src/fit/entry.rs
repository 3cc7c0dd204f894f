//! The functions that start a fit.

use std::ops::ControlFlow;

use faer::MatRef;

use super::pipeline::run;
use super::plan::Goal;
use crate::data::{Design, Predictors};
use crate::error::{Error, Result};
use crate::limits::{check_model_shape, check_shape};
use crate::model::Model;
use crate::options::Options;
use crate::progress::{Event, Observer};

/// Fits Y = intercept + XW + E, choosing from the rows whatever `options` leaves out.
///
/// X is n × d and Y is n × m. X is borrowed, not copied, if its rows or columns are contiguous.
///
/// ```
/// use regweave::Options;
/// use regweave_datagen::Recipe;
///
/// let problem = Recipe::new(100, 30, 3).generate(1)?;
/// let mut options = Options::default();
/// options.coefs = Some(12);
///
/// let model = regweave::fit(problem.x.as_ref(), problem.y.as_ref(), &options)?;
/// assert_eq!(model.coefficients().len(), 12);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If the shapes disagree, a value is not finite, an option is invalid, or there are too few rows
/// to tune on.
pub fn fit(x: MatRef<'_, f64>, y: MatRef<'_, f64>, options: &Options) -> Result<Model> {
    fit_observed(x, y, options, |_| ControlFlow::Continue(()))
}

/// [`fit`], with an observer that is told of progress and of each iterate.
///
/// ```
/// use std::ops::ControlFlow;
///
/// use regweave::{Error, Options};
/// use regweave_datagen::Recipe;
///
/// let problem = Recipe::new(100, 30, 3).generate(1)?;
/// let options = Options::default();
///
/// let cancel = |_: regweave::Event<'_>| ControlFlow::Break(());
/// let result = regweave::fit_observed(problem.x.as_ref(), problem.y.as_ref(), &options, cancel);
/// assert!(matches!(result, Err(Error::Cancelled)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// As [`fit`], and [`Error::Cancelled`] once the observer returns `Break`.
pub fn fit_observed(
    x: MatRef<'_, f64>,
    y: MatRef<'_, f64>,
    options: &Options,
    observer: impl Fn(Event<'_>) -> ControlFlow<()> + Sync,
) -> Result<Model> {
    let x = Predictors::Doubles(x);
    fit_in_pool(x, y, options, Goal::Regression, &observer).map_err(Error::general)
}

/// The fit, with the specific errors. It is not generic, so that callers do not compile the
/// solvers again.
pub(crate) fn fit_in_pool(
    x: Predictors<'_>,
    y: MatRef<'_, f64>,
    options: &Options,
    goal: Goal,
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
    match goal {
        Goal::Regression => check_shape(rows, predictors, y.ncols())?,
        Goal::Network => {
            options.check_network()?;
            check_model_shape(rows, predictors, y.ncols())?;
        }
    }

    let contiguous;
    let x = match x {
        Predictors::Doubles(strided) if !Design::accepts(strided) => {
            contiguous = strided.to_owned();
            Predictors::Doubles(contiguous.as_ref())
        }
        _ => x,
    };

    let Some(threads) = options.threads else {
        // Entering the pool once makes the many small parallel sections cheap.
        return rayon::scope(|_| run(x, y, options, goal, observer));
    };
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .map_err(|error| Error::option("threads", format!("could not be started: {error}")))?;
    pool.install(|| run(x, y, options, goal, observer))
}
