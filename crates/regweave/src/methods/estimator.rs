//! What every method is given.

use super::{Lesson, Solution};
use crate::data::Sample;
use crate::error::{Error, Result};
use crate::progress::Control;
use crate::report::Parameters;

/// A method of estimating W and Ω, with those of its settings that tuning never chooses.
pub(crate) trait Estimator: Sync {
    /// Succeeds if the method can fit a Y that has missing values.
    fn accept_gaps(&self) -> Result<()> {
        Ok(())
    }

    /// Whether what is `given` leaves something for cross-validation to choose.
    fn needs_folds(&self, given: &Parameters, _rows: usize) -> bool {
        given.lambda_w.is_none() || given.lambda_omega.is_none()
    }

    /// The settings for a fit to half of the rows that correspond to those `chosen` for all of them.
    fn for_half(&self, chosen: &Parameters) -> Parameters {
        with_wider_penalties(chosen)
    }

    /// Chooses whatever the job leaves out, and fits its sample.
    fn solve(&self, job: &Job<'_>) -> Result<Solution>;
}

/// The noise that a penalty must exceed is √2 times as large in half of the rows.
pub(super) fn with_wider_penalties(chosen: &Parameters) -> Parameters {
    let wider = |lambda: f64| lambda * std::f64::consts::SQRT_2;
    Parameters {
        lambda_w: chosen.lambda_w.map(wider),
        lambda_omega: chosen.lambda_omega.map(wider),
        ..*chosen
    }
}

/// The error for a Y with missing values, which `culprit` cannot handle.
pub(super) fn gaps_refused(culprit: &str) -> Error {
    let reason = format!(
        "must be iht at its usual steps, lasso, bayes or blend, for the missing values in Y; \
         {culprit} cannot handle them"
    );
    Error::option("method", reason)
}

/// One fit that a method is asked to make.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub sample: &'a Sample<'a>,
    /// Empty unless the method [needs folds](Estimator::needs_folds).
    pub folds: &'a [Sample<'a>],
    /// The budgets and penalties that are settled. The method chooses the others.
    pub given: Parameters,
    pub purpose: Purpose<'a>,
    pub control: Control<'a>,
}

impl Job<'_> {
    /// The number of hidden factors that the noise is to have.
    pub fn factors(&self) -> usize {
        self.given.hidden.unwrap_or(0)
    }
}

/// Why a fit is made.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose<'a> {
    /// It is the fit that the caller asked for.
    Main,
    /// It repeats, for more responses, a fit that was tuned on some of them.
    Repeat(&'a Lesson),
    /// It is one of the refits of stability selection.
    Half,
}
