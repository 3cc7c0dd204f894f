//! What every method is given, and what it returns.

use faer::Mat;

use crate::data::Sample;
use crate::error::{Error, Result};
use crate::estimate::Estimate;
use crate::options::Options;
use crate::progress::{Control, IterateSource};
use crate::report::{Blend, Coefficient, Findings, Parameters, Status};
use crate::tuning::TuningLog;

/// A method of estimating W and Ω.
pub(crate) trait Estimator: Sync {
    /// Succeeds if the method can fit a Y that has missing values, with these options.
    fn accept_gaps(&self, options: &Options) -> Result<()> {
        Err(gaps_refused(options.method.name()))
    }

    /// Whether the options leave something for cross-validation to choose.
    fn needs_folds(&self, options: &Options, _rows: usize) -> bool {
        options.lambda_w.is_none() || options.lambda_omega.is_none()
    }

    /// Whether what cross-validation chooses can be given back as options.
    fn has_settings(&self) -> bool {
        true
    }

    /// Chooses whatever the options leave out, and fits the job's sample.
    fn solve(&self, job: &Job<'_>) -> Result<Solution>;
}

/// The error for a Y with missing values, which `culprit` cannot handle.
pub(super) fn gaps_refused(culprit: &str) -> Error {
    let reason = format!(
        "must be iht at its usual steps, lasso, bayes or blend, for the missing values in Y; {culprit} cannot handle them"
    );
    Error::option("method", reason)
}

/// One fit that a method is asked to make.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub sample: &'a Sample<'a>,
    /// Empty unless the method [needs folds](Estimator::needs_folds).
    pub folds: &'a [Sample<'a>],
    pub options: &'a Options,
    pub control: Control<'a>,
    /// Present for a refit at settings that were chosen elsewhere: the [`Solution::kept_share`] that goes with them.
    pub refit_share: Option<f64>,
}

/// A method's answer as plain numbers, in the user's units.
///
/// The mean and the kept covariates have been projected out of the problem, so their coefficients
/// are not here. Building the model recovers them.
pub(crate) struct Solution {
    /// The non-zeros of W, by response and then by predictor.
    pub coefficients: Vec<Coefficient>,
    /// The (predictor, response) pairs that the method selected, if they are not the non-zeros of W.
    pub selected: Option<Vec<(usize, usize)>>,
    pub precision: Mat<f64>,
    /// A column for each response, with an entry for every row of the data, held out or not.
    pub residuals: Mat<f64>,
    /// The errors on rows that the fit did not see, if the method has other ones than those in its log. A cell
    /// without one is NaN.
    pub held_out: Option<Mat<f64>>,
    /// The share of its starting lasso's non-zeros that `iht` keeps when it has no budget.
    pub kept_share: f64,
    pub parameters: Parameters,
    pub status: Status,
    pub iterations: usize,
    /// The selected predictors that have an exact duplicate.
    pub duplicates: Vec<usize>,
    pub log: TuningLog,
    pub findings: Option<Findings>,
    pub blend: Option<Blend>,
}

impl Solution {
    /// A solution to which those of blocks of the responses can be added.
    pub fn empty(rows: usize, responses: usize) -> Self {
        Self {
            coefficients: Vec::new(),
            selected: None,
            precision: Mat::new(),
            residuals: Mat::zeros(rows, responses),
            held_out: None,
            kept_share: 1.0,
            parameters: Parameters::default(),
            status: Status::Converged,
            iterations: 0,
            duplicates: Vec::new(),
            log: TuningLog::default(),
            findings: None,
            blend: None,
        }
    }

    /// The non-zeros in one column of W.
    pub fn coefficients_of(&self, response: usize) -> &[Coefficient] {
        let start = |k: usize| {
            self.coefficients
                .partition_point(|entry| entry.response < k)
        };
        &self.coefficients[start(response)..start(response + 1)]
    }

    /// The numbers of an estimate on working sets.
    pub(super) fn of(
        estimate: &Estimate<'_>,
        parameters: Parameters,
        status: Status,
        iterations: usize,
    ) -> Self {
        let responses = &estimate.regression.responses;
        let residual = |row: usize, k: usize| responses[k].residual[row] * responses[k].scale;
        Self {
            coefficients: estimate.user_coefficients(),
            precision: estimate.user_precision(),
            residuals: Mat::from_fn(
                estimate.regression.sample.data.rows(),
                responses.len(),
                residual,
            ),
            parameters,
            status,
            iterations,
            duplicates: estimate.regression.duplicates(),
            ..Self::empty(0, 0)
        }
    }
}
