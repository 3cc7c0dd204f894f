//! Taking from each response the noise that distant responses predict.
//!
//! A ridge regression on all of them comes first, and then a few neighbours in the network. Nearby
//! responses are never used, because a cause that they share would leak through them.

use std::ops::Range;

use faer::Mat;
use rayon::prelude::*;
use regweave_math::linalg::{axpy, dot};

use super::fit::FirstFit;
use super::layout::{Layout, Stretch};
use super::ridge::Ridge;
use crate::single::{add_outer_products, multiply, to_double};

/// The responses that share their products with all the others.
const CHUNK: usize = 64;

/// At most this many of the strongest candidates are tried as a response's neighbours.
const MOST_NEIGHBOURS: usize = 10;

/// What is left of a vector is rounding if it is below this share of its sum of squares.
const ROUNDING: f64 = 1e-4;

/// The residuals of all the placed responses, from their first fits.
pub(super) struct Residuals<'a> {
    layout: &'a Layout<'a>,
    /// A column for each response, with a mean square of 1.
    values: Mat<f32>,
    /// The size that 1 has in each response.
    scales: Vec<f64>,
    /// The lower triangle of their outer products, if they are more than their rows.
    gram: Option<Mat<f32>>,
}

/// A response with less noise.
pub(super) struct Cleaned {
    /// Its fitted effects, plus what is left of its residuals. The covariates are still to be
    /// removed from it.
    pub target: Vec<f64>,
    /// The share of the residuals' variance that was removed.
    pub removed: f64,
}

impl<'a> Residuals<'a> {
    pub fn new(layout: &'a Layout<'a>, fits: Vec<FirstFit>) -> Self {
        let rows = layout.rows();
        let mut values = Mat::zeros(rows, fits.len());
        let mut scales = Vec::new();
        for (index, fit) in fits.into_iter().enumerate() {
            let own = match &fit.residuals {
                Some(residuals) => to_double(residuals),
                None => layout.placed[index].response.values.clone(),
            };

            let scale = (dot(&own, &own) / rows as f64).sqrt();
            for (value, own) in values.col_as_slice_mut(index).iter_mut().zip(own) {
                *value = (own / scale) as f32;
            }
            scales.push(scale);
        }

        let gram = (values.ncols() > rows).then(|| {
            let mut gram = Mat::zeros(rows, rows);
            add_outer_products(&mut gram, values.as_ref());
            gram
        });
        Self {
            layout,
            values,
            scales,
            gram,
        }
    }

    /// Each response of a stretch, or `None` if no response is distant from it.
    pub fn clean(&self, stretch: &Stretch) -> Option<Vec<Cleaned>> {
        let near = self.layout.near(stretch);
        let ridge = self.ridge_without(&near)?;
        let cleaner = Cleaner {
            residuals: self,
            norms: self.norms(&ridge),
            ridge,
            near,
        };

        let responses: Vec<usize> = stretch.responses.clone().collect();
        let chunks = responses.par_chunks(CHUNK);
        Some(chunks.flat_map(|chunk| cleaner.clean(chunk)).collect())
    }

    fn ridge_without(&self, near: &Range<usize>) -> Option<Ridge> {
        let rows = self.values.nrows();
        let count = self.values.ncols() - near.len();
        match &self.gram {
            _ if count == 0 => None,
            Some(whole) if count > rows => {
                let mut of_near = Mat::zeros(rows, rows);
                add_outer_products(&mut of_near, self.values.subcols(near.start, near.len()));
                Ridge::of_rows(&((whole - of_near) / count as f64))
            }
            _ => {
                let distant: Vec<usize> = self.distant_from(near).collect();
                Ridge::of_columns(&self.columns(&distant))
            }
        }
    }

    fn distant_from(&self, near: &Range<usize>) -> impl Iterator<Item = usize> {
        (0..near.start).chain(near.end..self.values.ncols())
    }

    fn columns(&self, responses: &[usize]) -> Mat<f32> {
        let mut columns = Mat::zeros(self.values.nrows(), responses.len());
        for (column, &response) in responses.iter().enumerate() {
            columns.col_mut(column).copy_from(self.values.col(response));
        }
        columns
    }

    /// rᵀPr of every response, for each penalty.
    fn norms(&self, ridge: &Ridge) -> Vec<Vec<f32>> {
        const WIDTH: usize = 256;
        let count = self.values.ncols();
        let lost_in_chunk = |chunk: usize| {
            let start = chunk * WIDTH;
            let mut parts = ridge.rotate(self.values.subcols(start, WIDTH.min(count - start)));
            for column in 0..parts.ncols() {
                for part in parts.col_as_slice_mut(column) {
                    *part *= *part;
                }
            }
            multiply(parts.transpose(), ridge.removed.as_ref())
        };
        let chunks = (0..count.div_ceil(WIDTH)).into_par_iter();
        let lost: Vec<Mat<f32>> = chunks.map(lost_in_chunk).collect();

        let rows = self.values.nrows() as f32;
        let of_penalty = |penalty: usize| {
            let lost = lost.iter().flat_map(|chunk| chunk.col_as_slice(penalty));
            lost.map(|lost| rows - lost).collect()
        };
        (0..ridge.removed.ncols()).map(of_penalty).collect()
    }
}

/// What the responses of one stretch share.
struct Cleaner<'a> {
    residuals: &'a Residuals<'a>,
    near: Range<usize>,
    ridge: Ridge,
    /// rᵀPr of every response, for each penalty.
    norms: Vec<Vec<f32>>,
}

/// What is left of one response's residuals r.
struct Remainder {
    penalty: usize,
    /// Pr, where P also removes the neighbours that have been chosen.
    values: Vec<f64>,
    /// rᵀPr.
    square: f64,
    /// The trace of P.
    trace: f64,
    /// The degrees of freedom of `square`.
    degrees: f64,
}

impl Cleaner<'_> {
    fn clean(&self, responses: &[usize]) -> Vec<Cleaned> {
        let layout = self.residuals.layout;
        let mut own = self.residuals.columns(responses);
        let parts = self.ridge.rotate(own.as_ref());

        let mut penalties = Vec::new();
        for (column, &index) in responses.iter().enumerate() {
            let parts = parts.col_as_slice(column);
            let square = layout.rows() as f64;
            let penalty = self.ridge.best_penalty(parts, square, layout.degrees());
            penalties.push(penalty);

            let missing = &layout.placed[index].response.missing;
            if !missing.is_empty() {
                self.ridge
                    .fill(own.col_as_slice_mut(column), parts, missing, penalty);
            }
        }

        let left = self.ridge.apply(own.as_ref(), &penalties);
        let scores = multiply(self.residuals.values.transpose(), left.as_ref());
        let clean_one = |(column, &index): (usize, &usize)| {
            let values = to_double(left.col_as_slice(column));
            let mut remainder = Remainder {
                penalty: penalties[column],
                square: dot(&values, &to_double(own.col_as_slice(column))),
                values,
                trace: self.ridge.trace(penalties[column], layout.degrees()),
                degrees: layout.placed[index].response.degrees as f64,
            };
            self.remove_neighbours(&mut remainder, scores.col_as_slice(column));
            self.cleaned(index, &remainder)
        };
        responses.iter().enumerate().map(clean_one).collect()
    }

    /// The χ² that a neighbour must exceed. The strongest of m unrelated responses has about 2 log m.
    fn entry(&self) -> f64 {
        let distant = self.residuals.values.ncols() - self.near.len();
        2.0 * (distant as f64).ln() + 2.0
    }

    /// The distant responses that could enter alone, the strongest first. `scores` are the products
    /// of the remainder with all the responses.
    fn candidates(&self, remainder: &Remainder, scores: &[f32]) -> Vec<usize> {
        let norms = &self.norms[remainder.penalty];
        let least = (self.entry() * remainder.square / remainder.degrees) as f32;
        let gain = |other: usize| scores[other].powi(2) / norms[other];

        let mut candidates: Vec<usize> = self
            .residuals
            .distant_from(&self.near)
            .filter(|&other| scores[other].powi(2) > least * norms[other])
            .collect();
        candidates.sort_by(|&a, &b| gain(b).total_cmp(&gain(a)));
        candidates.truncate(MOST_NEIGHBOURS);
        candidates
    }

    /// Regresses out each candidate in turn, if it can still enter given those before it.
    fn remove_neighbours(&self, remainder: &mut Remainder, scores: &[f32]) {
        let candidates = self.candidates(remainder, scores);
        let columns = self.residuals.columns(&candidates);
        let penalties = vec![remainder.penalty; candidates.len()];
        let weighted = self.ridge.apply(columns.as_ref(), &penalties);

        // A vector u for each neighbour, which changes P to P − uuᵀ.
        let mut chosen: Vec<Vec<f64>> = Vec::new();
        for column in 0..candidates.len() {
            let values = to_double(columns.col_as_slice(column));
            let mut probe = to_double(weighted.col_as_slice(column));
            let whole = dot(&probe, &values);
            for earlier in &chosen {
                axpy(&mut probe, -dot(earlier, &values), earlier);
            }

            let norm = dot(&probe, &values);
            let score = dot(&remainder.values, &values);
            let gain = score * score / norm;
            let is_strong = gain * remainder.degrees > self.entry() * remainder.square;
            let is_a_copy = gain > (1.0 - ROUNDING) * remainder.square;
            if !is_strong || is_a_copy || norm < ROUNDING * whole {
                continue;
            }

            axpy(&mut remainder.values, -score / norm, &probe);
            remainder.square -= gain;
            remainder.trace -= dot(&probe, &probe) / norm;
            remainder.degrees -= 1.0;
            chosen.push(probe.iter().map(|value| value / norm.sqrt()).collect());
        }
    }

    /// P shrinks an effect that was not fitted by its mean eigenvalue, so the remainder is divided by
    /// that. Effects then keep their units.
    fn cleaned(&self, index: usize, remainder: &Remainder) -> Cleaned {
        let layout = self.residuals.layout;
        let scale = self.residuals.scales[index];
        let gain = layout.degrees() / remainder.trace;
        let residuals = to_double(self.residuals.values.col_as_slice(index));

        let mut target = layout.placed[index].response.values.clone();
        axpy(&mut target, -scale, &residuals);
        axpy(&mut target, scale * gain, &remainder.values);

        let left = gain * gain * dot(&remainder.values, &remainder.values);
        Cleaned {
            target,
            removed: (1.0 - left / layout.rows() as f64).max(0.0),
        }
    }
}
