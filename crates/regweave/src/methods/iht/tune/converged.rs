//! Tuning a converged fit. Its one setting is the threshold that a coefficient's gain must reach.

use super::{Finalist, Tuner};
use crate::error::Result;
use crate::estimate::Estimate;
use crate::methods::iht::support::{SupportSearch, usual_threshold};
use crate::parallel::Parallel;
use crate::precision::Precision;
use crate::regression::Regression;
use crate::report::{Family, Parameters};
use crate::tuning::{GridSearch, Score, Scored};

/// The thresholds to try: index i stands for the usual one times [`THRESHOLD_RATIO`] to the power i.
const THRESHOLD_GRID: GridSearch = GridSearch {
    range: -30..=30,
    patience: 3,
};
const THRESHOLD_RATIO: f64 = 0.85;

/// The lead, in standard errors, that another threshold needs to replace the usual one. Near the
/// best threshold, the differences between scores are mostly noise.
const LEAD_TO_REPLACE: f64 = 1.0;

/// The converged fit at the usual threshold, from which the search sets out.
pub(super) struct UsualFit<'a> {
    pub scored: Scored,
    threshold: f64,
    folds: Vec<SupportSearch<'a>>,
}

impl UsualFit<'_> {
    pub fn score(&self) -> &Score {
        &self.scored.score
    }
}

/// Fits each fold at the usual threshold, starting from its lasso. `None` if a fold fails.
pub(super) fn fit_at_usual_threshold<'a>(
    tuner: &mut Tuner<'_>,
    lassos: &[Regression<'a>],
) -> Result<Option<UsualFit<'a>>> {
    let threshold = usual_threshold(lassos[0].sample);
    let factors = tuner.given.hidden.unwrap_or(0);
    let mut folds: Vec<_> = lassos
        .iter()
        .par_map(|lasso| SupportSearch::new(Estimate::in_noise_units(lasso.clone()), factors));

    SupportSearch::begin_together(&mut folds, threshold, tuner.given.edges, tuner.control)?;
    let scored = score_threshold(tuner, &mut folds, threshold)?;

    // The folds wait here during the other search, and do not need the dense forms of Ω meanwhile.
    for fold in &mut folds {
        let precision = &mut fold.estimate.precision;
        *precision = Precision::known_definite(precision.sparse().clone());
    }
    Ok(scored.map(|scored| UsualFit {
        scored,
        threshold,
        folds,
    }))
}

/// Tries thresholds on both sides of the usual one, and keeps that unless another is clearly better.
pub(super) fn search(tuner: &mut Tuner<'_>, usual: UsualFit<'_>) -> Result<Finalist> {
    let best = THRESHOLD_GRID.find(usual.folds, |folds, index| {
        if index == 0 {
            return Ok(Some(usual.scored.clone()));
        }
        score_threshold(tuner, folds, usual.threshold * THRESHOLD_RATIO.powi(index))
    })?;
    let best = best.expect("the usual threshold has a score");

    if THRESHOLD_GRID.is_edge(best.index) {
        tuner.curve.warn_of_edge("threshold");
    }

    if best
        .outcome
        .score
        .beats(&usual.scored.score, LEAD_TO_REPLACE)
    {
        Ok(Finalist::converged(best.outcome))
    } else {
        Ok(Finalist::converged(usual.scored))
    }
}

/// Moves the folds' fits to `threshold`, and records their score. `None` if a fold fails.
fn score_threshold(
    tuner: &mut Tuner<'_>,
    folds: &mut [SupportSearch<'_>],
    threshold: f64,
) -> Result<Option<Scored>> {
    let score = Score::over(folds, |fold| {
        fold.search(threshold, tuner.given.edges, tuner.control)?;
        Ok(Score::of_prediction(&fold.estimate.regression))
    })?;

    let parameters = Parameters {
        threshold: Some(threshold),
        ..tuner.given
    };
    tuner.curve.record(Family::Converged, parameters, score)
}
