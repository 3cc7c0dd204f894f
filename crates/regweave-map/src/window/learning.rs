//! Learning the prior from all the windows together, by expectation and maximisation.

use serde::{Deserialize, Serialize};

use super::bands::{BANDS, REACHES};
use super::batch::Window;
use super::prior::{Prior, SIZES};
use crate::results::Band;

/// A prior that is learned from fewer windows would fit their noise, and so flatter their p-values.
pub(super) const FEWEST_WINDOWS: usize = 100;

const MOST_STEPS: usize = 200;

/// The steps end once one raises the log-likelihood of all the windows by less than this.
const SMALL_GAIN: f64 = 1e-3;

/// The share of the responses that is thought to have a cause, at first.
const FIRST_EXISTENCE: f64 = 0.5;

/// All that the learning needs of one window.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Sums {
    /// The sum of the markers' Bayes factors for each variance and band, divided by the exponential
    /// of `shift`.
    factors: [[f64; BANDS]; SIZES],
    shift: f64,
    counts: [usize; BANDS],
}

impl Sums {
    pub fn of(window: &Window<'_>, deviances: &[f64], prior: &Prior) -> Self {
        let mut factors = [[0.0; BANDS]; SIZES];
        let shift = prior.for_each_size(deviances, |size, of_markers| {
            let mut start = 0;
            for run in window.bands.chunk_by(|a, b| a == b) {
                let span = start..start + run.len();
                let markers = of_markers[span.clone()].iter();
                let tested = markers.zip(&window.inverse_norms[span]);
                factors[size][usize::from(run[0])] += tested
                    .map(|(factor, &inverse)| factor * f64::from(inverse > 0.0))
                    .sum::<f64>();
                start += run.len();
            }
        });

        Self {
            factors,
            shift,
            counts: window.counts,
        }
    }
}

/// The numbers of causes that are expected, given the data.
#[derive(Default)]
struct Expected {
    causes: f64,
    of_size: [f64; SIZES],
    in_band: [f64; BANDS],
    /// The causes that the prior would put in each band, for each unit of its weight.
    exposure: [f64; BANDS],
    log_likelihood: f64,
}

impl Expected {
    fn add(&mut self, sums: &Sums, prior: &Prior, existence: f64) {
        let masses = prior.bands.iter().zip(sums.counts);
        let mass: f64 = masses.map(|(weight, count)| weight * count as f64).sum();

        let mut joint = sums.factors;
        for (of_size, size_weight) in joint.iter_mut().zip(prior.sizes) {
            for (factor, band_weight) in of_size.iter_mut().zip(prior.bands) {
                *factor *= existence * size_weight * band_weight / mass;
            }
        }
        let with_cause: f64 = joint.as_flattened().iter().sum();
        let total = with_cause + (1.0 - existence) * (-sums.shift).exp();

        for (size, of_size) in joint.iter().enumerate() {
            for (band, part) in of_size.iter().enumerate() {
                self.of_size[size] += part / total;
                self.in_band[band] += part / total;
            }
        }
        for (exposure, count) in self.exposure.iter_mut().zip(sums.counts) {
            *exposure += with_cause / total * count as f64 / mass;
        }
        self.causes += with_cause / total;
        self.log_likelihood += total.ln();
    }
}

/// The prior that fits the windows best, and its bands as they are reported. Each variance and each
/// band is given one cause more than it has, so that none is ruled out.
pub(super) fn learn(windows: &[&Sums], mut prior: Prior, width: u64) -> (Prior, Vec<Band>) {
    let shares = marker_shares(windows);
    let bands: Vec<usize> = (0..BANDS).filter(|&band| shares[band] > 0.0).collect();
    let mut existence = FIRST_EXISTENCE;
    let mut log_likelihood = f64::NEG_INFINITY;

    for _ in 0..MOST_STEPS {
        let mut expected = Expected::default();
        for sums in windows {
            expected.add(sums, &prior, existence);
        }
        if (expected.log_likelihood - log_likelihood).abs() < SMALL_GAIN {
            break;
        }
        log_likelihood = expected.log_likelihood;

        existence = (expected.causes + 1.0) / (windows.len() + 2) as f64;
        let causes = expected.causes + SIZES as f64;
        prior.sizes = expected.of_size.map(|count| (count + 1.0) / causes);
        for &band in &bands {
            let exposure = expected.exposure[band] + bands.len() as f64 * shares[band];
            prior.bands[band] = (expected.in_band[band] + 1.0) / exposure;
        }

        let mean: f64 = bands.iter().map(|&b| prior.bands[b] * shares[b]).sum();
        prior.bands = prior.bands.map(|weight| weight / mean);
    }

    let reported = bands.iter().map(|&band| Band {
        reach: REACHES[band].min(width),
        weight: prior.bands[band],
        share: prior.bands[band] * shares[band],
    });
    let reported = reported.collect();
    (prior, reported)
}

/// The share of all the windows' markers that is in each band.
fn marker_shares(windows: &[&Sums]) -> [f64; BANDS] {
    let counts: [usize; BANDS] =
        std::array::from_fn(|band| windows.iter().map(|sums| sums.counts[band]).sum());
    let total: usize = counts.iter().sum();
    counts.map(|count| count as f64 / total as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A window of 10 near markers and 990 far ones, with a certain cause in one band.
    fn window(band: usize, size: usize) -> Sums {
        let mut factors = [[0.0; BANDS]; SIZES];
        factors[size][band] = 1.0;
        Sums {
            factors,
            shift: 100.0,
            counts: [10, 0, 0, 0, 0, 0, 990],
        }
    }

    #[test]
    fn certain_causes_are_counted() {
        let mut windows = vec![window(0, 1); 299];
        windows.extend(vec![window(6, 4); 99]);
        let windows: Vec<&Sums> = windows.iter().collect();
        let (prior, bands) = learn(&windows, Prior::flat(100.0), 500_000);

        assert_eq!([bands[0].reach, bands[1].reach], [1_000, 500_000]);
        assert!((bands[0].share - 0.75).abs() < 1e-6);
        assert!((bands[0].weight - 75.0).abs() < 1e-4);
        assert!((prior.sizes[1] - 300.0 / 403.0).abs() < 1e-9);
    }
}
