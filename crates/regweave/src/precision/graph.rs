//! Choosing edges by how much each lowers the likelihood's objective.

use faer::Mat;
use rayon::prelude::*;

use crate::linalg::SubsetFit;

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
    let max_degree = (rows / 3.0) as usize;
    let search = |j: usize| {
        let mut subset = SubsetFit::new(
            covariance,
            covariance.col_as_slice(j).to_vec(),
            covariance[(j, j)],
        );
        subset.exclude(j);
        subset.select(price, max_degree);
        let loss = subset.loss.max(f64::EPSILON * covariance[(j, j)]);
        let mut gains: Vec<f64> = (0..m)
            .map(|k| -(-(subset.gain(k) / loss).min(1.0 - 1e-9)).ln_1p())
            .collect();
        subset
            .costs()
            .for_each(|(k, cost)| gains[k] = (cost / loss).ln_1p());
        gains
    };
    let gains: Vec<Vec<f64>> = (0..m).into_par_iter().map(search).collect();
    let gain = |&(j, k): &(usize, usize)| (gains[j][k] + gains[k][j]) / 2.0;
    let least = if budget.is_some() { 0.0 } else { price };
    let mut graph: Graph = (0..m)
        .flat_map(|j| (j + 1..m).map(move |k| (j, k)))
        .filter(|edge| gain(edge) > least)
        .collect();
    if let Some(budget) = budget.filter(|&budget| budget < graph.len()) {
        graph.select_nth_unstable_by(budget, |a, b| gain(b).total_cmp(&gain(a)).then(a.cmp(b)));
        graph.truncate(budget);
        graph.sort_unstable();
    }
    graph
}
