//! Whether a background is worth its decomposition, which takes most of the time of a large fit.
//!
//! Let K be XXᵀ, scaled to a mean eigenvalue of 1, and v the variance of its eigenvalues. For
//! residuals r on n rows, rᵀKr / rᵀr has a mean of 1 + hv if the background has the share h, and a
//! variance of 2v/n if it has none. That gives a score z from one pass over X. A background predicts
//! about h²v of the variance, which is 2z²/n. So one that does not show is not worth fitting.

use faer::Mat;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::decompose::weighted_columns;
use super::spectrum::Spectrum;
use crate::data::Standardized;
use crate::error::Result;
use crate::linalg::{Multiplier, dot, product};

/// With fewer rows, the decomposition is quick, and a background that does not show can matter.
const LEAST_ROWS: usize = 400;

/// Independent predictors have this v if they are as many as the rows. With a larger one, a few
/// directions dominate X, and a few single effects can stand in for a background and hide it.
const MOST_SPREAD: f64 = 1.0;

/// The random vectors from which v is estimated.
const PROBES: usize = 4;

/// A background shows if the responses' scores together reach this many standard deviations,
const POOLED_SCORE: f64 = 2.0;
/// or if one of m squared scores exceeds 2 log m by this much. Chance does each about once in 50.
const SINGLE_MARGIN: f64 = 5.0;

/// The responses that share one pass over X.
const BATCH: usize = 32;

/// The test for a background in what single effects leave of the responses.
pub(crate) struct PresenceTest {
    /// The variance v of the scaled eigenvalues.
    spread: f64,
}

impl PresenceTest {
    /// `None` for an X on which the test cannot be trusted, or would save little.
    pub fn of(x: &Standardized<'_>) -> Result<Option<Self>> {
        let rows = x.sample.train.len();
        if x.degrees() + 1 < LEAST_ROWS || x.len() < rows {
            return Ok(None);
        }

        let spread = eigenvalue_spread(x)?;
        Ok((spread <= MOST_SPREAD).then_some(Self { spread }))
    }

    /// Whether a background shows in these residuals of a fit that has none.
    pub fn shows(&self, spectrum: &Spectrum<'_>, residuals: &[&[f64]]) -> Result<bool> {
        let scores = self.scores(spectrum, residuals)?;
        let count = scores.len().max(1) as f64;

        let pooled = scores.iter().sum::<f64>() / count.sqrt();
        let single_limit = (2.0 * count.ln() + SINGLE_MARGIN).sqrt();
        Ok(pooled > POOLED_SCORE || scores.iter().any(|&score| score > single_limit))
    }

    fn scores(&self, spectrum: &Spectrum<'_>, residuals: &[&[f64]]) -> Result<Vec<f64>> {
        let deviation = (2.0 * self.spread / spectrum.degrees as f64).sqrt();

        let mut scores = Vec::new();
        for batch in residuals.chunks(BATCH) {
            let vectors: Vec<Vec<f64>> = batch.iter().map(|residual| residual.to_vec()).collect();
            let products = spectrum.products(&vectors)?;
            for (slot, residual) in batch.iter().enumerate() {
                let pairs = products.col_as_slice(slot).iter().zip(&spectrum.counts);
                let form: f64 = pairs
                    .map(|(product, count)| count * product * product)
                    .sum();
                let squares = dot(residual, residual).max(f64::MIN_POSITIVE);
                scores.push((spectrum.kernel_scale * form / squares - 1.0) / deviation);
            }
        }
        Ok(scores)
    }
}

/// The variance of the scaled eigenvalues, by Hutchinson's estimate of the trace of (K − I)².
fn eigenvalue_spread(x: &Standardized<'_>) -> Result<f64> {
    let rows = x.sample.train.len();
    let fixed = x.fixed.as_ref();
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut probes = Mat::from_fn(rows, PROBES, |_, _| rng.random::<f64>() - 0.5);
    probes -= product(fixed, product(fixed.transpose(), probes.as_ref()).as_ref());

    let multiplier = Multiplier::new(&probes);
    let images = x.sum_over_tiles(x.len(), probes.shape(), |columns| {
        let tile = weighted_columns(x, columns);
        product(tile.as_ref(), multiplier.products(tile.as_ref()).as_ref())
    })?;

    let agreement: f64 = (0..PROBES)
        .map(|j| dot(probes.col_as_slice(j), images.col_as_slice(j)))
        .sum();
    let mean = agreement / probes.squared_norm_l2();
    Ok((images / mean - &probes).squared_norm_l2() / probes.squared_norm_l2())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::background::tests::with_sample;
    use crate::linalg::{cross_product, eigen};

    #[test]
    fn the_spread_is_the_variance_of_the_eigenvalues() {
        with_sample(200, 900, &[3], |sample, _| {
            let x = Standardized::new(sample).unwrap();
            let kernel = cross_product(weighted_columns(&x, 0..x.len()).transpose(), 1.0);
            let (mut values, _) = eigen(kernel.as_ref()).unwrap();
            values.truncate(x.degrees());

            let total: f64 = values.iter().sum();
            let variance = values.len() as f64 * dot(&values, &values) / total.powi(2) - 1.0;
            let spread = eigenvalue_spread(&x).unwrap();
            assert!(
                (spread / variance - 1.0).abs() < 0.2,
                "{spread}, {variance}"
            );
        });
    }
}
