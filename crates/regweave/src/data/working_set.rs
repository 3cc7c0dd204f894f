//! A response's working set: its candidate predictors and their Gram matrix.

use faer::Mat;

/// The few predictors on which a solver iterates, between passes over all of X.
pub(crate) struct WorkingSet {
    pub predictors: Vec<usize>,
    /// For each predictor, the factor that scales its column for the solvers.
    pub factors: Vec<f64>,
    /// XᵀX/n on the training rows.
    pub gram: Mat<f64>,
    /// Whether no predictor is left outside.
    pub is_complete: bool,
}

impl WorkingSet {
    pub fn empty() -> Self {
        Self {
            predictors: Vec::new(),
            factors: Vec::new(),
            gram: Mat::new(),
            is_complete: false,
        }
    }

    pub fn len(&self) -> usize {
        self.predictors.len()
    }
}
