//! Hundreds or thousands of responses, fitted in blocks of related ones by a method that needs dense
//! matrices over them.
//!
//! Ω is then block-diagonal, so time and memory grow only in proportion to the number of responses. The settings
//! are tuned once, on a random block.

use faer::Mat;
use rayon::prelude::*;

use super::part::{COST_OF_TUNING, Tuned, copy_columns, solve_part};
use super::plan::Plan;
use crate::error::Result;
use crate::estimate::lasso;
use crate::limits::BLOCK;
use crate::linalg::product;
use crate::methods::{Course, Extras, Job, Solution, Structure};
use crate::parallel::Parallel;
use crate::precision::{Noise, SparsePrecision, root};
use crate::report::{Coefficient, Status, Warning};
use crate::tuning::{TuningLog, parts};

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
    let mut pairs = (0..m).step_by(64).try_par_map(of_batch)?.concat();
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
pub(super) fn solve(plan: &Plan<'_>, job: &Job<'_>) -> Result<Solution> {
    let blocks = partition(job)?;
    if job.folds.is_empty() {
        return solve_blocks(plan, job, &blocks, 0.0);
    }

    let end_of_tuning = COST_OF_TUNING / (COST_OF_TUNING + blocks.len() as f64);
    job.control.monitor.begin(0.0..end_of_tuning)?;
    let count = job.sample.data.responses.len();
    let responses = parts(count, count.div_ceil(BLOCK), plan.seed).swap_remove(0);
    let tuned = Tuned::new(plan, job, responses)?;

    let mut all = solve_blocks(plan, &tuned.repeat(job), &blocks, end_of_tuning)?;
    tuned.record_in(&mut all);
    Ok(all)
}

/// The progress that is shown runs from `start` to the end.
fn solve_blocks(
    plan: &Plan<'_>,
    job: &Job<'_>,
    blocks: &[Vec<usize>],
    start: f64,
) -> Result<Solution> {
    let count = job.sample.data.responses.len();
    let progress = |done: usize| start + (1.0 - start) * done as f64 / count as f64;

    let mut all = empty_solution(job);
    let mut networks = Vec::new();
    let mut done = 0;
    for block in blocks {
        let span = progress(done)..progress(done + block.len());
        job.control.monitor.begin(span)?;
        let part = solve_part(plan, job, block, done)?;
        networks.push((&block[..], part.noise.network.clone()));
        absorb(&mut all, part, block);
        done += block.len();
    }

    all.noise = Noise::without_factors(SparsePrecision::of_parts(networks.into_iter()));
    all.coefficients
        .par_sort_unstable_by_key(|entry| (entry.response, entry.predictor));
    all.course.log.warnings.push(Warning::Blocks(blocks.len()));
    Ok(all)
}

/// A solution to which those of the blocks can be added.
fn empty_solution(job: &Job<'_>) -> Solution {
    let data = job.sample.data;
    Solution {
        coefficients: Vec::new(),
        structure: Structure::Sparse {
            selected: None,
            duplicates: Vec::new(),
        },
        noise: Noise::without_factors(SparsePrecision::default()),
        residuals: Mat::zeros(data.rows(), data.responses.len()),
        held_out: None,
        tuned_on: None,
        course: Course {
            parameters: job.given,
            status: Status::Converged,
            iterations: 0,
            log: TuningLog::default(),
        },
        extras: Extras::None,
    }
}

/// Adds a block's solution, apart from its network, to that of all the responses.
fn absorb(all: &mut Solution, part: Solution, responses: &[usize]) {
    let renumber = |entry: &Coefficient| Coefficient {
        response: responses[entry.response],
        ..*entry
    };
    all.coefficients
        .extend(part.coefficients.iter().map(renumber));
    copy_columns(&mut all.residuals, &part.residuals, responses);
    absorb_structure(&mut all.structure, part.structure, responses);

    if all.course.status == Status::Converged {
        all.course.status = part.course.status;
    }
    all.course.iterations = all.course.iterations.max(part.course.iterations);
    all.course.log.add_warnings(part.course.log.warnings);
}

/// Every method that is fitted in blocks is sparse.
fn absorb_structure(all: &mut Structure, part: Structure, responses: &[usize]) {
    if let Structure::Sparse {
        selected,
        duplicates,
    } = all
        && let Structure::Sparse {
            selected: own,
            duplicates: own_duplicates,
        } = part
    {
        if let Some(own) = own {
            let renumbered = own.into_iter().map(|(j, k)| (j, responses[k]));
            selected.get_or_insert_default().extend(renumbered);
        }
        duplicates.extend(own_duplicates);
        duplicates.sort_unstable();
        duplicates.dedup();
    }
}
