//! The fitted model, and every kind of prediction from it.

mod cached;
mod conditional;
mod correlation;
mod errors;
mod expected;
mod fitted;
mod leverage;
mod prediction;
mod ragged;
mod scaling;
mod scores;
mod series;
mod stored;

pub(crate) use cached::Cached;
pub(crate) use fitted::Errors;
pub use fitted::{Edge, Model};
pub(crate) use leverage::{Growth, Leverage, Scales, shortened};
pub use prediction::Prediction;
pub(crate) use ragged::{Guess, Latest};
pub(crate) use scaling::{Deviations, Scaling};
pub(crate) use scores::Scores;
pub use series::Autoregression;
