//! A pass over an X of very few predictors.
//!
//! The usual pass copies the residuals in single precision. That copy could be larger than such an X,
//! so here the gradients are computed directly.

use super::Sample;
use super::proposals::{BestProposals, Proposal};
use super::screen::Request;
use crate::linalg::dot;

/// The most predictors of a narrow X.
const MAX_PREDICTORS: usize = 8;

/// A bound is raised by this share, for the rounding of the gradient that a solver will compute.
const SLACK: f64 = 1e-9;

impl Sample<'_> {
    /// What [`screen`](super::Data::screen) gives, if X is narrow.
    pub(super) fn screen_narrow(&self, requests: &[Request]) -> Option<Vec<Vec<Proposal>>> {
        if self.data.predictors() > MAX_PREDICTORS {
            return None;
        }

        let mut lists: Vec<BestProposals> = requests
            .iter()
            .map(|request| BestProposals::new(request.threshold, request.limit))
            .collect();
        for predictor in self.varying_predictors() {
            let mut values = self.data.design.values(predictor).to_vec();
            self.subtract_mean(&mut values);
            let spread = if self.data.standardize {
                self.deviation(predictor)
            } else {
                1.0
            };
            let factor = (1.0 + SLACK) / (spread * self.size());

            for (list, request) in lists.iter_mut().zip(requests) {
                let bound = dot(&values, &request.residual).abs() * factor;
                if bound >= list.floor() && !request.known.contains(&predictor) {
                    list.push(Proposal { predictor, bound });
                }
            }
        }
        Some(
            lists
                .into_iter()
                .map(|list| list.merge([].iter()))
                .collect(),
        )
    }
}
