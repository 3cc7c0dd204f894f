//! A dense background of tiny effects, as in ridge regression or a linear mixed model.
//!
//! The background is integrated out, which makes a response's rows correlated. In the eigenvectors
//! of XXᵀ they are independent again, so all the work is done on vectors in those coordinates. The
//! background's variance is ρ times the noise's, and each value that ρ may take is a *level*.

mod choice;
mod decompose;
mod gaps;
mod levels;
mod presence;
mod spectrum;
#[cfg(test)]
pub(crate) mod tests;
mod whitening;

pub(crate) use choice::{expected_level, likelihoods, shared_prior};
pub(crate) use presence::PresenceTest;
pub(crate) use spectrum::Spectrum;
pub(crate) use whitening::Whitening;
