//! The posterior of one effect that acts through exactly one of the predictors.

use crate::linalg::{dot, exponentiate, largest, vectorized};

/// A column with a smaller probability than this is dropped from an effect, which keeps effects
/// small.
const LEAST_PROBABILITY: f64 = 1e-4;

/// The prior odds that an effect exists.
const PRIOR_ODDS: f64 = 3.0;

/// The least prior variance, as a share of the noise's, and the largest, as a multiple of the
/// response's.
const LEAST_VARIANCE: f64 = 1e-3;
const LARGEST_VARIANCE: f64 = 1e3;

/// The prior variance is improved at most this often in one update of an effect.
const VARIANCE_STEPS: usize = 3;

/// A smaller change in the log of the prior variance is not worth another step.
const SMALL_VARIANCE_STEP: f64 = 0.2;

/// Added to a column's norm, which is zero if the column varies only where the response is missing.
const NORM_FLOOR: f64 = 1e-6;

/// The one-variable regressions of a target on every column.
pub(crate) struct Regressions<'a> {
    /// xᵀt for each column x.
    pub products: &'a [f64],
    /// xᵀx for each column.
    pub norms: &'a [f64],
    /// The number of predictors that share each column, to which its prior probability is
    /// proportional.
    pub counts: &'a [f64],
    /// The variance of the target's noise.
    pub noise: f64,
}

/// A column at which the effect may lie.
#[derive(Clone, Copy)]
pub(crate) struct Location {
    pub column: usize,
    /// The probability that the effect exists and lies here.
    pub probability: f64,
    /// The effect's mean and variance if it does.
    pub mean: f64,
    pub variance: f64,
}

pub(crate) struct SingleEffect {
    pub prior_variance: f64,
    /// The log of the Bayes factor for the effect against no effect.
    pub evidence: f64,
    /// In ascending order of column.
    pub locations: Vec<Location>,
}

/// The posterior at one prior variance, for all the columns.
struct Dense {
    prior_variance: f64,
    /// The posterior mean per unit of xᵀt. Times the noise, it is also the posterior variance.
    shrinkages: Vec<f64>,
    /// Proportional to the posterior probabilities.
    weights: Vec<f64>,
    total: f64,
    evidence: f64,
}

impl Regressions<'_> {
    /// The effect at a fixed prior variance. It is taken to exist.
    pub fn at_variance(&self, prior_variance: f64) -> SingleEffect {
        self.sparse(&self.posterior(prior_variance), 1.0)
    }

    /// The effect at its best prior variance, which is sought from `start`. `None` if the data do
    /// not favour an effect over none.
    pub fn estimate(&self, start: Option<f64>) -> Option<SingleEffect> {
        let start = start.unwrap_or_else(|| self.first_variance());
        let mut dense = self.posterior(self.bounded(start));
        for _ in 0..VARIANCE_STEPS {
            let next = self.bounded(self.better_variance(&dense));
            if (next / dense.prior_variance).ln().abs() < SMALL_VARIANCE_STEP {
                break;
            }
            dense = self.posterior(next);
        }

        let existence = 1.0 / (1.0 + (-dense.evidence).exp() / PRIOR_ODDS);
        (dense.evidence > 0.0).then(|| self.sparse(&dense, existence))
    }

    fn bounded(&self, prior_variance: f64) -> f64 {
        prior_variance.clamp(LEAST_VARIANCE * self.noise.min(1.0), LARGEST_VARIANCE)
    }

    fn posterior(&self, prior_variance: f64) -> Dense {
        let ratio = prior_variance / self.noise;
        let half_precision = 0.5 / self.noise;
        let mut shrinkages = vec![0.0; self.norms.len()];
        let mut weights = vec![0.0; self.norms.len()];

        // A column's Bayes factor is √(shrinkage / ratio) · exp(product² · shrinkage / 2σ²).
        vectorized(
            #[inline(always)]
            || {
                let outputs = shrinkages.iter_mut().zip(&mut weights);
                let inputs = self.norms.iter().zip(self.products);
                for ((shrinkage, weight), (norm, product)) in outputs.zip(inputs) {
                    *shrinkage = ratio / (1.0 + ratio * norm);
                    *weight = half_precision * product * product * *shrinkage;
                }
            },
        );
        let shift = largest(&weights);
        exponentiate(&mut weights, shift);
        vectorized(
            #[inline(always)]
            || {
                for (weight, shrinkage) in weights.iter_mut().zip(&shrinkages) {
                    *weight *= shrinkage.sqrt();
                }
            },
        );

        let total = dot(&weights, self.counts);
        let predictors: f64 = self.counts.iter().sum();
        let evidence = shift + (total / predictors).ln() - 0.5 * ratio.ln();
        for (weight, count) in weights.iter_mut().zip(self.counts) {
            *weight *= count;
        }

        Dense {
            prior_variance,
            shrinkages,
            weights,
            total,
            evidence,
        }
    }

    /// MacKay's update of the prior variance. Its fixed point maximises the Bayes factor.
    fn better_variance(&self, dense: &Dense) -> f64 {
        let pairs = dense.shrinkages.iter().zip(self.products);
        let squared_means: Vec<f64> = pairs
            .map(|(shrinkage, product)| (shrinkage * product).powi(2))
            .collect();

        let undetermined =
            self.noise * dot(&dense.weights, &dense.shrinkages) / dense.prior_variance;
        let determined = (dense.total - undetermined).max(1e-12 * dense.total);
        dot(&dense.weights, &squared_means) / determined
    }

    /// The prior variance that suits the strongest column alone.
    fn first_variance(&self) -> f64 {
        let mut strongest = f64::NEG_INFINITY;
        let mut variance = 0.0;
        for (product, norm) in self.products.iter().zip(self.norms) {
            let strength = product.powi(2) / (norm + NORM_FLOOR);
            if strength > strongest {
                strongest = strength;
                variance = (strength - self.noise) / (norm + NORM_FLOOR);
            }
        }
        variance
    }

    /// The likely columns of an effect that exists with the probability `existence`.
    fn sparse(&self, dense: &Dense, existence: f64) -> SingleEffect {
        let least = LEAST_PROBABILITY * dense.total;
        let locations = (0..self.norms.len())
            .filter(|&column| dense.weights[column] >= least)
            .map(|column| Location {
                column,
                probability: existence * dense.weights[column] / dense.total,
                mean: dense.shrinkages[column] * self.products[column],
                variance: dense.shrinkages[column] * self.noise,
            })
            .collect();

        SingleEffect {
            prior_variance: dense.prior_variance,
            evidence: dense.evidence,
            locations,
        }
    }
}
