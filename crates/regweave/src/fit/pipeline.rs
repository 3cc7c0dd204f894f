//! The steps of a fit, in their order.

use faer::MatRef;

use super::part::{COST_OF_TUNING, Tuned, random_responses};
use super::plan::{Goal, Plan};
use super::{blocks, finish, hidden, stability};
use crate::data::{Data, Predictors, check_observed};
use crate::error::Result;
use crate::limits::{needs_blocks, tuned_responses};
use crate::methods::{Job, Purpose, Solution};
use crate::model::{Model, Scores};
use crate::options::{Options, Split};
use crate::progress::{Control, Monitor, Observer};
use crate::report::Stability;
use crate::tuning::splits;

/// The share of the progress that the main fit has when refits follow it.
const MAIN_FIT_SHARE: f64 = 0.3;

pub(super) fn run(
    x: Predictors<'_>,
    y: MatRef<'_, f64>,
    options: &Options,
    goal: Goal,
    observer: Observer<'_>,
) -> Result<Model> {
    let plan = match goal {
        Goal::Regression => Plan::resolve(options),
        Goal::Network => Plan::of_network(options),
    };
    let monitor = Monitor::new(observer);

    let (data, scores) = check_data(x, y, options, &monitor)?;
    if data.gaps.count() > 0 {
        plan.estimator.accept_gaps()?;
    }

    let (sample, folds) = data.samples(&tuning_splits(&plan, data.rows())?)?;
    let mut job = Job {
        sample: &sample,
        folds: &folds,
        given: plan.given,
        purpose: Purpose::Main,
        control: Control {
            tolerance: options.tolerance,
            max_iterations: options.max_iterations,
            is_exact: true,
            monitor: &monitor,
        },
    };

    let end_of_main_fit = if plan.refits > 0 { MAIN_FIT_SHARE } else { 1.0 };
    monitor.begin(0.0..end_of_main_fit)?;
    job.given.hidden = hidden::count(&plan, &job)?;
    let solution = estimate(&plan, &job, end_of_main_fit)?;
    let stability = assess_stability(&plan, &job, &solution)?;

    let mut model = finish::model(&plan, &job, solution)?;
    model.report.stability = stability;
    model.scores = scores.map(Into::into);
    Ok(model)
}

/// The checked data. If Y is replaced by its normal scores, the way back comes with it.
fn check_data<'a>(
    x: Predictors<'a>,
    y: MatRef<'_, f64>,
    options: &Options,
    monitor: &'a Monitor<'a>,
) -> Result<(Data<'a>, Option<Vec<Scores>>)> {
    if !options.normal_scores {
        return Ok((Data::new(x, y, options, monitor)?, None));
    }

    check_observed("Y", y)?;
    let (scored, scores) = Scores::of(y);
    Ok((
        Data::new(x, scored.as_ref(), options, monitor)?,
        Some(scores),
    ))
}

/// The splits of cross-validation. There are none if nothing is left to tune.
fn tuning_splits(plan: &Plan<'_>, rows: usize) -> Result<Vec<Split>> {
    if plan.estimator.needs_folds(&plan.given, rows) {
        splits(plan.folds, rows, plan.seed)
    } else {
        Ok(Vec::new())
    }
}

/// W and the noise, from the rows of the job's sample. The progress that is shown runs up to `end`.
pub(super) fn estimate(plan: &Plan<'_>, job: &Job<'_>, end: f64) -> Result<Solution> {
    let responses = job.sample.data.responses.len();
    let mut solution = if plan.needs_dense_noise {
        hidden::after(job, |job| {
            if needs_blocks(responses, &job.given) {
                blocks::solve(plan, job)
            } else {
                plan.estimator.solve(job)
            }
        })?
    } else if job.folds.is_empty() || tuned_responses(responses) == responses {
        plan.estimator.solve(job)?
    } else {
        tune_on_some(plan, job, end)?
    };

    solution.course.parameters.hidden = job.given.hidden;
    Ok(solution)
}

/// Tunes on a random part of very many responses, and then fits them all together.
fn tune_on_some(plan: &Plan<'_>, job: &Job<'_>, end: f64) -> Result<Solution> {
    let count = job.sample.data.responses.len();
    let responses = random_responses(count, tuned_responses(count), plan.seed);
    let cost = COST_OF_TUNING * responses.len() as f64;
    let end_of_tuning = end * cost / (cost + count as f64);

    job.control.monitor.begin(0.0..end_of_tuning)?;
    let tuned = Tuned::new(plan, job, responses)?;

    job.control.monitor.begin(end_of_tuning..end)?;
    let mut solution = plan.estimator.solve(&tuned.repeat(job))?;
    tuned.record_in(&mut solution);
    Ok(solution)
}

/// Estimates again on halves of the rows, at the settings of the `main` fit, if that was asked for.
fn assess_stability(plan: &Plan<'_>, job: &Job<'_>, main: &Solution) -> Result<Option<Stability>> {
    if plan.refits == 0 {
        return Ok(None);
    }

    let chosen = &main.course.parameters;
    let mut given = plan.estimator.for_half(chosen);
    given.edges = plan.given.edges;

    let stability = stability::assess(plan, job.sample.data, MAIN_FIT_SHARE, |half| {
        let control = job.control.rough();
        let refit = Job {
            sample: half,
            folds: &[],
            given,
            purpose: Purpose::Half,
            control,
        };
        estimate(plan, &refit, 1.0)
    })?;
    Ok(Some(stability))
}
