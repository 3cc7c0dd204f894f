//! What every method returns.

use faer::Mat;

use crate::data::Sample;
use crate::estimate::Estimate;
use crate::precision::Noise;
use crate::progress::IterateSource;
use crate::report::{Blend, Coefficient, Findings, Parameters, Status};
use crate::tuning::TuningLog;

/// A method's answer as plain numbers, in the user's units.
///
/// The mean and the kept covariates have been projected out of the problem, so their coefficients
/// are not here. Building the model recovers them.
pub(crate) struct Solution {
    /// The non-zeros of W, by response and then by predictor.
    pub coefficients: Vec<Coefficient>,
    pub structure: Structure,
    pub noise: Noise,
    /// A column for each response, with an entry for every row of the data, held out or not.
    pub residuals: Mat<f64>,
    /// The errors on rows that the fit did not see, if the method has other ones than those in its
    /// log. A cell without one is NaN.
    pub held_out: Option<Mat<f64>>,
    /// The responses that cross-validation saw, in ascending order, if it did not see them all.
    pub tuned_on: Option<Vec<usize>>,
    pub course: Course,
    pub extras: Extras,
}

/// What W is made of.
pub(crate) enum Structure {
    /// A few selected effects, and nothing else.
    Sparse {
        /// The (predictor, response) pairs that were selected, if they are not the non-zeros of W.
        /// SCGGM selects direct effects, which spread to other responses.
        selected: Option<Vec<(usize, usize)>>,
        /// The selected predictors that have an exact duplicate.
        duplicates: Vec<usize>,
    },
    /// Effects whose locations are uncertain, and usually a background over all the predictors. The
    /// non-zeros of such a W are no findings, and it fits its own rows too closely for its
    /// residuals to be like errors.
    Dense(Findings),
}

/// How a method came to its answer.
pub(crate) struct Course {
    /// The settings that were given or chosen.
    pub parameters: Parameters,
    pub status: Status,
    pub iterations: usize,
    pub log: TuningLog,
}

/// What a fit to some responses teaches about the others, beside its [`Parameters`].
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Lesson {
    /// The share of its starting lasso's non-zeros that `iht` keeps when it has no budget.
    pub kept_share: f64,
    pub mixture: Option<Mixture>,
}

/// How a blend is made.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Mixture {
    pub weights: [f64; 4],
    /// The settings of its sparse members.
    pub iht: Parameters,
    pub kept_share: f64,
    pub lasso: Parameters,
}

/// What only one method has to say.
pub(crate) enum Extras {
    None,
    /// The share of its starting lasso's non-zeros that `iht` keeps when it has no budget.
    Iht {
        kept_share: f64,
    },
    Blend(Blend, Box<Mixture>),
}

impl Solution {
    /// The numbers of an estimate on working sets.
    pub(super) fn of(estimate: &Estimate<'_>, course: Course) -> Self {
        let structure = Structure::Sparse {
            selected: None,
            duplicates: estimate.regression.duplicates(),
        };
        Self::with_structure(estimate, structure, course)
    }

    /// The same for a method whose selection is not the non-zeros of W. Seeking the duplicates of those
    /// could take far longer than its fit.
    pub(super) fn with_structure(
        estimate: &Estimate<'_>,
        structure: Structure,
        course: Course,
    ) -> Self {
        let regression = &estimate.regression;
        let responses = &regression.responses;
        let residuals = Mat::from_fn(regression.sample.data.rows(), responses.len(), |row, k| {
            responses[k].residual[row] * responses[k].scale
        });

        Self {
            coefficients: estimate.user_coefficients(),
            structure,
            noise: estimate.user_noise(),
            residuals,
            held_out: None,
            tuned_on: None,
            course,
            extras: Extras::None,
        }
    }

    /// Whether a response was among those that any cross-validation saw.
    pub fn was_tuned_on(&self, response: usize) -> bool {
        let tuned_on = self.tuned_on.as_ref();
        tuned_on.is_none_or(|responses| responses.binary_search(&response).is_ok())
    }

    pub fn is_dense(&self) -> bool {
        matches!(self.structure, Structure::Dense(_))
    }

    pub fn lesson(&self) -> Lesson {
        let (kept_share, mixture) = match &self.extras {
            Extras::None => (1.0, None),
            Extras::Iht { kept_share } => (*kept_share, None),
            Extras::Blend(_, mixture) => (mixture.kept_share, Some(**mixture)),
        };
        Lesson {
            kept_share,
            mixture,
        }
    }

    /// The settings with which this fit is repeated for other responses. Its counts belong to its
    /// own responses, so others find theirs, unless `given` has them.
    pub fn settings_for_others(&self, given: &Parameters) -> Parameters {
        let chosen = self.course.parameters;
        Parameters {
            coefs: given.coefs.or(chosen.coefs.filter(|&coefs| coefs == 0)),
            edges: given.edges,
            hidden: given.hidden,
            ..chosen
        }
    }

    /// Takes the held-out errors from the tuning on these folds, unless it has its own.
    pub fn collect_held_out(&mut self, folds: &[Sample<'_>]) {
        if self.held_out.is_none() && !folds.is_empty() {
            self.held_out = self
                .course
                .log
                .chosen
                .take()
                .map(|score| score.by_row(folds));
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

    /// The (predictor, response) pairs that the method singles out. A pair may be listed twice.
    pub fn selection(&self) -> Vec<(usize, usize)> {
        match &self.structure {
            Structure::Sparse {
                selected: Some(selected),
                ..
            } => selected.clone(),
            Structure::Sparse { selected: None, .. } => self
                .coefficients
                .iter()
                .map(|entry| (entry.predictor, entry.response))
                .collect(),
            Structure::Dense(findings) => findings
                .sets
                .iter()
                .flat_map(|set| {
                    set.members
                        .iter()
                        .map(|member| (member.predictor, set.response))
                })
                .collect(),
        }
    }
}

/// `errors`, with the residual wherever a cell has no held-out error.
pub(crate) fn errors_or_residuals(errors: &Mat<f64>, residuals: &Mat<f64>) -> Mat<f64> {
    Mat::from_fn(errors.nrows(), errors.ncols(), |row, k| {
        let error = errors[(row, k)];
        if error.is_nan() {
            residuals[(row, k)]
        } else {
            error
        }
    })
}
