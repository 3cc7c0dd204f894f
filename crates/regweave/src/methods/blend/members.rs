//! Fitting and scoring the members of a blend.

use faer::Mat;

use crate::background::Spectrum;
use crate::data::{Sample, Standardized};
use crate::error::{Error, Result};
use crate::methods::bayes::{Mean, Outcome, Posterior, Settings, targets};
use crate::methods::{Estimator, Iht, Job, Lasso, Mixture, Solution};
use crate::progress::Control;
use crate::report::{Coefficient, Family, Findings, Parameters, Status};
use crate::tuning::Score;

/// A fit to all the rows.
pub(super) struct Part {
    pub coefficients: Vec<Coefficient>,
    pub residuals: Mat<f64>,
    pub converged: bool,
}

impl Part {
    /// Stands for a member without weight.
    fn none() -> Self {
        Self {
            coefficients: Vec::new(),
            residuals: Mat::new(),
            converged: true,
        }
    }
}

impl From<Solution> for Part {
    fn from(solution: Solution) -> Self {
        Self {
            coefficients: solution.coefficients,
            residuals: solution.residuals,
            // Stopping at the step that tuning chose is no failure.
            converged: matches!(solution.course.status, Status::Converged | Status::Stopped),
        }
    }
}

/// A sparse member, with the held-out score of the settings that its tuning chose.
pub(super) struct Tuned {
    pub part: Part,
    pub score: Score,
    /// The settings that repeat its fit for other responses.
    pub settings: Parameters,
    pub kept_share: f64,
}

/// The fits of the two dense members to all the rows.
pub(super) struct DenseFits<'a> {
    x: Standardized<'a>,
    bayes: Outcome,
    ridge: Option<Ridge>,
    /// Whether `bayes` did without the decomposition of X.
    is_plain: bool,
}

struct Ridge {
    mean: Mean,
    converged: bool,
}

/// Whether ridge regression is fitted.
#[derive(Clone, Copy)]
pub(super) enum WithRidge {
    Yes,
    No,
    /// It is the background alone, so it has nothing to add if `bayes` has ruled a background out.
    UnlessRuledOut,
}

/// The dense members, ready for mixing.
pub(super) struct DenseParts {
    /// These two have no coefficients of their own.
    pub bayes: Part,
    pub ridge: Part,
    /// The weighted sum of their coefficients. Two such lists would double the peak of memory.
    pub coefficients: Vec<Coefficient>,
    /// The errors of `bayes` on rows that its background has not seen.
    pub errors: Mat<f64>,
    pub findings: Findings,
    pub sweeps: usize,
}

pub(super) fn overflow() -> Error {
    Error::Tuning("the held-out errors overflow; rescale the columns".into())
}

impl<'a> DenseFits<'a> {
    pub fn new(job: &Job<'a>, settings: Settings, with_ridge: WithRidge) -> Result<Self> {
        let (bayes, mut spectrum) = Outcome::of(job.sample, settings, job.control)?;
        let is_plain = spectrum.is_plain();
        let has_ridge = match with_ridge {
            WithRidge::Yes => true,
            WithRidge::No => false,
            WithRidge::UnlessRuledOut => !(is_plain && settings.has_background),
        };

        let mut ridge = None;
        if has_ridge {
            if is_plain {
                spectrum = Spectrum::of(spectrum.into_x())?;
            }
            let targets = targets(&spectrum);
            let posterior = Posterior::new(&spectrum, &targets, Settings::RIDGE, job.control)?;
            ridge = Some(Ridge {
                mean: posterior.mean()?,
                converged: posterior.ending.converged,
            });
        }

        Ok(Self {
            x: spectrum.into_x(),
            bayes,
            ridge,
            is_plain,
        })
    }

    /// The held-out scores of `bayes`, and of ridge regression if that was fitted. The two share each
    /// fold's spectrum.
    pub fn scores(&self, job: &Job<'_>, settings: Settings) -> Result<(Score, Option<Score>)> {
        let has_ridge = self.ridge.is_some();
        let mut folds: Vec<(&Sample<'_>, Option<Score>)> =
            job.folds.iter().map(|fold| (fold, None)).collect();

        let bayes = Score::over(&mut folds, |(fold, ridge)| {
            if self.is_plain && !has_ridge {
                let plain = Spectrum::plain(Standardized::new(fold)?)?;
                return score_fold(job, &plain, settings.without_background());
            }

            let spectrum = Spectrum::new(fold)?;
            *ridge = score_fold(job, &spectrum, Settings::RIDGE)?;
            score_fold(job, &spectrum, settings)
        })?;
        let bayes = bayes.ok_or_else(overflow)?;
        if !has_ridge {
            return Ok((bayes, None));
        }

        let ridge = Score::over(&mut folds, |(_, ridge)| Ok(ridge.take()))?;
        Ok((bayes, Some(ridge.ok_or_else(overflow)?)))
    }

    /// `weights` are those of all the members.
    pub fn into_parts(self, weights: [f64; 4]) -> DenseParts {
        let [bayes_weight, _, _, ridge_weight] = weights;
        let Outcome {
            mut mean,
            errors,
            findings,
            ending,
        } = self.bayes;

        mean.scale_weights(bayes_weight);
        let mut ridge = Part::none();
        if let Some(fit) = self.ridge {
            mean.add_weights(&fit.mean, ridge_weight);
            ridge.residuals = fit.mean.residuals;
            ridge.converged = fit.converged;
        }

        DenseParts {
            coefficients: mean.coefficients(&self.x),
            bayes: Part {
                coefficients: Vec::new(),
                residuals: mean.residuals,
                converged: ending.converged,
            },
            ridge,
            errors,
            findings,
            sweeps: ending.sweeps,
        }
    }
}

fn score_fold(job: &Job<'_>, spectrum: &Spectrum<'_>, settings: Settings) -> Result<Option<Score>> {
    let targets = targets(spectrum);
    let posterior = Posterior::new(spectrum, &targets, settings, job.control.rough())?;
    let residuals = posterior.mean()?.residuals;
    job.control.monitor.scored()?;

    let fold = spectrum.x.sample;
    let errors = Mat::from_fn(fold.test.len(), residuals.ncols(), |i, k| {
        residuals[(fold.test[i], k)]
    });
    Ok(Score::of_errors(fold, errors, 0.0))
}

/// `iht` and the lasso at the settings of a mixture. One that has no weight in it is not fitted.
pub(super) fn repeat_sparse_members(job: &Job<'_>, mixture: &Mixture) -> Result<(Part, Part)> {
    let [_, iht_weight, lasso_weight, _] = mixture.weights;
    let mut iht = Part::none();
    if iht_weight > 0.0 {
        let given = Parameters {
            edges: job.given.edges,
            ..mixture.iht
        };
        iht = Iht::default().solve(&Job { given, ..*job })?.into();
    }

    let mut lasso = Part::none();
    if lasso_weight > 0.0 {
        lasso = solve_lasso(job, mixture.lasso)?.into();
    }
    Ok((iht, lasso))
}

/// A rough lasso is what is scored. Its status counts, so only the caller's limit may stop it.
fn solve_lasso(job: &Job<'_>, given: Parameters) -> Result<Solution> {
    let control = Control {
        max_iterations: job.control.max_iterations,
        ..job.control.rough()
    };
    Lasso.solve(&Job {
        given,
        control,
        ..*job
    })
}

/// `iht` and the lasso.
pub(super) fn sparse_members(job: &Job<'_>) -> Result<(Tuned, Tuned)> {
    let given = Parameters {
        edges: job.given.edges,
        hidden: job.given.hidden,
        ..Parameters::default()
    };
    let mut iht = Iht::default().solve(&Job { given, ..*job })?;
    let iht_score = iht.course.log.chosen.take().ok_or_else(overflow)?;

    // The tuning of `iht` has usually followed the lasso's path already.
    let mut candidates = iht.course.log.best.drain(..);
    let best_lasso = candidates
        .find(|best| best.0 == Family::Lasso)
        .map(|best| best.1);
    drop(candidates);

    let lambda_w = best_lasso
        .as_ref()
        .and_then(|best| best.parameters.lambda_w);
    let mut lasso = solve_lasso(job, Lasso::without_network(lambda_w))?;
    let lasso_score = best_lasso
        .map(|best| best.score)
        .or(lasso.course.log.chosen.take());

    let iht = Tuned {
        settings: iht.settings_for_others(&given),
        kept_share: iht.lesson().kept_share,
        part: iht.into(),
        score: iht_score,
    };
    let lasso = Tuned {
        settings: lasso.course.parameters,
        kept_share: 1.0,
        part: lasso.into(),
        score: lasso_score.ok_or_else(overflow)?,
    };
    Ok((iht, lasso))
}
