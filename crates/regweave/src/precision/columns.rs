//! Block coordinate ascent on Σ = Ω⁻¹, a column at a time, for one connected component.
//!
//! A column's update regresses it on the others: by the lasso for the graphical lasso (Friedman,
//! Hastie and Tibshirani), by least squares on its neighbours for a given graph.

use faer::Mat;

use super::Precision;
use super::deferred::DeferredSymmetric;
use crate::error::Result;
use crate::linalg::{Cholesky, combine, dot, gram_lasso, largest, submatrix};
use crate::progress::Control;

/// What limits the off-diagonal of Ω.
pub(super) enum Rule {
    /// An L1 penalty of `weights[j] * weights[k]` on entry (j, k).
    Penalty(Vec<f64>),
    /// Zeros outside each node's neighbours.
    Neighbors(Vec<Vec<usize>>),
}

/// A node's regression on the others.
#[derive(Clone, Default)]
struct Node {
    members: Vec<usize>,
    weights: Vec<f64>,
}

pub(super) struct Component {
    /// With a unit diagonal.
    correlation: Mat<f64>,
    rule: Rule,
    sigma: DeferredSymmetric,
    nodes: Vec<Node>,
}

impl Component {
    /// `start` is an earlier Ω and its inverse, on the scale of `correlation`.
    pub fn new(correlation: Mat<f64>, rule: Rule, start: Option<(Mat<f64>, Mat<f64>)>) -> Self {
        let m = correlation.nrows();
        let mut nodes = vec![Node::default(); m];
        let mut sigma = correlation.clone();
        match &rule {
            Rule::Neighbors(neighbors) => {
                nodes
                    .iter_mut()
                    .zip(neighbors)
                    .for_each(|(node, members)| node.members.clone_from(members));
            }
            Rule::Penalty(weights) => {
                // Σ must start positive definite and within the penalty of S.
                let pairs = (0..m).flat_map(|j| (0..j).map(move |k| (j, k)));
                let share = pairs
                    .map(|(j, k)| weights[j] * weights[k] / correlation[(k, j)].abs())
                    .fold(1.0, f64::min);
                sigma = Mat::from_fn(m, m, |j, k| {
                    if j == k {
                        1.0
                    } else {
                        (1.0 - share) * correlation[(j, k)]
                    }
                });
                if let Some((omega, inverse)) = start {
                    for (j, node) in nodes.iter_mut().enumerate() {
                        node.members = (0..m).filter(|&k| k != j && omega[(k, j)] != 0.0).collect();
                        node.weights = node
                            .members
                            .iter()
                            .map(|&k| -omega[(k, j)] / omega[(j, j)])
                            .collect();
                    }
                    let near = Mat::from_fn(m, m, |j, k| {
                        let (center, reach) = (correlation[(j, k)], weights[j] * weights[k]);
                        if j == k {
                            1.0
                        } else {
                            inverse[(j, k)].clamp(center - reach, center + reach)
                        }
                    });
                    if Cholesky::new(near.clone()).is_some() {
                        sigma = near;
                    }
                }
            }
        }
        Self {
            correlation,
            rule,
            sigma: DeferredSymmetric::new(sigma),
            nodes,
        }
    }

    /// Ω, and whether its own inverse meets the optimality conditions.
    pub fn solve(mut self, control: Control<'_>) -> Result<(Mat<f64>, bool)> {
        let mut goal = control.tolerance / 2.0;
        let mut change = 0.1;
        for _ in 0..control.max_iterations {
            let inner = f64::max(change * 1e-2, goal * 1e-2);
            change = 0.0;
            for j in 0..self.nodes.len() {
                if j % 64 == 0 {
                    control.monitor.poll()?;
                }
                change = f64::max(change, self.update(j, inner));
            }
            self.sigma.refresh_all();
            if change <= goal {
                let omega = self.omega();
                let violation = Precision::new(omega.clone())
                    .map_or(f64::INFINITY, |found| self.violation(&found));
                if violation <= control.tolerance || change < 1e-15 {
                    return Ok((omega, violation <= control.tolerance));
                }
                goal = change * (0.5 * control.tolerance / violation).max(0.01);
            }
        }
        Ok((self.omega(), false))
    }

    /// Replaces row and column `j` of Σ, and returns the largest change.
    fn update(&mut self, j: usize, tolerance: f64) -> f64 {
        let (sigma, node, target) = (
            &mut self.sigma,
            &mut self.nodes[j],
            self.correlation.col_as_slice(j),
        );
        let fitted = |sigma: &Mat<f64>, node: &Node| {
            let mut column = vec![0.0; target.len()];
            let terms: Vec<_> = node
                .members
                .iter()
                .zip(&node.weights)
                .map(|(&k, &w)| (w, sigma.col_as_slice(k)))
                .collect();
            combine(&mut column, &terms);
            column
        };
        let mut column;
        match &self.rule {
            Rule::Neighbors(_) => {
                sigma.refresh(node.members.iter().copied());
                let Some(factor) = Cholesky::new(submatrix(&sigma.matrix, &node.members)) else {
                    return 0.0;
                };
                node.weights = node.members.iter().map(|&k| target[k]).collect();
                factor.solve(&mut node.weights);
                column = fitted(&sigma.matrix, node);
            }
            Rule::Penalty(scales) => loop {
                sigma.refresh(node.members.iter().copied());
                let gram = submatrix(&sigma.matrix, &node.members);
                let residual =
                    |(i, &k): (usize, &usize)| target[k] - dot(gram.col_as_slice(i), &node.weights);
                let mut correlations: Vec<f64> =
                    node.members.iter().enumerate().map(residual).collect();
                gram_lasso(
                    &gram,
                    &mut node.weights,
                    &mut correlations,
                    |i| scales[j] * scales[node.members[i]],
                    tolerance,
                );
                column = fitted(&sigma.matrix, node);
                let gaps = target
                    .iter()
                    .zip(&column)
                    .map(|(target, fitted)| (target - fitted).abs());
                let own = scales[j];
                let mut excess: Vec<f64> = gaps
                    .zip(scales)
                    .map(|(gap, scale)| gap - own * scale)
                    .collect();
                node.members
                    .iter()
                    .chain([&j])
                    .for_each(|&k| excess[k] = 0.0);
                if largest(&excess) <= tolerance {
                    (node.members, node.weights) = node
                        .members
                        .iter()
                        .zip(&node.weights)
                        .filter(|e| *e.1 != 0.0)
                        .unzip();
                    break;
                }
                let mut outside: Vec<usize> = (0..target.len())
                    .filter(|&k| excess[k] > tolerance)
                    .collect();
                outside.sort_by(|&a, &b| excess[b].total_cmp(&excess[a]));
                node.members
                    .extend(outside.iter().take(node.members.len().max(16)));
                node.weights.resize(node.members.len(), 0.0);
            },
        }
        column[j] = 1.0;
        sigma.replace(j, &column)
    }

    fn omega(&self) -> Mat<f64> {
        let m = self.nodes.len();
        let mut omega = Mat::zeros(m, m);
        for (j, node) in self.nodes.iter().enumerate() {
            let entries = || node.members.iter().copied().zip(&node.weights);
            let explained: f64 = entries()
                .map(|(k, weight)| weight * self.sigma.matrix[(k, j)])
                .sum();
            let diagonal = 1.0 / (1.0 - explained).max(f64::EPSILON);
            omega[(j, j)] = diagonal;
            for (k, weight) in entries() {
                omega[(j, k)] -= weight * diagonal / 2.0;
                omega[(k, j)] = omega[(j, k)];
            }
        }
        omega
    }

    fn violation(&self, precision: &Precision) -> f64 {
        let entry = |j: usize, k: usize| {
            let (gap, value) = (
                precision.inverse()[(k, j)] - self.correlation[(k, j)],
                precision.matrix()[(k, j)],
            );
            match &self.rule {
                _ if j == k => gap.abs(),
                Rule::Penalty(scales) if value == 0.0 => gap.abs() - scales[j] * scales[k],
                Rule::Penalty(scales) => (gap - (scales[j] * scales[k]).copysign(value)).abs(),
                Rule::Neighbors(_) if value == 0.0 => 0.0,
                Rule::Neighbors(_) => gap.abs(),
            }
        };
        (0..self.nodes.len())
            .flat_map(|j| (0..=j).map(move |k| entry(j, k)))
            .fold(0.0, f64::max)
    }
}
