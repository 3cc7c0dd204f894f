//! How a blend weighted its methods.

use serde::{Deserialize, Serialize};

/// One of the methods in a blend.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Member {
    /// `bayes`, `iht`, `lasso` or `ridge`.
    pub name: String,
    /// Its cross-validated error, measured as [`Candidate::error`](crate::Candidate::error) is.
    pub error: f64,
    /// Its share of the blend.
    pub weight: f64,
}

/// How [`Method::Blend`](crate::Method::Blend) weighted its members.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Blend {
    /// The number of splits used.
    pub folds: usize,
    /// The methods. Their weights are not negative, and sum to one.
    pub members: Vec<Member>,
    /// The cross-validated error of the blend. The weights were chosen on the same rows, so it is a
    /// little optimistic.
    pub error: f64,
    /// The error of predicting the training mean, or from the kept covariates alone.
    pub mean_error: f64,
}
