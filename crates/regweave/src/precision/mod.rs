//! Ω, given a covariance matrix of residuals.

mod columns;
mod conditional;
mod deferred;
mod factors;
mod glasso;
mod graph;
mod matrix;
mod node;
mod sparse;

pub(crate) use conditional::Conditioner;
pub(crate) use factors::FactorProblem;
pub use glasso::graphical_lasso;
pub(crate) use glasso::{glasso, refit, scaled};
pub(crate) use graph::{Graph, select_graph};
pub(crate) use matrix::Precision;
pub(crate) use sparse::{SparsePrecision, root};
