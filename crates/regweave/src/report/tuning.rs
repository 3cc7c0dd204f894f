//! The settings of a fit, and the candidates that tuning compared.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::options::{Hidden, Options};

/// Settings that were given or chosen. See [`Options`](crate::Options) for their meanings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Parameters {
    /// The most non-zeros in W, the paper's s₁.
    pub coefs: Option<usize>,
    /// The budget of edges.
    pub edges: Option<usize>,
    /// The penalty on W. It is `None` if each response's penalty followed its own noise level.
    pub lambda_w: Option<f64>,
    /// The penalty on Ω.
    pub lambda_omega: Option<f64>,
    /// The number of steps, the paper's T. It is `None` for a run to convergence.
    pub iterations: Option<usize>,
    /// How much a coefficient had to lower n times the objective to be selected, if that rule set s₁.
    pub threshold: Option<f64>,
    /// The number of hidden factors, if any were asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hidden: Option<usize>,
}

impl Parameters {
    pub(crate) fn given(options: &Options) -> Self {
        Self {
            coefs: options.coefs,
            edges: options.edges,
            lambda_w: options.lambda_w,
            lambda_omega: options.lambda_omega,
            iterations: options.iterations,
            threshold: options.threshold,
            hidden: None,
        }
    }

    /// `options` with these settings filled in, for a fit without tuning.
    pub fn fill(&self, options: &Options) -> Options {
        Options {
            coefs: self.coefs,
            edges: self.edges,
            lambda_w: self.lambda_w,
            lambda_omega: self.lambda_omega,
            iterations: self.iterations,
            threshold: self.threshold,
            hidden: self.hidden.map_or(options.hidden, Hidden::Count),
            ..options.clone()
        }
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
    /// The chosen one's index in `curve`; `None` if none clearly beat the training mean.
    pub chosen: Option<usize>,
    /// The error of predicting the training mean, or from the kept covariates alone.
    pub mean_error: f64,
}

impl Tuning {
    /// The error of what was chosen.
    pub fn error(&self) -> f64 {
        self.chosen
            .and_then(|index| self.curve.get(index)?.error)
            .unwrap_or(self.mean_error)
    }

    /// The lowest error of a lasso, if the lasso was among the candidates.
    pub fn lasso_error(&self) -> Option<f64> {
        self.curve
            .iter()
            .filter(|candidate| candidate.family == Family::Lasso)
            .filter_map(|candidate| candidate.error)
            .reduce(f64::min)
    }
}
