//! From the windows' evidence to p-values and q-values.

/// Beyond this many of the highest null values, their share comes from a curve and not from a count.
const FEWEST_COUNTED: usize = 30;

/// The share of responses without a cause is estimated from the p-values above this (Storey, 2002).
const NULL_FROM: f64 = 0.5;

/// With fewer responses than this, that share is too uncertain, and is taken to be 1.
const FEWEST_FOR_SHARE: usize = 100;

/// The log Bayes factors that pure noise gives.
pub(super) struct NullEvidence {
    /// The highest first.
    values: Vec<f32>,
}

impl NullEvidence {
    /// There must be more than [`FEWEST_COUNTED`] values.
    pub fn new(mut values: Vec<f32>) -> Self {
        values.sort_unstable_by(|a, b| b.total_cmp(a));
        Self { values }
    }

    /// The probability that noise gives this much evidence. It is never 0.
    pub fn p_value(&self, evidence: f64) -> f64 {
        let share = |count: usize| (count + 1) as f64 / (self.values.len() + 1) as f64;
        let above = self
            .values
            .partition_point(|&value| f64::from(value) >= evidence);
        if above >= FEWEST_COUNTED {
            return share(above);
        }

        // A Bayes factor has a mean of 1 under the null, so far out its tail falls at least as fast
        // as its inverse. The curve takes that slowest fall, from the last value that is counted.
        let anchor = f64::from(self.values[FEWEST_COUNTED - 1]);
        (share(FEWEST_COUNTED) * (anchor - evidence).exp()).max(f64::MIN_POSITIVE)
    }
}

/// Storey's q-value of each p-value.
pub(super) fn q_values(p_values: &[f64]) -> Vec<f64> {
    let count = p_values.len() as f64;
    let large = p_values.iter().filter(|&&p| p > NULL_FROM).count();
    let nulls = if p_values.len() < FEWEST_FOR_SHARE {
        count
    } else {
        count.min((large + 1) as f64 / (1.0 - NULL_FROM))
    };

    let mut order: Vec<usize> = (0..p_values.len()).collect();
    order.sort_by(|&a, &b| p_values[a].total_cmp(&p_values[b]));

    let mut q_values = vec![0.0; order.len()];
    let mut least: f64 = 1.0;
    for (rank, &index) in order.iter().enumerate().rev() {
        least = least.min(p_values[index] * nulls / (rank + 1) as f64);
        q_values[index] = least.max(f64::MIN_POSITIVE);
    }
    q_values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn p_values_follow_an_exponential_null_beyond_its_largest_value() {
        let quantiles = (1..10_000).map(|rank| -(rank as f32 / 10_000.0).ln());
        let null = NullEvidence::new(quantiles.collect());

        for evidence in [0.5, 3.0, 5.9, 12.0, 300.0] {
            let ratio = null.p_value(evidence) / (-evidence).exp();
            assert!((1.0..1.05).contains(&ratio), "{evidence}: {ratio}");
        }
        assert_eq!(null.p_value(-1.0), 1.0);
        assert!(null.p_value(5_000.0) > 0.0);
    }

    #[test]
    fn a_few_q_values_are_those_of_benjamini_and_hochberg() {
        let q = q_values(&[0.04, 0.01, 0.9, 0.035]);
        let expected = [0.16 / 3.0, 0.04, 0.9, 0.16 / 3.0];
        assert!(q.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12));
    }

    #[test]
    fn many_q_values_allow_for_the_responses_that_have_a_cause() {
        let mut p_values = vec![0.001; 300];
        p_values.extend((1..=100).map(|rank| f64::from(rank) / 100.0));
        assert!((q_values(&p_values)[0] - 0.001 * 102.0 / 300.0).abs() < 1e-12);
    }
}
