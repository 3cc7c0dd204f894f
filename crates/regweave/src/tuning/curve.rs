//! The list of candidates that a tuner has scored, and the decision whether any beats the mean.

use super::score::Score;
use crate::data::Sample;
use crate::error::{Error, Result};
use crate::regression::Regression;
use crate::report::{Candidate, Family, Parameters, Tuning, Warning};

/// A candidate must beat the training mean by this many standard errors. The best of many
/// candidates is a little lucky even on pure noise.
const EVIDENCE: f64 = 1.5;

/// A scored candidate and its place in the curve.
#[derive(Clone)]
pub(crate) struct Scored {
    pub place: usize,
    pub parameters: Parameters,
    pub score: Score,
}

/// What tuning has to report to the user.
#[derive(Default)]
pub(crate) struct TuningLog {
    pub tuning: Option<Tuning>,
    pub warnings: Vec<Warning>,
    /// The score of what was chosen, with its held-out errors.
    pub chosen: Option<Score>,
    /// The best candidate of each family, if it beat the training mean clearly.
    pub best: Vec<(Family, Scored)>,
}

/// The candidates scored so far.
pub(crate) struct Curve<'a> {
    folds: &'a [Sample<'a>],
    candidates: Vec<Candidate>,
    /// The score of predicting the training mean.
    pub baseline: Score,
    best: Vec<(Family, Scored)>,
    warnings: Vec<Warning>,
}

impl<'a> Curve<'a> {
    pub fn new(folds: &'a [Sample<'a>]) -> Result<Self> {
        let mut empty: Vec<Regression<'_>> = folds.iter().map(Regression::new).collect();
        let baseline = Score::over(&mut empty, |regression| {
            Ok(Score::of_prediction(regression))
        })?
        .ok_or_else(|| Error::Tuning("the held-out errors overflow; rescale Y".into()))?;
        Ok(Self {
            folds,
            candidates: Vec::new(),
            baseline,
            best: Vec::new(),
            warnings: Vec::new(),
        })
    }

    pub fn record(
        &mut self,
        family: Family,
        parameters: Parameters,
        score: Option<Score>,
    ) -> Result<Option<Scored>> {
        self.folds[0].data.monitor.scored()?;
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
        let scored = score.map(|score| Scored {
            place: self.candidates.len() - 1,
            parameters,
            score,
        });
        if let Some(new) = scored.as_ref().filter(|new| self.shows_signal(&new.score)) {
            match self.best.iter_mut().find(|best| best.0 == family) {
                Some(best) if new.score.beats(&best.1.score, 0.0) => best.1 = new.clone(),
                Some(_) => {}
                None => self.best.push((family, new.clone())),
            }
        }
        Ok(scored)
    }

    pub fn shows_signal(&self, score: &Score) -> bool {
        score.beats(&self.baseline, EVIDENCE)
            || score.beats_in_few_rows(&self.baseline, self.folds[0].data.responses.len())
    }

    /// Whether a score is good enough that a similar candidate might show a signal.
    pub fn hints_at_signal(&self, score: &Score) -> bool {
        score.beats(&self.baseline, EVIDENCE / 2.0) || self.shows_signal(score)
    }

    pub fn warn_of_edge(&mut self, name: &str) {
        let warning = Warning::EdgeOfSearch(name.into());
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Writes the curve to `log`. Returns the settings of `pick`, unless the empty model is as good.
    pub fn conclude(mut self, pick: Option<Scored>, log: &mut TuningLog) -> Option<Parameters> {
        let pick = pick.filter(|pick| self.shows_signal(&pick.score));
        self.warnings
            .extend(pick.is_none().then_some(Warning::NoSignal));
        self.accept(pick, log)
    }

    /// Like [`conclude`](Self::conclude), but keeps `pick` even if the empty model is as good.
    pub fn accept(mut self, pick: Option<Scored>, log: &mut TuningLog) -> Option<Parameters> {
        // A failure at a smaller λ_w than one that worked only marks where overfitting begins.
        let ends_path = |failed: &Parameters| {
            let mut sound = self
                .candidates
                .iter()
                .filter(|c| c.error.is_some())
                .map(|c| c.parameters);
            failed.lambda_w.is_some()
                && sound
                    .any(|p| p.lambda_omega == failed.lambda_omega && p.lambda_w > failed.lambda_w)
        };
        let failed = self
            .candidates
            .iter()
            .filter(|c| c.error.is_none() && !ends_path(&c.parameters))
            .count();
        self.warnings
            .extend((failed > 0).then_some(Warning::FailedCandidates(failed)));
        log.warnings.append(&mut self.warnings);
        log.tuning = Some(Tuning {
            folds: self.folds.len(),
            curve: self.candidates,
            chosen: pick.as_ref().map(|pick| pick.place),
            mean_error: self.baseline.mean,
        });
        log.best = self.best;
        let (parameters, score) = pick.map(|pick| (pick.parameters, pick.score)).unzip();
        log.chosen = score.or(Some(self.baseline));
        parameters
    }
}
