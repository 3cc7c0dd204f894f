//! Choosing what the caller left out, by cross-validation on the training rows.

mod curve;
mod folds;
mod iht;
mod lasso;
mod penalized;
mod score;
mod walk;

pub(crate) use folds::{parts, splits};
pub(crate) use iht::tune_iht;
pub(crate) use lasso::{LAMBDA_RATIO, tune_lasso};
pub(crate) use penalized::tune_penalized;
