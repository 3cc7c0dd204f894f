//! The noise of a fit, given a covariance matrix of residuals: a sparse Ω, and any hidden factors.

mod columns;
mod conditional;
mod covariance;
mod deferred;
mod elimination;
mod factors;
mod glasso;
mod graph;
mod lanczos;
mod local;
mod matrix;
mod neighborhoods;
mod node;
mod noise;
mod sparse;

pub(crate) use conditional::Conditioner;
pub(crate) use covariance::{Covariance, Implicit};
pub(crate) use elimination::Elimination;
pub(crate) use factors::{FactorProblem, factor_loss};
pub use glasso::graphical_lasso;
pub(crate) use glasso::{glasso, glasso_of_matrix, refit};
pub(crate) use graph::{Graph, select_graph};
pub(crate) use local::made_definite;
pub(crate) use matrix::Precision;
pub(crate) use noise::{FactorPart, Noise, NoisePrecision};
pub(crate) use sparse::{SparsePrecision, root, scaled};
