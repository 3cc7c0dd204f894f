//! Choosing edges by how much each lowers the likelihood's objective.

use faer::Mat;
use rayon::prelude::*;

use crate::linalg::SubsetFit;

/// A response is regressed on at most one other for this many rows.
const ROWS_PER_NEIGHBOR: f64 = 3.0;
/// The largest share of a loss that one edge is taken to remove. It keeps the logarithm finite.
const LARGEST_SHARE: f64 = 1.0 - 1e-9;

/// Pairs (j, k) with j < k, in ascending order.
pub(crate) type Graph = Vec<(usize, usize)>;

/// The edges whose gain exceeds the penalty of the extended BIC (γ = ½). With a `budget`, that many
/// edges of largest gain instead.
///
/// Each response is regressed on the others by best-subset search. An edge's gain is the mean of
/// the falls in log residual variance that it brings to its two ends.
pub(crate) fn select_graph(covariance: &Mat<f64>, rows: f64, budget: Option<usize>) -> Graph {
    let m = covariance.nrows();
    let price = (rows.ln() + 2.0 * (m as f64).ln()) / rows;
    let max_degree = (rows / ROWS_PER_NEIGHBOR) as usize;
    let gains: Vec<Vec<f64>> = (0..m)
        .into_par_iter()
        .map(|j| gains_at(covariance, j, price, max_degree))
        .collect();
    let gain = |&(j, k): &(usize, usize)| (gains[j][k] + gains[k][j]) / 2.0;

    let least = if budget.is_some() { 0.0 } else { price };
    let mut graph: Graph = (0..m)
        .flat_map(|j| (j + 1..m).map(move |k| (j, k)))
        .filter(|edge| gain(edge) > least)
        .collect();

    if let Some(budget) = budget
        && budget < graph.len()
    {
        graph.select_nth_unstable_by(budget, |a, b| gain(b).total_cmp(&gain(a)).then(a.cmp(b)));
        graph.truncate(budget);
        graph.sort_unstable();
    }
    graph
}

/// The fall in the log residual variance of `response` that each other response brings, beside
/// the rest of its best subset.
fn gains_at(covariance: &Mat<f64>, response: usize, price: f64, max_degree: usize) -> Vec<f64> {
    let variance = covariance[(response, response)];
    let mut subset = SubsetFit::new(
        covariance,
        covariance.col_as_slice(response).to_vec(),
        variance,
    );
    subset.exclude(response);
    subset.select(price, max_degree);
    let loss = subset.loss.max(f64::EPSILON * variance);

    // An outsider is worth what adding it would gain, and a member what dropping it would cost.
    let mut gains: Vec<f64> = (0..covariance.nrows())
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
    use super::*;

    #[test]
    fn a_chain_gets_no_edge_between_its_ends() {
        let covariance = faer::mat![[1.0, 0.5, 0.4], [0.5, 1.0, 0.8], [0.4, 0.8, 1.0]];
        assert_eq!(select_graph(&covariance, 100.0, None), [(0, 1), (1, 2)]);
        assert_eq!(select_graph(&covariance, 100.0, Some(1)), [(1, 2)]);
    }
}
