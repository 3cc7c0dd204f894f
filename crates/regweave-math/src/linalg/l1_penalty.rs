//! The lasso's penalty, and the optimality conditions by which both of its solvers stop.

pub(super) struct L1Penalty {
    /// For each column, the multiplier of its weight's absolute value.
    pub strengths: Vec<f64>,
    /// For each column, one over its spread, or 0 if it has none.
    inverse_spreads: Vec<f64>,
}

impl L1Penalty {
    /// `variances` is the diagonal of the Gram matrix.
    pub fn new(strength: impl Fn(usize) -> f64, variances: &[f64]) -> Self {
        Self {
            strengths: (0..variances.len()).map(strength).collect(),
            inverse_spreads: variances.iter().copied().map(inverse_spread).collect(),
        }
    }

    /// How far a column is from its optimality condition, per unit of its spread.
    ///
    /// The correlation of a column with the residual must be within the penalty if its weight is
    /// zero. Otherwise it must equal the penalty, with the sign of the weight.
    #[inline]
    pub fn violation(&self, column: usize, weight: f64, correlation: f64) -> f64 {
        excess(weight, correlation, self.strengths[column]) * self.inverse_spreads[column]
    }

    /// The first column from `start` on whose violation exceeds `goal`.
    #[inline(always)]
    pub fn next_violator(
        &self,
        mut start: usize,
        weights: &[f64],
        correlations: &[f64],
        goal: f64,
    ) -> Option<usize> {
        /// The columns that are tested at once, without a branch for each.
        const RUN: usize = 8;

        // The correlations have just been written, and a vector that straddles two writes must wait for both.
        let violates = |&i: &usize| self.violation(i, weights[i], correlations[i]) > goal;
        let first_run = start.next_multiple_of(RUN).min(weights.len());
        if let Some(column) = (start..first_run).find(violates) {
            return Some(column);
        }

        start = first_run;
        while start + RUN <= weights.len() {
            let weights = &weights[start..start + RUN];
            let correlations = &correlations[start..start + RUN];
            let strengths = &self.strengths[start..start + RUN];
            let inverse_spreads = &self.inverse_spreads[start..start + RUN];

            let mut violators = 0_u32;
            for i in 0..RUN {
                let violation =
                    excess(weights[i], correlations[i], strengths[i]) * inverse_spreads[i];
                violators |= u32::from(violation > goal) << i;
            }
            if violators != 0 {
                return Some(start + violators.trailing_zeros() as usize);
            }
            start += RUN;
        }
        (start..weights.len()).find(violates)
    }
}

#[inline(always)]
fn excess(weight: f64, correlation: f64, strength: f64) -> f64 {
    if weight == 0.0 {
        correlation.abs() - strength
    } else {
        (correlation - strength.copysign(weight)).abs()
    }
}

#[inline]
fn inverse_spread(variance: f64) -> f64 {
    if variance > 0.0 {
        1.0 / variance.sqrt()
    } else {
        0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn violations_are_per_unit_of_spread() {
        let penalty = L1Penalty::new(|_| 1.0, &[4.0, 0.0]);

        assert!(penalty.violation(0, 0.0, 0.5) < 0.0);
        assert_eq!(penalty.violation(0, 0.0, -2.0), 0.5);
        assert_eq!(penalty.violation(0, -3.0, -1.0), 0.0);
        assert_eq!(penalty.violation(0, -3.0, 1.0), 1.0);
        assert_eq!(penalty.violation(1, 0.0, 9.0), 0.0);
    }
}
