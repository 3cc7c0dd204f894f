//! The paper's method: gradient descent with hard thresholding.

mod descent;
mod polish;
mod printed;
mod select;
mod threshold;

pub(crate) use descent::Descent;
pub(crate) use select::Selection;
pub(crate) use threshold::Budget;

use crate::data::Sample;
use crate::error::{Error, Result};
use crate::estimate::{Estimate, lasso};
use crate::fit::{Job, Solution};
use crate::options::Options;
use crate::precision::select_graph;
use crate::progress::{Control, Event, Iterate};
use crate::regression::Regression;
use crate::report::{Parameters, Status};
use crate::tuning::{parts, tune_iht};

/// Each subset holds a mask of all the rows.
const MAX_SUBSETS: usize = 1000;

/// Step sizes: η₁ and η₂.
#[derive(Clone, Copy)]
struct Steps {
    w: f64,
    omega: f64,
}

/// Told of each iterate and its index.
type Watch<'w> = &'w dyn Fn(usize, &Estimate<'_>) -> Result<()>;

/// Algorithm 2's pair, from its lasso.
pub(crate) fn start<'a>(
    lasso: Regression<'a>,
    lambda_omega: Option<f64>,
    control: Control<'_>,
) -> Result<Estimate<'a>> {
    let mut estimate = Estimate::in_noise_units(lasso);
    estimate.solve_glasso(lambda_omega.unwrap_or_else(|| estimate.universal_edge_penalty()), control)?;
    Ok(estimate)
}

/// Algorithm 3's disjoint subsets of the rows.
pub(crate) fn subsets<'a>(sample: &'a Sample<'a>, options: &Options) -> Result<Vec<Sample<'a>>> {
    let (data, rows) = (sample.data, sample.train.len());
    let entries = data.predictors() as f64 * data.responses.len() as f64;
    let count =
        options.iterations.unwrap_or((sample.size() / (entries + 2.0).ln()).ln().ceil().max(1.0) as usize);
    if count > rows.min(MAX_SUBSETS) {
        let reason = format!("must be at most {} when each step takes its own rows", rows.min(MAX_SUBSETS));
        return Err(Error::option("iterations", reason));
    }
    Ok(parts(rows, count, options.seed).into_iter().map(|rows| sample.subset(rows)).collect())
}

/// The number of edges that the extended BIC finds in the residuals.
pub(crate) fn edge_count(estimate: &Estimate<'_>) -> usize {
    select_graph(&estimate.covariance, estimate.regression.sample.size(), None).len()
}

pub(crate) fn fit<'a>(job: &mut Job<'a>) -> Result<Solution<'a>> {
    let (options, control) = (job.options, job.control);
    let steps = options.step_w.zip(options.step_omega).map(|(w, omega)| Steps { w, omega });
    let mut parameters = Parameters { threshold: job.threshold, ..Parameters::given(options) };
    let is_default = steps.is_none() && !options.resample;
    let mut kept_share = 1.0;
    if options.coefs.is_none() && job.threshold.is_none() {
        // Fixed steps and resampling run at the sparsity that the default fit chooses.
        let tuned = Options { iterations: options.iterations.filter(|_| is_default), ..options.clone() };
        (parameters, kept_share) = tune_iht(job, &tuned)?;
        parameters.iterations = options.iterations.or(parameters.iterations.filter(|_| is_default));
    }
    if options.resample {
        parameters.iterations = Some(job.subsets.len());
    }

    // A start whose penalty nobody chose is only a start, and need not be exact.
    let exactness = |lambda: Option<f64>| if lambda.is_some() { control } else { control.rough() };
    let lasso = match parameters.coefs {
        Some(0) if parameters.lambda_w.is_none() => Regression::new(job.sample),
        _ => lasso(job.sample, parameters.lambda_w, exactness(parameters.lambda_w))?.0,
    };
    let mut estimate = start(lasso, parameters.lambda_omega, exactness(parameters.lambda_omega))?;
    if let Some(threshold) = parameters.threshold {
        let mut selection = Selection::new(estimate.clone());
        selection.search(threshold, options.edges, control)?;
        parameters.coefs = Some(selection.estimate.regression.count());
        parameters.edges = options.edges.or(Some(selection.estimate.precision.graph().len()));
        if is_default {
            estimate = selection.estimate;
        }
    }
    let coefs = parameters.coefs.unwrap_or_else(|| share_of(estimate.regression.count(), kept_share));
    let edges = match parameters.edges {
        Some(edges) => edges,
        None if parameters.iterations.is_some() && is_default => edge_count(&estimate),
        None => {
            // The start's residuals still hold signal, so count again after a rough run.
            let mut pilot = Descent::new(&estimate, Budget { coefs, edges: edge_count(&estimate) });
            pilot.converge(control.rough(), &|_, _| Ok(()))?;
            edge_count(&pilot.estimate)
        }
    };
    let budget = Budget { coefs, edges };
    (parameters.coefs, parameters.edges) = (Some(coefs), Some(edges));

    let watch: Watch<'_> = &|index, estimate| {
        control.monitor.send(if job.is_final {
            Event::Iterate(Iterate { index, estimate })
        } else {
            Event::Working
        })
    };
    if let Some(steps) = steps {
        let (estimate, status, iterations) =
            printed::run(&estimate, budget, steps, parameters.iterations, job.subsets, control, watch)?;
        let estimate = estimate.on(job.sample);
        return Ok(Solution::new(estimate, parameters, status, iterations));
    }
    let mut descent = Descent::new(&estimate, budget);
    watch(0, &descent.estimate)?;
    let status = match parameters.iterations {
        Some(_) if options.resample => descent.resample(job.subsets, watch).map(|()| Status::Stopped)?,
        Some(iterations) => descent.stop_after(iterations, control, watch).map(|()| Status::Stopped)?,
        None => Status::of(descent.converge(control, watch)?),
    };
    Ok(Solution::new(descent.estimate, parameters, status, descent.index))
}

/// The budget that keeps `share` of a lasso's `count` non-zeros.
pub(crate) fn share_of(count: usize, share: f64) -> usize {
    (count as f64 * share).ceil() as usize
}
