//! Choosing edges by how much each lowers the likelihood's objective.

use std::cmp::Ordering;

use faer::Mat;
use rayon::prelude::*;

use super::covariance::{Covariance, Implicit};
use super::neighborhoods::{Neighborhood, NodeSolver, neighborhoods};
use crate::error::Result;
use crate::linalg::SubsetFit;
use crate::parallel::Parallel;
use crate::progress::Monitor;

/// A response is regressed on at most one other for this many rows.
const ROWS_PER_NEIGHBOR: f64 = 3.0;
/// The largest share of a loss that one edge is taken to remove. It keeps the logarithm finite.
const LARGEST_SHARE: f64 = 1.0 - 1e-9;

/// The candidates that a pass adds for a response, unless a large budget needs more.
const QUOTA: usize = 12;
/// A candidate's correlation understates its gain when it resembles a neighbour. So this share of
/// the correlation that is worth the price is enough to propose it.
const NEAR: f64 = 0.6;

/// Pairs (j, k) with j < k, in ascending order.
pub(crate) type Graph = Vec<(usize, usize)>;

/// The edges whose gain exceeds the penalty of the extended BIC (γ = ½). With a `budget`, that many
/// edges of largest gain instead.
///
/// Each response is regressed on the others by best-subset search. An edge's gain is the mean of
/// the falls in log residual variance that it brings to its two ends.
pub(crate) fn select_graph(
    covariance: &Covariance,
    rows: f64,
    budget: Option<usize>,
    monitor: &Monitor<'_>,
) -> Result<Graph> {
    let m = covariance.len();
    let search = BestSubset {
        price: (rows.ln() + 2.0 * (m as f64).ln()) / rows,
        max_degree: (rows / ROWS_PER_NEIGHBOR) as usize,
        budget_per_node: budget.map_or(0, |budget| budget.min(m * m) / m),
    };
    let least = if budget.is_some() { 0.0 } else { search.price };
    let mut edges = match covariance {
        Covariance::Whole(matrix) => search.among_all(matrix, least),
        Covariance::Implicit(implicit) => search.among_candidates(implicit, budget, monitor)?,
    };
    edges.retain(|edge| edge.gain > least);

    if let Some(budget) = budget
        && budget < edges.len()
    {
        edges.select_nth_unstable_by(budget, Edge::best_first);
        edges.truncate(budget);
    }
    let mut graph: Graph = edges.iter().map(|edge| edge.ends).collect();
    graph.sort_unstable();
    Ok(graph)
}

struct Edge {
    ends: (usize, usize),
    gain: f64,
}

impl Edge {
    fn best_first(a: &Self, b: &Self) -> Ordering {
        b.gain.total_cmp(&a.gain).then(a.ends.cmp(&b.ends))
    }
}

/// The regression of a response on the others that are worth a price.
struct BestSubset {
    price: f64,
    max_degree: usize,
    budget_per_node: usize,
}

impl BestSubset {
    /// The pairs that gain more than `least`.
    fn among_all(&self, covariance: &Mat<f64>, least: f64) -> Vec<Edge> {
        let m = covariance.nrows();
        let gains: Vec<Vec<f64>> =
            (0..m).par_map(|j| gains_of(&self.fit(covariance, j), covariance[(j, j)]));

        let pairs = (0..m).flat_map(|j| (j + 1..m).map(move |k| (j, k)));
        let edges = pairs.map(|(j, k)| Edge {
            ends: (j, k),
            gain: (gains[j][k] + gains[k][j]) / 2.0,
        });
        edges.filter(|edge| edge.gain > least).collect()
    }

    /// The pairs that either end has as a candidate. Each end is asked about every pair that could
    /// be chosen.
    fn among_candidates(
        &self,
        covariance: &Implicit,
        budget: Option<usize>,
        monitor: &Monitor<'_>,
    ) -> Result<Vec<Edge>> {
        if budget == Some(0) {
            return Ok(Vec::new());
        }
        let mut nodes = neighborhoods(covariance, self, monitor)?;

        // Half of a pair's gain comes from each end, so one end must offer half of what it needs.
        let mut offers = pairs_of(&nodes);
        offers.sort_by(Edge::best_first);
        let worthy = offers.partition_point(|edge| edge.gain > self.price / 2.0);
        offers.truncate(worthy.max(budget.unwrap_or(0).saturating_mul(2)));

        let mut asked = vec![Vec::new(); nodes.len()];
        for (j, k) in offers.iter().map(|edge| edge.ends) {
            asked[j].push(k);
            asked[k].push(j);
        }
        nodes.iter_mut().zip(asked).par_for_each(|(node, mut new)| {
            new.retain(|other| !node.members.contains(other));
            new.truncate(self.max_degree + self.quota());
            node.extend(&new, covariance, self);
        });
        Ok(pairs_of(&nodes))
    }

    fn fit<'a>(&self, covariance: &'a Mat<f64>, response: usize) -> SubsetFit<'a> {
        let target = covariance.col_as_slice(response).to_vec();
        let mut subset = SubsetFit::new(covariance, target, covariance[(response, response)]);
        subset.exclude(response);
        subset.select(self.price, self.max_degree);
        subset
    }
}

impl NodeSolver for BestSubset {
    fn solve(&self, block: &Mat<f64>) -> (Vec<f64>, Vec<f64>) {
        let subset = self.fit(block, 0);
        (subset.weights(), gains_of(&subset, block[(0, 0)]))
    }

    fn entry(&self, left: f64) -> f64 {
        if self.budget_per_node > QUOTA / 4 {
            return 0.0;
        }
        NEAR * (-left * (-self.price).exp_m1()).sqrt()
    }

    fn scale(&self, variance: f64) -> f64 {
        variance.sqrt()
    }

    fn quota(&self) -> usize {
        QUOTA.max(4 * self.budget_per_node)
    }
}

/// Every pair of a response and a candidate. An end that lacks the other adds nothing to its gain.
fn pairs_of(nodes: &[Neighborhood]) -> Vec<Edge> {
    let mut halves = Vec::new();
    for (j, node) in nodes.iter().enumerate() {
        for (&k, gain) in node.members.iter().zip(&node.gains).skip(1) {
            halves.push(Edge {
                ends: (j.min(k), j.max(k)),
                gain: gain / 2.0,
            });
        }
    }
    halves.par_sort_by_key(|half| half.ends);

    let pairs = halves.chunk_by(|a, b| a.ends == b.ends).map(|pair| Edge {
        ends: pair[0].ends,
        gain: pair.iter().map(|half| half.gain).sum(),
    });
    pairs.collect()
}

/// The fall in the log residual variance that each column brings, beside the rest of the `subset`.
/// `variance` is that of its response.
fn gains_of(subset: &SubsetFit<'_>, variance: f64) -> Vec<f64> {
    let loss = subset.loss.max(f64::EPSILON * variance);

    // An outsider is worth what adding it would gain, and a member what dropping it would cost.
    let mut gains: Vec<f64> = (0..subset.columns())
        .map(|k| {
            let share = (subset.gain(k) / loss).min(LARGEST_SHARE);
            -(-share).ln_1p()
        })
        .collect();
    for (k, cost) in subset.costs() {
        gains[k] = (cost / loss).ln_1p();
    }
    gains
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use super::*;
    use crate::linalg::Cholesky;

    #[test]
    fn a_chain_gets_no_edge_between_its_ends() {
        let covariance = faer::mat![[1.0, 0.5, 0.4], [0.5, 1.0, 0.8], [0.4, 0.8, 1.0]];
        let implicit = Implicit {
            root: Cholesky::lifted(&covariance).upper(),
            added: vec![0.0; 3],
        };
        let monitor = Monitor::new(&|_| ControlFlow::Continue(()));

        for covariance in [
            Covariance::Whole(covariance),
            Covariance::Implicit(implicit),
        ] {
            let graph = |budget| select_graph(&covariance, 100.0, budget, &monitor).unwrap();
            assert_eq!(graph(None), [(0, 1), (1, 2)]);
            assert_eq!(graph(Some(1)), [(1, 2)]);
        }
    }
}
