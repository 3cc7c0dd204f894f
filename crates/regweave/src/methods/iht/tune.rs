//! Tuning the paper's method, in both of its regimes.
//!
//! Truly sparse data want a converged fit on almost exactly the right support. Real data, with
//! many small effects, want the lasso's larger support and only a few steps away from it.

use rayon::prelude::*;

use super::descent::Descent;
use super::start::{edge_count, share_of, start};
use super::support::{SupportSearch, usual_threshold};
use super::threshold::Budget;
use crate::error::Result;
use crate::estimate::Estimate;
use crate::methods::Job;
use crate::methods::lasso::{LAMBDA_RATIO, central_lambda, lasso_path, starts};
use crate::options::Options;
use crate::progress::Control;
use crate::regression::Regression;
use crate::report::{Family, Parameters};
use crate::tuning::{Curve, GridSearch, Score, Scored, TuningLog};

/// The values of T that early stopping chooses among.
const STOPS: [usize; 10] = [0, 2, 4, 6, 8, 12, 16, 24, 40, 64];
/// The shares of the lasso's non-zeros that an early-stopped fit may keep.
const SHARES: [f64; 2] = [1.0, 0.7];

/// The settings, and for an early-stopped fit the share of its lasso's non-zeros to keep.
pub(super) fn tune(job: &Job<'_>, log: &mut TuningLog) -> Result<(Parameters, f64)> {
    let options = job.options;
    let mut tuner = Tuner {
        options,
        control: job.control.rough(),
        curve: Curve::new(job.folds)?,
    };
    let starts = starts(job.folds, options.lambda_w, tuner.control)?;
    let (folds, central) = if options.iterations.is_none() {
        tuner.central(&starts)?
    } else {
        (Vec::new(), None)
    };
    let early = match &central {
        Some(pick) if tuner.is_far_ahead_of_lasso(pick, &starts)? => None,
        _ => tuner.early_stopped(starts)?,
    };
    // Other thresholds are not worth trying if the usual one is far behind, or if neither kind shows a signal.
    let is_promising = |central: &Scored| match &early {
        Some((early, _)) => {
            !early.score.beats(&central.score, 2.5) || early.score.size < 2.0 * central.score.size
        }
        None => tuner.curve.hints_at_signal(&central.score),
    };
    let converged = match central {
        Some(central) if is_promising(&central) => Some(tuner.best_threshold(folds, central)?),
        other => other,
    };
    // Where both kinds select much the same and predict alike, the converged one is kept: it is not shrunk.
    // A fit that fails in a few rows inflates the standard error of the comparison, so the means must be close too.
    let adds_nothing = |early: &Score| {
        converged.as_ref().is_some_and(|pick| {
            early.size <= 1.5 * pick.score.size + 1.0
                && !early.beats(&pick.score, 2.0)
                && pick.score.mean < 2.0 * early.mean
        })
    };
    let early = early.filter(|(pick, _)| !adds_nothing(&pick.score));
    let finalists = converged.map(|pick| (pick, 1.0)).into_iter().chain(early);
    let (pick, share) = finalists
        .min_by(|a, b| a.0.score.mean.total_cmp(&b.0.score.mean))
        .unzip();
    let empty = Parameters {
        coefs: Some(0),
        ..Parameters::given(options)
    };
    Ok((
        tuner.curve.conclude(pick, log).unwrap_or(empty),
        share.unwrap_or(1.0),
    ))
}

struct Tuner<'a> {
    options: &'a Options,
    control: Control<'a>,
    curve: Curve<'a>,
}

impl Tuner<'_> {
    /// Moves the folds to a threshold on a coefficient's gain, and scores them there.
    fn visit(&mut self, folds: &mut [SupportSearch<'_>], threshold: f64) -> Result<Option<Scored>> {
        let (options, control) = (self.options, self.control);
        let score = Score::over(folds, |fold| {
            fold.search(threshold, options.edges, control)?;
            Ok(Score::of_prediction(&fold.estimate.regression))
        })?;
        self.curve.record(
            Family::Converged,
            Parameters {
                threshold: Some(threshold),
                ..Parameters::given(options)
            },
            score,
        )
    }

    /// The folds' fits at the usual threshold, and their score.
    fn central<'r>(
        &mut self,
        starts: &[Regression<'r>],
    ) -> Result<(Vec<SupportSearch<'r>>, Option<Scored>)> {
        let mut folds: Vec<_> = starts
            .par_iter()
            .map(|lasso| SupportSearch::new(Estimate::in_noise_units(lasso.clone())))
            .collect();
        let central = self.visit(&mut folds, usual_threshold(starts[0].sample))?;
        Ok((folds, central))
    }

    /// The best threshold, sought from the usual one.
    fn best_threshold(&mut self, folds: Vec<SupportSearch<'_>>, central: Scored) -> Result<Scored> {
        let (search, center) = (
            GridSearch {
                range: -30..=30,
                patience: 3,
            },
            central.parameters.threshold.unwrap_or_default(),
        );
        let best = search.run((folds, Some(central.clone())), |(folds, pick), index| {
            if index != 0 {
                *pick = self.visit(folds, center * 0.85_f64.powi(index))?;
            }
            Ok(pick.as_ref().map(|pick| pick.score.clone()))
        })?;
        if best.as_ref().is_some_and(|best| search.is_edge(best.index)) {
            self.curve.warn_of_edge("threshold");
        }
        // Near its minimum the curve is mostly noise. So the starting threshold is kept unless another
        // lowers the error by more than one standard error.
        Ok(best
            .and_then(|best| best.state.1)
            .filter(|best| best.score.beats(&central.score, 1.0))
            .unwrap_or(central))
    }

    /// Whether `pick` beats the best lasso by so much, on the last fold alone, that fits close to a
    /// lasso need not be tried. They are the larger part of the work.
    fn is_far_ahead_of_lasso(&self, pick: &Scored, starts: &[Regression<'_>]) -> Result<bool> {
        let last = &starts[starts.len() - 1];
        let ours = pick.score.tail(last.sample.test.len());
        if last.sample.test.len() < 30 || !self.curve.shows_signal(&pick.score) {
            return Ok(false);
        }
        let Some(ours) = ours else { return Ok(false) };
        let (mut lasso, mut before) = (last.clone(), Score::of_prediction(last));
        // From the start's own penalty downwards, while the lasso may still catch up.
        for index in 0..60 {
            lasso.solve_lasso(
                central_lambda(last) * LAMBDA_RATIO.powi(index),
                self.control,
            )?;
            let Some((now, before)) = Score::of_prediction(&lasso)
                .zip(before.take())
                .inspect(|(now, _)| before = Some(now.clone()))
            else {
                break;
            };
            if !ours.beats(&now, 4.0) || !ours.beats(&before, 4.0) {
                break;
            }
            // A lasso that still has few coefficients may only be slow to find them, as it is on spectra.
            if before.mean - now.mean < now.mean - ours.mean && now.size > 1.5 * pick.score.size {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The best λ_w, share and T. Steps undo shrinkage, so λ_w goes up from the lasso's own best.
    fn early_stopped(&mut self, starts: Vec<Regression<'_>>) -> Result<Option<(Scored, f64)>> {
        let control = self.control;
        if let Some(lambda) = self.options.lambda_w {
            return self.stops_from(&starts, lambda);
        }
        let Some((lasso, mut folds)) = lasso_path(starts, &mut self.curve, control)? else {
            return Ok(None);
        };
        let Some(center) = lasso
            .parameters
            .lambda_w
            .filter(|_| lasso.score.size > 0.0 && self.curve.hints_at_signal(&lasso.score))
        else {
            return Ok(None);
        };
        let mut best = self.stops_from(&folds, center)?;
        // Once a larger penalty gains no more than a part of the noise, still larger ones are not tried.
        for index in 1..=12 {
            let lambda = center * LAMBDA_RATIO.powi(-index);
            folds
                .par_iter_mut()
                .try_for_each(|fold| fold.solve_lasso(lambda, control).map(drop))?;
            let next = self.stops_from(&folds, lambda)?;
            let gains = |margin: f64| {
                next.as_ref().is_some_and(|next| {
                    best.as_ref()
                        .is_none_or(|best| next.0.score.beats(&best.0.score, margin))
                })
            };
            let goes_on = gains(0.5);
            if gains(0.0) {
                best = next;
            }
            if !goes_on {
                break;
            }
        }
        Ok(best)
    }

    /// The best share and T from the folds' lassos at `lambda`.
    fn stops_from<'r>(
        &mut self,
        lassos: &[Regression<'r>],
        lambda: f64,
    ) -> Result<Option<(Scored, f64)>> {
        let (options, control) = (self.options, self.control);
        let prepare = |lasso: &Regression<'r>| -> Result<_> {
            let estimate = start(lasso.clone(), options.lambda_omega, control)?;
            Ok((
                options.edges.unwrap_or_else(|| edge_count(&estimate)),
                estimate,
            ))
        };
        let starts: Vec<_> = lassos.par_iter().map(prepare).collect::<Result<_>>()?;
        let stops = options
            .iterations
            .map_or(STOPS.to_vec(), |given| vec![given]);
        let mut found = Vec::new();
        for share in SHARES {
            let begin = |(edges, start): &(usize, Estimate<'r>)| {
                Descent::new(
                    start,
                    Budget {
                        coefs: share_of(start.regression.count(), share),
                        edges: *edges,
                    },
                )
            };
            let mut folds: Vec<_> = starts.par_iter().map(begin).collect();
            folds
                .iter_mut()
                .for_each(|fold| fold.estimate.regression.forget_grams());
            let search = GridSearch {
                range: 0..=stops.len() as i32 - 1,
                patience: 2,
            };
            let best = search.run((folds, None), |(folds, pick), index| {
                let iterations = stops[index as usize];
                let score = Score::over(folds, |fold| {
                    fold.advance(iterations, &|_, _| Ok(()))?;
                    Ok(Score::of_prediction(&fold.estimate.regression))
                })?;
                let parameters = Parameters {
                    lambda_w: Some(lambda),
                    iterations: Some(iterations),
                    ..Parameters::given(options)
                };
                *pick = self
                    .curve
                    .record(Family::EarlyStopped, parameters, score.clone())?;
                Ok(score)
            })?;
            found.extend(best.and_then(|best| best.state.1).map(|pick| (pick, share)));
            // If steps do not help the lasso's own support, they will not make up for a smaller one.
            if found
                .last()
                .is_some_and(|(pick, _): &(Scored, f64)| pick.parameters.iterations <= Some(2))
            {
                break;
            }
        }
        Ok(found
            .into_iter()
            .min_by(|a, b| a.0.score.mean.total_cmp(&b.0.score.mean)))
    }
}
