//! Hundreds or thousands of responses, fitted in blocks of related ones.
//!
//! Ω is then block-diagonal, so time and memory grow only in proportion to the number of responses. The settings
//! are tuned once, on a random block.

use faer::Mat;
use rayon::prelude::*;

use crate::data::Sample;
use crate::error::Result;
use crate::estimate::lasso;
use crate::limits::{BLOCK, needs_blocks};
use crate::linalg::product;
use crate::methods::{Estimator, Job, Solution};
use crate::options::{Options, Split};
use crate::precision::{SparsePrecision, root};
use crate::report::{Coefficient, Parameters, Status, Warning};
use crate::tuning::parts;

/// How many of its closest partners each response proposes for its block.
const PARTNERS: usize = 8;

/// The residuals of a quick lasso, as columns of length 1.
fn unit_residuals(job: &Job<'_>) -> Result<Mat<f64>> {
    let (data, mut all) = (
        job.sample.data,
        Mat::zeros(job.sample.data.rows(), job.sample.data.responses.len()),
    );
    for batch in (0..all.ncols()).collect::<Vec<_>>().chunks(5 * BLOCK) {
        let part = data.select(batch);
        let sample = part.samples(&[])?.0;
        for (&k, response) in batch
            .iter()
            .zip(lasso(&sample, None, job.control.rough())?.0.responses)
        {
            let length = (sample.mean_square(&response.residual) * sample.size())
                .sqrt()
                .max(1e-150);
            all.col_as_slice_mut(k)
                .iter_mut()
                .zip(&*response.residual)
                .for_each(|(out, value)| *out = value / length);
        }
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

/// The fit of some responses alone. Budgets are shared out in proportion to their number.
fn solve_part(
    estimator: &dyn Estimator,
    job: &Job<'_>,
    responses: &[usize],
    before: usize,
) -> Result<Solution> {
    let (data, m) = (
        job.sample.data.select(responses),
        job.sample.data.responses.len() as u128,
    );
    let split = |fold: &Sample<'_>| Split {
        train: fold.train.clone(),
        test: fold.test.clone(),
    };
    let (sample, folds) = data.samples(&job.folds.iter().map(split).collect::<Vec<_>>())?;
    let share = |budget: usize| {
        let up_to = |count: usize| (budget as u128 * count as u128 / m) as usize;
        up_to(before + responses.len()) - up_to(before)
    };
    let options = Options {
        coefs: job.options.coefs.map(share),
        edges: job.options.edges.map(share),
        ..job.options.clone()
    };
    let mut solution = estimator.solve(&Job {
        sample: &sample,
        folds: &folds,
        options: &options,
        ..*job
    })?;
    solution.held_out = solution
        .held_out
        .or_else(|| Some(solution.log.chosen.take()?.by_row(&folds)));
    Ok(solution)
}

/// Copies a part's columns to their places among all the responses.
fn place(all: &mut Mat<f64>, part: &Mat<f64>, responses: &[usize]) {
    responses
        .iter()
        .zip(part.col_iter())
        .for_each(|(&k, column)| all.col_mut(k).copy_from(column));
}

/// Adds a block's solution to that of all the responses.
fn absorb(all: &mut Solution, network: &mut SparsePrecision, part: Solution, responses: &[usize]) {
    all.coefficients
        .extend(part.coefficients.iter().map(|entry| Coefficient {
            response: responses[entry.response],
            ..*entry
        }));
    network.entries.extend(
        SparsePrecision::of(&part.precision)
            .entries
            .into_iter()
            .map(|(j, k, value)| (responses[j], responses[k], value)),
    );
    let (rows, m) = all.residuals.shape();
    place(&mut all.residuals, &part.residuals, responses);
    part.held_out.inspect(|errors| {
        place(
            all.held_out
                .get_or_insert_with(|| Mat::full(rows, m, f64::NAN)),
            errors,
            responses,
        )
    });
    all.status = if all.status == Status::Converged {
        part.status
    } else {
        all.status
    };
    all.iterations = all.iterations.max(part.iterations);
    if let Some(selected) = part.selected {
        all.selected
            .get_or_insert_default()
            .extend(selected.into_iter().map(|(j, k)| (j, responses[k])));
    }
    all.duplicates.extend(part.duplicates);
    let new: Vec<Warning> = part
        .log
        .warnings
        .into_iter()
        .filter(|warning| !all.log.warnings.contains(warning))
        .collect();
    all.log.warnings.extend(new);
    if let Some(found) = part.findings {
        all.findings
            .get_or_insert_default()
            .absorb(found, responses, m);
    }
    if let Some(blend) = part.blend {
        let weight = responses.len() as f64 / m as f64;
        all.blend
            .get_or_insert_with(|| blend.emptied())
            .add(&blend, weight);
    }
}

/// Runs the method, on all the responses together unless they are too many.
pub(crate) fn solve(
    estimator: &dyn Estimator,
    job: &Job<'_>,
) -> Result<(Solution, SparsePrecision)> {
    let (options, monitor, (rows, m)) = (
        job.options,
        job.control.monitor,
        (job.sample.data.rows(), job.sample.data.responses.len()),
    );
    if !needs_blocks(m, options) {
        let mut solution = estimator.solve(job)?;
        let network = SparsePrecision::of(&std::mem::replace(&mut solution.precision, Mat::new()));
        return Ok((solution, network));
    }
    let (blocks, mut all, mut network) = (
        partition(job)?,
        Solution::empty(rows, m),
        SparsePrecision::default(),
    );
    all.parameters = Parameters::given(options);
    let (mut job, mut done) = (*job, 0);
    let is_tuned_once = !job.folds.is_empty() && estimator.has_settings();
    let start = if is_tuned_once {
        8.0 / (8.0 + blocks.len() as f64)
    } else {
        0.0
    };
    if is_tuned_once {
        monitor.begin(0.0..start)?;
        let sample = parts(m, m.div_ceil(BLOCK), options.seed).swap_remove(0);
        let tuned = solve_part(estimator, &job, &sample, 0)?;
        tuned.held_out.inspect(|errors| {
            place(
                all.held_out.insert(Mat::full(rows, m, f64::NAN)),
                errors,
                &sample,
            )
        });
        // The counts belong to that block. Each of the others finds its own.
        let coefs = tuned.parameters.coefs.filter(|&coefs| coefs == 0);
        (all.parameters, all.log) = (
            Parameters {
                coefs,
                edges: options.edges,
                ..tuned.parameters
            },
            tuned.log,
        );
        (job.folds, job.refit_share) = (&[], Some(tuned.kept_share));
    }
    let options = all.parameters.fill(options);
    for block in &blocks {
        let share = |done: usize| start + (1.0 - start) * done as f64 / m as f64;
        monitor.begin(share(done)..share(done + block.len()))?;
        absorb(
            &mut all,
            &mut network,
            solve_part(
                estimator,
                &Job {
                    options: &options,
                    ..job
                },
                block,
                done,
            )?,
            block,
        );
        done += block.len();
    }
    all.coefficients
        .par_sort_unstable_by_key(|entry| (entry.response, entry.predictor));
    network.entries.sort_by_key(|entry| (entry.0, entry.1));
    all.duplicates.sort_unstable();
    all.duplicates.dedup();
    all.log.warnings.push(Warning::Blocks(blocks.len()));
    Ok((all, network))
}
