//! Regressing each response on the others, without their covariance matrix.
//!
//! It works as the fit of W does. Each response has a short list of candidates. A pass multiplies
//! the residuals of those regressions by all the responses, a tile at a time, and proposes more.

use faer::Mat;
use faer::linalg::matmul::matmul;
use faer::{Accum, Par};

use super::covariance::Implicit;
use crate::error::Result;
use crate::linalg::{combine, dot, vectorized};
use crate::parallel::Parallel;
use crate::progress::Monitor;

/// The responses whose residuals share a product with all the others.
const TILE: usize = 192;

/// Later passes find little, since a neighbour that matters is seldom hidden three deep.
const MOST_PASSES: usize = 4;

/// The correlations that are compared with the limit at once.
const LANES: usize = 32;

/// One response's regression on its candidates.
pub(super) struct Neighborhood {
    /// The response itself, and then its candidates.
    pub members: Vec<usize>,
    /// The weight of each member. The first is 0.
    pub weights: Vec<f64>,
    /// What each member is worth to the regression, if the solver says so.
    pub gains: Vec<f64>,
}

/// A way to regress a response on some others.
pub(super) trait NodeSolver: Sync {
    /// The weights and the gains, given the covariance of the response and then its candidates.
    fn solve(&self, block: &Mat<f64>) -> (Vec<f64>, Vec<f64>);

    /// An outsider is worth trying if its covariance with the residuals exceeds this, in units of
    /// its [`scale`](Self::scale). `left` is the variance of the residuals.
    fn entry(&self, left: f64) -> f64;

    /// The unit of a response that has this variance.
    fn scale(&self, variance: f64) -> f64;

    /// The most candidates that a pass adds for one response.
    fn quota(&self) -> usize;
}

impl Neighborhood {
    fn alone(response: usize) -> Self {
        Self {
            members: vec![response],
            weights: vec![0.0],
            gains: vec![0.0],
        }
    }

    /// Adds candidates and solves again. Returns whether any of them was taken.
    pub fn extend(
        &mut self,
        new: &[usize],
        covariance: &Implicit,
        solver: &dyn NodeSolver,
    ) -> bool {
        let known = self.members.len();
        if !new.is_empty() {
            self.members.extend(new);
            (self.weights, self.gains) = solver.solve(&covariance.block(&self.members));
        }
        self.weights[known..].iter().any(|&weight| weight != 0.0)
    }

    /// The candidates that were taken, with their weights.
    pub fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        let all = self
            .members
            .iter()
            .copied()
            .zip(self.weights.iter().copied());
        all.filter(|&(_, weight)| weight != 0.0)
    }

    fn residuals(&self, covariance: &Implicit) -> Vec<f64> {
        let column = |k: usize| covariance.root.col_as_slice(k);
        let terms: Vec<_> = self.terms().map(|(k, w)| (-w, column(k))).collect();
        let mut residuals = column(self.members[0]).to_vec();
        combine(&mut residuals, &terms);
        residuals
    }
}

/// The regression of every response.
pub(super) fn neighborhoods(
    covariance: &Implicit,
    solver: &dyn NodeSolver,
    monitor: &Monitor<'_>,
) -> Result<Vec<Neighborhood>> {
    let screen = Screen::new(covariance, solver);
    let mut all: Vec<Neighborhood> = (0..covariance.root.ncols())
        .map(Neighborhood::alone)
        .collect();

    let mut open: Vec<&mut Neighborhood> = all.iter_mut().collect();
    for _ in 0..MOST_PASSES {
        let has_grown: Vec<Vec<bool>> = open.chunks_mut(TILE).try_par_map(|tile| {
            monitor.poll()?;
            Ok(screen.extend(tile))
        })?;

        let mut has_grown = has_grown.into_iter().flatten();
        open.retain(|_| has_grown.next() == Some(true));
    }
    Ok(all)
}

/// The responses in single precision, which is enough to propose candidates.
struct Screen<'a> {
    covariance: &'a Implicit,
    solver: &'a dyn NodeSolver,
    /// Each response in the solver's units, and then divided by `size` so that none overflows.
    columns: Mat<f32>,
    size: f64,
}

impl<'a> Screen<'a> {
    fn new(covariance: &'a Implicit, solver: &'a dyn NodeSolver) -> Self {
        let root = &covariance.root;
        let variances: Vec<f64> = (0..root.ncols()).map(|k| covariance.variance(k)).collect();
        let scales: Vec<f64> = variances.iter().map(|&own| solver.scale(own)).collect();
        let lengths = variances.iter().zip(&scales).map(|(v, s)| v.sqrt() / s);
        let size = lengths.fold(f64::MIN_POSITIVE, f64::max);

        Self {
            covariance,
            solver,
            columns: Mat::from_fn(root.nrows(), root.ncols(), |row, k| {
                (root[(row, k)] / (scales[k] * size)) as f32
            }),
            size,
        }
    }

    /// Gives each of these responses its next candidates. Returns whether each took any.
    fn extend(&self, tile: &mut [&mut Neighborhood]) -> Vec<bool> {
        let mut probes = Mat::zeros(self.columns.nrows(), tile.len());
        let mut limits = Vec::new();
        for (index, node) in tile.iter().enumerate() {
            let residuals = node.residuals(self.covariance);
            let left = dot(&residuals, &residuals) + self.covariance.added[node.members[0]];
            let length = left.sqrt().max(f64::MIN_POSITIVE);
            for (probe, value) in probes.col_as_slice_mut(index).iter_mut().zip(residuals) {
                *probe = (value / length) as f32;
            }
            limits.push((self.solver.entry(left) / (length * self.size)) as f32);
        }

        let mut products = Mat::zeros(self.columns.ncols(), tile.len());
        let others = self.columns.transpose();
        matmul(
            &mut products,
            Accum::Replace,
            others,
            &probes,
            1.0,
            Par::Seq,
        );

        let mut has_grown = Vec::new();
        for (index, (node, limit)) in tile.iter_mut().zip(limits).enumerate() {
            let products = products.col_as_slice_mut(index);
            for &member in &node.members {
                products[member] = 0.0;
            }
            let new = strongest(products, limit, self.solver.quota());
            has_grown.push(node.extend(&new, self.covariance, self.solver));
        }
        has_grown
    }
}

/// The indices of at most `quota` values that are the largest in size and exceed `limit`, in
/// ascending order.
fn strongest(values: &[f32], mut limit: f32, quota: usize) -> Vec<usize> {
    let trim = |found: &mut Vec<usize>| {
        found.sort_by(|&a, &b| values[b].abs().total_cmp(&values[a].abs()));
        found.truncate(quota);
    };

    let mut found = Vec::new();
    vectorized(
        #[inline(always)]
        || {
            for (chunk, lanes) in values.chunks(LANES).enumerate() {
                if !lanes.iter().fold(false, |any, v| any | (v.abs() > limit)) {
                    continue;
                }

                let above = (0..lanes.len()).filter(|&lane| lanes[lane].abs() > limit);
                found.extend(above.map(|lane| chunk * LANES + lane));
                if found.len() >= 2 * quota {
                    trim(&mut found);
                    limit = values[found[quota - 1]].abs();
                }
            }
        },
    );

    trim(&mut found);
    found.sort_unstable();
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_strongest_values_are_those_that_sorting_gives() {
        let values: Vec<f32> = (0..500)
            .map(|i| (i as f32 * 0.77).sin() * i as f32)
            .collect();
        for (limit, quota) in [(0.0, 1), (0.0, 7), (470.0, 30), (600.0, 3)] {
            let mut expected: Vec<usize> = (0..500).filter(|&i| values[i].abs() > limit).collect();
            expected.sort_by(|&a, &b| values[b].abs().total_cmp(&values[a].abs()));
            expected.truncate(quota);
            expected.sort_unstable();
            assert_eq!(strongest(&values, limit, quota), expected);
        }
    }
}
