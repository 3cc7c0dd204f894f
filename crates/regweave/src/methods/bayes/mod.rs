//! A few single effects and a dense background for each response, tied by a sparse Ω.
//!
//! The single effects come from `regweave_math::effects`, and the background from the layer
//! `background`. This folder fits them together. `outcome.rs` says what a fit gives, and
//! `sweep.rs` lists its steps.

mod calibration;
mod components;
mod effect;
mod findings;
mod method;
mod outcome;
mod pairs;
mod posterior;
mod response;
mod settings;
mod starts;
mod sweep;
mod targets;
#[cfg(test)]
mod tests;
mod ties;
mod turn;
mod vicinity;
mod weights;

pub(crate) use method::Bayes;
pub(super) use method::unused_options;
pub(super) use outcome::Outcome;
pub(super) use posterior::{Mean, Posterior};
pub(super) use settings::Settings;
pub(super) use targets::targets;
