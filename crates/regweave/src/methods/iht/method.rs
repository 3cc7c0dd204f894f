//! The method `iht`: choose the settings, start with Algorithm 2, then run Algorithm 1.

use super::descent::Descent;
use super::printed;
use super::start::{edge_count, share_of, start};
use super::support::SupportSearch;
use super::threshold::{Budget, Run, Steps, Watch};
use super::tune::tune;
use crate::data::Sample;
use crate::error::{Error, Result};
use crate::estimate::{Estimate, lasso};
use crate::methods::estimator::gaps_refused;
use crate::methods::{Estimator, Job, Solution};
use crate::options::Options;
use crate::progress::{Control, Event, Iterate};
use crate::regression::Regression;
use crate::report::{Parameters, Status, Warning};
use crate::tuning::{TuningLog, parts};

/// The most subsets in Algorithm 3. Each holds a mask of all the rows, so they cost memory.
const MAX_SUBSETS: usize = 1000;

pub(crate) struct Iht;

impl Estimator for Iht {
    fn accept_gaps(&self, options: &Options) -> Result<()> {
        if takes_usual_steps(options) {
            Ok(())
        } else {
            Err(gaps_refused("fixed steps and resampling"))
        }
    }

    fn needs_folds(&self, options: &Options, _: usize) -> bool {
        options.coefs.is_none() && options.threshold.is_none()
    }

    fn solve(&self, job: &Job<'_>) -> Result<Solution> {
        let (options, control, mut log) = (job.options, job.control, TuningLog::default());
        let subsets = if options.resample {
            subsets(job.sample, options)?
        } else {
            Vec::new()
        };
        let (mut parameters, kept_share) = choose_settings(job, &mut log)?;
        if options.resample {
            parameters.iterations = Some(subsets.len());
        }
        let mut start = initialize(job, &parameters)?;
        if let Some(threshold) = parameters.threshold {
            start = select_by_threshold(job, start, threshold, &mut parameters)?;
        }
        let budget = budget(job, &start, &parameters, kept_share)?;
        (parameters.coefs, parameters.edges) = (Some(budget.coefs), Some(budget.edges));

        let watch: Watch<'_> = &|index, source| match job.refit_share {
            None => control
                .monitor
                .send(Event::Iterate(Iterate { index, source })),
            Some(_) => control.monitor.poll(),
        };
        let run = match (fixed_steps(options), parameters.iterations) {
            (Some(steps), count) => {
                printed::run(&start, budget, steps, count, &subsets, control, watch)?
            }
            (None, _) if options.resample => run_resampled(&start, budget, &subsets, watch)?,
            (None, Some(count)) => run_stopped_early(&start, budget, count, control, watch)?,
            (None, None) => run_to_convergence(&start, budget, control, watch)?,
        };
        Ok(Solution {
            log,
            kept_share,
            ..Solution::of(&run.estimate, parameters, run.status, run.iterations)
        })
    }
}

fn fixed_steps(options: &Options) -> Option<Steps> {
    options
        .step_w
        .zip(options.step_omega)
        .map(|(w, omega)| Steps { w, omega })
}

/// Whether every step uses the line search and all the rows.
fn takes_usual_steps(options: &Options) -> bool {
    fixed_steps(options).is_none() && !options.resample
}

/// Algorithm 3's disjoint subsets of the rows.
fn subsets<'a>(sample: &'a Sample<'a>, options: &Options) -> Result<Vec<Sample<'a>>> {
    let (data, rows) = (sample.data, sample.train.len());
    let entries = data.predictors() as f64 * data.responses.len() as f64;
    let count = options
        .iterations
        .unwrap_or((sample.size() / (entries + 2.0).ln()).ln().ceil().max(1.0) as usize);
    if count > rows.min(MAX_SUBSETS) {
        let reason = format!(
            "must be at most {} when each step takes its own rows",
            rows.min(MAX_SUBSETS)
        );
        return Err(Error::option("iterations", reason));
    }
    Ok(parts(rows, count, options.seed)
        .into_iter()
        .map(|rows| sample.subset(rows))
        .collect())
}

/// The given or tuned settings, and the share of the starting lasso's non-zeros to keep if neither
/// a budget nor a threshold sets their number.
fn choose_settings(job: &Job<'_>, log: &mut TuningLog) -> Result<(Parameters, f64)> {
    let options = job.options;
    if job.folds.is_empty() {
        return Ok((Parameters::given(options), job.refit_share.unwrap_or(1.0)));
    }
    // Fixed steps and resampling are not tuned themselves. They use the sparsity of the usual fit.
    let is_usual = takes_usual_steps(options);
    let tuned = Options {
        iterations: options.iterations.filter(|_| is_usual),
        ..options.clone()
    };
    let (mut parameters, kept_share) = tune(
        &Job {
            options: &tuned,
            ..*job
        },
        log,
    )?;
    // Tuning sets a number of steps only for a fit that it stops early.
    if parameters.iterations.is_some() && parameters.coefs != Some(0) {
        log.warnings.push(Warning::PredictionOnly);
    }
    parameters.iterations = options
        .iterations
        .or(parameters.iterations.filter(|_| is_usual));
    Ok((parameters, kept_share))
}

/// Algorithm 2: the lasso, and then the graphical lasso of its residuals.
fn initialize<'a>(job: &Job<'a>, parameters: &Parameters) -> Result<Estimate<'a>> {
    // If nobody chose the penalty, the solution only serves as a start and need not be exact.
    let exactness = |lambda: Option<f64>| {
        if lambda.is_some() {
            job.control
        } else {
            job.control.rough()
        }
    };
    let lasso = match parameters.coefs {
        Some(0) if parameters.lambda_w.is_none() => Regression::new(job.sample),
        _ => {
            lasso(
                job.sample,
                parameters.lambda_w,
                exactness(parameters.lambda_w),
            )?
            .0
        }
    };
    start(
        lasso,
        parameters.lambda_omega,
        exactness(parameters.lambda_omega),
    )
}

/// Sets both budgets to the sizes of the supports that `threshold` selects. Returns the estimate
/// from which to run: the selected one, unless the run is to follow the paper from `start`.
fn select_by_threshold<'a>(
    job: &Job<'a>,
    start: Estimate<'a>,
    threshold: f64,
    parameters: &mut Parameters,
) -> Result<Estimate<'a>> {
    let mut search = SupportSearch::new(start.clone());
    search.search(threshold, None, job.control)?;
    // A budget that the search meets by itself changes nothing, so that a fit's own settings reproduce it.
    if job
        .options
        .edges
        .is_some_and(|edges| edges != search.estimate.precision.graph().len())
    {
        search = SupportSearch::new(start.clone());
        search.search(threshold, job.options.edges, job.control)?;
    }
    parameters.coefs = job
        .options
        .coefs
        .or(Some(search.estimate.regression.count()));
    parameters.edges = job
        .options
        .edges
        .or(Some(search.estimate.precision.graph().len()));
    Ok(if takes_usual_steps(job.options) {
        search.estimate
    } else {
        start
    })
}

/// The budgets in `parameters`, with any that is absent taken from `start`.
fn budget(
    job: &Job<'_>,
    start: &Estimate<'_>,
    parameters: &Parameters,
    kept_share: f64,
) -> Result<Budget> {
    let coefs = parameters
        .coefs
        .unwrap_or_else(|| share_of(start.regression.count(), kept_share));
    let edges = match parameters.edges {
        Some(edges) => edges,
        None if parameters.iterations.is_some() && takes_usual_steps(job.options) => {
            edge_count(start)
        }
        // Without coefficients or gaps, no run changes the residuals.
        None if coefs + start.regression.count() == 0 && job.sample.missing.is_none() => {
            edge_count(start)
        }
        None => {
            // The start's residuals still hold signal, so count the edges again after a rough run.
            let first = Budget {
                coefs,
                edges: edge_count(start),
            };
            edge_count(
                &run_to_convergence(start, first, job.control.rough(), &|_, _| Ok(()))?.estimate,
            )
        }
    };
    Ok(Budget { coefs, edges })
}

fn begin<'a>(start: &Estimate<'a>, budget: Budget, watch: Watch<'_>) -> Result<Descent<'a>> {
    let descent = Descent::new(start, budget);
    watch(0, &descent.estimate).map(|()| descent)
}

fn run_to_convergence<'a>(
    start: &Estimate<'a>,
    budget: Budget,
    control: Control<'_>,
    watch: Watch<'_>,
) -> Result<Run<'a>> {
    let mut descent = begin(start, budget, watch)?;
    let converged = descent.converge(control, watch)?;
    Ok(descent.end(Status::of(converged)))
}

fn run_stopped_early<'a>(
    start: &Estimate<'a>,
    budget: Budget,
    iterations: usize,
    control: Control<'_>,
    watch: Watch<'_>,
) -> Result<Run<'a>> {
    let mut descent = begin(start, budget, watch)?;
    descent.advance(iterations, watch)?;
    // Stopping early is meant to restrain W alone, so Ω is fitted fully to that W.
    descent.refit_precision(control)?;
    Ok(descent.end(Status::Stopped))
}

fn run_resampled<'a>(
    start: &Estimate<'a>,
    budget: Budget,
    subsets: &'a [Sample<'a>],
    watch: Watch<'_>,
) -> Result<Run<'a>> {
    let mut descent = begin(start, budget, watch)?;
    descent.resample(subsets, watch)?;
    Ok(descent.end(Status::Stopped))
}
