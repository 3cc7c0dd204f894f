//! Tuning an early-stopped fit, which takes a few steps away from a lasso.
//!
//! It has three settings, and their searches are nested. From the outside in, they are the lasso's
//! penalty λ_w, the share of its non-zeros to keep, and the number of steps (the paper's T).

use super::{Finalist, KEEP_ALL, Tuner};
use crate::error::Result;
use crate::estimate::Estimate;
use crate::methods::iht::descent::Descent;
use crate::methods::iht::start::{edge_count, share_of, start};
use crate::methods::iht::threshold::Budget;
use crate::methods::lasso::{LAMBDA_RATIO, central_lambda, lasso_path};
use crate::parallel::Parallel;
use crate::regression::Regression;
use crate::report::{Family, Parameters};
use crate::tuning::{GridSearch, Score, Scored};

/// The most times that λ_w is raised above the lasso's own best.
const MAX_RAISES: i32 = 12;
/// λ_w is raised again only if the last raise gained this many standard errors.
const LEAD_TO_GO_ON: f64 = 0.5;

/// The shares of the lasso's non-zeros that a fit may keep.
const KEPT_SHARES: [f64; 2] = [KEEP_ALL, 0.7];

/// The numbers of steps after which a fit may stop.
const STEP_COUNTS: [usize; 10] = [0, 2, 4, 6, 8, 12, 16, 24, 40, 64];
/// A fit that is best after no more steps than this has hardly left its lasso.
const FEW_STEPS: usize = 2;

/// The best early-stopped fit from the folds' `lassos`. `None` if the best lasso shows no hint of a
/// signal, or if every fit fails.
pub(super) fn search(
    tuner: &mut Tuner<'_>,
    lassos: Vec<Regression<'_>>,
) -> Result<Option<Finalist>> {
    if let Some(lambda) = tuner.given.lambda_w {
        return search_shares(tuner, &lassos, lambda);
    }

    let Some(best_lasso) = lasso_path(lassos, &mut tuner.curve, tuner.control)? else {
        return Ok(None);
    };
    let Scored {
        score, parameters, ..
    } = best_lasso.scored;
    let is_empty = score.size == 0.0;
    if is_empty || !tuner.curve.hints_at_signal(&score) {
        return Ok(None);
    }

    let lambda = parameters.lambda_w.expect("a lasso has a penalty");
    search_penalties(tuner, best_lasso.folds, lambda)
}

/// Searches λ_w upwards from `lowest`, which is the best for the lasso itself and is where `lassos`
/// stand. Steps undo shrinkage, so a fit that takes them may do better with a larger penalty.
fn search_penalties(
    tuner: &mut Tuner<'_>,
    mut lassos: Vec<Regression<'_>>,
    lowest: f64,
) -> Result<Option<Finalist>> {
    let mut best = search_shares(tuner, &lassos, lowest)?;

    for raises in 1..=MAX_RAISES {
        let lambda = lowest * LAMBDA_RATIO.powi(-raises);
        lassos
            .iter_mut()
            .try_par_for_each(|lasso| lasso.solve_lasso(lambda, tuner.control).map(drop))?;
        let Some(next) = search_shares(tuner, &lassos, lambda)? else {
            break;
        };

        let goes_on = leads(&next, best.as_ref(), LEAD_TO_GO_ON);
        if leads(&next, best.as_ref(), 0.0) {
            best = Some(next);
        }
        if !goes_on {
            break;
        }
    }
    Ok(best)
}

/// Whether `next` beats the `best` so far, if there is one, by `lead` standard errors.
fn leads(next: &Finalist, best: Option<&Finalist>, lead: f64) -> bool {
    best.is_none_or(|best| next.score().beats(best.score(), lead))
}

/// Searches the kept share, for the folds' `lassos` at the penalty `lambda`.
fn search_shares(
    tuner: &mut Tuner<'_>,
    lassos: &[Regression<'_>],
    lambda: f64,
) -> Result<Option<Finalist>> {
    let starts: Vec<FoldStart<'_>> = lassos
        .iter()
        .try_par_map(|lasso| FoldStart::new(tuner, lasso))?;

    let mut finalists = Vec::new();
    for kept_share in KEPT_SHARES {
        let descents = starts.iter().par_map(|start| start.descent(kept_share));
        let Some(scored) = search_steps(tuner, descents, lambda)? else {
            continue;
        };

        let steps_help = scored.parameters.iterations > Some(FEW_STEPS);
        finalists.push(Finalist { scored, kept_share });
        // If steps do not help the lasso's own support, they will not make up for a smaller one.
        if !steps_help {
            break;
        }
    }

    Ok(finalists
        .into_iter()
        .min_by(|a, b| a.score().mean.total_cmp(&b.score().mean)))
}

/// Searches the number of steps, by advancing the folds' `descents` from their lassos at `lambda`.
fn search_steps(
    tuner: &mut Tuner<'_>,
    descents: Vec<Descent<'_>>,
    lambda: f64,
) -> Result<Option<Scored>> {
    let step_counts = match tuner.given.iterations {
        Some(given) => vec![given],
        None => STEP_COUNTS.to_vec(),
    };
    let grid = GridSearch {
        range: 0..=step_counts.len() as i32 - 1,
        patience: 2,
    };

    let best = grid.find(descents, |descents, index| {
        let step_count = step_counts[index as usize];
        let score = Score::over(descents, |descent| {
            descent.advance(step_count, &|_, _| Ok(()))?;
            Ok(Score::of_prediction(&descent.estimate.regression))
        })?;

        let parameters = Parameters {
            lambda_w: Some(lambda),
            iterations: Some(step_count),
            ..tuner.given
        };
        tuner.curve.record(Family::EarlyStopped, parameters, score)
    })?;
    Ok(best.map(|best| best.outcome))
}

/// Where one fold's steps begin: its lasso with an Ω, and the budget of edges.
struct FoldStart<'a> {
    estimate: Estimate<'a>,
    edges: usize,
}

impl<'a> FoldStart<'a> {
    fn new(tuner: &Tuner<'_>, lasso: &Regression<'a>) -> Result<Self> {
        let estimate = start(lasso.clone(), &tuner.given, tuner.control)?;
        let edges = match tuner.given.edges {
            Some(edges) => edges,
            None => edge_count(&estimate)?,
        };
        Ok(Self { estimate, edges })
    }

    /// A descent that has taken no step yet, and keeps `kept_share` of the lasso's non-zeros.
    fn descent(&self, kept_share: f64) -> Descent<'a> {
        let budget = Budget {
            coefs: share_of(self.estimate.regression.count(), kept_share),
            edges: self.edges,
        };

        let mut descent = Descent::new(&self.estimate, budget);
        descent.estimate.regression.forget_grams();
        descent
    }
}

/// Whether the `converged` fit is so far ahead of every lasso that [`search`], whose fits stay close
/// to a lasso, can be skipped. That search is the larger part of tuning.
///
/// To be cheap, this follows the lasso's path on the last fold alone.
pub(super) fn cannot_catch_up(
    tuner: &Tuner<'_>,
    lassos: &[Regression<'_>],
    converged: &Score,
) -> Result<bool> {
    /// One fold is not trusted to decide on fewer held-out rows than this.
    const MIN_HELD_OUT: usize = 30;
    /// The lead, in standard errors, that the converged fit must keep along the whole path.
    const SAFE_LEAD: f64 = 4.0;
    /// The most penalties to try.
    const MAX_PATH_LENGTH: i32 = 60;

    let start = &lassos[lassos.len() - 1];
    let held_out = start.sample.test.len();
    if held_out < MIN_HELD_OUT || !tuner.curve.shows_signal(converged) {
        return Ok(false);
    }
    // A score lists its rows fold by fold, so the last fold's are at the end.
    let Some(converged) = converged.tail(held_out) else {
        return Ok(false);
    };

    let mut lasso = start.clone();
    let mut previous = Score::of_prediction(start);
    for index in 0..MAX_PATH_LENGTH {
        let lambda = central_lambda(start) * LAMBDA_RATIO.powi(index);
        lasso.solve_lasso(lambda, tuner.control)?;
        let Some(before) = previous else { break };
        let Some(now) = Score::of_prediction(&lasso) else {
            break;
        };

        if !converged.beats(&now, SAFE_LEAD) || !converged.beats(&before, SAFE_LEAD) {
            break;
        }
        if has_levelled_off(&before, &now, &converged) {
            return Ok(true);
        }
        previous = Some(now);
    }
    Ok(false)
}

/// Whether a lasso whose score went from `before` to `now` gains too slowly to reach `converged`.
fn has_levelled_off(before: &Score, now: &Score, converged: &Score) -> bool {
    /// The lasso must have this many times the converged fit's coefficients. With fewer, it may only
    /// be slow to find them, as it is on spectra.
    const DENSER: f64 = 1.5;

    let last_gain = before.mean - now.mean;
    let gap = now.mean - converged.mean;
    last_gain < gap && now.size > DENSER * converged.size
}

#[cfg(test)]
mod tests {
    use super::*;

    fn score(error: f64, size: f64) -> Score {
        Score::new(vec![error], size).unwrap()
    }

    #[test]
    fn a_lasso_has_levelled_off_once_it_is_dense_and_gains_less_than_the_gap() {
        let converged = score(1.0, 10.0);
        let before = score(3.0, 12.0);
        assert!(has_levelled_off(&before, &score(2.5, 20.0), &converged));
        assert!(!has_levelled_off(&before, &score(1.5, 20.0), &converged));
        assert!(!has_levelled_off(&before, &score(2.5, 15.0), &converged));
    }
}
