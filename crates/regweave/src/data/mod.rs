//! The caller's matrices, and views of some of their rows. Only this module reads all of X.

mod cells;
mod check;
mod column;
mod compact;
mod copies;
mod covariates;
mod design;
mod genotypes;
mod gram;
mod inputs;
mod lazy;
mod missing;
mod moments;
mod predictors;
mod proposals;
mod sample;
mod screen;
mod standardized;
mod sums;
mod tile;
mod wild;
mod working_set;

pub use cells::Cells;
pub(crate) use check::{check_observed, check_values};
pub(crate) use column::Column;
pub(crate) use compact::Compact;
pub(crate) use design::Design;
pub(crate) use inputs::Data;
pub(crate) use missing::{Pattern, patterns};
pub(crate) use predictors::Predictors;
pub(crate) use proposals::Proposal;
pub(crate) use sample::Sample;
pub(crate) use screen::Request;
pub(crate) use standardized::Standardized;
pub(crate) use working_set::WorkingSet;
