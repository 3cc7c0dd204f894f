//! Where one effect lies in a window, and how strong the evidence for it is.

use regweave_math::effects::{OVERWHELMING, ScoreTails};
use regweave_math::linalg::{axpy, dot, largest, logarithm, vectorized};

use super::batch::Window;
use super::prior::Prior;
use crate::single::{add_multiple, to_double};
use crate::statistic::{LEAST_UNEXPLAINED, deviance, deviance_factor, p_value};

/// A smaller deviance adds little to the evidence, and the normal distribution is not far wrong
/// there, so it is not calibrated.
const LEAST_CALIBRATED: f64 = 10.0;

/// Nor is one that is this far below the best, since it has no part in the result.
const FAR_BEHIND: f64 = 15.0;

/// A marker that is less likely to be the cause adds nothing to the fitted values.
const LEAST_PROBABILITY: f64 = 1e-4;

/// The regressions of one target on each marker of a window, given the covariates.
#[derive(Clone)]
pub(super) struct Regressions<'a> {
    pub window: &'a Window<'a>,
    /// It is 0 at the response's gaps, and orthogonal to the covariates.
    pub target: Vec<f64>,
    /// The target's product with each marker.
    pub scores: Vec<f64>,
    /// The target's sum of squares.
    square: f64,
}

/// One marker's effect on the response, for each copy of its allele.
pub(super) struct Estimate {
    pub effect: f64,
    pub standard_error: f64,
    /// That of Student's t.
    pub p: f64,
}

impl<'a> Regressions<'a> {
    pub fn new(window: &'a Window<'a>, target: Vec<f64>, scores: Vec<f64>) -> Self {
        Self {
            window,
            square: dot(&target, &target).max(f64::MIN_POSITIVE),
            target,
            scores,
        }
    }

    /// The degrees of freedom that remain once a marker is fitted.
    fn degrees(&self) -> f64 {
        (self.window.response.degrees - 1) as f64
    }

    fn explained(&self, j: usize) -> f64 {
        let explained = self.scores[j].powi(2) * self.window.inverse_norms[j] / self.square;
        explained.min(1.0 - LEAST_UNEXPLAINED)
    }

    pub fn deviances(&self) -> Vec<f64> {
        let pairs = self.scores.iter().zip(&self.window.inverse_norms);
        let mut values: Vec<f64> = pairs
            .map(|(score, inverse)| score * score * inverse / self.square)
            .collect();
        to_deviances(&mut values, self.degrees());
        values
    }

    pub fn estimate(&self, j: usize) -> Estimate {
        let inverse_norm = self.window.inverse_norms[j];
        let explained = self.explained(j);
        let noise = self.square * (1.0 - explained) / self.degrees();
        let per_allele = self.window.response.unit / self.window.columns[j].marker().deviation;
        Estimate {
            effect: self.scores[j] * inverse_norm * per_allele,
            standard_error: (noise * inverse_norm).sqrt() * per_allele,
            p: p_value(explained, self.degrees()),
        }
    }

    /// The distribution of a score against the target's own values.
    pub fn tails(&self) -> ScoreTails {
        ScoreTails::new(&self.window.response.observed(&self.target))
    }

    /// The deviances, where the large ones are lowered to those that would be as unlikely by chance
    /// if the target were normal. If the best is overwhelming even so, they all stay as they are.
    pub fn calibrated_deviances(&self) -> Vec<f64> {
        let mut deviances = self.deviances();
        let mut strong: Vec<(usize, f64)> = deviances.iter().copied().enumerate().collect();
        strong.retain(|&(_, deviance)| deviance >= LEAST_CALIBRATED);
        strong.sort_by(|a, b| b.1.total_cmp(&a.1));
        if strong.is_empty() {
            return deviances;
        }

        let tails = self.tails();
        let mut best: f64 = 0.0;
        // Markers with one deviance are copies of each other.
        for copies in strong.chunk_by(|a, b| a.1 == b.1) {
            let (first, plain) = copies[0];
            if plain < best - FAR_BEHIND {
                break;
            }

            let calibrated = self.calibrated(first, &tails).unwrap_or(plain);
            if calibrated > OVERWHELMING {
                break;
            }
            best = best.max(calibrated);
            for &(j, _) in copies {
                deviances[j] = calibrated;
            }
        }
        deviances
    }

    /// `None` if the marker's deviance needs no calibration.
    fn calibrated(&self, j: usize, tails: &ScoreTails) -> Option<f64> {
        let column = self.window.columns[j];
        let explained = self.explained(j);
        let z = (explained * self.degrees()).sqrt();
        let response = self.window.response;
        let deflation = response.deflation(tails, column.marker(), column.values(), z);
        (deflation < 1.0).then(|| deviance(explained * deflation * deflation, self.degrees()))
    }
}

/// Replaces the shares that markers explain by their deviances.
pub(super) fn to_deviances(values: &mut [f64], degrees: f64) {
    vectorized(
        #[inline(always)]
        || {
            for value in values.iter_mut() {
                *value = (1.0 - *value).max(LEAST_UNEXPLAINED);
            }
        },
    );
    logarithm(values, deviance_factor(degrees));
}

/// The posterior of one effect.
#[derive(Clone)]
pub(super) struct Posterior {
    /// The log of the Bayes factor for the effect against none.
    pub evidence: f64,
    /// The probability that each marker is its cause.
    pub probabilities: Vec<f64>,
    /// The most probable marker.
    pub lead: usize,
    /// The share of a marker's estimate that the prior leaves.
    pub shrinkage: f64,
}

impl Posterior {
    /// `weights` are the markers' prior probabilities.
    pub fn new(deviances: &[f64], weights: &[f64], prior: &Prior) -> Self {
        let factors = prior.factors(deviances);
        let total = dot(&factors.scaled, weights);
        let inverse_total = 1.0 / total;
        let mut probabilities = factors.scaled;
        for (probability, weight) in probabilities.iter_mut().zip(weights) {
            *probability *= weight * inverse_total;
        }

        let most = largest(&probabilities);
        let lead = probabilities.iter().position(|&own| own == most);
        let lead = lead.unwrap_or_default();
        Self {
            evidence: factors.shift + total.ln(),
            probabilities,
            lead,
            shrinkage: prior.shrinkage(deviances[lead]),
        }
    }

    /// What the effect is expected to add to the target.
    pub fn fitted(&self, regressions: &Regressions<'_>) -> Vec<f64> {
        let window = regressions.window;
        let mut sum = vec![0.0_f32; regressions.target.len()];
        for (j, &probability) in self.probabilities.iter().enumerate() {
            if probability < LEAST_PROBABILITY {
                continue;
            }

            let slope = (probability * regressions.scores[j] * window.inverse_norms[j]) as f32;
            add_multiple(&mut sum, slope, window.columns[j].values());
        }

        let mut fitted = vec![0.0; sum.len()];
        axpy(&mut fitted, self.shrinkage, &to_double(&sum));
        window.remove_covariates(&mut fitted);
        fitted
    }
}
