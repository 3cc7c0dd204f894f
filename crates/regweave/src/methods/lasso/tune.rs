//! Tuning Algorithm 2: λ_w by held-out prediction error, λ_Ω by held-out likelihood.

use rayon::prelude::*;

use crate::data::Sample;
use crate::error::Result;
use crate::estimate::{Estimate, lasso};
use crate::methods::Job;
use crate::progress::Control;
use crate::regression::Regression;
use crate::report::{Family, Parameters, Warning};
use crate::tuning::{Curve, GridSearch, Score, Scored, TuningLog, mean_of};

/// The ratio of neighbouring values of λ_w.
pub(crate) const LAMBDA_RATIO: f64 = 0.8;

/// The lasso at `lambda`, or else the scaled lasso, on each fold.
pub(crate) fn starts<'a>(
    folds: &'a [Sample<'a>],
    lambda: Option<f64>,
    control: Control<'_>,
) -> Result<Vec<Regression<'a>>> {
    folds
        .par_iter()
        .map(|fold| Ok(lasso(fold, lambda, control)?.0))
        .collect()
}

/// Where the search for λ_w begins. The best penalty for prediction is usually somewhat below the
/// one that keeps out every useless predictor.
pub(crate) fn central_lambda(start: &Regression<'_>) -> f64 {
    0.7 * start.universal_penalty() * start.typical_noise()
}

/// The best lasso along the path through the scaled lasso's `starts`, and the folds' fits there.
pub(crate) fn lasso_path<'a>(
    starts: Vec<Regression<'a>>,
    curve: &mut Curve<'_>,
    control: Control<'_>,
) -> Result<Option<(Scored, Vec<Regression<'a>>)>> {
    let center = mean_of(&starts, central_lambda);
    let search = GridSearch {
        range: -60..=60,
        patience: 4,
    };
    let best = search.run((starts, None), |(folds, pick), index| {
        let lambda = center * LAMBDA_RATIO.powi(index);
        let score = Score::over(folds, |fold| {
            fold.solve_lasso(lambda, control)?;
            Ok(Score::of_prediction(fold))
        })?;
        *pick = curve.record(
            Family::Lasso,
            Parameters {
                lambda_w: Some(lambda),
                ..Parameters::default()
            },
            score.clone(),
        )?;
        Ok(score)
    })?;
    if best.as_ref().is_some_and(|best| search.is_edge(best.index)) {
        curve.warn_of_edge("lambda_w");
    }
    Ok(best.and_then(|best| best.state.1.map(|pick| (pick, best.state.0))))
}

/// The λ_Ω whose graphical lasso of the folds' residuals has the best held-out likelihood, and the
/// folds' fits there.
fn glasso_path<'a>(
    folds: Vec<Estimate<'a>>,
    warnings: &mut Vec<Warning>,
    control: Control<'_>,
) -> Result<(f64, Vec<Estimate<'a>>)> {
    let center = mean_of(&folds, Estimate::universal_edge_penalty);
    if center == 0.0 {
        return Ok((center, folds));
    }
    let lambda = |index| center * 0.6_f64.powi(index);
    let search = GridSearch {
        range: -30..=20,
        patience: 2,
    };
    let best = search.run(folds.clone(), |folds, index| {
        control.monitor.scored()?;
        Score::over(folds, |fold| {
            fold.solve_glasso(lambda(index), control)?;
            Ok(Score::of_likelihood(fold))
        })
    })?;
    if best.as_ref().is_some_and(|best| search.is_edge(best.index)) {
        warnings.push(Warning::EdgeOfSearch("lambda_omega".into()));
    }
    Ok(best.map_or((center, folds), |best| (lambda(best.index), best.state)))
}

/// λ_w and λ_Ω for the method `lasso`. λ_w is `None` where the empty model won.
pub(super) fn tune(job: &Job<'_>, log: &mut TuningLog) -> Result<(Option<f64>, f64)> {
    let control = job.control.rough();
    let mut lambda_w = job.given.lambda_w;
    let mut fits = starts(job.folds, lambda_w, control)?;
    if lambda_w.is_none() {
        let mut curve = Curve::new(job.folds)?;
        let (pick, best) = lasso_path(fits, &mut curve, control)?.unzip();
        lambda_w = curve.conclude(pick, log).and_then(|chosen| chosen.lambda_w);
        fits = best
            .filter(|_| lambda_w.is_some())
            .unwrap_or_else(|| job.folds.iter().map(Regression::new).collect());
    }
    let lambda_omega = match job.given.lambda_omega {
        Some(lambda) => lambda,
        None => {
            glasso_path(
                fits.into_par_iter().map(Estimate::in_noise_units).collect(),
                &mut log.warnings,
                control,
            )?
            .0
        }
    };
    Ok((lambda_w, lambda_omega))
}
