//! Block coordinate ascent on Σ = Ω⁻¹, a column at a time, for one connected component.
//!
//! A column's update regresses it on the others: by the lasso for the graphical lasso (Friedman,
//! Hastie and Tibshirani), by least squares on its neighbours for a given graph.

use faer::Mat;

use super::Precision;
use super::deferred::DeferredSymmetric;
use super::node::Node;
use crate::error::Result;
use crate::linalg::Cholesky;
use crate::progress::{Control, Monitor};

/// The change in Σ that stands for that of the sweep before the first.
const FIRST_CHANGE: f64 = 0.1;
/// A column's lasso is solved to this share of the last sweep's change, or of the goal.
const INNER_TOLERANCE_SHARE: f64 = 1e-2;
/// A change in Σ below this is rounding, so more sweeps would not help.
const STALLED: f64 = 1e-15;
/// After a failed check, the new goal is at least this share of the last change.
const LEAST_GOAL_SHARE: f64 = 0.01;
/// The columns that are updated between two polls of the monitor.
const POLL_INTERVAL: usize = 64;

/// What limits the off-diagonal of Ω.
pub(super) enum Rule {
    /// An L1 penalty of `scales[j] * scales[k]` on entry (j, k).
    Penalty(Vec<f64>),
    /// Zeros outside each node's neighbours.
    Neighbors(Vec<Vec<usize>>),
}

/// An earlier solution, on the scale of correlations.
pub(super) struct WarmStart {
    pub omega: Mat<f64>,
    pub sigma: Mat<f64>,
}

pub(super) struct Solved {
    pub omega: Mat<f64>,
    /// Whether the inverse of `omega` meets the optimality conditions.
    pub converged: bool,
}

pub(super) struct Component {
    /// With a unit diagonal.
    correlation: Mat<f64>,
    rule: Rule,
    sigma: DeferredSymmetric,
    nodes: Vec<Node>,
}

impl Component {
    /// Only a penalty makes use of `start`.
    pub fn new(correlation: Mat<f64>, rule: Rule, start: Option<WarmStart>) -> Self {
        let m = correlation.nrows();
        let nodes = match (&rule, &start) {
            (Rule::Neighbors(neighbors), _) => neighbors.iter().cloned().map(Node::new).collect(),
            (Rule::Penalty(_), Some(start)) => (0..m)
                .map(|j| Node::from_precision(&start.omega, j))
                .collect(),
            (Rule::Penalty(_), None) => vec![Node::default(); m],
        };

        // Under a penalty, Σ must start positive definite and within that penalty of S.
        let sigma = match &rule {
            Rule::Neighbors(_) => correlation.clone(),
            Rule::Penalty(scales) => start
                .and_then(|start| warm_sigma(&correlation, scales, &start.sigma))
                .unwrap_or_else(|| cold_sigma(&correlation, scales)),
        };

        Self {
            correlation,
            rule,
            sigma: DeferredSymmetric::new(sigma),
            nodes,
        }
    }

    /// Sweeps until Σ settles, and then checks Ω. If the check fails, Σ must settle further.
    pub fn solve(mut self, control: Control<'_>) -> Result<Solved> {
        let mut goal = control.tolerance / 2.0;
        let mut change = FIRST_CHANGE;

        for _ in 0..control.max_iterations {
            let inner_tolerance =
                f64::max(change * INNER_TOLERANCE_SHARE, goal * INNER_TOLERANCE_SHARE);
            change = self.sweep(inner_tolerance, control.monitor)?;

            if change <= goal {
                let omega = self.omega();
                let violation = self.violation(&omega);
                let converged = violation <= control.tolerance;
                if converged || change < STALLED {
                    return Ok(Solved { omega, converged });
                }
                // If the violation falls in step with the change, this brings it to half the tolerance.
                goal = change * (0.5 * control.tolerance / violation).max(LEAST_GOAL_SHARE);
            }
        }
        Ok(Solved {
            omega: self.omega(),
            converged: false,
        })
    }

    /// Updates every column of Σ, and returns the largest change.
    fn sweep(&mut self, tolerance: f64, monitor: &Monitor<'_>) -> Result<f64> {
        let mut change = 0.0;
        for j in 0..self.nodes.len() {
            if j % POLL_INTERVAL == 0 {
                monitor.poll()?;
            }
            change = f64::max(change, self.update(j, tolerance));
        }
        self.sigma.refresh_all();
        Ok(change)
    }

    /// Replaces row and column `j` of Σ, and returns the largest change.
    fn update(&mut self, j: usize, tolerance: f64) -> f64 {
        let node = &mut self.nodes[j];
        let target = self.correlation.col_as_slice(j);
        let fitted = match &self.rule {
            Rule::Neighbors(_) => node.fit_least_squares(&mut self.sigma, target),
            Rule::Penalty(scales) => {
                Some(node.fit_lasso(&mut self.sigma, target, j, scales, tolerance))
            }
        };
        let Some(mut column) = fitted else {
            return 0.0;
        };

        column[j] = 1.0;
        self.sigma.replace(j, &column)
    }

    /// The Ω of the nodes' regressions. An entry is the mean of what its two ends make of it.
    fn omega(&self) -> Mat<f64> {
        let m = self.nodes.len();
        let mut omega = Mat::zeros(m, m);
        for (j, node) in self.nodes.iter().enumerate() {
            let explained: f64 = node
                .terms()
                .map(|(k, weight)| weight * self.sigma.matrix[(k, j)])
                .sum();
            let diagonal = 1.0 / (1.0 - explained).max(f64::EPSILON);

            omega[(j, j)] = diagonal;
            for (k, weight) in node.terms() {
                omega[(j, k)] -= weight * diagonal / 2.0;
                omega[(k, j)] = omega[(j, k)];
            }
        }
        omega
    }

    /// The largest violation of the optimality conditions. It is infinite unless `omega` is positive definite.
    fn violation(&self, omega: &Mat<f64>) -> f64 {
        let Some(precision) = Precision::new(omega.clone()) else {
            return f64::INFINITY;
        };
        (0..self.nodes.len())
            .flat_map(|j| (0..=j).map(move |k| (j, k)))
            .map(|(j, k)| self.violation_at(&precision, j, k))
            .fold(0.0, f64::max)
    }

    #[inline]
    fn violation_at(&self, precision: &Precision, j: usize, k: usize) -> f64 {
        let misfit = precision.inverse()[(k, j)] - self.correlation[(k, j)];
        let value = precision.matrix()[(k, j)];
        match &self.rule {
            _ if j == k => misfit.abs(),
            Rule::Penalty(scales) if value == 0.0 => misfit.abs() - scales[j] * scales[k],
            Rule::Penalty(scales) => (misfit - (scales[j] * scales[k]).copysign(value)).abs(),
            Rule::Neighbors(_) if value == 0.0 => 0.0,
            Rule::Neighbors(_) => misfit.abs(),
        }
    }
}

/// The correlations, shrunk towards the identity as far as every entry's penalty allows.
fn cold_sigma(correlation: &Mat<f64>, scales: &[f64]) -> Mat<f64> {
    let m = correlation.nrows();
    let shrinkage = (0..m)
        .flat_map(|j| (0..j).map(move |k| (j, k)))
        .map(|(j, k)| scales[j] * scales[k] / correlation[(k, j)].abs())
        .fold(1.0, f64::min);

    Mat::from_fn(m, m, |j, k| {
        if j == k {
            1.0
        } else {
            (1.0 - shrinkage) * correlation[(j, k)]
        }
    })
}

/// An `earlier` Σ, moved to within the penalty of the correlations, if it stays positive definite.
fn warm_sigma(correlation: &Mat<f64>, scales: &[f64], earlier: &Mat<f64>) -> Option<Mat<f64>> {
    let m = correlation.nrows();
    let sigma = Mat::from_fn(m, m, |j, k| {
        if j == k {
            return 1.0;
        }
        let center = correlation[(j, k)];
        let penalty = scales[j] * scales[k];
        earlier[(j, k)].clamp(center - penalty, center + penalty)
    });

    let is_positive_definite = Cholesky::new(sigma.clone()).is_some();
    is_positive_definite.then_some(sigma)
}
