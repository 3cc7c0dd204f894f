//! The average of several methods' W that predicts held-out rows best.

mod members;
mod method;
mod weights;

pub(crate) use method::Blend;
