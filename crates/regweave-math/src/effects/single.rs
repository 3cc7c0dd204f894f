//! The posterior of one effect that acts through exactly one of the predictors.

use crate::linalg::{dot, exponentiate, largest, vectorized};

/// A column with a smaller probability than this is dropped from an effect, which keeps effects
/// small.
const LEAST_PROBABILITY: f64 = 1e-4;

/// The prior probability that an effect exists.
const PRIOR_EXISTENCE: f64 = 0.75;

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
pub struct Regressions<'a> {
    /// xᵀt for each column x.
    pub products: &'a [f64],
    /// xᵀx for each column.
    pub norms: &'a [f64],
    /// The number of predictors that share each column, to which its prior probability is
    /// proportional.
    pub counts: &'a [f64],
    /// The number of all the predictors, which may be more than these columns hold.
    pub predictors: f64,
    /// The variance of the target's noise.
    pub noise: f64,
    /// In ascending order of column.
    pub discounts: &'a [Discount],
}

/// By how much a normal likelihood overstates a column's log Bayes factor.
#[derive(Clone, Copy)]
pub struct Discount {
    pub column: usize,
    pub amount: f64,
}

impl Discount {
    /// The amount for a column, in a list that is in ascending order.
    pub fn of(discounts: &[Self], column: usize) -> f64 {
        let found = discounts.binary_search_by_key(&column, |discount| discount.column);
        found.map_or(0.0, |index| discounts[index].amount)
    }
}

/// A column at which the effect may lie.
#[derive(Clone, Copy)]
pub struct Location {
    pub column: usize,
    /// The probability that the effect exists and lies here.
    pub probability: f64,
    /// The effect's mean and variance if it does.
    pub mean: f64,
    pub variance: f64,
    /// The column's xᵀx.
    pub norm: f64,
}

#[derive(Clone)]
pub struct SingleEffect {
    pub prior_variance: f64,
    /// The log of the Bayes factor for the effect against no effect.
    pub evidence: f64,
    /// In ascending order of column.
    pub locations: Vec<Location>,
    /// The Kullback-Leibler divergence of this posterior from the prior.
    pub divergence: f64,
}

impl SingleEffect {
    /// The expected squared length of X times the effect.
    pub fn expected_square(&self) -> f64 {
        let terms = self.locations.iter();
        terms
            .map(|at| at.probability * (at.mean * at.mean + at.variance) * at.norm)
            .sum()
    }

    /// What the effect costs in the evidence lower bound (ELBO), which it must earn by its fit.
    pub fn cost(&self, discounts: &[Discount]) -> f64 {
        let terms = self.locations.iter();
        let discount: f64 = terms
            .map(|at| at.probability * Discount::of(discounts, at.column))
            .sum();
        self.divergence + discount
    }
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

        if dense.evidence <= 0.0 {
            return None;
        }
        Some(self.sparse(&dense, PRIOR_EXISTENCE)).filter(|effect| effect.evidence > 0.0)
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
        for discount in self.discounts {
            weights[discount.column] -= discount.amount;
        }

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
        let evidence = shift + (total / self.predictors).ln() - 0.5 * ratio.ln();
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

    /// The sum of squares that each column explains by itself, which is its *strength*.
    fn strengths(&self) -> Vec<f64> {
        let mut strengths = vec![0.0; self.norms.len()];
        vectorized(
            #[inline(always)]
            || {
                let inputs = self.products.iter().zip(self.norms);
                for (strength, (product, norm)) in strengths.iter_mut().zip(inputs) {
                    *strength = product * product / (norm + NORM_FLOOR);
                }
            },
        );
        strengths
    }

    /// The largest sum of squares that a column explains by itself.
    pub fn best_strength(&self) -> f64 {
        largest(&self.strengths())
    }

    /// The columns that explain a larger sum of squares than `least`, in ascending order.
    pub fn stronger_than(&self, least: f64) -> Vec<usize> {
        let inputs = self.products.iter().zip(self.norms).enumerate();
        inputs
            .filter(|&(_, (product, &norm))| product * product > least * norm && norm > 0.0)
            .map(|(column, _)| column)
            .collect()
    }

    /// The prior variance that suits the strongest column alone.
    fn first_variance(&self) -> f64 {
        let mut strengths = self.strengths();
        for discount in self.discounts {
            strengths[discount.column] -= 2.0 * self.noise * discount.amount;
        }

        let strongest = largest(&strengths);
        let column = strengths
            .iter()
            .position(|&strength| strength == strongest)
            .unwrap_or(0);
        let norm = self.norms[column] + NORM_FLOOR;
        (self.products[column].powi(2) / norm - self.noise) / norm
    }

    /// The best posterior that has only the likely columns, for an effect that exists with the
    /// probability `prior_existence` before the data are seen.
    fn sparse(&self, dense: &Dense, prior_existence: f64) -> SingleEffect {
        let least = (LEAST_PROBABILITY * dense.total).min(largest(&dense.weights));
        let columns: Vec<usize> = (0..self.norms.len())
            .filter(|&column| dense.weights[column] >= least)
            .collect();
        let kept: f64 = columns.iter().map(|&column| dense.weights[column]).sum();
        let evidence = dense.evidence + (kept / dense.total).ln();

        let against = (1.0 - prior_existence) * (-evidence.max(0.0)).exp();
        let existence = prior_existence / (prior_existence + against);
        let locations = columns
            .into_iter()
            .map(|column| Location {
                column,
                probability: existence * dense.weights[column] / kept,
                mean: dense.shrinkages[column] * self.products[column],
                variance: dense.shrinkages[column] * self.noise,
                norm: self.norms[column],
            })
            .collect();
        let mut effect = SingleEffect {
            prior_variance: dense.prior_variance,
            evidence,
            locations,
            divergence: 0.0,
        };

        // An exact posterior raises the ELBO by the log of the marginal likelihood ratio. That is
        // what it earns by its fit less what it costs, which gives the divergence.
        let marginal = evidence + (prior_existence / existence).ln();
        effect.divergence = self.earnings(&effect) - effect.cost(self.discounts) - marginal;
        effect
    }

    /// The expected rise of the log-likelihood from an effect.
    fn earnings(&self, effect: &SingleEffect) -> f64 {
        let terms = effect.locations.iter();
        let agreement: f64 = terms
            .map(|at| at.probability * at.mean * self.products[at.column])
            .sum();
        (agreement - 0.5 * effect.expected_square()) / self.noise
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_divergence_is_that_of_its_definition() {
        let regressions = Regressions {
            products: &[30.0, -28.0, 2.0],
            norms: &[100.0, 90.0, 110.0],
            counts: &[1.0, 2.0, 1.0],
            predictors: 10.0,
            noise: 0.7,
            discounts: &[Discount {
                column: 1,
                amount: 0.5,
            }],
        };
        let effect = regressions.estimate(None).unwrap();

        let absent = 1.0
            - effect
                .locations
                .iter()
                .map(|at| at.probability)
                .sum::<f64>();
        let mut divergence = absent * (absent / (1.0 - PRIOR_EXISTENCE)).ln();
        for at in &effect.locations {
            let prior = PRIOR_EXISTENCE * regressions.counts[at.column] / regressions.predictors;
            let ratio = at.variance / effect.prior_variance;
            let of_size =
                0.5 * (ratio + at.mean.powi(2) / effect.prior_variance - 1.0 - ratio.ln());
            divergence += at.probability * ((at.probability / prior).ln() + of_size);
        }
        assert!(absent > 0.001 && (effect.divergence - divergence).abs() < 1e-9);
    }
}
