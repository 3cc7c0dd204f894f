//! Tuning both penalties of MRCE, SCGGM or the aMCR-style method.
//!
//! λ_w follows held-out prediction error. λ_Ω follows held-out likelihood. A larger one makes the fit
//! more like the lasso, and is taken only as far as prediction needs it, and never so far that the
//! network is lost.

use std::ops::RangeInclusive;

use super::solver::{Penalized, Penalties};
use crate::data::Sample;
use crate::error::Result;
use crate::methods::Job;
use crate::methods::lasso::{central_lambda, lasso_path, starts};
use crate::options::PROHIBITIVE;
use crate::parallel::Parallel;
use crate::progress::Control;
use crate::report::{Family, Parameters};
use crate::tuning::{Curve, GridSearch, Score, ScoredFolds, TuningLog, mean_of};

/// The first path begins at this share of the central λ_w.
const FIRST_SHARE: f64 = 0.7;
const LAMBDA_W_INDICES: RangeInclusive<i32> = -60..=60;

/// The ratio of neighbouring values of λ_Ω.
const OMEGA_RATIO: f64 = 0.5;
const OMEGA_GRID: GridSearch = GridSearch {
    range: -20..=6,
    patience: 1,
};
/// At this multiple of the central λ_Ω, a fit is like the lasso's.
const LASSO_LIKE: f64 = 1e3;

/// The share of prediction error that may be given up for a better network.
const TOLERATED: f64 = 0.0125;
/// λ_Ω is raised again only if the last raise lowered the error by this share.
const MIN_GAIN: f64 = TOLERATED / 8.0;
/// The most values of λ_Ω that are compared by their prediction error.
const MAX_RUNGS: usize = 10;

/// λ_w and λ_Ω. λ_w is `None` where the empty model won.
pub(super) fn tune<'a, S: Penalized<'a>>(
    job: &Job<'a>,
    log: &mut TuningLog,
) -> Result<(Option<f64>, f64)> {
    let given = job.given;
    let control = job.control.rough();
    let mut tuner = Tuner {
        control,
        curve: Curve::new(job.folds)?,
        given_lambda_w: given.lambda_w,
        share: FIRST_SHARE,
    };

    let mut starts: Vec<S> = job
        .folds
        .iter()
        .try_par_map(|fold| S::start(fold, control))?;
    if given.lambda_w.is_none() {
        tuner.share *= starting_multiple(job.folds, &mut starts, &tuner.curve, control)?;
    }

    // Tune λ_w at a first λ_Ω.
    let mut omega = given
        .lambda_omega
        .unwrap_or_else(|| mean_of(&starts, S::central_lambda_omega));
    let mut best = tuner.path(starts.clone(), omega)?;

    // Tune λ_Ω from there, and then λ_w again.
    if given.lambda_omega.is_none() && omega > 0.0 {
        let signal = best
            .as_ref()
            .filter(|best| tuner.is_worth_keeping(&best.scored.score));
        let lambda_w = signal.and_then(|best| best.scored.parameters.lambda_w);
        let folds = signal.map_or(starts, |best| best.folds.clone());
        let center = Penalties {
            w: lambda_w.unwrap_or(PROHIBITIVE),
            omega,
        };
        let chosen = tuner.choose_omega(folds, center)?;

        if lambda_w.is_none() {
            // Without a signal so far, one long stride shows whether a fit like the lasso's has any.
            best = tuner.path(chosen.folds, LASSO_LIKE * omega)?.or(best);
        } else if chosen.omega != omega {
            best = tuner.path(chosen.folds, chosen.omega)?.or(best);
        }
        omega = chosen.omega;
    }

    let pick = best.map(|best| best.scored);
    let chosen = match given.lambda_w {
        Some(_) => tuner.curve.accept(pick, log),
        None => tuner.curve.conclude(pick, log),
    };
    let chosen = chosen.unwrap_or(given);
    Ok((chosen.lambda_w, chosen.lambda_omega.unwrap_or(omega)))
}

/// The multiple of the usual λ_w at which to begin. If the starts show no signal, the usual λ_w
/// would give dense and slow fits, so the lasso's cheap path is used to find a better one.
fn starting_multiple<'a, S: Penalized<'a>>(
    folds: &'a [Sample<'a>],
    states: &mut [S],
    curve: &Curve<'_>,
    control: Control<'_>,
) -> Result<f64> {
    let score = Score::over(states, |state| {
        Ok(Score::of_prediction(&state.regression()))
    })?;
    if score.is_some_and(|score| curve.shows_signal(&score)) {
        return Ok(1.0);
    }

    let lassos = starts(folds, None, control)?;
    let usual = mean_of(&lassos, central_lambda);
    let best = lasso_path(lassos, &mut Curve::new(folds)?, control)?;
    let best_lambda = best.and_then(|best| best.scored.parameters.lambda_w);
    Ok(best_lambda.map_or(1.0, |lambda| (lambda / usual).max(1.0)))
}

struct Tuner<'a> {
    control: Control<'a>,
    curve: Curve<'a>,
    given_lambda_w: Option<f64>,
    /// The last best λ_w as a share of the central one. The next path begins there.
    share: f64,
}

/// The folds' fits at one λ_Ω.
#[derive(Clone)]
struct Rung<S> {
    omega: f64,
    folds: Vec<S>,
}

/// What becomes of λ_w while λ_Ω moves.
#[derive(Clone, Copy)]
enum LambdaW {
    Fixed(f64),
    /// It stays at this share of the central λ_w, which moves with the size of Ω.
    ShareOfCentral(f64),
}

impl<'a> Tuner<'a> {
    /// Whether a fit is preferred to the empty model. One at the user's own λ_w always is.
    fn is_worth_keeping(&self, score: &Score) -> bool {
        self.given_lambda_w.is_some() || self.curve.shows_signal(score)
    }

    /// The best λ_w at this λ_Ω, and the folds' fits there.
    fn path<S: Penalized<'a>>(
        &mut self,
        mut folds: Vec<S>,
        omega: f64,
    ) -> Result<Option<ScoredFolds<S>>> {
        let control = self.control;
        solve_precisions(&mut folds, omega, control)?;

        let center = self
            .given_lambda_w
            .unwrap_or(self.share * central_lambda_w(&folds));
        let range = match self.given_lambda_w {
            Some(_) => 0..=0,
            None => LAMBDA_W_INDICES,
        };
        let grid = GridSearch { range, patience: 2 };

        let best = grid.run(folds, |folds, index| {
            let w = center * S::RATIO.powi(index);
            let score = Score::over(folds, |fold| {
                solve_fold(fold, Penalties { w, omega }, control)?;
                Ok(prediction_score(fold))
            })?;

            let parameters = Parameters {
                lambda_w: Some(w),
                lambda_omega: Some(omega),
                ..Parameters::default()
            };
            self.curve.record(Family::Penalized, parameters, score)
        })?;
        let Some(best) = best else { return Ok(None) };

        if grid.is_edge(best.index) {
            self.curve.warn_of_edge("lambda_w");
        }
        self.share *= S::RATIO.powi(best.index);
        Ok(Some(ScoredFolds {
            scored: best.outcome,
            folds: best.state,
        }))
    }

    /// The λ_Ω of best held-out likelihood, raised until prediction is nearly as good as any network
    /// allows. The search begins at `center`.
    fn choose_omega<S: Penalized<'a>>(
        &mut self,
        folds: Vec<S>,
        center: Penalties,
    ) -> Result<Rung<S>> {
        let allows_coefs = center.w < PROHIBITIVE;
        let lambda_w = if allows_coefs && self.given_lambda_w.is_none() {
            LambdaW::ShareOfCentral(center.w / central_lambda_w(&folds))
        } else {
            LambdaW::Fixed(center.w)
        };

        let start = Rung {
            omega: center.omega,
            folds,
        };
        match self.likeliest(start.clone(), lambda_w)? {
            Some(likeliest) if allows_coefs => self.raise_for_prediction(likeliest, lambda_w),
            Some(likeliest) => Ok(likeliest),
            None => Ok(start),
        }
    }

    /// The rung of best held-out likelihood, or `None` if all fail.
    fn likeliest<S: Penalized<'a>>(
        &mut self,
        start: Rung<S>,
        lambda_w: LambdaW,
    ) -> Result<Option<Rung<S>>> {
        let center = start.omega;
        let best = OMEGA_GRID.run(start, |rung, index| {
            self.move_to(rung, center * OMEGA_RATIO.powi(index), lambda_w)?;
            Score::over(&mut rung.folds, |fold| likelihood_score(fold))
        })?;
        let Some(best) = best else { return Ok(None) };

        if OMEGA_GRID.is_edge(best.index) {
            self.curve.warn_of_edge("lambda_omega");
        }
        Ok(Some(best.state))
    }

    /// Raises λ_Ω while prediction gains and some edge is left. Returns the lowest rung whose error
    /// is within [`TOLERATED`] of the least.
    fn raise_for_prediction<S: Penalized<'a>>(
        &self,
        mut rung: Rung<S>,
        lambda_w: LambdaW,
    ) -> Result<Rung<S>> {
        let mut ladder: Vec<Rung<S>> = Vec::new();
        let mut errors: Vec<f64> = Vec::new();

        while ladder.len() < MAX_RUNGS {
            let score = Score::over(&mut rung.folds, |fold| Ok(prediction_score(fold)))?;
            let has_lost_network =
                !ladder.is_empty() && rung.folds[0].estimate()?.precision.graph().is_empty();
            let Some(score) = score else { break };
            if has_lost_network {
                break;
            }

            let gains = errors
                .last()
                .is_none_or(|last| score.mean < (1.0 - MIN_GAIN) * last);
            ladder.push(rung.clone());
            errors.push(score.mean);
            if !gains {
                break;
            }

            let omega = rung.omega / OMEGA_RATIO;
            self.move_to(&mut rung, omega, lambda_w)?;
        }

        match first_tolerable(&errors) {
            Some(index) => Ok(ladder.swap_remove(index)),
            None => Ok(rung),
        }
    }

    /// Moves the folds to another λ_Ω.
    fn move_to<S: Penalized<'a>>(
        &self,
        rung: &mut Rung<S>,
        omega: f64,
        lambda_w: LambdaW,
    ) -> Result<()> {
        let control = self.control;
        control.monitor.scored()?;
        rung.omega = omega;
        solve_precisions(&mut rung.folds, omega, control)?;

        let w = match lambda_w {
            LambdaW::Fixed(w) => w,
            LambdaW::ShareOfCentral(share) => share * central_lambda_w(&rung.folds),
        };
        rung.folds
            .iter_mut()
            .try_par_for_each(|fold| solve_fold(fold, Penalties { w, omega }, control))
    }
}

/// The index of the first error that is within [`TOLERATED`] of the least.
fn first_tolerable(errors: &[f64]) -> Option<usize> {
    let least = errors.iter().copied().fold(f64::INFINITY, f64::min);
    errors
        .iter()
        .position(|&error| error <= (1.0 + TOLERATED) * least)
}

/// How much larger λ_w must be on a fold to act as it would on all the rows, since fewer rows are
/// noisier. MRCE works in so narrow a range of λ_w that this is worth a tenth of its error.
fn widening<'a, S: Penalized<'a>>(fold: &S) -> f64 {
    let sample = fold.sparse_part().sample;
    (sample.data.rows() as f64 / sample.train.len() as f64).sqrt()
}

/// The folds' central λ_w, as a penalty for all the rows.
fn central_lambda_w<'a, S: Penalized<'a>>(folds: &[S]) -> f64 {
    mean_of(folds, |fold| fold.central_lambda_w() / widening(fold))
}

/// Solves a fold at what corresponds to these `penalties` for all the rows.
fn solve_fold<'a, S: Penalized<'a>>(
    fold: &mut S,
    penalties: Penalties,
    control: Control<'a>,
) -> Result<()> {
    let widened = Penalties {
        w: penalties.w * widening(fold),
        ..penalties
    };
    fold.solve(widened, control)?;
    Ok(())
}

fn solve_precisions<'a, S: Penalized<'a>>(
    folds: &mut [S],
    omega: f64,
    control: Control<'a>,
) -> Result<()> {
    folds
        .iter_mut()
        .try_par_for_each(|fold| fold.solve_precision(omega, control))
}

/// The held-out prediction error of a fold. One that ran away has failed.
fn prediction_score<'a, S: Penalized<'a>>(fold: &S) -> Option<Score> {
    if fold.ran_away() {
        return None;
    }
    Score::of_prediction(&fold.regression())
}

/// The held-out likelihood of a fold. One that ran away has failed.
fn likelihood_score<'a, S: Penalized<'a>>(fold: &S) -> Result<Option<Score>> {
    if fold.ran_away() {
        return Ok(None);
    }
    Ok(Score::of_likelihood(&fold.estimate()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_little_error_is_given_up_for_an_earlier_rung() {
        assert_eq!(first_tolerable(&[1.1, 1.01, 1.0]), Some(1));
        assert_eq!(first_tolerable(&[1.1, 1.02, 1.0]), Some(2));
        assert_eq!(first_tolerable(&[]), None);
    }
}
