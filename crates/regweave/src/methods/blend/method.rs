//! The method `blend`.

use faer::Mat;

use super::weights::best_weights;
use crate::data::Sample;
use crate::error::{Error, Result};
use crate::methods::bayes::{Posterior, Spectrum, unused_options};
use crate::methods::network::residual_network;
use crate::methods::{Bayes, Estimator, Iht, Job, Lasso, Solution};
use crate::options::{Method, Options};
use crate::report::{self, Coefficient, Family, Member, Parameters, Status};
use crate::tuning::{Curve, FEWEST, Score};

const MEMBERS: [&str; 4] = ["bayes", "iht", "lasso", "ridge"];

pub(crate) struct Blend;

/// A member's fit to all the rows.
struct Part {
    coefficients: Vec<Coefficient>,
    residuals: Mat<f64>,
    converged: bool,
}

impl Estimator for Blend {
    fn accept_gaps(&self, _: &Options) -> Result<()> {
        Ok(())
    }

    fn needs_folds(&self, _: &Options, rows: usize) -> bool {
        rows > FEWEST
    }

    fn has_settings(&self) -> bool {
        false
    }

    fn solve(&self, job: &Job<'_>) -> Result<Solution> {
        if job.folds.is_empty() {
            // With too few rows to compare members, or in a refit that needs only the findings.
            return Bayes.solve(job);
        }
        // Ridge regression is the background alone.
        let of_ridge = Options {
            effects: Some(0),
            ..Options::new(Method::Bayes)
        };
        let (bayes_score, ridge_score) = dense_scores(job, &of_ridge)?;
        let ([iht, lasso], [iht_score, lasso_score]) = sparse_members(job)?;
        let scores = [bayes_score, iht_score, lasso_score, ridge_score];
        let weights = best_weights(&error_products(job.folds, &scores)?);

        let spectrum = Spectrum::new(job.sample)?;
        let mut posterior = Posterior::new(&spectrum, job.options, job.control, true)?;
        let (findings, sweeps) = (std::mem::take(&mut posterior.findings), posterior.sweeps);
        let part = |posterior: Posterior| Part {
            coefficients: posterior.coefficients(&spectrum.x),
            residuals: posterior.residuals,
            converged: posterior.converged,
        };
        let parts = [
            part(posterior),
            iht,
            lasso,
            part(Posterior::new(&spectrum, &of_ridge, job.control, false)?),
        ];
        let mixed = mix(parts, &weights);

        let score = mixed_score(job.folds, &scores, &weights)?;
        // A row that no fold holds out, as happens in time order, keeps its residual.
        let held_out = score.by_row(job.folds);
        let errors = Mat::from_fn(held_out.nrows(), held_out.ncols(), |i, k| {
            if held_out[(i, k)].is_nan() {
                mixed.residuals[(i, k)]
            } else {
                held_out[(i, k)]
            }
        });
        let (precision, converged) = residual_network(job, &errors)?;
        let member = |at: usize| Member {
            name: MEMBERS[at].into(),
            error: scores[at].mean,
            weight: weights[at],
        };
        let blend = report::Blend {
            folds: job.folds.len(),
            members: (0..MEMBERS.len()).map(member).collect(),
            error: score.mean,
            mean_error: Curve::new(job.folds)?.baseline.mean,
        };
        Ok(Solution {
            coefficients: mixed.coefficients,
            precision,
            residuals: mixed.residuals,
            held_out: Some(held_out),
            kept_share: 1.0,
            selected: None,
            parameters: Parameters {
                lambda_w: None,
                ..Parameters::given(job.options)
            },
            status: Status::of(converged && mixed.converged),
            iterations: sweeps,
            duplicates: Vec::new(),
            log: unused_options(job),
            findings: Some(findings),
            blend: Some(blend),
        })
    }
}

fn overflow() -> Error {
    Error::Tuning("the held-out errors overflow; rescale the columns".into())
}

/// The held-out scores of `bayes` and of ridge regression, which share each fold's spectrum.
fn dense_scores(job: &Job<'_>, of_ridge: &Options) -> Result<(Score, Score)> {
    let mut folds: Vec<(&Sample<'_>, Option<Score>)> =
        job.folds.iter().map(|fold| (fold, None)).collect();
    let bayes = Score::over(&mut folds, |(fold, ridge)| {
        let spectrum = Spectrum::new(fold)?;
        let score = |options: &Options| {
            let residuals =
                Posterior::new(&spectrum, options, job.control.rough(), false)?.residuals;
            job.control.monitor.scored()?;
            let errors = Mat::from_fn(fold.test.len(), residuals.ncols(), |i, k| {
                residuals[(fold.test[i], k)]
            });
            Ok(Score::of_errors(fold, errors, 0.0))
        };
        *ridge = score(of_ridge)?;
        score(job.options)
    })?;
    bayes
        .zip(Score::over(&mut folds, |(_, ridge)| Ok(ridge.take()))?)
        .ok_or_else(overflow)
}

/// `iht` and the lasso, each with the held-out score of the settings that its tuning chose.
fn sparse_members(job: &Job<'_>) -> Result<([Part; 2], [Score; 2])> {
    let Options {
        standardize,
        seed,
        tolerance,
        max_iterations,
        ..
    } = *job.options;
    let shared = Options {
        standardize,
        seed,
        tolerance,
        max_iterations,
        ..Options::default()
    };
    let mut iht = Iht.solve(&Job {
        options: &Options {
            edges: job.options.edges,
            ..shared.clone()
        },
        ..*job
    })?;
    // The tuning of `iht` has usually followed the lasso's path already.
    let tuned = iht
        .log
        .best
        .drain(..)
        .find(|best| best.0 == Family::Lasso)
        .map(|best| best.1);
    let lambda_w = tuned.as_ref().and_then(|best| best.parameters.lambda_w);
    // Only the lasso's W is wanted, so its network is left empty.
    let of_lasso = Options {
        method: Method::Lasso,
        lambda_w,
        lambda_omega: Some(1e100),
        ..shared
    };
    let mut lasso = Lasso.solve(&Job {
        options: &of_lasso,
        control: job.control.rough(),
        ..*job
    })?;
    let scores = iht
        .log
        .chosen
        .take()
        .zip(tuned.map(|best| best.score).or(lasso.log.chosen.take()));
    let part = |solution: Solution| Part {
        coefficients: solution.coefficients,
        residuals: solution.residuals,
        converged: true,
    };
    Ok((
        [part(iht), part(lasso)],
        scores.ok_or_else(overflow)?.into(),
    ))
}

/// The score of a weighted sum of the members' held-out errors.
fn mixed_score(folds: &[Sample<'_>], scores: &[Score], weights: &[f64]) -> Result<Score> {
    let score = Score::over(&mut (0..folds.len()).collect::<Vec<_>>(), |&mut fold| {
        let mut sum = Mat::zeros(folds[fold].test.len(), folds[fold].data.responses.len());
        scores
            .iter()
            .zip(weights)
            .for_each(|(score, &weight)| sum += &*score.errors[fold] * weight);
        Ok(Score::of_errors(&folds[fold], sum, 0.0))
    })?;
    score.ok_or_else(overflow)
}

/// The mean products of the members' held-out errors, on the scale of their scores.
fn error_products(folds: &[Sample<'_>], scores: &[Score]) -> Result<Mat<f64>> {
    let mut products = Mat::from_fn(scores.len(), scores.len(), |a, _| scores[a].mean);
    for (a, b) in (0..scores.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
        let difference = mixed_score(folds, &[scores[a].clone(), scores[b].clone()], &[1.0, -1.0])?;
        products[(a, b)] = (scores[a].mean + scores[b].mean - difference.mean) / 2.0;
        products[(b, a)] = products[(a, b)];
    }
    Ok(products)
}

/// The weighted sum of the members. The first has converged or not whatever its weight, since the
/// findings are its own.
fn mix(parts: [Part; 4], weights: &[f64]) -> Part {
    let (rows, responses) = parts[0].residuals.shape();
    let mut sum = Part {
        coefficients: Vec::new(),
        residuals: Mat::zeros(rows, responses),
        converged: parts[0].converged,
    };
    for (part, &weight) in parts
        .into_iter()
        .zip(weights)
        .filter(|(_, weight)| **weight > 0.0)
    {
        sum.residuals += part.residuals * weight;
        sum.coefficients
            .extend(part.coefficients.into_iter().map(|entry| Coefficient {
                value: entry.value * weight,
                ..entry
            }));
        sum.coefficients
            .sort_by_key(|entry| (entry.response, entry.predictor));
        sum.coefficients.dedup_by(|later, first| {
            let is_same = (later.response, later.predictor) == (first.response, first.predictor);
            first.value += if is_same { later.value } else { 0.0 };
            is_same
        });
    }
    sum.coefficients.retain(|entry| entry.value != 0.0);
    sum
}
