//! How large a cause is and where it lies, before a window is seen.

use regweave_math::linalg::{axpy, exponentiate, largest, vectorized};

use super::bands::BANDS;
use super::batch::Window;

/// The variances that an effect may have, as multiples of the noise's.
const VARIANCES: [f64; SIZES] = [0.01, 0.03, 0.1, 0.3, 1.0];
pub(super) const SIZES: usize = 5;

#[derive(Clone)]
pub(super) struct Prior {
    /// The probability of each of the variances.
    pub sizes: [f64; SIZES],
    /// Proportional to the probability that one marker of each band is the cause.
    pub bands: [f64; BANDS],
    /// The share of an estimate that each of the variances leaves.
    shrinkages: [f64; SIZES],
}

/// Bayes factors, whose size could overflow.
pub(super) struct Factors {
    /// Each divided by the exponential of `shift`.
    pub scaled: Vec<f64>,
    pub shift: f64,
}

impl Prior {
    /// Every variance and every marker is as likely as any other. `degrees` are those of a response
    /// without gaps. They serve one with gaps too, so that one null distribution fits them all.
    pub fn flat(degrees: f64) -> Self {
        Self {
            sizes: [1.0 / SIZES as f64; SIZES],
            bands: [1.0; BANDS],
            shrinkages: VARIANCES.map(|variance| variance * degrees / (1.0 + variance * degrees)),
        }
    }

    /// The probability that each marker of a window is its cause.
    pub fn weights(&self, window: &Window<'_>) -> Vec<f64> {
        let masses = self.bands.iter().zip(window.counts);
        let total: f64 = masses.map(|(weight, count)| weight * count as f64).sum();
        let of_band = self.bands.map(|weight| weight / total);

        let markers = window.bands.iter().zip(&window.inverse_norms);
        markers
            .map(|(&band, &inverse)| f64::from(inverse > 0.0) * of_band[usize::from(band)])
            .collect()
    }

    /// Passes on the scaled Bayes factors of these deviances at each variance, and returns their
    /// shift. With a shrinkage ρ, a deviance D has the Bayes factor √(1 − ρ) · exp(ρD/2).
    pub fn for_each_size(&self, deviances: &[f64], mut visit: impl FnMut(usize, &[f64])) -> f64 {
        let shift = 0.5 * self.shrinkages[SIZES - 1] * largest(deviances);
        let mut factors = vec![0.0; deviances.len()];

        for (size, shrinkage) in self.shrinkages.into_iter().enumerate() {
            vectorized(
                #[inline(always)]
                || {
                    for (factor, deviance) in factors.iter_mut().zip(deviances) {
                        *factor = 0.5 * shrinkage * deviance;
                    }
                },
            );
            exponentiate(&mut factors, shift - 0.5 * (1.0 - shrinkage).ln());
            visit(size, &factors);
        }
        shift
    }

    /// The Bayes factor of each deviance, averaged over the variances.
    pub fn factors(&self, deviances: &[f64]) -> Factors {
        let mut scaled = vec![0.0; deviances.len()];
        let shift = self.for_each_size(deviances, |size, factors| {
            axpy(&mut scaled, self.sizes[size], factors);
        });
        Factors { scaled, shift }
    }

    /// The share of its estimate that is left of an effect with this deviance, on average.
    pub fn shrinkage(&self, deviance: f64) -> f64 {
        let mut weighted = 0.0;
        let mut total = 0.0;
        self.for_each_size(&[deviance], |size, factors| {
            let weight = self.sizes[size] * factors[0];
            weighted += weight * self.shrinkages[size];
            total += weight;
        });
        weighted / total
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_factor_is_the_ratio_of_two_normal_densities() {
        let density = |z: f64, variance: f64| (-0.5 * z * z / variance).exp() / variance.sqrt();
        let factors = Prior::flat(200.0).factors(&[0.25, 16.0]);

        for (scaled, z) in factors.scaled.iter().zip([0.5, 4.0]) {
            let densities = VARIANCES.map(|variance| density(z, 1.0 + 200.0 * variance));
            let expected = densities.iter().sum::<f64>() / 5.0 / density(z, 1.0);
            assert!((scaled * factors.shift.exp() / expected - 1.0).abs() < 1e-10);
        }
    }
}
