//! Choosing what the caller left out, by cross-validation on the training rows.

mod curve;
mod folds;
mod iht;
mod lasso;
mod score;
mod walk;

pub(crate) use folds::splits;
pub(crate) use iht::tune_iht;
pub(crate) use lasso::tune_lasso;
