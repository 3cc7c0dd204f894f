//! What a model says about its own making.

use std::fmt;

use serde::{Deserialize, Serialize};

/// How the final run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// The optimality conditions hold to the tolerance.
    Converged,
    /// It took the number of steps that the caller or the tuning asked for.
    Stopped,
    /// It gave up before the optimality conditions held.
    IterationLimit,
    /// Fixed steps were too long. The model is the last sound iterate.
    Diverged,
}

impl Status {
    pub(crate) fn of(converged: bool) -> Self {
        if converged { Self::Converged } else { Self::IterationLimit }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Converged => "converged",
            Self::Stopped => "stopped at the chosen step",
            Self::IterationLimit => "reached the iteration limit",
            Self::Diverged => "diverged",
        })
    }
}

/// Settings that were given or chosen. See [`Options`](crate::Options) for their meanings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Parameters {
    /// s₁.
    pub coefs: Option<usize>,
    /// The budget of edges.
    pub edges: Option<usize>,
    /// λ_w; `None` for a start whose penalty followed each response's noise level.
    pub lambda_w: Option<f64>,
    /// λ_Ω.
    pub lambda_omega: Option<f64>,
    /// T; `None` for a run to convergence.
    pub iterations: Option<usize>,
    /// The fall in n times the objective that earned a coefficient its place, where that set s₁.
    pub threshold: Option<f64>,
}

impl Parameters {
    pub(crate) fn given(options: &crate::Options) -> Self {
        let crate::Options { coefs, edges, lambda_w, lambda_omega, iterations, .. } = *options;
        Self { coefs, edges, lambda_w, lambda_omega, iterations, threshold: None }
    }

    /// `options` with these settings filled in, for a fit without tuning.
    pub fn fill(&self, options: &crate::Options) -> crate::Options {
        let Self { coefs, edges, lambda_w, lambda_omega, iterations, threshold: _ } = *self;
        crate::Options { coefs, edges, lambda_w, lambda_omega, iterations, ..options.clone() }
    }
}

/// A kind of candidate that tuning tries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Family {
    /// The lasso at some λ_w.
    Lasso,
    /// Algorithm 1 run to convergence, with s₁ set by a threshold.
    Converged,
    /// Algorithm 1 stopped after T steps from a lasso.
    EarlyStopped,
    /// The method's own objective at some λ_w and λ_Ω.
    Penalized,
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Lasso => "lasso",
            Self::Converged => "converged",
            Self::EarlyStopped => "stopped early",
            Self::Penalized => "penalised",
        })
    }
}

/// A point of the tuning curve.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Candidate {
    /// Its kind.
    pub family: Family,
    /// Its settings; `coefs` is the mean number of non-zeros over the folds.
    pub parameters: Parameters,
    /// The mean squared error per held-out entry, each response in units of its standard
    /// deviation unless standardisation is off. `None` if the fit failed in a fold.
    pub error: Option<f64>,
    /// The standard error of `error` over the held-out rows.
    pub standard_error: Option<f64>,
}

/// What cross-validation of W saw. All errors are measured as [`Candidate::error`] is.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Tuning {
    /// The number of splits used.
    pub folds: usize,
    /// Every candidate scored on all the splits.
    pub curve: Vec<Candidate>,
    /// The chosen one's place in `curve`; `None` if none clearly beat the training mean.
    pub chosen: Option<usize>,
    /// The error of predicting the training mean, or from the kept covariates alone.
    pub mean_error: f64,
}

impl Tuning {
    /// The error of what was chosen.
    pub fn error(&self) -> f64 {
        self.chosen.and_then(|index| self.curve.get(index)?.error).unwrap_or(self.mean_error)
    }

    /// The lowest error of a lasso, if the lasso was among the candidates.
    pub fn lasso_error(&self) -> Option<f64> {
        let lassos = self.curve.iter().filter(|candidate| candidate.family == Family::Lasso);
        lassos.filter_map(|candidate| candidate.error).reduce(f64::min)
    }
}

/// Something the user should know about a fit. Columns count from 0.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Warning {
    /// These predictors never vary, and were left out.
    ConstantPredictors(Vec<usize>),
    /// These responses never vary. They have no coefficients or edges, and precision 1.
    ConstantResponses(Vec<usize>),
    /// These selected predictors have an exact twin, which would have served as well.
    DuplicatePredictors(Vec<usize>),
    /// These responses are linear functions of other responses.
    CollinearResponses(Vec<usize>),
    /// These responses are exact linear functions of the predictors.
    ExactFit(Vec<usize>),
    /// There are no more rows than responses.
    FewRows,
    /// There were too few rows for the folds asked for, and this many were used.
    FewerFolds(usize),
    /// This budget is larger than its matrix.
    BudgetTooLarge(String),
    /// The best value of this setting was the last that the search could try.
    EdgeOfSearch(String),
    /// This many tuning candidates failed in some fold and were passed over.
    FailedCandidates(usize),
    /// No candidate clearly beat the training mean, so the model has no coefficients.
    NoSignal,
    /// The final run ended like this.
    NotConverged(Status),
}

impl Warning {
    /// The message, with columns called by these names; a column past their end is called by number.
    pub fn describe(&self, predictors: &[String], responses: &[String]) -> String {
        let list = |columns: &[usize], names: &[String]| {
            let name = |&i: &usize| names.get(i).cloned().unwrap_or_else(|| format!("column {}", i + 1));
            let shown = columns.iter().take(5).map(name).collect::<Vec<_>>().join(", ");
            if columns.len() > 5 { format!("{shown} and {} more", columns.len() - 5) } else { shown }
        };
        match self {
            Self::ConstantPredictors(columns) => {
                format!("constant predictors were left out: {}", list(columns, predictors))
            }
            Self::ConstantResponses(columns) => format!(
                "constant responses get no coefficients, no edges and precision 1: {}",
                list(columns, responses)
            ),
            Self::DuplicatePredictors(columns) => format!(
                "selected predictors have exact duplicates that would serve as well: {}",
                list(columns, predictors)
            ),
            Self::CollinearResponses(columns) => format!(
                "responses are linear functions of other responses, so their precision is capped: {}",
                list(columns, responses)
            ),
            Self::ExactFit(columns) => {
                format!(
                    "responses are exact functions of the predictors, so their precision and edges mean little: {}",
                    list(columns, responses)
                )
            }
            Self::FewRows => {
                "there are no more rows than responses, so the network is poorly determined".into()
            }
            Self::FewerFolds(used) => format!("there are too few rows for that many folds; {used} were used"),
            Self::BudgetTooLarge(name) => {
                format!("{name} is more than the matrix holds, so it sets no limit")
            }
            Self::EdgeOfSearch(name) => format!("the best {name} was at the edge of the range searched"),
            Self::FailedCandidates(count) => {
                format!("{count} tuning candidates failed in some fold and were passed over")
            }
            Self::NoSignal => {
                "no fit predicted clearly better than the training mean, so the model has no coefficients"
                    .into()
            }
            Self::NotConverged(Status::Diverged) => {
                "the fixed steps diverged, and this is the last sound iterate; use shorter steps".into()
            }
            Self::NotConverged(_) => "the solver reached its iteration limit before it converged".into(),
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(&[], &[]))
    }
}

/// How a model was made.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The estimator.
    pub method: crate::Method,
    /// The number of training rows.
    pub rows: usize,
    /// The settings of the final run.
    pub parameters: Parameters,
    /// How the final run ended.
    pub status: Status,
    /// The iterations that it took.
    pub iterations: usize,
    /// The share of each response's variance explained on the training rows.
    pub r_squared: Vec<f64>,
    /// The predictors that always stay in.
    #[serde(default)]
    pub kept: Vec<usize>,
    /// The number of missing cells of Y, which were taken as missing at random.
    #[serde(default)]
    pub missing_responses: usize,
    /// Present if refits were asked for.
    #[serde(default)]
    pub stability: Option<crate::Stability>,
    /// Present if W was cross-validated.
    pub tuning: Option<Tuning>,
    /// What the user should know.
    pub warnings: Vec<Warning>,
}
