//! A response's working set: its candidate predictors, and their scales.

use faer::Mat;

/// The few predictors on which a solver iterates, between passes over all of X.
#[derive(Default)]
pub(crate) struct WorkingSet {
    pub predictors: Vec<usize>,
    /// For each predictor, the factor that scales its column for the solvers.
    pub factors: Vec<f64>,
    /// For each predictor, the variance of that column on the training rows.
    pub variances: Vec<f64>,
    /// XᵀX/n on the training rows. Only the set of all the predictors has it, which many responses share.
    pub complete_gram: Option<Mat<f64>>,
}

impl WorkingSet {
    pub fn len(&self) -> usize {
        self.predictors.len()
    }

    /// Whether no predictor is left outside.
    pub fn is_complete(&self) -> bool {
        self.complete_gram.is_some()
    }

    /// The set of these members of other sets, which must all be from one sample.
    pub fn of_members(members: &[(&Self, usize)]) -> Self {
        Self {
            predictors: members.iter().map(|&(set, i)| set.predictors[i]).collect(),
            factors: members.iter().map(|&(set, i)| set.factors[i]).collect(),
            variances: members.iter().map(|&(set, i)| set.variances[i]).collect(),
            complete_gram: None,
        }
    }
}
