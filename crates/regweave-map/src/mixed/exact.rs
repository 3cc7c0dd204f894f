//! The mixed model in the eigenvectors of the kinship, where the rows are independent.
//!
//! One decomposition serves all the responses, and a marker is rotated into it once. A missing row
//! is given a covariate of its own, which is exactly the same as leaving it out.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use rayon::prelude::*;
use regweave_math::linalg::{Cholesky, cross_product, eigen_single};

use super::model::{Fit, Model, Subject};
use super::reml::best_ratio;
use crate::error::{Error, Result};
use crate::markers::Tile;
use crate::progress::Progress;
use crate::responses::Response;
use crate::single::{
    add_outer_products, converted, multiply, side_by_side, subtract_squares, to_double,
};

/// A response's own covariates are dependent if a shared covariate varies only where the response is
/// missing. They have a length of at most 1, and this is added to the diagonal of their products.
const LIFT: f64 = 1e-8;

/// The search for ρ works in single precision, where the diagonal must also grow by this share.
const SINGLE_LIFT: f64 = 1e-5;

/// The subjects that are fitted between two looks at the observer.
const BATCH: usize = 16;

/// ZZᵀ for the markers Z of these tiles. Only its lower triangle is filled.
pub(super) fn kernel(rows: usize, tiles: &[Tile]) -> Mat<f32> {
    let mut kernel = Mat::zeros(rows, rows);
    for tile in tiles {
        add_outer_products(&mut kernel, tile.values.as_ref());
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

    /// The coordinates of a subject's own covariates, each as a row, and in a last row those of its
    /// response.
    fn coordinates(&self, subject: &Subject<'_>) -> Mat<f32> {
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
        let of_others = multiply(others.transpose(), self.vectors.as_ref());

        let mut coordinates = Mat::zeros(missing.len() + others.ncols(), rows);
        for i in 0..rows {
            let vector = self.vectors.col_as_slice(i);
            let (of_gaps, rest) = coordinates.col_as_slice_mut(i).split_at_mut(missing.len());
            for (entry, &row) in of_gaps.iter_mut().zip(missing) {
                *entry = vector[row];
            }
            rest.copy_from_slice(of_others.col_as_slice(i));
        }
        coordinates
    }

    /// −2 times the restricted log-likelihood of a subject with these `coordinates`, up to a
    /// constant, at the noise variance that suits it best.
    fn deviance(&self, coordinates: &Mat<f32>, degrees: f64, ratio: f64) -> f64 {
        let scales = self.scales(ratio);
        let count = coordinates.nrows();
        let mut products = Mat::zeros(count, count);
        let mut whitened = coordinates.clone();
        scale_columns(&mut whitened, &scales);
        add_outer_products(&mut products, whitened.as_ref());

        let products = Mat::from_fn(count, count, |i, j| {
            let product = f64::from(products[(i.max(j), i.min(j))]);
            if i == j {
                product * (1.0 + SINGLE_LIFT) + LIFT
            } else {
                product
            }
        });
        let factor = Cholesky::lifted(&products);

        // The square of the factor's last entry is yᵀPy, which its determinant already counts once.
        let of_rows: f64 = scales.iter().map(|scale| scale.ln()).sum();
        factor.log_det() + 2.0 * ((degrees - 1.0) * factor.last().ln() - of_rows)
    }
}

fn scale_columns(coordinates: &mut Mat<f32>, scales: &[f64]) {
    for (i, &scale) in scales.iter().enumerate() {
        let scale = scale as f32;
        for value in coordinates.col_as_slice_mut(i) {
            *value *= scale;
        }
    }
}

/// In the eigenvectors, a subject's P is diag(`weights`) − QᵀQ, where Q is `removed`.
struct Part {
    fit: Fit,
    weights: Vec<f32>,
    removed: Mat<f32>,
}

impl Part {
    fn new(spectrum: &Spectrum, subject: &Subject<'_>) -> Self {
        let mut coordinates = spectrum.coordinates(subject);
        let degrees = (subject.response.degrees - subject.fixed.len()) as f64;
        let start = subject.earlier.map_or(1.0, |fit| fit.ratio);
        let ratio = best_ratio(start, |ratio| {
            spectrum.deviance(&coordinates, degrees, ratio)
        });

        // The whitened rows are made orthonormal in their order, so that the last becomes the
        // response's residuals, divided by their length.
        let scales = spectrum.scales(ratio);
        scale_columns(&mut coordinates, &scales);
        let mut whitened = converted(&coordinates, f64::from);
        let mut products = cross_product(whitened.transpose(), 1.0);
        for j in 0..products.ncols() {
            products[(j, j)] += LIFT;
        }
        let factor = Cholesky::lifted(&products);
        factor.solve_lower(whitened.as_mut());

        let mut removed = converted(&whitened, |value| value as f32);
        scale_columns(&mut removed, &scales);
        let own = removed.nrows() - 1;
        let length = factor.last();
        let last = removed.subrows(own, 1).transpose() * length;
        removed.truncate(own, scales.len());

        let weighted =
            to_double(multiply(spectrum.vectors.as_ref(), last.as_ref()).col_as_slice(0));
        Self {
            fit: Fit {
                ratio,
                weighted,
                square: length * length,
                degrees,
                damping: 1.0,
            },
            weights: scales.iter().map(|scale| (scale * scale) as f32).collect(),
            removed,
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

    /// The coordinates of some markers. With a row for each, later products need not rearrange them.
    fn rotate(&self, markers: &Mat<f32>) -> Mat<f32> {
        multiply(markers.transpose(), self.vectors.as_ref())
    }

    /// The norms that the `rotated` markers would have if no subject had gaps or own covariates.
    fn complete_norms(&self, mut rotated: Mat<f32>, subjects: &[usize]) -> Mat<f32> {
        for i in 0..rotated.ncols() {
            for value in rotated.col_as_slice_mut(i) {
                *value *= *value;
            }
        }

        let mut weights = Mat::zeros(rotated.ncols(), subjects.len() + 1);
        let of_subjects = subjects.iter().map(|&subject| &self.parts[subject].weights);
        for (column, own) in of_subjects.chain([&self.typical]).enumerate() {
            weights.col_as_slice_mut(column).copy_from_slice(own);
        }
        multiply(rotated.as_ref(), weights.as_ref())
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
        let slopes = multiply(removed.as_ref(), rotated.as_ref());
        matmul(
            &mut weighted,
            Accum::Add,
            removed.transpose(),
            &slopes,
            -1.0,
            Par::Seq,
        );
        to_double(multiply(self.vectors.as_ref(), weighted.as_ref()).col_as_slice(0))
    }

    fn norms(&self, markers: &Mat<f32>, subjects: &[usize]) -> Mat<f32> {
        let rotated = self.rotate(markers);
        let mut norms = self.complete_norms(rotated.clone(), subjects);
        for (column, &subject) in subjects.iter().enumerate() {
            let removed = multiply(rotated.as_ref(), self.parts[subject].removed.transpose());
            subtract_squares(norms.col_as_slice_mut(column), &removed);
        }
        norms
    }

    fn rough_norms(&self, markers: &Mat<f32>, subjects: &[usize]) -> Mat<f32> {
        let mut norms = self.complete_norms(self.rotate(markers), subjects);
        for (column, &subject) in subjects.iter().enumerate() {
            let (removed, rows) = self.parts[subject].removed.shape();
            let kept = 1.0 - removed as f32 / rows as f32;
            for norm in norms.col_as_slice_mut(column) {
                *norm *= kept;
            }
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
