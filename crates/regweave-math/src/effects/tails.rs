//! How unlikely a score is when there is no effect.
//!
//! The score Σxᵢrᵢ of a predictor x is close to normal if many rows share in it. If x is rare and
//! the residuals r are skewed or heavy-tailed, a few rows carry it, and the normal distribution
//! makes chance look like proof. So the residuals are treated as exchangeable. The score then has
//! the cumulant function ΣK(t·xᵢ), where K is the empirical one of the residuals, and a saddlepoint
//! approximation gives its tail (Bi and others, AJHG 107:222, 2020).

use std::f64::consts::TAU;
use std::sync::OnceLock;

use super::cumulants::{Atoms, Cumulants, Derivatives};
use crate::linalg::dot;

/// The tail is not computed if the first terms of its expansion would change the squared score by
/// less than this share.
const NEGLIGIBLE: f64 = 0.01;

/// The normal approximation is good enough below this many standard deviations.
const LEAST_SCORE: f64 = 2.0;

const MOST_NEWTON_STEPS: usize = 40;

/// The saddlepoint has been found once its mean is this close to the score, in standard deviations.
const NEWTON_TOLERANCE: f64 = 1e-3;

/// A finding rests on few rows if this share of its score comes from at most [`FEW_ROWS`] rows,
/// which are at most [`FEW_ROWS_SHARE`] of all.
const NEARLY_ALL: f64 = 0.9;
const FEW_ROWS: usize = 10;
const FEW_ROWS_SHARE: f64 = 0.05;

/// With a calibrated squared score above this, an effect certainly exists. What remains is to say
/// where, and the likelihood does that better than a distribution that assumes no effect.
pub const OVERWHELMING: f64 = 64.0;

/// The mean third and fourth powers of standardised values. They are 0 and 3 if those are normal.
#[derive(Clone, Copy)]
pub struct Shape {
    pub skewness: f64,
    pub kurtosis: f64,
}

/// A vector with a mean of 0 and a mean square of 1.
struct Standardized {
    values: Vec<f64>,
    shape: Shape,
}

impl Standardized {
    /// A constant vector becomes all zeros.
    fn new(values: &[f64]) -> Self {
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let mut values: Vec<f64> = values.iter().map(|value| value - mean).collect();

        let spread = (dot(&values, &values) / count).sqrt();
        let factor = if spread > 0.0 { 1.0 / spread } else { 0.0 };
        for value in &mut values {
            *value *= factor;
        }

        let squares: Vec<f64> = values.iter().map(|value| value * value).collect();
        let shape = Shape {
            skewness: dot(&squares, &values) / count,
            kurtosis: dot(&squares, &squares) / count,
        };
        Self { values, shape }
    }
}

/// The distribution of any predictor's score against one vector of residuals, if it has no effect.
pub struct ScoreTails {
    residuals: Standardized,
    /// It is tabulated when the first predictor needs it.
    cumulants: OnceLock<Cumulants>,
}

impl ScoreTails {
    pub fn new(residuals: &[f64]) -> Self {
        Self {
            residuals: Standardized::new(residuals),
            cumulants: OnceLock::new(),
        }
    }

    /// The factor, at most 1, that turns a predictor's z-score into the normal deviate with the
    /// same tail probability.
    pub fn deflation(&self, predictor: &[f64]) -> f64 {
        let predictor = Standardized::new(predictor);
        let root = (predictor.values.len() as f64).sqrt();
        let score = dot(&predictor.values, &self.residuals.values) / root;
        if self.is_nearly_normal(predictor.shape, score) {
            return 1.0;
        }

        // With these weights the score is positive, and has a variance of 1.
        let factor = score.signum() / root;
        let weights = Atoms::of(
            predictor
                .values
                .iter()
                .map(|value| value * factor)
                .collect(),
        );
        let cumulants = self
            .cumulants
            .get_or_init(|| Cumulants::of(&self.residuals.values));
        (deviate(cumulants, &weights, score.abs()) / score.abs()).clamp(0.0, 1.0)
    }

    /// Whether the normal distribution serves for this z-score of a predictor with this shape. It does
    /// if the score's third and fourth cumulants are too small to matter so far out.
    pub fn is_nearly_normal(&self, predictor: Shape, score: f64) -> bool {
        if score.abs() < LEAST_SCORE {
            return true;
        }

        let rows = self.residuals.values.len() as f64;
        let residuals = self.residuals.shape;
        let third = predictor.skewness * residuals.skewness / rows.sqrt();
        let fourth = predictor.kurtosis * (residuals.kurtosis - 3.0) / rows;
        (third * score).abs() / 3.0 + fourth.abs() * score * score / 12.0 < NEGLIGIBLE
    }

    /// If a few rows carry nearly all of a predictor's score, their number.
    pub fn few_rows(&self, predictor: &[f64]) -> Option<usize> {
        let predictor = Standardized::new(predictor);
        let score = dot(&predictor.values, &self.residuals.values);
        let pairs = predictor.values.iter().zip(&self.residuals.values);
        let mut shares: Vec<f64> = pairs
            .map(|(value, residual)| value * residual / score)
            .collect();
        shares.sort_unstable_by(|a, b| b.total_cmp(a));

        let most = FEW_ROWS
            .min((FEW_ROWS_SHARE * shares.len() as f64) as usize)
            .max(1);
        let mut carried = 0.0;
        for (rows, share) in (1..=most).zip(shares) {
            carried += share;
            if carried >= NEARLY_ALL {
                return Some(rows);
            }
        }
        None
    }
}

/// The normal deviate whose upper tail is that of Σwᵢrᵢ beyond `score`, by Barndorff-Nielsen's
/// formula.
fn deviate(cumulants: &Cumulants, weights: &Atoms, score: f64) -> f64 {
    let (tilt, at_saddle) = saddlepoint(cumulants, weights, score);
    let root = (2.0 * (tilt * score - at_saddle.value))
        .max(f64::MIN_POSITIVE)
        .sqrt();

    // Near the largest possible score the curvature vanishes. The floor makes the formula give
    // Chernoff's bound there, which always holds.
    let width = (tilt * at_saddle.curvature.sqrt()).max(1.0 / TAU.sqrt());
    root + (width / root).ln() / root
}

/// The tilt at which Σwᵢrᵢ has `score` as its mean, with the cumulant function there. Newton's
/// method is kept within a bracket.
fn saddlepoint(cumulants: &Cumulants, weights: &Atoms, score: f64) -> (f64, Derivatives) {
    let mut low = 0.0;
    let mut high = f64::INFINITY;
    let mut tilt = score;
    let mut here = cumulants.of_sum(weights, tilt);

    for _ in 0..MOST_NEWTON_STEPS {
        let shortfall = score - here.slope;
        if shortfall.abs() < NEWTON_TOLERANCE {
            break;
        }
        if shortfall > 0.0 {
            low = tilt;
        } else {
            high = tilt;
        }

        let newton = tilt + shortfall / here.curvature;
        let ceiling = high.min(2.0 * tilt);
        tilt = if low < newton && newton < ceiling {
            newton
        } else {
            0.5 * (low + ceiling)
        };
        here = cumulants.of_sum(weights, tilt);
    }
    (tilt, here)
}

#[cfg(test)]
mod tests {
    use rand::seq::SliceRandom;
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use statrs::distribution::{ContinuousCDF, DiscreteCDF, Hypergeometric, Normal};

    use super::*;

    const ROWS: usize = 1000;

    fn indicator(ones: std::ops::Range<usize>) -> Vec<f64> {
        (0..ROWS)
            .map(|row| f64::from(ones.contains(&row)))
            .collect()
    }

    fn score(predictor: &[f64], residuals: &[f64]) -> f64 {
        let product = dot(
            &Standardized::new(predictor).values,
            &Standardized::new(residuals).values,
        );
        product / (ROWS as f64).sqrt()
    }

    #[test]
    fn the_tail_of_a_two_by_two_table_is_near_the_exact_one() {
        let residuals = indicator(0..20);
        let tails = ScoreTails::new(&residuals);
        for (carriers, shared) in [(1, 1), (3, 2), (3, 3), (10, 3), (10, 5), (100, 9)] {
            let predictor = indicator(20 - shared..20 - shared + carriers);
            let raw = score(&predictor, &residuals);
            let deviate = raw * tails.deflation(&predictor);

            // A smooth tail should lie between those that include and exclude the count itself.
            let exact = Hypergeometric::new(ROWS as u64, 20, carriers as u64).unwrap();
            let inclusive = exact.sf(shared as u64 - 1);
            let ratio = Normal::standard().sf(deviate) / inclusive;
            assert!((0.1..3.0).contains(&ratio), "{carriers}, {shared}: {ratio}");
            assert!(Normal::standard().sf(raw) < 0.01 * inclusive);
        }
    }

    #[test]
    fn shuffled_rows_pass_a_limit_as_often_as_they_should() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let residuals: Vec<f64> = (0..ROWS).map(|_| rng.random::<f64>().powf(-0.5)).collect();
        let tails = ScoreTails::new(&residuals);
        let limit = Normal::standard().inverse_cdf(0.998);

        let mut predictor = indicator(0..12);
        let mut raw = 0;
        let mut calibrated = 0;
        for _ in 0..20_000 {
            predictor.shuffle(&mut rng);
            let score = score(&predictor, &residuals);
            if score > limit {
                raw += 1;
                calibrated += usize::from(score * tails.deflation(&predictor) > limit);
            }
        }
        // 40 are expected.
        assert!(
            raw > 200 && (10..=60).contains(&calibrated),
            "{raw}, {calibrated}"
        );
    }

    #[test]
    fn normal_residuals_and_a_common_predictor_change_nothing() {
        let quantile =
            |row: usize| Normal::standard().inverse_cdf((row as f64 + 0.5) / ROWS as f64);
        let residuals: Vec<f64> = (0..ROWS).map(quantile).collect();
        let predictor: Vec<f64> = (0..ROWS)
            .map(|row| f64::from(row % 2 == 0 || row > 850))
            .collect();

        let tails = ScoreTails::new(&residuals);
        assert!(score(&predictor, &residuals) > 5.0);
        assert!(tails.deflation(&predictor) > 0.99);
        assert_eq!(tails.few_rows(&predictor), None);
        assert_eq!(tails.few_rows(&indicator(996..1000)), Some(4));
    }
}
