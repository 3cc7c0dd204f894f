//! Fitting and scoring the members of a blend.

use faer::Mat;

use crate::background::Spectrum;
use crate::data::Sample;
use crate::error::{Error, Result};
use crate::methods::bayes::{Posterior, Settings, targets};
use crate::methods::{Estimator, Iht, Job, Lasso, Solution};
use crate::progress::Control;
use crate::report::{Coefficient, Family, Findings, Parameters, Status};
use crate::tuning::Score;

/// A fit to all the rows.
pub(super) struct Part {
    pub coefficients: Vec<Coefficient>,
    pub residuals: Mat<f64>,
    pub converged: bool,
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
}

/// The fits of the two dense members to all the rows.
pub(super) struct DenseParts {
    pub bayes: Part,
    pub ridge: Part,
    pub findings: Findings,
    pub sweeps: usize,
}

pub(super) fn overflow() -> Error {
    Error::Tuning("the held-out errors overflow; rescale the columns".into())
}

/// The held-out scores of `bayes` and of ridge regression, which share each fold's spectrum.
pub(super) fn dense_scores(job: &Job<'_>, settings: Settings) -> Result<(Score, Score)> {
    let mut folds: Vec<(&Sample<'_>, Option<Score>)> =
        job.folds.iter().map(|fold| (fold, None)).collect();

    let bayes = Score::over(&mut folds, |(fold, ridge)| {
        let spectrum = Spectrum::new(fold)?;
        *ridge = score_fold(job, &spectrum, Settings::RIDGE)?;
        score_fold(job, &spectrum, settings)
    })?;
    let ridge = Score::over(&mut folds, |(_, ridge)| Ok(ridge.take()))?;

    bayes.zip(ridge).ok_or_else(overflow)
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

pub(super) fn dense_parts(job: &Job<'_>, settings: Settings) -> Result<DenseParts> {
    let spectrum = Spectrum::new(job.sample)?;
    let targets = targets(&spectrum);

    let posterior = Posterior::new(&spectrum, &targets, settings, job.control)?;
    let mut bayes = dense_part(&spectrum, &posterior)?;
    let (findings, ending) = posterior.into_findings()?;
    bayes.converged = ending.converged;

    let posterior = Posterior::new(&spectrum, &targets, Settings::RIDGE, job.control)?;
    let ridge = dense_part(&spectrum, &posterior)?;
    Ok(DenseParts {
        bayes,
        ridge,
        findings,
        sweeps: ending.sweeps,
    })
}

fn dense_part(spectrum: &Spectrum<'_>, posterior: &Posterior<'_>) -> Result<Part> {
    let mean = posterior.mean()?;
    Ok(Part {
        coefficients: mean.coefficients(&spectrum.x),
        residuals: mean.residuals,
        converged: posterior.ending.converged,
    })
}

/// `iht` and the lasso.
pub(super) fn sparse_members(job: &Job<'_>) -> Result<(Tuned, Tuned)> {
    let given = Parameters {
        edges: job.given.edges,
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
    let given = Lasso::without_network(lambda_w);
    // A rough lasso is what was scored. Its status counts, so only the caller's limit may stop it.
    let control = Control {
        max_iterations: job.control.max_iterations,
        ..job.control.rough()
    };
    let mut lasso = Lasso.solve(&Job {
        given,
        control,
        ..*job
    })?;
    let lasso_score = best_lasso
        .map(|best| best.score)
        .or(lasso.course.log.chosen.take());

    let iht = Tuned {
        part: iht.into(),
        score: iht_score,
    };
    let lasso = Tuned {
        part: lasso.into(),
        score: lasso_score.ok_or_else(overflow)?,
    };
    Ok((iht, lasso))
}
