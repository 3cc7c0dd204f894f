//! The regression of one response on the others, from which its column of Σ follows.

use faer::Mat;

use super::deferred::DeferredSymmetric;
use crate::linalg::{Cholesky, combine, dot, gram_lasso, largest, submatrix};

/// A lasso's members may double at each round, or grow by this many if that is more.
const LEAST_GROWTH: usize = 16;

/// A node's regression on the others. Its Gram matrix is Σ, and its target is its column of S.
#[derive(Clone, Default)]
pub(super) struct Node {
    /// The nodes that it is regressed on.
    members: Vec<usize>,
    weights: Vec<f64>,
}

impl Node {
    /// A regression on these members that is yet to be fitted by least squares.
    pub fn new(members: Vec<usize>) -> Self {
        Self {
            members,
            weights: Vec::new(),
        }
    }

    /// The regression that `omega` implies for node `own`.
    pub fn from_precision(omega: &Mat<f64>, own: usize) -> Self {
        let members: Vec<usize> = (0..omega.nrows())
            .filter(|&k| k != own && omega[(k, own)] != 0.0)
            .collect();
        let weights = members
            .iter()
            .map(|&k| -omega[(k, own)] / omega[(own, own)])
            .collect();
        Self { members, weights }
    }

    /// Each member, with its weight.
    pub fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        self.members
            .iter()
            .copied()
            .zip(self.weights.iter().copied())
    }

    /// Fits the members by least squares, and returns the fitted column of Σ. Nothing changes if
    /// their Gram matrix is singular.
    pub fn fit_least_squares(
        &mut self,
        sigma: &mut DeferredSymmetric,
        target: &[f64],
    ) -> Option<Vec<f64>> {
        sigma.refresh(self.members.iter().copied());
        let factor = Cholesky::new(submatrix(&sigma.matrix, &self.members))?;

        self.weights = self.members.iter().map(|&k| target[k]).collect();
        factor.solve(&mut self.weights);
        Some(self.fitted(&sigma.matrix))
    }

    /// Fits the lasso of node `own` on all others, and returns the fitted column of Σ. The penalty
    /// on node k is `scales[own] * scales[k]`.
    pub fn fit_lasso(
        &mut self,
        sigma: &mut DeferredSymmetric,
        target: &[f64],
        own: usize,
        scales: &[f64],
        tolerance: f64,
    ) -> Vec<f64> {
        loop {
            sigma.refresh(self.members.iter().copied());
            self.solve_on_members(
                &sigma.matrix,
                target,
                |k| scales[own] * scales[k],
                tolerance,
            );

            let column = self.fitted(&sigma.matrix);
            let violations = self.outside_violations(&column, target, own, scales);
            if largest(&violations) <= tolerance {
                self.drop_zeros();
                return column;
            }
            self.admit_worst(&violations, tolerance);
        }
    }

    fn solve_on_members(
        &mut self,
        sigma: &Mat<f64>,
        target: &[f64],
        penalty: impl Fn(usize) -> f64,
        tolerance: f64,
    ) {
        let gram = submatrix(sigma, &self.members);
        let mut correlations: Vec<f64> = self
            .members
            .iter()
            .enumerate()
            .map(|(at, &k)| target[k] - dot(gram.col_as_slice(at), &self.weights))
            .collect();
        gram_lasso(
            &gram,
            &mut self.weights,
            &mut correlations,
            |at| penalty(self.members[at]),
            tolerance,
        );
    }

    /// Σ times the weights. The members' columns of `sigma` must be up to date.
    fn fitted(&self, sigma: &Mat<f64>) -> Vec<f64> {
        let terms: Vec<_> = self
            .terms()
            .map(|(k, weight)| (weight, sigma.col_as_slice(k)))
            .collect();
        let mut column = vec![0.0; sigma.nrows()];
        combine(&mut column, &terms);
        column
    }

    /// By how much each node's misfit exceeds its penalty. It is 0 for the members and for `own`.
    fn outside_violations(
        &self,
        fitted: &[f64],
        target: &[f64],
        own: usize,
        scales: &[f64],
    ) -> Vec<f64> {
        let own_scale = scales[own];
        let mut violations: Vec<f64> = target
            .iter()
            .zip(fitted)
            .zip(scales)
            .map(|((target, fitted), scale)| (target - fitted).abs() - own_scale * scale)
            .collect();

        violations[own] = 0.0;
        for &k in &self.members {
            violations[k] = 0.0;
        }
        violations
    }

    /// Makes members of the nodes with the largest violations, at a weight of zero.
    fn admit_worst(&mut self, violations: &[f64], tolerance: f64) {
        let mut violators: Vec<usize> = (0..violations.len())
            .filter(|&k| violations[k] > tolerance)
            .collect();
        violators.sort_by(|&a, &b| violations[b].total_cmp(&violations[a]));

        let room = self.members.len().max(LEAST_GROWTH);
        self.members.extend(violators.iter().take(room));
        self.weights.resize(self.members.len(), 0.0);
    }

    fn drop_zeros(&mut self) {
        let (members, weights) = self.terms().filter(|&(_, weight)| weight != 0.0).unzip();
        *self = Self { members, weights };
    }
}
