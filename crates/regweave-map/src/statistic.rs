//! The test of one marker, from the share of a response that it explains.
//!
//! `degrees` are always the degrees of freedom that remain once the marker is fitted.

use std::f64::consts::{LN_10, SQRT_2};

use statrs::function::beta::beta_reg;
use statrs::function::erf::{erfc, erfc_inv};

/// The rounding of single precision leaves at least this share of a response unexplained.
pub(crate) const LEAST_UNEXPLAINED: f64 = 1e-6;

/// A locus's interval holds the markers within 1.5 LOD of its lead. This is that drop as a deviance.
pub(crate) const INTERVAL_DROP: f64 = 1.5 * 2.0 * LN_10;

/// A deviance and its p-value agree only nearly, so tests are made from this share of the deviance
/// that a p-value asks for.
const DEVIANCE_SLACK: f64 = 0.95;

/// Twice the log of the marker's likelihood ratio.
pub(crate) fn deviance(explained: f64, degrees: f64) -> f64 {
    deviance_factor(degrees) * (-explained).ln_1p()
}

/// The same for a small share. It needs no logarithm, and is within 0.1% up to a share of 0.3.
pub(crate) fn small_deviance(explained: f64, degrees: f64) -> f64 {
    let logarithm = explained * (6.0 - 3.0 * explained) / (6.0 - explained * (6.0 - explained));
    -deviance_factor(degrees) * logarithm
}

/// The deviance is this times the log of the share that is not explained. With Bartlett's correction
/// of half a degree, it is χ² even for few rows.
pub(crate) fn deviance_factor(degrees: f64) -> f64 {
    -(degrees - 0.5)
}

/// The two-sided p-value of Student's t. It is never 0.
pub(crate) fn p_value(explained: f64, degrees: f64) -> f64 {
    beta_reg(0.5 * degrees, 0.5, 1.0 - explained).max(f64::MIN_POSITIVE)
}

/// A test with a smaller deviance than this has a p-value above `p`.
pub(crate) fn least_deviance(p: f64) -> f64 {
    DEVIANCE_SLACK * 2.0 * erfc_inv(p).powi(2)
}

/// The probability that χ² with one degree of freedom exceeds this.
pub(crate) fn chi_square_tail(chi_square: f64) -> f64 {
    erfc(chi_square.sqrt() / SQRT_2)
}

/// −log₁₀ of that probability, which stops at the smallest that doubles can hold.
pub(crate) fn log_tail(chi_square: f64) -> f64 {
    let tail = chi_square_tail(chi_square.max(0.0)).max(f64::MIN_POSITIVE);
    tail.log10().abs()
}
