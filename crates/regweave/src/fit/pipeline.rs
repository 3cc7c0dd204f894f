//! The steps of a fit, in their order.

use faer::MatRef;

use super::outcome::Outcome;
use super::plan::Plan;
use super::{blocks, finish, hidden, stability};
use crate::data::{Data, Predictors, check_observed};
use crate::error::Result;
use crate::limits::needs_blocks;
use crate::methods::{Job, Purpose};
use crate::model::{Model, Scores};
use crate::options::{Hidden, Options, Split};
use crate::progress::{Control, Monitor, Observer};
use crate::report::Stability;
use crate::tuning::splits;

/// The share of the progress that the main fit has when refits follow it.
const MAIN_FIT_SHARE: f64 = 0.3;

pub(super) fn run(
    x: Predictors<'_>,
    y: MatRef<'_, f64>,
    options: &Options,
    observer: Observer<'_>,
) -> Result<Model> {
    let plan = Plan::resolve(options);
    let monitor = Monitor::new(observer);

    let (data, scores) = check_data(x, y, options, &monitor)?;
    if data.gaps.count() > 0 {
        plan.estimator.accept_gaps()?;
    }

    let (sample, folds) = data.samples(&tuning_splits(&plan, data.rows())?)?;
    let job = Job {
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
    let outcome = estimate(&plan, &job, plan.hidden)?;
    let stability = assess_stability(&plan, &job, &outcome)?;

    let mut model = finish::model(&plan, &job, outcome)?;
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

/// W, the network and any hidden `factors`, from the rows of the job's sample.
pub(super) fn estimate(plan: &Plan<'_>, job: &Job<'_>, factors: Hidden) -> Result<Outcome> {
    if factors == Hidden::NONE {
        return run_method(plan, job);
    }

    hidden::check(factors, job.sample.data.responses.len())?;
    let outcome = run_method(plan, &hidden::job_for_method(job))?;
    hidden::take_out(factors, job, outcome)
}

/// Runs the method, on all the responses together unless they are too many.
fn run_method(plan: &Plan<'_>, job: &Job<'_>) -> Result<Outcome> {
    if needs_blocks(job.sample.data.responses.len(), &job.given) {
        blocks::solve(plan, job)
    } else {
        plan.estimator.solve(job).map(Outcome::of)
    }
}

/// Estimates again on halves of the rows, at the settings of the `main` fit, if that was asked for.
fn assess_stability(plan: &Plan<'_>, job: &Job<'_>, main: &Outcome) -> Result<Option<Stability>> {
    if plan.refits == 0 {
        return Ok(None);
    }

    let chosen = &main.solution.course.parameters;
    let factors = chosen.hidden.map_or(Hidden::NONE, Hidden::Count);
    let mut given = plan.estimator.for_half(chosen);
    given.edges = plan.given.edges;
    given.hidden = None;

    let stability = stability::assess(plan, job.sample.data, MAIN_FIT_SHARE, |half| {
        let control = job.control.rough();
        let refit = Job {
            sample: half,
            folds: &[],
            given,
            purpose: Purpose::Half,
            control,
        };
        estimate(plan, &refit, factors)
    })?;
    Ok(Some(stability))
}
