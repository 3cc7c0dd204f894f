//! The distribution of all the tests of a scan, most of which are not kept.

use serde::{Deserialize, Serialize};

use crate::statistic::log_tail;

/// The bins are those of the leading bits of 1 + χ² in single precision. Without this many of its 23 bits of
/// fraction, there are 32 bins from each power of two to the next.
const DROPPED_BITS: u32 = 18;
/// A larger χ² has a p-value that doubles cannot hold.
const LARGEST: f32 = 1500.0;
/// The median of χ² with one degree of freedom.
const NULL_MEDIAN: f64 = 0.454_936_423_119_572_8;

/// The numbers of tests by the size of their χ².
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Histogram {
    counts: Vec<u64>,
}

impl Histogram {
    /// Counts these tests. NaN stands for none.
    pub(crate) fn count(&mut self, chi_squares: &[f32]) {
        for &chi_square in chi_squares.iter().filter(|value| !value.is_nan()) {
            let bin = bin_of(chi_square.clamp(0.0, LARGEST));
            if bin >= self.counts.len() {
                self.counts.resize(bin + 1, 0);
            }
            self.counts[bin] += 1;
        }
    }

    /// Adds the tests of another.
    pub fn add(&mut self, other: &Self) {
        let bins = self.counts.len().max(other.counts.len());
        self.counts.resize(bins, 0);
        for (count, more) in self.counts.iter_mut().zip(&other.counts) {
            *count += more;
        }
    }

    /// The inflation factor λ, which is the median χ² over its median without any effect. It is `None` if there
    /// were no tests.
    pub fn inflation(&self) -> Option<f64> {
        let mut left = 0.5 * self.counts.iter().sum::<u64>() as f64;
        for (bin, &count) in self.counts.iter().enumerate() {
            let count = count as f64;
            if count >= left && count > 0.0 {
                return Some(within(bin, left / count) / NULL_MEDIAN);
            }
            left -= count;
        }
        None
    }

    /// The points of a QQ plot, from the strongest down: the expected and the observed −log₁₀ p of the middle test
    /// of each bin.
    pub fn quantiles(&self) -> Vec<(f64, f64)> {
        let total = self.counts.iter().sum::<u64>() as f64;
        let bins = self.counts.iter().enumerate().rev();

        let mut points = Vec::new();
        let mut stronger = 0.0;
        for (bin, &count) in bins.filter(|&(_, &count)| count > 0) {
            let rank = stronger + 0.5 * count as f64;
            points.push(((total / rank).log10(), log_tail(within(bin, 0.5))));
            stronger += count as f64;
        }
        points
    }
}

fn bin_of(chi_square: f32) -> usize {
    (((1.0 + chi_square).to_bits() - 1.0_f32.to_bits()) >> DROPPED_BITS) as usize
}

fn start_of(bin: usize) -> f64 {
    let bits = 1.0_f32.to_bits() + ((bin as u32) << DROPPED_BITS);
    f64::from(f32::from_bits(bits)) - 1.0
}

/// The χ² below which this share of a bin's tests lie. Their roots are about evenly spread in it.
fn within(bin: usize, share: f64) -> f64 {
    let from = start_of(bin).sqrt();
    let to = start_of(bin + 1).sqrt();
    (from + share * (to - from)).powi(2)
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, Normal};

    use super::*;

    /// The quantiles of χ² with one degree of freedom, times a factor.
    fn of_noise(factor: f64) -> Histogram {
        const COUNT: u32 = 20_000;
        let z = |at| Normal::standard().inverse_cdf((f64::from(at) + 0.5) / f64::from(COUNT));
        let values: Vec<f32> = (0..COUNT)
            .map(|at| (factor * z(at).powi(2)) as f32)
            .collect();

        let mut histogram = Histogram::default();
        histogram.count(&values);
        histogram.count(&[f32::NAN]);
        histogram
    }

    #[test]
    fn the_inflation_is_the_factor_by_which_noise_was_scaled() {
        for factor in [0.8, 1.0, 1.07, 6.0] {
            let found = of_noise(factor).inflation().unwrap();
            assert!((found / factor - 1.0).abs() < 2e-3, "{found} for {factor}");
        }
        assert_eq!(Histogram::default().inflation(), None);
    }

    #[test]
    fn noise_lies_on_the_diagonal() {
        let mut twice = of_noise(1.0);
        twice.add(&of_noise(1.0));
        let points = twice.quantiles();
        assert!(points.len() > 100 && points[0].0 > 4.0);
        assert!(
            points
                .iter()
                .all(|(expected, observed)| (expected - observed).abs() < 0.06)
        );
    }
}
