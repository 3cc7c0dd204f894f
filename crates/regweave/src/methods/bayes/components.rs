//! A second estimate of the backgrounds, from the principal components of the responses.
//!
//! Related responses often share a background, which then shows more clearly in a combination of
//! them than in any one. Neither estimate is the better on all data, and their mean predicts better
//! than either.

use faer::Mat;

use super::response::Response;
use super::settings::Settings;
use crate::background::{Spectrum, shared_prior};
use crate::error::Result;
use crate::linalg::{cross_product, dot, eigen, product};
use crate::parallel::Parallel;
use crate::progress::Control;

/// A component with a smaller eigenvalue is only rounding.
const NEGLIGIBLE: f64 = 1e-9;

/// The members whose shared backgrounds are held at a time.
const BATCH: usize = 64;

/// The principal components of what the single effects leave of the responses.
pub(super) struct Components<'s> {
    /// The indices of the responses that take part: those with a background and without gaps.
    members: Vec<usize>,
    /// Each component, with a background and no effects.
    pub responses: Vec<Response<'s>>,
    /// What turns components back into members. It has a row for each component and a column for
    /// each member.
    loadings: Mat<f64>,
}

impl<'s> Components<'s> {
    /// `None` if fewer than two responses can take part, or if they are to be fitted apart.
    pub fn new(
        spectrum: &'s Spectrum<'s>,
        settings: Settings,
        control: Control<'_>,
        responses: &[Response<'s>],
    ) -> Result<Option<Self>> {
        let members: Vec<usize> = (0..responses.len())
            .filter(|&index| takes_part(&responses[index]))
            .collect();
        if members.len() < 2 || !settings.is_joint {
            return Ok(None);
        }

        let lengths: Vec<f64> = members
            .iter()
            .map(|&index| length(&responses[index]))
            .collect();
        let scaled = Mat::from_fn(spectrum.len(), members.len(), |i, member| {
            responses[members[member]].residual[i] / lengths[member]
        });
        let Some(vectors) = right_singular(&scaled) else {
            return Ok(None);
        };

        let count = vectors.ncols();
        let scores = product(scaled.as_ref(), vectors.as_ref());
        Ok(Some(Self {
            responses: fit_backgrounds(spectrum, control, &scores)?,
            loadings: Mat::from_fn(count, members.len(), |component, member| {
                vectors[(member, component)] * lengths[member]
            }),
            members,
        }))
    }

    /// Replaces each member's column of `own` by its mean with what the components give.
    /// `of_components` has the same quantity for each component, and `column_of` says where the
    /// response with a given index is in `own`.
    pub fn average(
        &self,
        of_components: &Mat<f64>,
        own: &mut Mat<f64>,
        column_of: impl Fn(usize) -> usize,
    ) {
        for (index, members) in self.members.chunks(BATCH).enumerate() {
            let loadings = self.loadings.subcols(index * BATCH, members.len());
            let shared = product(of_components.as_ref(), loadings);
            for (at, &member) in members.iter().enumerate() {
                let own = own.col_as_slice_mut(column_of(member));
                for (own, shared) in own.iter_mut().zip(shared.col_as_slice(at)) {
                    *own = 0.5 * (*own + shared);
                }
            }
        }
    }
}

/// The eigenvectors of AᵀA whose eigenvalues are more than rounding. If A is wide, they come from
/// those of the smaller AAᵀ.
fn right_singular(a: &Mat<f64>) -> Option<Mat<f64>> {
    let is_wide = a.ncols() > a.nrows();
    let tall = if is_wide { a.transpose() } else { a.as_ref() };
    let (values, mut vectors) = eigen(cross_product(tall, 1.0).as_ref())?;
    let count = values.partition_point(|&value| value > NEGLIGIBLE);
    vectors.truncate(vectors.nrows(), count);
    if !is_wide {
        return Some(vectors);
    }

    for (mut vector, value) in vectors.col_iter_mut().zip(values) {
        vector /= value.sqrt();
    }
    Some(product(tall, vectors.as_ref()))
}

fn takes_part(response: &Response<'_>) -> bool {
    response.whitening.has_background() && !response.whitening.has_gaps() && length(response) > 0.0
}

fn length(response: &Response<'_>) -> f64 {
    dot(&response.residual, &response.residual).sqrt()
}

/// Each column of `scores`, with its background.
fn fit_backgrounds<'s>(
    spectrum: &'s Spectrum<'s>,
    control: Control<'_>,
    scores: &Mat<f64>,
) -> Result<Vec<Response<'s>>> {
    // The components differ by construction, so they do not share an estimated prior.
    let prior = shared_prior(&spectrum.levels, &[]);

    (0..scores.ncols()).try_par_map(|index| {
        control.monitor.poll()?;
        let values = scores.col_as_slice(index);
        let mut component = Response::new(spectrum, Settings::RIDGE, values, &[]);
        component.weigh_backgrounds();
        component.choose_background(&prior)?;
        Ok(component)
    })
}
