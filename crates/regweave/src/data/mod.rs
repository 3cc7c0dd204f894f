//! The caller's matrices, and views of some of their rows. Only this module reads all of X.

mod covariates;
mod design;
mod missing;
mod moments;
mod sample;
mod screen;

pub(crate) use covariates::EXPLAINED;
pub(crate) use design::{Column, Design, check_observed, check_values};
pub(crate) use sample::{Data, Sample};
pub(crate) use screen::{Found, Request};
