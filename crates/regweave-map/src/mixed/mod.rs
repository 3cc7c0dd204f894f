//! The linear mixed model in which markers are tested.
//!
//! A response's rows have the covariance σ²(I + ρK), where K is the kinship, scaled to a mean
//! eigenvalue of 1. Let P be the inverse of I + ρK on the observed rows, with the covariates
//! projected out. A marker x then has the effect xᵀPy / xᵀPx. The rest of the crate needs nothing
//! else of the model.

mod conjugate;
mod exact;
mod iterative;
mod kinship;
mod model;
mod reml;

pub(crate) use kinship::Kinship;
pub(crate) use model::{Fit, Model, Subject};
