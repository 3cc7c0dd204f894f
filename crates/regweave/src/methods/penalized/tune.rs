//! Tuning both penalties of MRCE, SCGGM or the aMCR-style method.
//!
//! λ_w follows held-out prediction error. λ_Ω follows held-out likelihood. A larger one makes the fit more like
//! the lasso, and is taken only as far as prediction needs it, and never so far that the network is lost.

use rayon::prelude::*;

use super::solver::{Penalized, Penalties};
use crate::data::Sample;
use crate::error::Result;
use crate::methods::Job;
use crate::methods::lasso::{central_lambda, lasso_path, starts};
use crate::options::PROHIBITIVE;
use crate::progress::Control;
use crate::report::{Family, Parameters};
use crate::tuning::{Curve, GridSearch, Score, Scored, TuningLog, mean_of};

/// The ratio of neighbouring values of λ_Ω.
const OMEGA_RATIO: f64 = 0.5;

/// The share of prediction error that may be given up for a better network.
const TOLERATED: f64 = 0.0125;

/// The folds' fits at one λ_Ω.
#[derive(Clone)]
struct Rung<S> {
    omega: f64,
    folds: Vec<S>,
}

struct Tuner<'a> {
    control: Control<'a>,
    curve: Curve<'a>,
    lambda_w: Option<f64>,
    /// The last best λ_w as a share of the central one. The next path begins there.
    share: f64,
}

/// How much larger λ_w must be on a fold to act as it would on all the rows, since fewer rows are noisier. MRCE
/// works in so narrow a range of λ_w that this is worth a tenth of its error.
fn widening<'a, S: Penalized<'a>>(fold: &S) -> f64 {
    let sample = fold.sparse_part().sample;
    (sample.data.rows() as f64 / sample.train.len() as f64).sqrt()
}

/// The folds' central λ_w, as a penalty for all the rows.
fn central_lambda_w<'a, S: Penalized<'a>>(folds: &[S]) -> f64 {
    mean_of(folds, |fold| fold.central_lambda_w() / widening(fold))
}

fn solve_fold<'a, S: Penalized<'a>>(
    fold: &mut S,
    penalties: Penalties,
    control: Control<'a>,
) -> Result<()> {
    fold.solve(
        Penalties {
            w: penalties.w * widening(fold),
            ..penalties
        },
        control,
    )
    .map(drop)
}

/// λ_w and λ_Ω. λ_w is `None` where the empty model won.
pub(super) fn tune<'a, S: Penalized<'a>>(
    job: &Job<'a>,
    log: &mut TuningLog,
) -> Result<(Option<f64>, f64)> {
    let (given, control) = (job.given, job.control.rough());
    let mut tuner = Tuner {
        control,
        curve: Curve::new(job.folds)?,
        lambda_w: given.lambda_w,
        share: 0.7,
    };
    let mut starts: Vec<S> = job
        .folds
        .par_iter()
        .map(|fold| S::start(fold, control))
        .collect::<Result<_>>()?;
    if given.lambda_w.is_none() {
        tuner.share *= starting_multiple(job.folds, &mut starts, &tuner.curve, control)?;
    }
    let mut omega = given
        .lambda_omega
        .unwrap_or_else(|| mean_of(&starts, S::central_lambda_omega));
    let mut best = tuner.path(starts.clone(), omega)?;
    if given.lambda_omega.is_none() && omega > 0.0 {
        let signal = best
            .clone()
            .filter(|(pick, _)| given.lambda_w.is_some() || tuner.curve.shows_signal(&pick.score));
        let (w, folds) = signal.map_or((None, starts), |(pick, folds)| {
            (pick.parameters.lambda_w, folds)
        });
        let chosen = tuner.choose_omega(
            folds,
            Penalties {
                w: w.unwrap_or(PROHIBITIVE),
                omega,
            },
        )?;
        if w.is_none() {
            // Without a signal so far, one long stride shows whether a fit like the lasso's has any.
            best = tuner.path(chosen.folds, 1e3 * omega)?.or(best);
        } else if chosen.omega != omega {
            best = tuner.path(chosen.folds, chosen.omega)?.or(best);
        }
        omega = chosen.omega;
    }
    let pick = best.map(|(pick, _)| pick);
    let chosen = if given.lambda_w.is_some() {
        tuner.curve.accept(pick, log)
    } else {
        tuner.curve.conclude(pick, log)
    };
    Ok((
        chosen.and_then(|chosen| chosen.lambda_w).or(given.lambda_w),
        chosen
            .and_then(|chosen| chosen.lambda_omega)
            .unwrap_or(omega),
    ))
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
    Ok(best
        .and_then(|(pick, _)| pick.parameters.lambda_w)
        .map_or(1.0, |lambda| (lambda / usual).max(1.0)))
}

impl<'a> Tuner<'a> {
    /// The best λ_w at this λ_Ω, and the folds' fits there.
    fn path<S: Penalized<'a>>(
        &mut self,
        mut folds: Vec<S>,
        omega: f64,
    ) -> Result<Option<(Scored, Vec<S>)>> {
        let control = self.control;
        folds
            .par_iter_mut()
            .try_for_each(|fold| fold.solve_precision(omega, control))?;
        let central = central_lambda_w(&folds);
        let center = self.lambda_w.unwrap_or(self.share * central);
        let search = GridSearch {
            range: if self.lambda_w.is_some() {
                0..=0
            } else {
                -60..=60
            },
            patience: 2,
        };
        let best = search.run((folds, None), |(folds, pick), index| {
            let w = center * S::RATIO.powi(index);
            let score = Score::over(folds, |fold| {
                solve_fold(fold, Penalties { w, omega }, control)?;
                Ok(Score::of_prediction(&fold.regression()).filter(|_| !fold.ran_away()))
            })?;
            let parameters = Parameters {
                lambda_w: Some(w),
                lambda_omega: Some(omega),
                ..Parameters::default()
            };
            *pick = self
                .curve
                .record(Family::Penalized, parameters, score.clone())?;
            Ok(score)
        })?;
        let Some(best) = best else { return Ok(None) };
        if search.is_edge(best.index) {
            self.curve.warn_of_edge("lambda_w");
        }
        self.share *= S::RATIO.powi(best.index);
        Ok(best.state.1.map(|pick| (pick, best.state.0)))
    }

    /// Moves the folds to another λ_Ω. If there is a `share`, λ_w moves in step with the size of Ω.
    fn visit<S: Penalized<'a>>(
        &self,
        rung: &mut Rung<S>,
        penalties: Penalties,
        share: Option<f64>,
    ) -> Result<()> {
        let (control, omega) = (self.control, penalties.omega);
        control.monitor.scored()?;
        rung.omega = omega;
        rung.folds
            .par_iter_mut()
            .try_for_each(|fold| fold.solve_precision(omega, control))?;
        let w = share.map_or(penalties.w, |share| share * central_lambda_w(&rung.folds));
        rung.folds
            .par_iter_mut()
            .try_for_each(|fold| solve_fold(fold, Penalties { w, omega }, control))
    }

    /// The λ_Ω of best held-out likelihood, raised until prediction is nearly as good as any network allows.
    fn choose_omega<S: Penalized<'a>>(
        &mut self,
        folds: Vec<S>,
        center: Penalties,
    ) -> Result<Rung<S>> {
        let is_free = self.lambda_w.is_none() && center.w < PROHIBITIVE;
        let share = is_free.then(|| center.w / central_lambda_w(&folds));
        let (search, start) = (
            GridSearch {
                range: -20..=6,
                patience: 1,
            },
            Rung {
                omega: center.omega,
                folds,
            },
        );
        let likeliest = search.run(start.clone(), |rung, index| {
            self.visit(
                rung,
                Penalties {
                    omega: center.omega * OMEGA_RATIO.powi(index),
                    ..center
                },
                share,
            )?;
            Score::over(&mut rung.folds, |fold| {
                Ok(Score::of_likelihood(&fold.estimate()?).filter(|_| !fold.ran_away()))
            })
        })?;
        if likeliest
            .as_ref()
            .is_some_and(|best| search.is_edge(best.index))
        {
            self.curve.warn_of_edge("lambda_omega");
        }
        let Some(mut rung) = likeliest.map(|best| best.state) else {
            return Ok(start);
        };
        let mut ladder: Vec<(f64, Rung<S>)> = Vec::new();
        while center.w < PROHIBITIVE && ladder.len() < 10 {
            let score = Score::over(&mut rung.folds, |fold| {
                Ok(Score::of_prediction(&fold.regression()).filter(|_| !fold.ran_away()))
            })?;
            let has_network =
                ladder.is_empty() || !rung.folds[0].estimate()?.precision.graph().is_empty();
            let Some(error) = score.map(|score| score.mean).filter(|_| has_network) else {
                break;
            };
            let gains = ladder
                .last()
                .is_none_or(|last| error < (1.0 - TOLERATED / 8.0) * last.0);
            ladder.push((error, rung.clone()));
            if !gains {
                break;
            }
            let omega = rung.omega / OMEGA_RATIO;
            self.visit(&mut rung, Penalties { omega, ..center }, share)?;
        }
        let least = ladder
            .iter()
            .map(|step| step.0)
            .fold(f64::INFINITY, f64::min);
        Ok(ladder
            .into_iter()
            .find(|step| step.0 <= (1.0 + TOLERATED) * least)
            .map_or(rung, |step| step.1))
    }
}
