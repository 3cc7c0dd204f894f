//! Finding the selected predictors that have an exact duplicate.

use super::{Regression, Scope};
use crate::linalg::Gram;
use crate::parallel::Parallel;

/// A correlation of this size is perfect but for rounding.
const PERFECT: f64 = 1.0 - 1e-12;
/// Two predictors whose correlation is perfect have correlations with any third vector that differ
/// by less than this in size.
const ALIKE: f64 = 1e-5;

impl Regression<'_> {
    /// The selected predictors that have an exact duplicate. Duplicates have equal gradients, so they
    /// always enter a working set together.
    pub fn duplicates(&self) -> Vec<usize> {
        let mut found = (0..self.len()).par_map(|k| self.duplicates_of(k)).concat();
        found.sort_unstable();
        found.dedup();
        found
    }

    fn duplicates_of(&self, k: usize) -> Vec<usize> {
        let response = &self.responses[k];
        let set = &*response.set;

        // Comparing the members' correlations with the target spares most columns of the Gram matrix.
        let mut target = response.target.to_vec();
        self.sample.restrict(&mut target, 1.0);
        let margin = ALIKE * self.sample.mean_square(&target).sqrt();
        let covariances = self.correlations(k, target, Scope::All);
        let marks: Vec<f64> = covariances
            .iter()
            .zip(&set.variances)
            .map(|(covariance, variance)| covariance.abs() / variance.sqrt())
            .collect();
        let has_lookalike =
            |&i: &usize| (0..set.len()).any(|j| j != i && (marks[i] - marks[j]).abs() <= margin);

        let gram = response.open_gram(self.sample);
        response
            .support()
            .filter(has_lookalike)
            .filter(|&i| has_duplicate(gram.column(i), &set.variances, i))
            .map(|i| set.predictors[i])
            .collect()
    }
}

/// Whether another member of a working set is perfectly correlated with member `i`, which has this
/// `column` of the Gram matrix.
fn has_duplicate(column: &[f64], variances: &[f64], i: usize) -> bool {
    (0..column.len())
        .filter(|&j| j != i)
        .any(|j| column[j].abs() > PERFECT * variances[i].sqrt() * variances[j].sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_duplicate_may_differ_in_sign_and_scale() {
        let gram = [[1.0, -2.0, 0.9], [-2.0, 4.0, -1.8], [0.9, -1.8, 1.0]];
        assert_eq!(
            [0, 1, 2].map(|i| has_duplicate(&gram[i], &[1.0, 4.0, 1.0], i)),
            [true, true, false]
        );
    }
}
