//! W on working sets. Every method moves W through this module.
//!
//! With Ω fixed, each method's loss is quadratic in W. A response holds a few candidate
//! predictors with their Gram matrix, and meets the other responses only through their residuals.

mod accelerate;
mod block;
mod ceiling;
mod coupling;
mod descent;
mod impute;
mod lasso;
mod mixing;
mod state;
mod subset;

pub(crate) use accelerate::{Alternation, alternate};
pub(crate) use block::Block;
pub(crate) use ceiling::Ceilings;
pub(crate) use coupling::Coupling;
pub(crate) use descent::descend;
pub(crate) use impute::Expectation;
pub(crate) use lasso::Violations;
pub(crate) use state::{Local, Regression, Response, Scope};
pub(crate) use subset::Subset;
