//! The way from matrices to a model, which every method takes. `pipeline.rs` lists the steps.

mod blocks;
mod coefficients;
mod correlation;
mod diagnose;
mod entry;
mod finish;
mod hidden;
mod leverage;
mod part;
mod pipeline;
mod plan;
mod stability;
mod uncertainty;

pub(crate) use entry::fit_in_pool;
pub use entry::{fit, fit_observed};
pub(crate) use plan::Goal;

#[cfg(test)]
mod tests;
