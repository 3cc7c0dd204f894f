//! The list of candidates that a tuner has scored, and the decision whether any beats the mean.

use super::score::Score;
use crate::data::Sample;
use crate::error::{Error, Result};
use crate::regression::Regression;
use crate::report::{Candidate, Family, Parameters, Tuning, Warning};

/// A candidate must beat the training mean by this many standard errors. The best of many
/// candidates is a little lucky even on pure noise.
const EVIDENCE: f64 = 1.5;

/// A candidate that did not fail, with its score.
#[derive(Clone)]
pub(crate) struct Scored {
    /// Its position among the candidates of the curve.
    pub index: usize,
    pub parameters: Parameters,
    pub score: Score,
}

impl AsRef<Score> for Scored {
    fn as_ref(&self) -> &Score {
        &self.score
    }
}

/// A scored candidate with each fold's fit, from which a search can go on.
#[derive(Clone)]
pub(crate) struct ScoredFolds<S> {
    pub scored: Scored,
    pub folds: Vec<S>,
}

/// What tuning has to report to the user.
#[derive(Default)]
pub(crate) struct TuningLog {
    pub tuning: Option<Tuning>,
    pub warnings: Vec<Warning>,
    /// The score of what was chosen, with its held-out errors.
    pub chosen: Option<Score>,
    /// The factor by which that score is too low for having been chosen among many.
    pub optimism: Option<f64>,
    /// The best candidate of each family, if it beat the training mean clearly.
    pub best: Vec<(Family, Scored)>,
}

impl TuningLog {
    /// Adds those that it does not have yet.
    pub fn add_warnings(&mut self, mut warnings: Vec<Warning>) {
        warnings.retain(|warning| !self.warnings.contains(warning));
        self.warnings.extend(warnings);
    }
}

/// The candidates scored so far.
pub(crate) struct Curve<'a> {
    folds: &'a [Sample<'a>],
    candidates: Vec<Candidate>,
    /// For each candidate that did not fail, its loss in each fold.
    losses: Vec<Vec<f64>>,
    /// The score of predicting the training mean.
    pub baseline: Score,
    best: Vec<(Family, Scored)>,
    warnings: Vec<Warning>,
}

impl<'a> Curve<'a> {
    pub fn new(folds: &'a [Sample<'a>]) -> Result<Self> {
        let mut empty: Vec<Regression<'_>> = folds.iter().map(Regression::new).collect();
        let Some(baseline) = Score::over(&mut empty, |fold| Ok(Score::of_prediction(fold)))? else {
            return Err(Error::Tuning(
                "the held-out errors overflow; rescale Y".into(),
            ));
        };

        Ok(Self {
            folds,
            candidates: Vec::new(),
            losses: Vec::new(),
            baseline,
            best: Vec::new(),
            warnings: Vec::new(),
        })
    }

    /// Adds a candidate to the curve. One without a score has failed, and gives `None`.
    pub fn record(
        &mut self,
        family: Family,
        parameters: Parameters,
        score: Option<Score>,
    ) -> Result<Option<Scored>> {
        self.folds[0].data.monitor.scored()?;

        let index = self.candidates.len();
        let coefs = score.as_ref().map(|score| score.size.round() as usize);
        self.candidates.push(Candidate {
            family,
            parameters: Parameters {
                coefs,
                ..parameters
            },
            error: score.as_ref().map(|score| score.mean),
            standard_error: score.as_ref().map(Score::standard_error),
        });

        let Some(score) = score else { return Ok(None) };
        self.losses.extend(score.by_fold(self.folds));
        let scored = Scored {
            index,
            parameters,
            score,
        };
        if self.shows_signal(&scored.score) {
            self.keep_if_best(family, &scored);
        }
        Ok(Some(scored))
    }

    fn keep_if_best(&mut self, family: Family, scored: &Scored) {
        match self.best.iter_mut().find(|(other, _)| *other == family) {
            Some((_, best)) if scored.score.beats(&best.score, 0.0) => *best = scored.clone(),
            Some(_) => {}
            None => self.best.push((family, scored.clone())),
        }
    }

    /// Whether a score is clearly better than that of predicting the training mean.
    pub fn shows_signal(&self, score: &Score) -> bool {
        let response_count = self.folds[0].data.responses.len();
        score.beats(&self.baseline, EVIDENCE)
            || score.beats_in_few_rows(&self.baseline, response_count)
    }

    /// Whether a score is good enough that a similar candidate might show a signal.
    pub fn hints_at_signal(&self, score: &Score) -> bool {
        score.beats(&self.baseline, EVIDENCE / 2.0) || self.shows_signal(score)
    }

    /// Warns, once, that the best value of the setting `name` was at the end of its grid.
    pub fn warn_of_edge(&mut self, name: &str) {
        let warning = Warning::EdgeOfSearch(name.into());
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Writes the curve to `log`. Returns the settings of `pick`, unless the empty model is as good.
    pub fn conclude(mut self, pick: Option<Scored>, log: &mut TuningLog) -> Option<Parameters> {
        let pick = pick.filter(|pick| self.shows_signal(&pick.score));
        if pick.is_none() {
            self.warnings.push(Warning::NoSignal);
        }
        self.accept(pick, log)
    }

    /// Like [`conclude`](Self::conclude), but keeps `pick` even if the empty model is as good.
    pub fn accept(mut self, pick: Option<Scored>, log: &mut TuningLog) -> Option<Parameters> {
        let failures = count_failures(&self.candidates);
        if failures > 0 {
            self.warnings.push(Warning::FailedCandidates(failures));
        }

        log.warnings.append(&mut self.warnings);
        log.best = self.best;
        log.optimism = pick.as_ref().and_then(|_| optimism(&self.losses));
        log.tuning = Some(Tuning {
            folds: self.folds.len(),
            curve: self.candidates,
            chosen: pick.as_ref().map(|pick| pick.index),
            mean_error: self.baseline.mean,
        });

        match pick {
            Some(pick) => {
                log.chosen = Some(pick.score);
                Some(pick.parameters)
            }
            None => {
                log.chosen = Some(self.baseline);
                None
            }
        }
    }
}

/// The best candidate's loss is lucky. A fair one comes from choosing, for each fold, the candidate that is
/// best on the other folds. This is the ratio of the fair loss to the best, from each candidate's `losses` by
/// fold.
fn optimism(losses: &[Vec<f64>]) -> Option<f64> {
    let totals: Vec<f64> = losses.iter().map(|by_fold| by_fold.iter().sum()).collect();
    let best = totals.iter().copied().reduce(f64::min)?;
    let folds = losses[0].len();

    let mut fair = 0.0;
    for fold in 0..folds {
        let (_, own) = losses
            .iter()
            .zip(&totals)
            .map(|(by_fold, total)| (total - by_fold[fold], by_fold[fold]))
            .min_by(|a, b| a.0.total_cmp(&b.0))?;
        fair += own;
    }
    Some(fair / best).filter(|ratio| folds > 1 && ratio.is_finite())
}

/// The number of failed candidates that the user should hear of.
fn count_failures(candidates: &[Candidate]) -> usize {
    candidates
        .iter()
        .filter(|candidate| candidate.error.is_none())
        .filter(|failed| !ends_path(&failed.parameters, candidates))
        .count()
}

/// Whether a larger λ_w worked at the same λ_Ω. The failure then only marks where overfitting begins.
fn ends_path(failed: &Parameters, candidates: &[Candidate]) -> bool {
    let mut sound = candidates
        .iter()
        .filter(|candidate| candidate.error.is_some())
        .map(|candidate| candidate.parameters);
    failed.lambda_w.is_some()
        && sound.any(|sound| {
            sound.lambda_omega == failed.lambda_omega && sound.lambda_w > failed.lambda_w
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn candidate(lambda_w: f64, lambda_omega: f64, error: Option<f64>) -> Candidate {
        Candidate {
            family: Family::Penalized,
            parameters: Parameters {
                lambda_w: Some(lambda_w),
                lambda_omega: Some(lambda_omega),
                ..Parameters::default()
            },
            error,
            standard_error: None,
        }
    }

    #[test]
    fn a_lead_from_one_fold_is_optimistic_and_a_lead_in_all_is_not() {
        let steady = vec![2.0, 2.0, 2.0];
        assert_eq!(optimism(&[steady.clone(), vec![1.0, 1.0, 1.0]]), Some(1.0));
        assert_eq!(optimism(&[steady, vec![0.0, 2.5, 2.5]]), Some(7.0 / 5.0));
    }

    #[test]
    fn a_failure_at_the_dense_end_of_a_path_is_not_counted() {
        let failures_with = |failed| count_failures(&[candidate(1.0, 1.0, Some(0.5)), failed]);
        assert_eq!(failures_with(candidate(0.5, 1.0, None)), 0);
        assert_eq!(failures_with(candidate(2.0, 1.0, None)), 1);
        assert_eq!(failures_with(candidate(0.5, 2.0, None)), 1);
    }
}
