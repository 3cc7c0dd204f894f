//! Ω, given a covariance matrix of residuals.

mod columns;
mod conditional;
mod glasso;
mod graph;
mod guard;
mod matrix;
mod swept;

pub(crate) use conditional::{Conditioner, Pattern, patterns};
pub use glasso::graphical_lasso;
pub(crate) use glasso::{glasso, refit};
pub(crate) use graph::{Graph, select_graph};
pub(crate) use guard::{Ridge, collinear_responses};
pub(crate) use matrix::Precision;
