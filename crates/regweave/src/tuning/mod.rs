//! The parts of cross-validation that every method's tuner shares. This module knows no method.

mod curve;
mod folds;
mod score;
mod search;

pub(crate) use curve::{Curve, Scored, ScoredFolds, TuningLog};
pub(crate) use folds::{FEWEST, parts, splits, whole_groups_in_time, whole_parts};
pub(crate) use score::{Score, mean_of};
pub(crate) use search::GridSearch;
