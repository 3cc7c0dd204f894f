//! Fitting some of the responses alone, to tune the settings of all of them.

use faer::Mat;

use super::plan::Plan;
use crate::error::Result;
use crate::methods::{Extras, Job, Lesson, Purpose, Solution};
use crate::report::Parameters;
use crate::tuning::parts;

/// Tuning takes about as long as this many fits of the same responses.
pub(super) const COST_OF_TUNING: f64 = 8.0;

/// A fit to a random part of the responses, whose tuning serves them all.
pub(super) struct Tuned {
    responses: Vec<usize>,
    solution: Solution,
    lesson: Lesson,
}

impl Tuned {
    pub fn new(plan: &Plan<'_>, job: &Job<'_>, responses: Vec<usize>) -> Result<Self> {
        let solution = solve_part(plan, job, &responses, 0)?;
        Ok(Self {
            responses,
            lesson: solution.lesson(),
            solution,
        })
    }

    /// The job of fitting any responses at the settings that were chosen.
    pub fn repeat<'a>(&'a self, job: &Job<'a>) -> Job<'a> {
        Job {
            folds: &[],
            given: self.solution.settings_for_others(&job.given),
            purpose: Purpose::Repeat(&self.lesson),
            ..*job
        }
    }

    /// Adds what the tuning found to the fit of `all` the responses.
    pub fn record_in(self, all: &mut Solution) {
        if let Some(errors) = &self.solution.held_out {
            let (rows, count) = all.residuals.shape();
            let unknown = || Mat::full(rows, count, f64::NAN);
            let held_out = all.held_out.get_or_insert_with(unknown);
            copy_columns(held_out, errors, &self.responses);
        }
        if let Extras::Blend(..) = self.solution.extras {
            all.extras = self.solution.extras;
        }

        let own_log = std::mem::replace(&mut all.course.log, self.solution.course.log);
        all.course.log.add_warnings(own_log.warnings);
        all.tuned_on = Some(self.responses);
    }
}

/// A random `size` of all the responses, in ascending order.
pub(super) fn random_responses(count: usize, size: usize, seed: u64) -> Vec<usize> {
    let mut responses = parts(count, count, seed).concat();
    responses.truncate(size);
    responses.sort_unstable();
    responses
}

/// The fit of some responses alone, which come after `before` others. Budgets are shared out in
/// proportion to their number.
pub(super) fn solve_part(
    plan: &Plan<'_>,
    job: &Job<'_>,
    responses: &[usize],
    before: usize,
) -> Result<Solution> {
    let total = job.sample.data.responses.len() as u128;
    let share = |budget: usize| {
        let up_to = |count: usize| (budget as u128 * count as u128 / total) as usize;
        up_to(before + responses.len()) - up_to(before)
    };
    let given = Parameters {
        coefs: job.given.coefs.map(share),
        edges: job.given.edges.map(share),
        hidden: job.given.hidden.map(|count| count.min(responses.len() - 1)),
        ..job.given
    };

    job.sample
        .with_responses(responses, job.folds, |sample, folds| {
            let mut solution = plan.estimator.solve(&Job {
                sample,
                folds,
                given,
                ..*job
            })?;
            solution.collect_held_out(folds);
            Ok(solution)
        })
}

/// Copies a part's columns to those of its responses.
pub(super) fn copy_columns(all: &mut Mat<f64>, part: &Mat<f64>, responses: &[usize]) {
    for (&k, column) in responses.iter().zip(part.col_iter()) {
        all.col_mut(k).copy_from(column);
    }
}
