//! Ω from each response's own regression on its neighbours.
//!
//! The likelihood needs the inverse of a whole connected part of the network, which for thousands of
//! responses costs too much. Each row of Ω is also one regression, and these are cheap. They are made
//! symmetric, and then positive definite.

use faer::Mat;

use super::covariance::Implicit;
use super::lanczos::Spectrum;
use super::neighborhoods::{NodeSolver, neighborhoods};
use super::sparse::SparsePrecision;
use crate::error::Result;
use crate::linalg::{SubsetFit, dot, gram_lasso};
use crate::parallel::Parallel;
use crate::progress::Control;

/// With its diagonal scaled to 1, Ω is given a least eigenvalue of at least this.
const LEAST_EIGENVALUE: f64 = 0.01;

/// A response keeps at least this share of its variance beside its neighbours.
const LEAST_LEFT: f64 = 1e-10;

/// The candidates that a pass adds to a lasso.
const LASSO_QUOTA: usize = 16;

/// The regression of one response on the others.
struct Row {
    /// The neighbours, with their weights.
    terms: Vec<(usize, f64)>,
    /// The variance that they leave.
    left: f64,
}

/// The Ω of one connected part, which has these `members` and the edges of `pattern` among them.
pub(super) fn least_squares(
    covariance: &Implicit,
    members: &[usize],
    pattern: &SparsePrecision,
) -> SparsePrecision {
    let columns = pattern.columns();
    let rows = columns.iter().enumerate().par_map(|(own, column)| {
        let mut local = vec![own];
        local.extend(column.iter().map(|&(k, _)| k).filter(|&k| k != own));
        Row::least_squares(covariance, members, local)
    });
    join(&rows)
}

impl Row {
    /// Regresses the first of `local` on the rest, which are all indices of `members`. A neighbour
    /// that the earlier ones determine gets no weight.
    fn least_squares(covariance: &Implicit, members: &[usize], local: Vec<usize>) -> Self {
        let members: Vec<usize> = local.iter().map(|&index| members[index]).collect();
        let block = covariance.block(&members);
        let variance = block[(0, 0)];

        let mut fit = SubsetFit::new(&block, block.col_as_slice(0).to_vec(), variance);
        for index in 1..members.len() {
            if fit.can_enter(index) {
                fit.add(index);
            }
        }
        Self {
            terms: local.into_iter().zip(fit.weights()).skip(1).collect(),
            left: fit.loss.max(LEAST_LEFT * variance),
        }
    }
}

/// The Ω of these rows, which are those of all the responses in order.
fn join(rows: &[Row]) -> SparsePrecision {
    // The two ends of an edge each give its partial correlation.
    let mut ends = Vec::new();
    for (j, row) in rows.iter().enumerate() {
        for &(k, weight) in &row.terms {
            let correlation = weight * (rows[k].left / row.left).sqrt();
            ends.push((j.min(k), j.max(k), -correlation));
        }
    }
    ends.sort_by_key(|&(j, k, _)| (j, k));

    let mut omega = SparsePrecision::independent(&vec![1.0; rows.len()]);
    for of_edge in ends.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        let (j, k, first) = of_edge[0];
        let value = compromise(first, of_edge.get(1).map_or(0.0, |second| second.2));
        if value != 0.0 {
            omega.entries.push((j, k, value));
        }
    }
    omega.entries.sort_by_key(|&(j, k, _)| (j, k));

    let scales: Vec<f64> = rows.iter().map(|row| row.left.sqrt().recip()).collect();
    made_definite(&omega).scaled(&scales)
}

/// The geometric mean where the two agree in sign. It does not depend on the estimates of the
/// variances, and leaves Ω much nearer to positive definite than the plain mean does.
fn compromise(a: f64, b: f64) -> f64 {
    if a * b > 0.0 {
        (a * b).sqrt().copysign(a)
    } else {
        (a + b) / 2.0
    }
}

/// The matrix with its edges shrunk, in each connected part that is not safely positive definite.
pub(crate) fn made_definite(omega: &SparsePrecision) -> SparsePrecision {
    let parts: Vec<_> = omega.with_unit_diagonal().parts().collect();
    let shares: Vec<f64> = parts.iter().par_map(|(_, part)| {
        let least = Spectrum::of(part).least();
        ((1.0 - LEAST_EIGENVALUE) / (1.0 - least).max(0.0)).min(1.0)
    });

    let mut share_of = vec![1.0; omega.len()];
    for ((members, _), share) in parts.iter().zip(shares) {
        for &k in members {
            share_of[k] = share;
        }
    }

    let mut shrunk = omega.clone();
    for (j, k, value) in &mut shrunk.entries {
        if j != k {
            *value *= share_of[*k];
        }
    }
    shrunk
}

/// The lasso of each response on the others, at the penalty of a graphical lasso.
struct NodeLasso {
    lambda: f64,
    tolerance: f64,
}

impl NodeSolver for NodeLasso {
    fn solve(&self, block: &Mat<f64>) -> (Vec<f64>, Vec<f64>) {
        let mut weights = vec![0.0; block.nrows()];
        let mut correlations = block.col_as_slice(0).to_vec();
        let penalty = |index: usize| if index == 0 { f64::MAX } else { self.lambda };
        let tolerance = self.tolerance * block[(0, 0)];
        gram_lasso(block, &mut weights, &mut correlations, penalty, tolerance);
        (weights, Vec::new())
    }

    fn entry(&self, _: f64) -> f64 {
        self.lambda
    }

    fn scale(&self, _: f64) -> f64 {
        1.0
    }

    fn quota(&self) -> usize {
        LASSO_QUOTA
    }
}

/// What stands for the graphical lasso (Meinshausen and Bühlmann, 2006).
pub(super) fn lasso(
    covariance: &Implicit,
    lambda: f64,
    control: Control<'_>,
) -> Result<SparsePrecision> {
    let variances: Vec<f64> = (0..covariance.root.ncols())
        .map(|k| covariance.variance(k))
        .collect();
    if variances.iter().all(|&variance| variance <= lambda) {
        return Ok(SparsePrecision::independent(&variances));
    }

    let tolerance = control.tolerance;
    let nodes = neighborhoods(
        covariance,
        &NodeLasso { lambda, tolerance },
        control.monitor,
    )?;
    let rows = nodes.iter().zip(variances).par_map(|(node, variance)| {
        let own = covariance.root.col_as_slice(node.members[0]);
        // As in the graphical lasso, each covariance is shrunk by the penalty.
        let explained: f64 = node
            .terms()
            .map(|(k, w)| w * dot(own, covariance.root.col_as_slice(k)) - lambda * w.abs())
            .sum();
        Row {
            terms: node.terms().collect(),
            left: (variance - explained).max(LEAST_LEFT * variance),
        }
    });
    Ok(join(&rows))
}
