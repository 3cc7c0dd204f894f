//! Tuning `iht`: cross-validation finds the best fit of each of two kinds, then picks one of them.
//!
//! - A *converged* fit suits data in which few predictors matter. It keeps a coefficient only if
//!   that lowers the objective by a *threshold*, and shrinks none. [`converged`] tunes the
//!   threshold, starting from a *usual* value that follows from the size of W.
//! - An *early-stopped* fit suits data with many small effects. It takes only a few steps away from
//!   a lasso. [`early`] tunes the lasso's penalty, the share of its non-zeros to keep, and the
//!   number of steps.
//!
//! Both searches are costly. So the converged fit at the usual threshold is scored first, and a
//! search is skipped if the scores so far leave it little chance.
//!
//! A [`Score`] has a fit's held-out error as its `mean`, and its number of coefficients as its
//! `size`. `a.beats(b, lead)` says that the error of `a` is lower than that of `b` by more than
//! `lead` standard errors of their difference.

mod converged;
mod early;

use crate::error::Result;
use crate::methods::Job;
use crate::methods::lasso::starts;
use crate::progress::Control;
use crate::report::Parameters;
use crate::tuning::{Curve, Score, Scored, TuningLog};

/// The share that keeps all of a lasso's non-zeros.
const KEEP_ALL: f64 = 1.0;

/// What the two searches share.
struct Tuner<'a> {
    /// The settings that the user gave. Every candidate keeps them.
    given: Parameters,
    control: Control<'a>,
    /// The record of every candidate that has been scored.
    curve: Curve<'a>,
}

/// The best fit of one kind.
struct Finalist {
    /// Its settings and its score.
    scored: Scored,
    /// The share of its lasso's non-zeros that an early-stopped fit keeps. A converged fit ignores it.
    kept_share: f64,
}

impl Finalist {
    fn converged(scored: Scored) -> Self {
        Self {
            scored,
            kept_share: KEEP_ALL,
        }
    }

    fn score(&self) -> &Score {
        &self.scored.score
    }
}

/// Returns the best settings, and the share of the starting lasso's non-zeros to keep. If no fit
/// predicts clearly better than the training mean, the settings allow no coefficients.
pub(super) fn tune(job: &Job<'_>, log: &mut TuningLog) -> Result<(Parameters, f64)> {
    let given = job.given;
    let mut tuner = Tuner {
        given,
        control: job.control.rough(),
        curve: Curve::new(job.folds)?,
    };

    // Both kinds of fit start from a lasso on each fold.
    let lassos = starts(job.folds, given.lambda_w, tuner.control)?;

    // Score one converged fit, unless the user asked to stop after some number of steps.
    let usual = match given.iterations {
        None => converged::fit_at_usual_threshold(&mut tuner, &lassos)?,
        Some(_) => None,
    };

    // Search the early-stopped fits, unless the converged one is already out of their reach.
    let early = match &usual {
        Some(usual) if early::cannot_catch_up(&tuner, &lassos, usual.score())? => None,
        _ => early::search(&mut tuner, lassos)?,
    };

    // Search the other thresholds, unless the usual one did too badly.
    let converged = match usual {
        Some(usual) if is_promising(usual.score(), early.as_ref(), &tuner.curve) => {
            Some(converged::search(&mut tuner, usual)?)
        }
        Some(usual) => Some(Finalist::converged(usual.scored)),
        None => None,
    };

    let winner = choose(converged, early);
    Ok(conclude(tuner, winner, log))
}

/// Whether the score at the usual threshold is good enough that another threshold might win.
fn is_promising(usual: &Score, early: Option<&Finalist>, curve: &Curve<'_>) -> bool {
    match early {
        Some(early) => !suggests_many_small_effects(early.score(), usual),
        // With no early-stopped fit, the only rival is to predict the training mean.
        None => curve.hints_at_signal(usual),
    }
}

/// Whether the early-stopped fit is both far better and much denser than the converged one.
fn suggests_many_small_effects(early: &Score, converged: &Score) -> bool {
    /// A lead, in standard errors, that another threshold is unlikely to close.
    const DECISIVE_LEAD: f64 = 2.5;
    /// A fit with this many times the coefficients is much denser.
    const MUCH_DENSER: f64 = 2.0;

    let is_far_ahead = early.beats(converged, DECISIVE_LEAD);
    let is_much_denser = early.size >= MUCH_DENSER * converged.size;
    is_far_ahead && is_much_denser
}

/// The finalist with the lower error. If the two are much alike, the converged one wins, because
/// its coefficients are not shrunk.
fn choose(converged: Option<Finalist>, early: Option<Finalist>) -> Option<Finalist> {
    match (converged, early) {
        (Some(converged), Some(early)) => {
            let is_lower = early.score().mean < converged.score().mean;
            if is_lower && !adds_little(early.score(), converged.score()) {
                Some(early)
            } else {
                Some(converged)
            }
        }
        (only, None) | (None, only) => only,
    }
}

/// Whether the early-stopped fit selects hardly more than the converged one, and predicts hardly
/// better.
fn adds_little(early: &Score, converged: &Score) -> bool {
    /// A fit with up to this many times the coefficients, and one more, is of a similar size.
    const SIMILAR_SIZE: f64 = 1.5;
    /// A lead, in standard errors, that is unlikely to be chance.
    const CLEAR_LEAD: f64 = 2.0;
    /// Errors within this factor of each other are similar.
    const SIMILAR_ERROR: f64 = 2.0;

    let has_similar_size = early.size <= SIMILAR_SIZE * converged.size + 1.0;
    let has_clear_lead = early.beats(converged, CLEAR_LEAD);
    // A fit that fails in a few rows inflates the standard error, which can hide even a large lead.
    let has_similar_error = converged.mean < SIMILAR_ERROR * early.mean;
    has_similar_size && has_similar_error && !has_clear_lead
}

/// Writes the scored candidates to `log`, and returns the winner's settings and kept share. The
/// empty model replaces a winner that does not clearly beat the training mean.
fn conclude(tuner: Tuner<'_>, winner: Option<Finalist>, log: &mut TuningLog) -> (Parameters, f64) {
    let empty_model = Parameters {
        coefs: Some(0),
        ..tuner.given
    };

    let kept_share = winner.as_ref().map_or(KEEP_ALL, |winner| winner.kept_share);
    let scored = winner.map(|winner| winner.scored);
    let parameters = tuner.curve.conclude(scored, log).unwrap_or(empty_model);
    (parameters, kept_share)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The score of a fit with `size` coefficients. Its mean is `error`, and its difference from a
    /// score without noise has the standard error `noise`.
    fn score(error: f64, noise: f64, size: f64) -> Score {
        Score::new(vec![error - noise, error + noise], size).unwrap()
    }

    fn early_wins(early: Score, converged: Score) -> bool {
        const EARLY_SHARE: f64 = 0.7;
        let finalist = |score, kept_share| Finalist {
            scored: Scored {
                index: 0,
                parameters: Parameters::default(),
                score,
            },
            kept_share,
        };

        let winner = choose(
            Some(finalist(converged, KEEP_ALL)),
            Some(finalist(early, EARLY_SHARE)),
        );
        winner.unwrap().kept_share == EARLY_SHARE
    }

    #[test]
    fn many_small_effects_need_both_a_decisive_lead_and_a_denser_fit() {
        let converged = score(1.0, 0.0, 10.0);
        assert!(suggests_many_small_effects(
            &score(0.7, 0.1, 20.0),
            &converged
        ));
        assert!(!suggests_many_small_effects(
            &score(0.8, 0.1, 20.0),
            &converged
        ));
        assert!(!suggests_many_small_effects(
            &score(0.7, 0.1, 19.0),
            &converged
        ));
    }

    #[test]
    fn the_converged_fit_wins_if_it_is_better_or_much_the_same() {
        assert!(!early_wins(score(1.1, 0.1, 50.0), score(1.0, 0.0, 10.0)));
        assert!(!early_wins(score(0.9, 0.1, 16.0), score(1.0, 0.0, 10.0)));
    }

    #[test]
    fn a_better_early_fit_wins_if_it_is_denser_or_clearly_ahead() {
        assert!(early_wins(score(0.9, 0.1, 17.0), score(1.0, 0.0, 10.0)));
        assert!(early_wins(score(0.7, 0.1, 10.0), score(1.0, 0.0, 10.0)));
    }

    #[test]
    fn a_converged_fit_cannot_hide_behind_its_own_noise() {
        assert!(early_wins(score(1.0, 0.0, 10.0), score(3.0, 2.0, 10.0)));
    }
}
