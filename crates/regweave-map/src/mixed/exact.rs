//! The mixed model in the eigenvectors of the kinship, where the rows are independent.
//!
//! One decomposition serves all the responses, and a marker is rotated into it once. A missing row
//! is given a covariate of its own, which is exactly the same as leaving it out.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Accum, Mat, MatRef, Par};
use rayon::prelude::*;
use regweave_math::linalg::{Cholesky, cross_product, eigen_single};

use super::model::{Fit, Model, Subject};
use super::reml::best_ratio;
use crate::error::{Error, Result};
use crate::markers::Tile;
use crate::progress::Progress;
use crate::responses::Response;
use crate::single::{multiply, side_by_side, subtract_squares, to_double, to_single};

/// Added to the diagonal of the products of a response's own covariates, which have a length of at
/// most 1. They are dependent if a shared covariate varies only where the response is missing.
const LIFT: f64 = 1e-8;

/// The subjects that are fitted between two looks at the observer.
const BATCH: usize = 16;

/// ZZᵀ for the markers Z of these tiles. Only its lower triangle is filled.
pub(super) fn kernel(rows: usize, tiles: &[Tile]) -> Mat<f32> {
    let mut kernel = Mat::zeros(rows, rows);
    for tile in tiles {
        triangular::matmul(
            &mut kernel,
            BlockStructure::TriangularLower,
            Accum::Add,
            &tile.values,
            BlockStructure::Rectangular,
            tile.values.transpose(),
            BlockStructure::Rectangular,
            1.0,
            Par::Seq,
        );
    }
    kernel
}

/// The eigenvectors of a kinship. The shared covariates have been removed from them, so that a
/// vector's coordinates hold nothing of those.
struct Spectrum {
    /// They have a mean of 1 over the directions that the covariates leave.
    values: Vec<f64>,
    vectors: Mat<f32>,
}

impl Spectrum {
    fn new(kernel: &Mat<f32>, covariates: &[Vec<f64>]) -> Result<Self> {
        let rows = kernel.nrows();
        let (values, mut vectors) = eigen_single(kernel.as_ref())
            .ok_or_else(|| Error::Study("the kinship could not be decomposed".into()))?;

        let mut values = to_double(&values);
        let mean = values.iter().sum::<f64>() / (rows - covariates.len()) as f64;
        for value in &mut values {
            *value = if mean > 0.0 {
                value.max(0.0) / mean
            } else {
                0.0
            };
        }

        let covariates = side_by_side(rows, covariates);
        let slopes = multiply(covariates.transpose(), vectors.as_ref());
        matmul(
            &mut vectors,
            Accum::Add,
            &covariates,
            &slopes,
            -1.0,
            Par::Seq,
        );
        Ok(Self { values, vectors })
    }

    /// 1/√(1 + ρs) for each eigenvalue s, which gives every coordinate the variance of the noise.
    fn scales(&self, ratio: f64) -> Vec<f64> {
        self.values
            .iter()
            .map(|value| (1.0 + ratio * value).sqrt().recip())
            .collect()
    }

    /// The coordinates of a subject's own covariates, and in a last column those of its response.
    fn coordinates(&self, subject: &Subject<'_>) -> Mat<f64> {
        let Response {
            missing, values, ..
        } = subject.response;
        let rows = values.len();
        let length = (rows as f32).sqrt();
        let others = Mat::from_fn(rows, subject.fixed.len() + 1, |row, j| {
            match subject.fixed.get(j) {
                Some(marker) => marker[row] / length,
                None => values[row] as f32,
            }
        });
        let of_others = multiply(self.vectors.transpose(), others.as_ref());

        let mut coordinates = Mat::zeros(rows, missing.len() + others.ncols());
        for i in 0..rows {
            let of_gaps = missing.iter().map(|&row| self.vectors[(row, i)]);
            let all = of_gaps.chain(of_others.row(i).iter().copied());
            for (entry, value) in coordinates.row_mut(i).iter_mut().zip(all) {
                *entry = f64::from(value);
            }
        }
        coordinates
    }
}

/// A subject's coordinates at one ρ, where its noise is independent.
struct Whitened {
    scales: Vec<f64>,
    /// Its own covariates, and then its response.
    columns: Mat<f64>,
    /// The lower Cholesky factor of those columns' products. Its last diagonal entry is √(yᵀPy).
    factor: Mat<f64>,
}

impl Whitened {
    fn new(spectrum: &Spectrum, coordinates: &Mat<f64>, ratio: f64) -> Self {
        let scales = spectrum.scales(ratio);
        let mut columns = coordinates.clone();
        for j in 0..columns.ncols() {
            scale(columns.col_as_slice_mut(j), &scales);
        }

        let mut products = cross_product(columns.as_ref(), 1.0);
        for j in 0..products.ncols() {
            products[(j, j)] += LIFT;
        }
        let factor = Cholesky::lifted(&products).upper().transpose().to_owned();
        Self {
            scales,
            columns,
            factor,
        }
    }

    fn own_count(&self) -> usize {
        self.columns.ncols() - 1
    }

    /// −2 times the restricted log-likelihood, up to a constant, at the best noise variance.
    fn deviance(&self, degrees: f64) -> f64 {
        let own = self.own_count();
        let of_own: f64 = (0..own).map(|j| self.factor[(j, j)].ln()).sum();
        let of_rows: f64 = self.scales.iter().map(|scale| scale.ln()).sum();
        2.0 * (degrees * self.factor[(own, own)].ln() + of_own - of_rows)
    }

    /// The columns, made orthonormal in their order and then scaled once more. With the scales S,
    /// P is S² − QQᵀ for the covariates' columns Q, and the last column is Py / √(yᵀPy).
    fn into_weighted(mut self) -> Mat<f64> {
        let factor = self.factor.as_ref();
        solve_lower_triangular_in_place(factor, self.columns.as_mut().transpose_mut(), Par::Seq);
        for j in 0..self.columns.ncols() {
            scale(self.columns.col_as_slice_mut(j), &self.scales);
        }
        self.columns
    }
}

fn scale(values: &mut [f64], scales: &[f64]) {
    for (value, scale) in values.iter_mut().zip(scales) {
        *value *= scale;
    }
}

/// In the eigenvectors, a subject's P is diag(`weights`) − QQᵀ, where Q is `removed`.
struct Part {
    fit: Fit,
    weights: Vec<f32>,
    removed: Mat<f32>,
}

impl Part {
    fn new(spectrum: &Spectrum, subject: &Subject<'_>) -> Self {
        let coordinates = spectrum.coordinates(subject);
        let degrees = (subject.response.degrees - subject.fixed.len()) as f64;
        let start = subject.earlier.map_or(1.0, |fit| fit.ratio);
        let ratio = best_ratio(start, |ratio| {
            Whitened::new(spectrum, &coordinates, ratio).deviance(degrees)
        });

        let whitened = Whitened::new(spectrum, &coordinates, ratio);
        let own = whitened.own_count();
        let length = whitened.factor[(own, own)];
        let weights = whitened
            .scales
            .iter()
            .map(|scale| (scale * scale) as f32)
            .collect();
        let columns = whitened.into_weighted();

        let last = to_single((columns.subcols(own, 1) * length).as_ref());
        let weighted =
            to_double(multiply(spectrum.vectors.as_ref(), last.as_ref()).col_as_slice(0));
        let square = length * length;
        Self {
            fit: Fit {
                ratio,
                weighted,
                square,
                degrees,
                damping: 1.0,
            },
            weights,
            removed: to_single(columns.subcols(0, own)),
        }
    }
}

pub(super) struct Exact {
    vectors: Mat<f32>,
    parts: Vec<Part>,
    /// The weights of the null response.
    typical: Vec<f32>,
}

impl Exact {
    /// Only the lower triangle of `kernel` is read.
    pub fn new(
        kernel: &Mat<f32>,
        covariates: &[Vec<f64>],
        subjects: &[Subject<'_>],
        progress: &mut Progress<'_>,
    ) -> Result<Self> {
        let spectrum = Spectrum::new(kernel, covariates)?;
        let mut parts: Vec<Part> = Vec::new();
        for batch in subjects.chunks(BATCH) {
            progress.poll()?;
            parts.par_extend(
                batch
                    .par_iter()
                    .map(|subject| Part::new(&spectrum, subject)),
            );
        }

        let mut ranked: Vec<&Part> = parts.iter().collect();
        ranked.sort_by(|a, b| a.fit.ratio.total_cmp(&b.fit.ratio));
        let typical = ranked[ranked.len() / 2].weights.clone();
        Ok(Self {
            vectors: spectrum.vectors,
            parts,
            typical,
        })
    }
}

impl Model for Exact {
    fn fit(&self, subject: usize) -> &Fit {
        &self.parts[subject].fit
    }

    fn weigh(&self, subject: usize, marker: &[f32]) -> Vec<f64> {
        let Part {
            weights, removed, ..
        } = &self.parts[subject];
        let marker = MatRef::from_column_major_slice(marker, marker.len(), 1);
        let rotated = multiply(self.vectors.transpose(), marker);

        let mut weighted = Mat::from_fn(weights.len(), 1, |i, _| weights[i] * rotated[(i, 0)]);
        let slopes = multiply(removed.transpose(), rotated.as_ref());
        matmul(&mut weighted, Accum::Add, removed, &slopes, -1.0, Par::Seq);
        to_double(multiply(self.vectors.as_ref(), weighted.as_ref()).col_as_slice(0))
    }

    fn norms(&self, markers: &Mat<f32>, subjects: &[usize]) -> Mat<f32> {
        let rotated = multiply(self.vectors.transpose(), markers.as_ref());
        let squares = faer::zip!(&rotated).map(|faer::unzip!(value)| value * value);

        let mut weights = Mat::zeros(rotated.nrows(), subjects.len() + 1);
        let of_subjects = subjects.iter().map(|&subject| &self.parts[subject].weights);
        for (column, own) in of_subjects.chain([&self.typical]).enumerate() {
            weights.col_as_slice_mut(column).copy_from_slice(own);
        }

        let mut norms = multiply(squares.transpose(), weights.as_ref());
        for (column, &subject) in subjects.iter().enumerate() {
            let removed = multiply(rotated.transpose(), self.parts[subject].removed.as_ref());
            subtract_squares(norms.col_as_slice_mut(column), &removed);
        }
        norms
    }

    fn null_responses(&self, noise: &Mat<f32>) -> Mat<f32> {
        let scales: Vec<f32> = self.typical.iter().map(|weight| weight.sqrt()).collect();
        let scaled = Mat::from_fn(noise.nrows(), noise.ncols(), |i, j| {
            scales[i] * noise[(i, j)]
        });
        multiply(self.vectors.as_ref(), scaled.as_ref())
    }
}
