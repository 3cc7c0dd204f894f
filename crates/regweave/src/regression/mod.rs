//! Solving for a sparse W on working sets.
//!
//! With Ω fixed, the loss of each sparse method is quadratic in W. Every response holds a few
//! candidate predictors and the columns of their Gram matrix that it needs. It is affected by
//! the other responses only through their residuals.

mod accelerate;
mod bounds;
mod correction;
mod coupling;
mod duplicates;
mod gram_cache;
mod grams;
mod grow;
mod impute;
mod lasso;
mod mixing;
mod problem;
mod state;
mod sweep;

pub(crate) use accelerate::{Alternation, alternate};
pub(crate) use bounds::GradientBounds;
pub(crate) use correction::{CovarianceCorrection, collinear_responses};
pub(crate) use coupling::Coupling;
pub(crate) use grow::Growth;
pub(crate) use impute::Expectation;
pub(crate) use lasso::Violations;
pub(crate) use problem::{ResponseProblem, Scope};
pub(crate) use state::{Regression, Response};
