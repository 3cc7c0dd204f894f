//! Hundreds or thousands of responses, fitted in blocks of related ones.
//!
//! Ω is then block-diagonal, so time and memory grow only in proportion to the number of responses. The settings
//! are tuned once, on a random block.

use faer::Mat;
use rayon::prelude::*;

use super::outcome::Outcome;
use super::plan::Plan;
use crate::error::Result;
use crate::estimate::lasso;
use crate::limits::BLOCK;
use crate::linalg::product;
use crate::methods::{Course, Extras, Job, Purpose, Solution, Structure};
use crate::precision::{SparsePrecision, root};
use crate::report::{Coefficient, Parameters, Status, Warning};
use crate::tuning::{TuningLog, parts};

/// Tuning takes about as long as the fits of this many blocks.
const COST_OF_TUNING: f64 = 8.0;

/// How many of its closest partners each response proposes for its block.
const PARTNERS: usize = 8;

/// The least length by which residuals are divided, so that those of a constant stay at zero.
const LEAST_LENGTH: f64 = 1e-150;

/// The residuals of a quick lasso on the training rows, as columns of length 1.
fn unit_residuals(job: &Job<'_>) -> Result<Mat<f64>> {
    let train = &job.sample.train;
    let responses: Vec<usize> = (0..job.sample.data.responses.len()).collect();
    let mut all = Mat::zeros(train.len(), responses.len());

    for batch in responses.chunks(5 * BLOCK) {
        job.sample.with_responses(batch, &[], |sample, _| {
            let (regression, _, _) = lasso(sample, None, job.control.rough())?;
            for (&k, response) in batch.iter().zip(regression.responses) {
                let squares = sample.mean_square(&response.residual) * sample.size();
                let length = squares.sqrt().max(LEAST_LENGTH);
                for (out, &row) in all.col_as_slice_mut(k).iter_mut().zip(train) {
                    *out = response.residual[row] / length;
                }
            }
            Ok(())
        })?;
    }
    Ok(all)
}

/// Joins the most correlated responses first, as far as the size of a block allows.
fn partition(job: &Job<'_>) -> Result<Vec<Vec<usize>>> {
    let residuals = unit_residuals(job)?;
    let m = residuals.ncols();
    let of_batch = |first: usize| {
        job.control.monitor.poll()?;
        let correlations = product(
            residuals.transpose(),
            residuals.subcols(first, 64.min(m - first)),
        );
        let partners = |at: usize| {
            let mut pairs: Vec<(f64, usize, usize)> = (0..m)
                .map(|j| (correlations[(j, at)].abs(), j, first + at))
                .collect();
            pairs.select_nth_unstable_by(PARTNERS, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
            pairs[..=PARTNERS].to_vec()
        };
        Ok((0..correlations.ncols())
            .flat_map(partners)
            .collect::<Vec<_>>())
    };
    let mut pairs = (0..m)
        .into_par_iter()
        .step_by(64)
        .map(of_batch)
        .collect::<Result<Vec<_>>>()?
        .concat();
    pairs.sort_by(|a, b| b.0.total_cmp(&a.0).then((a.1, a.2).cmp(&(b.1, b.2))));
    let (mut parents, mut clusters): (Vec<usize>, Vec<Vec<usize>>) =
        (0..m).map(|k| (k, vec![k])).unzip();
    for (_, j, k) in pairs {
        let (a, b) = (root(&mut parents, j), root(&mut parents, k));
        if a != b && clusters[a].len() + clusters[b].len() <= BLOCK {
            let joined = std::mem::take(&mut clusters[b]);
            clusters[a].extend(joined);
            parents[b] = a;
        }
    }
    clusters.sort_by_key(|cluster| std::cmp::Reverse(cluster.len()));
    let mut blocks: Vec<Vec<usize>> = Vec::new();
    for cluster in clusters {
        match blocks
            .iter_mut()
            .find(|block| block.len() + cluster.len() <= BLOCK)
        {
            Some(block) => block.extend(cluster),
            None => blocks.push(cluster),
        }
    }
    blocks.iter_mut().for_each(|block| block.sort_unstable());
    Ok(blocks)
}

/// Runs the method on each block.
pub(super) fn solve(plan: &Plan<'_>, job: &Job<'_>) -> Result<Outcome> {
    let monitor = job.control.monitor;
    let count = job.sample.data.responses.len();
    let blocks = partition(job)?;
    let mut all = empty_outcome(job);

    let mut job = *job;
    let mut start = 0.0;
    if !job.folds.is_empty() && plan.estimator.has_settings() {
        start = COST_OF_TUNING / (COST_OF_TUNING + blocks.len() as f64);
        monitor.begin(0.0..start)?;
        job = tune_once(plan, &job, &mut all.solution)?;
    }

    let progress = |done: usize| start + (1.0 - start) * done as f64 / count as f64;
    let mut done = 0;
    for block in &blocks {
        monitor.begin(progress(done)..progress(done + block.len()))?;
        absorb(&mut all, solve_part(plan, &job, block, done)?, block);
        done += block.len();
    }

    let solution = &mut all.solution;
    solution
        .coefficients
        .par_sort_unstable_by_key(|entry| (entry.response, entry.predictor));
    solution
        .course
        .log
        .warnings
        .push(Warning::Blocks(blocks.len()));
    all.network.entries.sort_by_key(|&(j, k, _)| (j, k));
    Ok(all)
}

/// An outcome to which those of the blocks can be added.
fn empty_outcome(job: &Job<'_>) -> Outcome {
    let data = job.sample.data;
    Outcome::of(Solution {
        coefficients: Vec::new(),
        structure: Structure::Sparse {
            selected: None,
            duplicates: Vec::new(),
        },
        precision: Mat::new(),
        residuals: Mat::zeros(data.rows(), data.responses.len()),
        held_out: None,
        course: Course {
            parameters: job.given,
            status: Status::Converged,
            iterations: 0,
            log: TuningLog::default(),
        },
        extras: Extras::None,
    })
}

/// Tunes on a random block, and records that in `all`. Returns the job for the blocks.
fn tune_once<'a>(plan: &Plan<'_>, job: &Job<'a>, all: &mut Solution) -> Result<Job<'a>> {
    let count = job.sample.data.responses.len();
    let responses = parts(count, count.div_ceil(BLOCK), plan.seed).swap_remove(0);
    let tuned = solve_part(plan, job, &responses, 0)?;
    absorb_held_out(all, &tuned, &responses);

    // The counts belong to that block. Each of the others finds its own.
    let chosen = tuned.course.parameters;
    let coefs = chosen.coefs.filter(|&coefs| coefs == 0);
    let given = Parameters {
        coefs,
        edges: job.given.edges,
        ..chosen
    };
    let purpose = Purpose::Repeat {
        kept_share: tuned.kept_share(),
    };

    all.course.parameters = given;
    all.course.log = tuned.course.log;
    Ok(Job {
        folds: &[],
        given,
        purpose,
        ..*job
    })
}

/// The fit of some responses alone, which come after `before` others. Budgets are shared out in
/// proportion to their number.
fn solve_part(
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
fn copy_columns(all: &mut Mat<f64>, part: &Mat<f64>, responses: &[usize]) {
    for (&k, column) in responses.iter().zip(part.col_iter()) {
        all.col_mut(k).copy_from(column);
    }
}

/// Adds a block's solution to that of all the responses.
fn absorb(outcome: &mut Outcome, part: Solution, responses: &[usize]) {
    for (j, k, value) in SparsePrecision::of(&part.precision).entries {
        outcome
            .network
            .entries
            .push((responses[j], responses[k], value));
    }

    let all = &mut outcome.solution;
    let renumber = |entry: &Coefficient| Coefficient {
        response: responses[entry.response],
        ..*entry
    };
    all.coefficients
        .extend(part.coefficients.iter().map(renumber));
    copy_columns(&mut all.residuals, &part.residuals, responses);
    absorb_held_out(all, &part, responses);

    let count = all.residuals.ncols();
    absorb_structure(&mut all.structure, part.structure, responses, count);
    absorb_course(&mut all.course, part.course);
    if let Extras::Blend(blend) = part.extras {
        let mut sum = match std::mem::replace(&mut all.extras, Extras::None) {
            Extras::Blend(sum) => sum,
            Extras::None | Extras::Iht { .. } => blend.emptied(),
        };
        sum.add(&blend, responses.len() as f64 / count as f64);
        all.extras = Extras::Blend(sum);
    }
}

fn absorb_held_out(all: &mut Solution, part: &Solution, responses: &[usize]) {
    if let Some(errors) = &part.held_out {
        let (rows, count) = all.residuals.shape();
        let held_out = all
            .held_out
            .get_or_insert_with(|| Mat::full(rows, count, f64::NAN));
        copy_columns(held_out, errors, responses);
    }
}

fn absorb_structure(all: &mut Structure, part: Structure, responses: &[usize], count: usize) {
    match (&mut *all, part) {
        (Structure::Dense(findings), Structure::Dense(found)) => {
            findings.absorb(found, responses, count);
        }
        (Structure::Sparse { .. }, found @ Structure::Dense(_)) => {
            *all = Structure::Dense(Default::default());
            absorb_structure(all, found, responses, count);
        }
        (
            Structure::Sparse {
                selected,
                duplicates,
            },
            Structure::Sparse {
                selected: own,
                duplicates: own_duplicates,
            },
        ) => {
            if let Some(own) = own {
                let renumbered = own.into_iter().map(|(j, k)| (j, responses[k]));
                selected.get_or_insert_default().extend(renumbered);
            }
            duplicates.extend(own_duplicates);
            duplicates.sort_unstable();
            duplicates.dedup();
        }
        (Structure::Dense(_), Structure::Sparse { .. }) => {
            unreachable!("one method fits all the blocks")
        }
    }
}

fn absorb_course(all: &mut Course, part: Course) {
    if all.status == Status::Converged {
        all.status = part.status;
    }
    all.iterations = all.iterations.max(part.iterations);

    let mut warnings = part.log.warnings;
    warnings.retain(|warning| !all.log.warnings.contains(warning));
    all.log.warnings.extend(warnings);
}
