//! X in the coordinates that make the background's covariance diagonal.
//!
//! A vector on the training rows is written as its coordinates along the eigenvectors of XXᵀ, followed
//! by its *tail*, the part that those and the kept covariates leave. The tail is absent if they leave
//! nothing. With a background whose variance is ρ times the noise's, a coordinate whose eigenvalue is
//! s has a variance proportional to 1 + ρs. The eigenvalues are scaled to a mean of 1.

use std::ops::Range;

use faer::{Mat, MatRef};

use super::decompose::{all_directions, leading_directions};
use crate::data::{Sample, Standardized};
use crate::error::Result;
use crate::limits::{LEADING_DIRECTIONS, MAX_DECOMPOSED, MAX_ROTATED, is_decomposed};
use crate::linalg::{combine, dot, dots, product};

/// One of the values of ρ among which a response chooses.
pub(super) struct Level {
    pub ratio: f64,
    /// 1/√(1 + ρs) for each eigenvector.
    pub weights: Vec<f64>,
    /// The same for the tail.
    pub tail_weight: f64,
    /// Σ log(1 + ρs) over all the degrees of freedom.
    pub log_det: f64,
}

impl Level {
    /// Scales coordinates so that they all have the variance of the noise.
    pub fn scale(&self, coordinates: &mut [f64]) {
        let (head, tail) = coordinates.split_at_mut(self.weights.len());
        head.iter_mut()
            .zip(&self.weights)
            .for_each(|(value, weight)| *value *= weight);
        tail.iter_mut().for_each(|value| *value *= self.tail_weight);
    }
}

pub(crate) struct Spectrum<'a> {
    pub x: Standardized<'a>,
    /// The eigenvectors, as columns.
    pub(super) basis: Mat<f64>,
    /// The training rows, less one for the mean and one for each kept covariate.
    pub(super) degrees: usize,
    /// Whether X has nothing in the tail.
    pub(super) is_complete: bool,
    /// The number that scales XXᵀ to a mean eigenvalue of 1.
    pub(super) kernel_scale: f64,
    /// How many predictors share each column.
    pub(super) counts: Vec<f64>,
    /// The first has no background.
    pub(super) levels: Vec<Level>,
    /// The squared length of each column after each level's scaling: a row for each column of X.
    pub(super) norms: Mat<f64>,
    /// The coordinates of every column, if they are complete and few enough to keep.
    rotated: Option<Mat<f64>>,
}

impl<'a> Spectrum<'a> {
    pub fn new(sample: &'a Sample<'a>) -> Result<Self> {
        let is_affordable = is_decomposed(sample.train.len(), sample.data.predictors());
        Self::within(
            sample,
            if is_affordable {
                MAX_DECOMPOSED
            } else {
                LEADING_DIRECTIONS
            },
            LEADING_DIRECTIONS,
            MAX_ROTATED,
        )
    }

    /// [`new`](Self::new), with other limits than the usual ones.
    pub(super) fn within(
        sample: &'a Sample<'a>,
        decomposed: usize,
        leading: usize,
        rotated: usize,
    ) -> Result<Self> {
        let (x, n) = (Standardized::new(sample)?, sample.train.len());
        let (degrees, is_complete) = (
            n.saturating_sub(x.fixed.ncols()),
            n.min(x.len()) <= decomposed,
        );
        let (values, basis) = if is_complete {
            all_directions(&x)?
        } else {
            leading_directions(&x, leading)?
        };
        let counts = (0..x.len())
            .map(|column| x.copies(column).len() as f64)
            .collect();
        let (levels, norms) = (Vec::new(), Mat::new());
        let mut spectrum = Self {
            x,
            basis,
            degrees,
            is_complete,
            kernel_scale: 0.0,
            counts,
            levels,
            norms,
            rotated: None,
        };
        if is_complete && values.len() * spectrum.x.len() <= rotated {
            let mut all = Mat::zeros(values.len(), spectrum.x.len());
            for tile in spectrum.x.tiles() {
                sample.data.monitor.poll()?;
                all.subcols_mut(tile.start, tile.len())
                    .copy_from(spectrum.rotate(tile));
            }
            spectrum.rotated = Some(all);
        }
        spectrum.set_levels(&values)?;
        Ok(spectrum)
    }

    /// Builds the grid of ρ, and the table of the columns' norms.
    fn set_levels(&mut self, values: &[f64]) -> Result<()> {
        let squares = |tile: Range<usize>| {
            let columns = self.x.columns(tile);
            Mat::from_fn(columns.ncols(), 1, |j, _| {
                dot(columns.col_as_slice(j), columns.col_as_slice(j))
            })
        };
        let lengths = (!self.is_complete)
            .then(|| self.x.stack(1, squares))
            .transpose()?;
        let (spanned, tail_degrees) = (
            values.iter().sum::<f64>(),
            self.degrees.saturating_sub(values.len()),
        );
        let trace = lengths.as_ref().map_or(spanned, |lengths| {
            dot(lengths.col_as_slice(0), &self.counts)
        });
        let scale = if trace > 0.0 {
            self.degrees as f64 / trace
        } else {
            0.0
        };
        // The directions that were not computed are treated as if they had one eigenvalue.
        let tail = ((trace - spanned) / tail_degrees.max(1) as f64)
            .clamp(0.0, values.last().copied().unwrap_or(0.0));
        let level = |ratio: f64| {
            let variance = |value: f64| 1.0 + ratio * scale * value;
            Level {
                ratio,
                weights: values
                    .iter()
                    .map(|&value| variance(value).sqrt().recip())
                    .collect(),
                tail_weight: variance(tail).sqrt().recip(),
                log_det: values
                    .iter()
                    .map(|&value| variance(value).ln())
                    .sum::<f64>()
                    + tail_degrees as f64 * variance(tail).ln(),
            }
        };
        // Up to 50 the background has at most 98% of the variance. More can be told from noise only if
        // some directions are nearly empty, as they are in spectra.
        let has_empty = self.is_complete
            && (tail_degrees > 0 || values.last().is_some_and(|last| scale * last < 1e-3));
        let fine = (0..20).map(|step| 50.0 / 1.5_f64.powi(19 - step));
        let coarse = (1..=12)
            .map(|step| 50.0 * 2.5_f64.powi(step))
            .filter(|_| has_empty && self.x.len() < 100_000);
        (self.kernel_scale, self.levels) = (
            scale,
            [0.0]
                .into_iter()
                .chain(fine)
                .chain(coarse)
                .map(level)
                .collect(),
        );

        let excess = Mat::from_fn(values.len(), self.levels.len(), |i, at| {
            let level = &self.levels[at];
            level.weights[i].powi(2)
                - if self.is_complete {
                    0.0
                } else {
                    level.tail_weight.powi(2)
                }
        });
        let norms = |tile: Range<usize>| {
            let mut squares = self.rotate(tile.clone());
            squares
                .col_iter_mut()
                .flat_map(|column| column.iter_mut())
                .for_each(|value| *value *= *value);
            let head = product(squares.transpose(), excess.as_ref());
            let length = |j: usize| {
                lengths
                    .as_ref()
                    .map_or(0.0, |lengths| lengths[(tile.start + j, 0)])
            };
            Mat::from_fn(tile.len(), self.levels.len(), |j, at| {
                head[(j, at)] + length(j) * self.levels[at].tail_weight.powi(2)
            })
        };
        self.norms = self.x.stack(self.levels.len(), norms)?;
        Ok(())
    }

    /// Frees the tables, and leaves X.
    pub(super) fn into_x(self) -> Standardized<'a> {
        self.x
    }

    /// The number of eigenvectors.
    pub(super) fn rank(&self) -> usize {
        self.basis.ncols()
    }

    /// The length of a vector of coordinates.
    pub(super) fn len(&self) -> usize {
        self.rank()
            + if self.rank() < self.degrees {
                self.basis.nrows()
            } else {
                0
            }
    }

    /// The coordinates of these columns along the eigenvectors.
    pub(super) fn rotate(&self, columns: Range<usize>) -> Mat<f64> {
        match &self.rotated {
            Some(rotated) => rotated.subcols(columns.start, columns.len()).to_owned(),
            None => product(self.basis.transpose(), self.x.columns(columns).as_ref()),
        }
    }

    /// The coordinates of vectors on the training rows. The mean and the covariates drop out.
    pub(super) fn coordinates(&self, vectors: MatRef<'_, f64>) -> Mat<f64> {
        let (head, fixed) = (
            product(self.basis.transpose(), vectors),
            self.x.fixed.as_ref(),
        );
        if self.len() == self.rank() {
            return head;
        }
        let explained = product(fixed, product(fixed.transpose(), vectors).as_ref());
        let tail = vectors - explained - product(self.basis.as_ref(), head.as_ref());
        faer::concat![[head], [tail]]
    }

    /// The vectors on the training rows that have these coordinates.
    pub(super) fn rows(&self, coordinates: MatRef<'_, f64>) -> Mat<f64> {
        let (head, tail) = coordinates.split_at_row(self.rank());
        let vectors = product(self.basis.as_ref(), head);
        if tail.nrows() == 0 {
            vectors
        } else {
            vectors + tail
        }
    }

    /// XᵀV for vectors V that are given by their coordinates: a row for each column of X.
    pub(super) fn products(&self, vectors: &[&[f64]]) -> Result<Mat<f64>> {
        let matrix = |rows: usize| Mat::from_fn(rows, vectors.len(), |i, j| vectors[j][i]);
        let Some(rotated) = &self.rotated else {
            return self
                .x
                .products(self.rows(matrix(self.len()).as_ref()).as_ref());
        };
        if vectors.len() >= 12 {
            return Ok(product(rotated.transpose(), matrix(self.rank()).as_ref()));
        }
        // For a few vectors, a general product would spend most of its time rearranging X.
        let heads: Vec<&[f64]> = vectors
            .iter()
            .map(|vector| &vector[..self.rank()])
            .collect();
        self.x.stack(heads.len(), |tile| {
            dots(
                &tile.map(|j| rotated.col_as_slice(j)).collect::<Vec<_>>(),
                &heads,
            )
        })
    }

    /// The coordinates of Xb, for a b with these (column, value) entries.
    pub(super) fn image(&self, entries: impl Iterator<Item = (usize, f64)>) -> Result<Vec<f64>> {
        if let Some(rotated) = &self.rotated {
            let mut sum = vec![0.0; self.len()];
            let terms: Vec<_> = entries
                .map(|(column, value)| (value, rotated.col_as_slice(column)))
                .collect();
            combine(&mut sum[..self.rank()], &terms);
            return Ok(sum);
        }
        let (columns, values): (Vec<usize>, Vec<f64>) = entries.unzip();
        let sum = self
            .x
            .combination(&self.x.sample.train, &columns, as_column(&values))?;
        Ok(self.coordinates(sum.as_ref()).col_as_slice(0).into())
    }
}

pub(super) fn as_column(values: &[f64]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}
