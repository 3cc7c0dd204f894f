//! Single effects, and the credible sets that say where they lie.
//!
//! A *single effect* acts through exactly one of the predictors (Wang, Sarkar, Carbonetto and
//! Stephens, 2020). This module sees only the products and lengths of columns, so it does not matter
//! how those were stored or whitened.

mod credible;
mod cumulants;
mod single;
mod tails;

pub use credible::{COVERAGE, CredibleColumns, purity};
pub use single::{Discount, Location, Regressions, SingleEffect};
pub use tails::{OVERWHELMING, ScoreTails, Shape};
