//! The posterior of one effect that acts through exactly one of the predictors.

use crate::linalg::{dot, exponentiate, largest, vectorized};

/// A column with a smaller probability than this is dropped from an effect, which keeps effects small.
const LEAST_PROBABILITY: f64 = 1e-4;

/// The prior odds that an effect exists.
const PRIOR_ODDS: f64 = 3.0;

/// The one-variable regressions of a target on every column.
pub(super) struct Regressions<'a> {
    /// xᵀt for each column x.
    pub products: &'a [f64],
    /// xᵀx for each column.
    pub norms: &'a [f64],
    /// The number of predictors that share each column, to which its prior probability is proportional.
    pub counts: &'a [f64],
    /// The variance of the target's noise.
    pub noise: f64,
}

/// A column at which the effect may lie.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub column: usize,
    /// That the effect exists and lies here.
    pub probability: f64,
    /// The effect's mean and variance if it does.
    pub mean: f64,
    pub variance: f64,
}

pub(super) struct SingleEffect {
    pub prior_variance: f64,
    /// The log of the Bayes factor for the effect against no effect.
    pub evidence: f64,
    pub places: Vec<Place>,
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
    fn posterior(&self, prior_variance: f64) -> Dense {
        let (ratio, half) = (prior_variance / self.noise, 0.5 / self.noise);
        let (mut shrinkages, mut weights) =
            (vec![0.0; self.norms.len()], vec![0.0; self.norms.len()]);
        vectorized(
            #[inline(always)]
            || {
                for (((shrinkage, weight), norm), product) in shrinkages
                    .iter_mut()
                    .zip(&mut weights)
                    .zip(self.norms)
                    .zip(self.products)
                {
                    *shrinkage = ratio / (1.0 + ratio * norm);
                    *weight = half * product * product * *shrinkage;
                }
            },
        );
        let shift = largest(&weights);
        exponentiate(&mut weights, shift);
        vectorized(
            #[inline(always)]
            || {
                weights
                    .iter_mut()
                    .zip(&shrinkages)
                    .for_each(|(weight, shrinkage)| *weight *= shrinkage.sqrt())
            },
        );
        let total = dot(&weights, self.counts);
        let evidence = shift + (total / self.counts.iter().sum::<f64>()).ln() - 0.5 * ratio.ln();
        weights
            .iter_mut()
            .zip(self.counts)
            .for_each(|(weight, count)| *weight *= count);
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
        let mut means = dense.shrinkages.clone();
        means
            .iter_mut()
            .zip(self.products)
            .for_each(|(mean, product)| *mean = (*mean * product).powi(2));
        let uncertain = self.noise * dot(&dense.weights, &dense.shrinkages) / dense.prior_variance;
        dot(&dense.weights, &means) / (dense.total - uncertain).max(1e-12 * dense.total)
    }

    /// The prior variance that suits the strongest column alone.
    fn first_variance(&self) -> f64 {
        let strength = |j: usize| self.products[j].powi(2) / (self.norms[j] + 1e-6);
        let strongest = (0..self.norms.len())
            .map(|j| (j, strength(j)))
            .reduce(|a, b| if b.1 > a.1 { b } else { a });
        strongest.map_or(0.0, |(j, strength)| {
            (strength - self.noise) / (self.norms[j] + 1e-6)
        })
    }

    /// The effect at a fixed prior variance. It is taken to exist.
    pub fn at_variance(&self, prior_variance: f64) -> SingleEffect {
        self.sparse(&self.posterior(prior_variance), 1.0)
    }

    /// The effect at its best prior variance, which is sought from `start`. `None` if the data do not
    /// favour an effect over none.
    pub fn estimate(&self, start: Option<f64>) -> Option<SingleEffect> {
        let bounded = |variance: f64| variance.clamp(1e-3 * self.noise.min(1.0), 1e3);
        let mut dense = self.posterior(bounded(start.unwrap_or_else(|| self.first_variance())));
        for _ in 0..3 {
            let next = bounded(self.better_variance(&dense));
            if (next / dense.prior_variance).ln().abs() < 0.2 {
                break;
            }
            dense = self.posterior(next);
        }
        let exists = 1.0 / (1.0 + (-dense.evidence).exp() / PRIOR_ODDS);
        (dense.evidence > 0.0).then(|| self.sparse(&dense, exists))
    }

    fn sparse(&self, dense: &Dense, exists: f64) -> SingleEffect {
        let least = LEAST_PROBABILITY * dense.total;
        let place = |column: usize| Place {
            column,
            probability: exists * dense.weights[column] / dense.total,
            mean: dense.shrinkages[column] * self.products[column],
            variance: dense.shrinkages[column] * self.noise,
        };
        let places = (0..self.norms.len())
            .filter(|&column| dense.weights[column] >= least)
            .map(place)
            .collect();
        SingleEffect {
            prior_variance: dense.prior_variance,
            evidence: dense.evidence,
            places,
        }
    }
}
