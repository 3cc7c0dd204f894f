//! A second estimate of the backgrounds, from the principal components of the responses.
//!
//! Related responses often share a background, which then shows more clearly in a combination of them than in
//! any one. Neither estimate is the better on all data, and their mean predicts better than either.

use faer::Mat;
use rayon::prelude::*;

use super::background::shared_prior;
use super::response::Response;
use super::spectrum::Spectrum;
use crate::error::Result;
use crate::linalg::{cross_product, dot, eigen, product};
use crate::options::Options;
use crate::progress::Control;

/// The principal components of what the single effects leave of the responses.
pub(super) struct Components<'s> {
    /// The places of the responses that take part: those with a background and without gaps.
    pub members: Vec<usize>,
    /// Each component, with a background and no effects.
    pub responses: Vec<Response<'s>>,
    /// What turns components back into members. It has a row for each component and a column for each member.
    pub loadings: Mat<f64>,
}

impl<'s> Components<'s> {
    /// `None` if fewer than two responses can take part, or if the options ask for independent responses.
    pub fn new(
        spectrum: &'s Spectrum<'s>,
        options: &'s Options,
        control: Control<'_>,
        responses: &[Response<'s>],
    ) -> Result<Option<Self>> {
        let length = |at: usize| dot(&responses[at].residual, &responses[at].residual).sqrt();
        let takes_part = |&at: &usize| {
            let whitening = &responses[at].whitening;
            whitening.level.ratio > 0.0 && !whitening.has_gaps() && length(at) > 0.0
        };
        let members: Vec<usize> = (0..responses.len()).filter(takes_part).collect();
        if members.len() < 2 || options.edges == Some(0) {
            return Ok(None);
        }
        let lengths: Vec<f64> = members.iter().map(|&at| length(at)).collect();
        let scaled = Mat::from_fn(spectrum.len(), members.len(), |i, at| {
            responses[members[at]].residual[i] / lengths[at]
        });
        let Some((values, vectors)) = eigen(cross_product(scaled.as_ref(), 1.0).as_ref()) else {
            return Ok(None);
        };
        let count = values.iter().take_while(|&&value| value > 1e-9).count();
        let scores = product(scaled.as_ref(), vectors.subcols(0, count));
        // The components differ by construction, so they do not share an estimated prior.
        let prior = shared_prior(&spectrum.levels, &[]);
        let fit = |at: usize| {
            control.monitor.poll()?;
            let mut component = Response::new(spectrum, options, scores.col_as_slice(at), &[]);
            component.weigh_backgrounds();
            component.choose_background(&prior);
            Ok(component)
        };
        let responses = (0..count).into_par_iter().map(fit).collect::<Result<_>>()?;
        let loadings = Mat::from_fn(count, members.len(), |component, at| {
            vectors[(at, component)] * lengths[at]
        });
        Ok(Some(Self {
            members,
            responses,
            loadings,
        }))
    }

    /// Replaces each member's column of `own` by its mean with what the components give. `of_components` has the
    /// same quantity for each component, and `column` says where a response's column is.
    pub fn average(
        &self,
        of_components: &Mat<f64>,
        own: &mut Mat<f64>,
        column: impl Fn(usize) -> usize,
    ) {
        let shared = product(of_components.as_ref(), self.loadings.as_ref());
        for (at, &member) in self.members.iter().enumerate() {
            let pairs = own
                .col_as_slice_mut(column(member))
                .iter_mut()
                .zip(shared.col_as_slice(at));
            pairs.for_each(|(own, shared)| *own = 0.5 * (*own + shared));
        }
    }
}
