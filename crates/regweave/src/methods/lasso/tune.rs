//! Tuning Algorithm 2: λ_w by held-out prediction error, λ_Ω by held-out likelihood.

use crate::data::Sample;
use crate::error::Result;
use crate::estimate::{Estimate, lasso};
use crate::methods::Job;
use crate::parallel::Parallel;
use crate::progress::Control;
use crate::regression::Regression;
use crate::report::{Family, Parameters, Warning};
use crate::tuning::{Curve, GridSearch, Score, ScoredFolds, TuningLog, mean_of};

/// The ratio of neighbouring values of λ_w.
pub(crate) const LAMBDA_RATIO: f64 = 0.8;
const LAMBDA_GRID: GridSearch = GridSearch {
    range: -60..=60,
    patience: 4,
};

/// The ratio of neighbouring values of λ_Ω.
const OMEGA_RATIO: f64 = 0.6;
const OMEGA_GRID: GridSearch = GridSearch {
    range: -30..=20,
    patience: 2,
};

/// The lasso at `lambda`, or else the scaled lasso, on each fold.
pub(crate) fn starts<'a>(
    folds: &'a [Sample<'a>],
    lambda: Option<f64>,
    control: Control<'_>,
) -> Result<Vec<Regression<'a>>> {
    if lambda.is_none() {
        let mut starts: Vec<Regression<'a>> = folds.iter().par_map(Regression::new);
        Regression::solve_scaled_lassos(&mut starts, 1.0, control)?;
        return Ok(starts);
    }

    folds.iter().try_par_map(|fold| {
        let (regression, _, _) = lasso(fold, lambda, control)?;
        Ok(regression)
    })
}

/// Where the search for λ_w begins.
pub(crate) fn central_lambda(start: &Regression<'_>) -> f64 {
    /// The best penalty for prediction is usually somewhat below the one that keeps out every
    /// useless predictor.
    const SHARE_OF_UNIVERSAL: f64 = 0.7;

    SHARE_OF_UNIVERSAL * start.universal_penalty() * start.typical_noise()
}

/// The best lasso along the path through the scaled lasso's `starts`, and the folds' fits there.
pub(crate) fn lasso_path<'a>(
    starts: Vec<Regression<'a>>,
    curve: &mut Curve<'_>,
    control: Control<'_>,
) -> Result<Option<ScoredFolds<Regression<'a>>>> {
    let center = mean_of(&starts, central_lambda);
    let best = LAMBDA_GRID.run(starts, |folds, index| {
        let lambda = center * LAMBDA_RATIO.powi(index);
        let score = Score::over(folds, |fold| {
            fold.solve_lasso(lambda, control)?;
            Ok(Score::of_prediction(fold))
        })?;

        let parameters = Parameters {
            lambda_w: Some(lambda),
            ..Parameters::default()
        };
        curve.record(Family::Lasso, parameters, score)
    })?;
    let Some(best) = best else { return Ok(None) };

    if LAMBDA_GRID.is_edge(best.index) {
        curve.warn_of_edge("lambda_w");
    }
    Ok(Some(ScoredFolds {
        scored: best.outcome,
        folds: best.state,
    }))
}

/// The λ_Ω at which the graphical lasso of the residuals of the folds' `lassos` has the best
/// held-out likelihood.
fn best_lambda_omega(
    lassos: Vec<Regression<'_>>,
    warnings: &mut Vec<Warning>,
    control: Control<'_>,
) -> Result<f64> {
    let folds: Vec<_> = lassos.into_iter().par_map(Estimate::in_noise_units);
    let center = mean_of(&folds, Estimate::universal_edge_penalty);
    // A single response has no edges to penalise.
    if center == 0.0 {
        return Ok(center);
    }

    let lambda_at = |index| center * OMEGA_RATIO.powi(index);
    let best = OMEGA_GRID.find(folds, |folds, index| {
        control.monitor.scored()?;
        Score::over(folds, |fold| {
            fold.solve_glasso(lambda_at(index), control)?;
            Ok(Score::of_likelihood(fold))
        })
    })?;
    let Some(best) = best else { return Ok(center) };

    if OMEGA_GRID.is_edge(best.index) {
        warnings.push(Warning::EdgeOfSearch("lambda_omega".into()));
    }
    Ok(lambda_at(best.index))
}

/// λ_w and λ_Ω for the method `lasso`. λ_w is `None` where the empty model won.
pub(super) fn tune(job: &Job<'_>, log: &mut TuningLog) -> Result<(Option<f64>, f64)> {
    let given = job.given;
    let control = job.control.rough();
    let mut lambda_w = given.lambda_w;
    let mut lassos = starts(job.folds, lambda_w, control)?;

    if lambda_w.is_none() {
        let mut curve = Curve::new(job.folds)?;
        let best = lasso_path(lassos, &mut curve, control)?;
        let pick = best.as_ref().map(|best| best.scored.clone());
        lambda_w = curve.conclude(pick, log).and_then(|chosen| chosen.lambda_w);

        // λ_Ω is tuned on the residuals of whichever model won.
        lassos = match best {
            Some(best) if lambda_w.is_some() => best.folds,
            _ => job.folds.iter().map(Regression::new).collect(),
        };
    }

    let lambda_omega = match given.lambda_omega {
        Some(lambda) => lambda,
        None => best_lambda_omega(lassos, &mut log.warnings, control)?,
    };
    Ok((lambda_w, lambda_omega))
}
