//! The way from matrices to a model, which every method takes.

use std::ops::ControlFlow;

use faer::MatRef;

use crate::data::{Data, Design, Sample};
use crate::error::{Error, Result};
use crate::estimate::{Estimate, lasso};
use crate::limits::check_shape;
use crate::model::Model;
use crate::options::{Method, Options};
use crate::penalized::{self, Amcr, Mrce, Scggm};
use crate::progress::{Control, Event, Monitor, Observer};
use crate::regression::Regression;
use crate::report::{Parameters, Status, Tuning, Warning};
use crate::tuning::{splits, tune_lasso};
use crate::{finish, iht, stability};

/// What a method works on, and where it leaves its remarks.
pub(crate) struct Job<'a> {
    pub sample: &'a Sample<'a>,
    /// Empty unless something needs cross-validation.
    pub folds: &'a [Sample<'a>],
    /// Algorithm 3's, one for each step.
    pub subsets: &'a [Sample<'a>],
    pub options: &'a Options,
    pub control: Control<'a>,
    /// A threshold on a coefficient's gain that sets s₁ without tuning.
    pub threshold: Option<f64>,
    /// Whether the observer is told of its iterates.
    pub is_final: bool,
    pub tuning: Option<Tuning>,
    pub warnings: Vec<Warning>,
}

impl<'a> Job<'a> {
    pub fn new(sample: &'a Sample<'a>, options: &'a Options, control: Control<'a>) -> Self {
        Self {
            sample,
            folds: &[],
            subsets: &[],
            options,
            control,
            threshold: None,
            is_final: true,
            tuning: None,
            warnings: Vec::new(),
        }
    }
}

/// What a method returns.
pub(crate) struct Solution<'a> {
    pub estimate: Estimate<'a>,
    pub parameters: Parameters,
    pub status: Status,
    pub iterations: usize,
    /// The selected predictors that have an exact twin.
    pub twins: Vec<usize>,
}

impl<'a> Solution<'a> {
    pub fn new(estimate: Estimate<'a>, parameters: Parameters, status: Status, iterations: usize) -> Self {
        Self { twins: estimate.regression.twins(), estimate, parameters, status, iterations }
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
    fit_in_pool(x, y, options, &observer)
}

/// Not generic, so that callers do not compile the solvers again.
fn fit_in_pool(
    x: MatRef<'_, f64>,
    y: MatRef<'_, f64>,
    options: &Options,
    observer: Observer<'_>,
) -> Result<Model> {
    options.validate()?;
    if x.nrows() != y.nrows() {
        return Err(Error::Shape(format!("X has {} rows but Y has {}", x.nrows(), y.nrows())));
    }
    check_shape(x.nrows(), x.ncols(), y.ncols())?;
    let copy = (!Design::accepts(x)).then(|| x.to_owned());
    let x = copy.as_ref().map_or(x, |copy| copy.as_ref());
    let Some(threads) = options.threads else {
        // Entering the pool once makes the many small parallel sections cheap.
        return rayon::scope(|_| run(x, y, options, observer));
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| Error::option("threads", format!("could not be started: {error}")))?
        .install(|| run(x, y, options, observer))
}

fn run(x: MatRef<'_, f64>, y: MatRef<'_, f64>, options: &Options, observer: Observer<'_>) -> Result<Model> {
    let monitor = Monitor::new(observer);
    let data = Data::new(x, y, options, &monitor)?;
    let takes_gaps = matches!(options.method, Method::Iht | Method::Lasso);
    if data.gaps.count() > 0 && (!takes_gaps || options.resample || options.step_w.is_some()) {
        let culprit = if takes_gaps { "fixed steps and resampling" } else { options.method.name() };
        let reason = format!(
            "must be iht or lasso, at their usual steps, for the missing values in Y; {culprit} cannot handle them"
        );
        return Err(Error::option("method", reason));
    }
    let needs_folds = match options.method {
        Method::Iht => options.coefs.is_none(),
        _ => options.lambda_w.is_none() || options.lambda_omega.is_none(),
    };
    let splits = if needs_folds { splits(&options.folds, data.rows(), options.seed)? } else { Vec::new() };
    let (sample, folds) = data.samples(&splits)?;
    let subsets = if options.resample { iht::subsets(&sample, options)? } else { Vec::new() };
    let control = Control {
        tolerance: options.tolerance,
        max_iterations: options.max_iterations,
        confirm: true,
        monitor: &monitor,
    };
    let mut job = Job { folds: &folds, subsets: &subsets, ..Job::new(&sample, options, control) };
    let solution = solve(&mut job)?;
    let stability = stability::assess(&job, &solution.parameters)?;
    finish::model(solution, job, stability)
}

/// The one place that knows every method.
pub(crate) fn solve<'a>(job: &mut Job<'a>) -> Result<Solution<'a>> {
    match job.options.method {
        Method::Iht => iht::fit(job),
        Method::Lasso => fit_lasso(job),
        Method::Mrce => penalized::fit::<Mrce<'_>>(job),
        Method::Scggm => penalized::fit::<Scggm<'_>>(job),
        Method::Amcr => penalized::fit::<Amcr<'_>>(job),
    }
}

/// Algorithm 2 as a method of its own.
fn fit_lasso<'a>(job: &mut Job<'a>) -> Result<Solution<'a>> {
    let (lambda_w, lambda_omega) = match job.options.lambda_w.zip(job.options.lambda_omega) {
        Some((lambda_w, lambda_omega)) => (Some(lambda_w), lambda_omega),
        None => tune_lasso(job)?,
    };
    let lambda_w = lambda_w.unwrap_or_else(|| Regression::new(job.sample).prohibitive_penalty());
    let control = job.control;
    let (regression, iterations, solved) = lasso(job.sample, Some(lambda_w), control)?;
    let before: Vec<f64> = regression.response_scales().collect();
    let mut estimate = Estimate::in_noise_units(regression);
    let mut converged = estimate.solve_glasso(lambda_omega, control)? && solved;
    if job.sample.missing.is_some() {
        // Ω now tells more of the missing cells than the first lasso knew. λ_w applies in its units.
        let units: Vec<f64> =
            estimate.regression.response_scales().zip(before).map(|(now, before)| now / before).collect();
        let back: Vec<f64> = units.iter().map(|unit| 1.0 / unit).collect();
        converged = estimate.with_em(control, |estimate| {
            let (_, solved) = estimate.update(|regression, _, _| {
                regression.rescale(&back);
                regression.solve_lasso(lambda_w, control).inspect(|_| regression.rescale(&units))
            })?;
            Ok(estimate.fit_glasso(lambda_omega, control)? && solved)
        })?;
    }
    let status = Status::of(converged);
    let parameters =
        Parameters { lambda_w: Some(lambda_w), lambda_omega: Some(lambda_omega), ..Parameters::default() };
    Ok(Solution::new(estimate, parameters, status, iterations))
}
