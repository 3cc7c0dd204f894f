//! The method `blend`.

use faer::Mat;

use super::members::{DenseFits, Part, WithRidge, overflow, repeat_sparse_members, sparse_members};
use super::weights::best_weights;
use crate::data::Sample;
use crate::error::Result;
use crate::methods::bayes::unused_options;
use crate::methods::network::residual_noise;
use crate::methods::{
    Bayes, Course, Estimator, Extras, Job, Mixture, Purpose, Solution, Structure,
    errors_or_residuals,
};
use crate::options::Options;
use crate::report::{self, Coefficient, Findings, Member, Parameters, Status};
use crate::tuning::{Curve, FEWEST, Score};

/// Every list of scores, parts or weights is in this order. A list of scores may lack the last.
const MEMBERS: [&str; 4] = ["bayes", "iht", "lasso", "ridge"];

pub(crate) struct Blend {
    bayes: Bayes,
}

impl Blend {
    pub fn new(options: &Options) -> Self {
        Self {
            bayes: Bayes::new(options),
        }
    }

    /// The mixture that was chosen for some responses, fitted to all of them. No fold is fitted, so
    /// the errors of `bayes` stand for those of the mixture.
    fn repeat(&self, job: &Job<'_>, mixture: &Mixture) -> Result<Solution> {
        let (iht, lasso) = repeat_sparse_members(job, mixture)?;
        let [.., ridge_weight] = mixture.weights;
        let with_ridge = if ridge_weight > 0.0 {
            WithRidge::Yes
        } else {
            WithRidge::No
        };
        let fits = DenseFits::new(job, self.bayes.settings(&job.given), with_ridge)?;

        let dense = fits.into_parts(mixture.weights);
        let mut mixed = mix([dense.bayes, iht, lasso, dense.ridge], &mixture.weights);
        mixed.coefficients = sum_of(dense.coefficients, mixed.coefficients, 1.0);

        let mut solution = solution(job, mixed, dense.findings, dense.sweeps, &dense.errors)?;
        solution.held_out = Some(dense.errors);
        Ok(solution)
    }
}

impl Estimator for Blend {
    fn needs_folds(&self, _: &Parameters, rows: usize) -> bool {
        rows > FEWEST
    }

    fn solve(&self, job: &Job<'_>) -> Result<Solution> {
        if let Purpose::Repeat(lesson) = job.purpose
            && let Some(mixture) = &lesson.mixture
        {
            return self.repeat(job, mixture);
        }
        if job.folds.is_empty() {
            // The rows are too few to compare members, or this is a refit for the findings alone.
            return self.bayes.solve(job);
        }

        let settings = self.bayes.settings(&job.given);
        let fits = DenseFits::new(job, settings, WithRidge::UnlessRuledOut)?;
        let (bayes_score, ridge_score) = fits.scores(job, settings)?;
        let (iht, lasso) = sparse_members(job)?;
        let mut scores = vec![bayes_score, iht.score, lasso.score];
        scores.extend(ridge_score);
        let weights = best_weights(&error_products(job.folds, &scores)?);

        let mixture = Mixture {
            weights: std::array::from_fn(|member| weights.get(member).copied().unwrap_or(0.0)),
            iht: iht.settings,
            kept_share: iht.kept_share,
            lasso: lasso.settings,
        };

        let dense = fits.into_parts(mixture.weights);
        let mut mixed = mix(
            [dense.bayes, iht.part, lasso.part, dense.ridge],
            &mixture.weights,
        );
        mixed.coefficients = sum_of(dense.coefficients, mixed.coefficients, 1.0);
        let score = mixed_score(job.folds, &scores, &weights)?;

        // A row that no fold holds out, as happens in time order, keeps its residual.
        let held_out = score.by_row(job.folds);
        let errors = errors_or_residuals(&held_out, &mixed.residuals);
        let report = describe(job.folds, &scores, &weights, &score)?;
        Ok(Solution {
            held_out: Some(held_out),
            extras: Extras::Blend(report, Box::new(mixture)),
            ..solution(job, mixed, dense.findings, dense.sweeps, &errors)?
        })
    }
}

/// The solution of a mixture, with the noise of these `errors`.
fn solution(
    job: &Job<'_>,
    mixed: Part,
    findings: Findings,
    sweeps: usize,
    errors: &Mat<f64>,
) -> Result<Solution> {
    let (noise, has_converged) = residual_noise(job, errors)?;
    let course = Course {
        parameters: Parameters {
            lambda_w: None,
            ..job.given
        },
        status: Status::of(has_converged && mixed.converged),
        iterations: sweeps,
        log: unused_options(job),
    };

    Ok(Solution {
        coefficients: mixed.coefficients,
        structure: Structure::Dense(findings),
        noise,
        residuals: mixed.residuals,
        held_out: None,
        tuned_on: None,
        course,
        extras: Extras::None,
    })
}

fn describe(
    folds: &[Sample<'_>],
    scores: &[Score],
    weights: &[f64],
    mixed: &Score,
) -> Result<report::Blend> {
    let members = MEMBERS
        .iter()
        .zip(scores)
        .zip(weights)
        .map(|((&name, score), &weight)| Member {
            name: name.into(),
            error: score.mean,
            weight,
        })
        .collect();

    Ok(report::Blend {
        folds: folds.len(),
        members,
        error: mixed.mean,
        mean_error: Curve::new(folds)?.baseline.mean,
    })
}

/// The score of a weighted sum of the members' held-out errors.
fn mixed_score(folds: &[Sample<'_>], scores: &[Score], weights: &[f64]) -> Result<Score> {
    let mut indices: Vec<usize> = (0..folds.len()).collect();
    let score = Score::over(&mut indices, |&mut index| {
        let fold = &folds[index];
        let mut sum = Mat::zeros(fold.test.len(), fold.data.responses.len());
        for (score, &weight) in scores.iter().zip(weights) {
            sum += &*score.errors[index] * weight;
        }
        Ok(Score::of_errors(fold, sum, 0.0))
    })?;
    score.ok_or_else(overflow)
}

/// The mean products of the members' held-out errors, on the scale of their scores.
fn error_products(folds: &[Sample<'_>], scores: &[Score]) -> Result<Mat<f64>> {
    let mut products = Mat::zeros(scores.len(), scores.len());
    for (a, first) in scores.iter().enumerate() {
        products[(a, a)] = first.mean;
        for (b, second) in scores[..a].iter().enumerate() {
            // ab = (a² + b² − (a − b)²) / 2.
            let difference = mixed_score(folds, &[first.clone(), second.clone()], &[1.0, -1.0])?;
            products[(a, b)] = (first.mean + second.mean - difference.mean) / 2.0;
            products[(b, a)] = products[(a, b)];
        }
    }
    Ok(products)
}

/// The weighted sum of the members. It has converged if every member with a weight has. So must the
/// first whatever its weight, since the findings are its own.
fn mix(parts: [Part; 4], weights: &[f64]) -> Part {
    let (rows, responses) = parts[0].residuals.shape();
    let mut sum = Part {
        coefficients: Vec::new(),
        residuals: Mat::zeros(rows, responses),
        converged: parts[0].converged,
    };

    for (part, &weight) in parts.into_iter().zip(weights) {
        if weight > 0.0 {
            sum.converged &= part.converged;
            sum.residuals += part.residuals * weight;
            sum.coefficients = sum_of(sum.coefficients, part.coefficients, weight);
        }
    }
    sum
}

/// A list of non-zeros plus a multiple of another. The first may be very long, so it is not copied.
fn sum_of(mut sum: Vec<Coefficient>, terms: Vec<Coefficient>, weight: f64) -> Vec<Coefficient> {
    let cell = |entry: &Coefficient| (entry.response, entry.predictor);

    let mut new = Vec::new();
    for term in terms {
        let value = term.value * weight;
        match sum.binary_search_by_key(&cell(&term), cell) {
            Ok(at) => sum[at].value += value,
            Err(_) => new.push(Coefficient { value, ..term }),
        }
    }

    sum.reserve_exact(new.len());
    sum.extend(new);
    sum.sort_unstable_by_key(cell);
    sum.retain(|entry| entry.value != 0.0);
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_member_that_stopped_at_the_limit_counts_if_it_has_weight() {
        let has_converged = |stopped: usize, weights: [f64; 4]| {
            let parts = std::array::from_fn(|member| Part {
                coefficients: Vec::new(),
                residuals: Mat::zeros(1, 1),
                converged: member != stopped,
            });
            mix(parts, &weights).converged
        };
        assert!(!has_converged(1, [0.5, 0.5, 0.0, 0.0]));
        assert!(has_converged(2, [0.5, 0.5, 0.0, 0.0]));
        assert!(!has_converged(0, [0.0, 0.5, 0.5, 0.0]));
    }
}
