//! What the steps of a fit hand on to each other.

use faer::Mat;

use crate::methods::Solution;
use crate::precision::SparsePrecision;

/// A solution with its network, in the user's units.
pub(super) struct Outcome {
    /// Its own dense Ω has been taken out.
    pub solution: Solution,
    pub network: SparsePrecision,
    /// A row for each response, and a column for each hidden factor.
    pub loadings: Mat<f64>,
}

impl Outcome {
    /// A method's own answer, which has no hidden factors.
    pub fn of(mut solution: Solution) -> Self {
        let precision = std::mem::replace(&mut solution.precision, Mat::new());
        Self {
            network: SparsePrecision::of(&precision),
            loadings: Mat::zeros(solution.residuals.ncols(), 0),
            solution,
        }
    }

    /// The pairs of responses that are joined.
    pub fn edges(&self) -> Vec<(usize, usize)> {
        let pairs = self.network.entries.iter().map(|&(j, k, _)| (j, k));
        pairs.filter(|(j, k)| j != k).collect()
    }
}
