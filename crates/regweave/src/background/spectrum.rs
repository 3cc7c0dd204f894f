//! X in the coordinates that make the background's covariance diagonal.
//!
//! A vector on the training rows is written as its coordinates along the eigenvectors of XXᵀ,
//! followed by its *tail*, the part that those and the kept covariates leave. The tail is absent if
//! they leave nothing.

use std::ops::Range;

use faer::{Mat, MatRef};

use super::decompose::{all_directions, leading_directions};
use super::levels::{Eigenvalues, Level, grid};
use crate::data::{Sample, Standardized};
use crate::error::Result;
use crate::limits::{LEADING_DIRECTIONS, MAX_DECOMPOSED, MAX_ROTATED, is_decomposed};
use crate::linalg::{Multiplier, combine, dot, product, vectorized};

/// A direction whose scaled eigenvalue is below this is nearly empty, as many are in spectra.
const NEARLY_EMPTY: f64 = 1e-3;

/// The table of norms has a column for each level, so this many predictors get no coarse levels.
const TOO_MANY_FOR_COARSE: usize = 100_000;

/// The cells of X that are rotated at a time. The eigenvectors are read once for each such batch.
const ROTATED_CELLS: usize = 1 << 20;

/// The columns that are read at a time for their products with one vector.
const COLUMN_BATCH: usize = 16;

/// How much work and memory a spectrum may take.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    /// The largest matrix that is decomposed whole.
    pub decomposed: usize,
    /// The number of directions that are computed of a larger one.
    pub leading: usize,
    /// The most coordinates of columns that are kept.
    pub rotated: usize,
}

impl Allowance {
    fn usual(sample: &Sample<'_>) -> Self {
        let is_affordable = is_decomposed(sample.train.len(), sample.data.predictors());
        Self {
            decomposed: if is_affordable {
                MAX_DECOMPOSED
            } else {
                LEADING_DIRECTIONS
            },
            leading: LEADING_DIRECTIONS,
            rotated: MAX_ROTATED,
        }
    }
}

pub(crate) struct Spectrum<'a> {
    pub x: Standardized<'a>,
    /// The eigenvectors, as columns.
    pub(super) basis: Mat<f64>,
    /// The training rows, less one for the mean and one for each kept covariate.
    pub degrees: usize,
    /// Whether X has nothing in the tail.
    pub is_complete: bool,
    /// The number that scales XXᵀ to a mean eigenvalue of 1.
    pub kernel_scale: f64,
    /// How many predictors share each column.
    pub counts: Vec<f64>,
    /// The sum of those counts.
    pub predictors: f64,
    /// The first has no background.
    pub levels: Vec<Level>,
    /// The squared length of each column after each level's scaling: a row for each column of X.
    pub norms: Mat<f64>,
    /// The coordinates of every column, if they are complete and few enough to keep.
    rotated: Option<Mat<f64>>,
}

impl<'a> Spectrum<'a> {
    pub fn new(sample: &'a Sample<'a>) -> Result<Self> {
        Self::within(sample, Allowance::usual(sample))
    }

    /// [`new`](Self::new), with other limits than the usual ones.
    pub fn within(sample: &'a Sample<'a>, allowance: Allowance) -> Result<Self> {
        Self::decompose(Standardized::new(sample)?, allowance)
    }

    /// [`new`](Self::new), for an X that has been standardised already.
    pub fn of(x: Standardized<'a>) -> Result<Self> {
        let allowance = Allowance::usual(x.sample);
        Self::decompose(x, allowance)
    }

    /// A spectrum with no eigenvectors, for a fit with no background. Every vector is all tail, and
    /// there is only the first level.
    pub fn plain(mut x: Standardized<'a>) -> Result<Self> {
        let rows = x.sample.train.len();
        if rows * x.len() <= MAX_ROTATED {
            x.hold_copy()?;
        }

        let mut spectrum = Self::without_tables(x, Mat::zeros(rows, 0), false);
        let lengths = spectrum.squared_lengths()?;
        spectrum.set_levels(&[], Some(&lengths));
        spectrum.levels.truncate(1);
        spectrum.norms = as_column(&lengths).to_owned();
        Ok(spectrum)
    }

    /// Whether it is [plain](Self::plain).
    pub fn is_plain(&self) -> bool {
        self.levels.len() == 1
    }

    fn decompose(x: Standardized<'a>, allowance: Allowance) -> Result<Self> {
        let is_complete = x.sample.train.len().min(x.len()) <= allowance.decomposed;
        let directions = if is_complete {
            all_directions(&x)?
        } else {
            leading_directions(&x, allowance.leading)?
        };

        let mut spectrum = Self::without_tables(x, directions.vectors, is_complete);
        if is_complete && spectrum.rank() * spectrum.x.len() <= allowance.rotated {
            spectrum.rotated = Some(spectrum.rotate_all()?);
        }

        let lengths = if is_complete {
            None
        } else {
            Some(spectrum.squared_lengths()?)
        };
        spectrum.set_levels(&directions.values, lengths.as_deref());
        spectrum.norms = spectrum.tabulate_norms(lengths.as_deref())?;
        Ok(spectrum)
    }

    fn without_tables(x: Standardized<'a>, basis: Mat<f64>, is_complete: bool) -> Self {
        let counts: Vec<f64> = (0..x.len())
            .map(|column| x.copies(column).len() as f64)
            .collect();
        Self {
            basis,
            degrees: x.degrees(),
            is_complete,
            kernel_scale: 0.0,
            predictors: counts.iter().sum(),
            counts,
            levels: Vec::new(),
            norms: Mat::new(),
            rotated: None,
            x,
        }
    }

    fn rotate_all(&self) -> Result<Mat<f64>> {
        let mut all = Mat::zeros(self.rank(), self.x.len());
        if let Some(products) = self.x.chained_products(self.basis.as_ref()) {
            for tile in self.x.tiles() {
                self.x.sample.data.monitor.poll()?;
                all.subcols_mut(tile.start, tile.len())
                    .copy_from(products(tile));
            }
            return Ok(all);
        }

        let width = (ROTATED_CELLS / self.basis.nrows()).max(1);
        for start in (0..self.x.len()).step_by(width) {
            self.x.sample.data.monitor.poll()?;
            let columns = start..self.x.len().min(start + width);
            all.subcols_mut(start, columns.len())
                .copy_from(self.rotate(columns));
        }
        Ok(all)
    }

    /// The coordinates of every column, if those are held. Any that it has no rows for are zero.
    fn held(&self) -> Option<&Mat<f64>> {
        self.rotated.as_ref().or(self.x.copy())
    }

    /// The squared length of every column.
    fn squared_lengths(&self) -> Result<Vec<f64>> {
        let lengths = self
            .x
            .stack(1, |tile| squared_lengths(&self.x.columns(tile)))?;
        Ok(lengths.col_as_slice(0).to_vec())
    }

    /// Scales the eigenvalues and builds the grid of ρ. The columns' `lengths` are needed only if
    /// some directions were not computed.
    fn set_levels(&mut self, values: &[f64], lengths: Option<&[f64]>) {
        let spanned: f64 = values.iter().sum();
        let trace = lengths.map_or(spanned, |lengths| dot(lengths, &self.counts));
        let scale = if trace > 0.0 {
            self.degrees as f64 / trace
        } else {
            0.0
        };

        let tail_degrees = self.degrees.saturating_sub(values.len());
        let smallest = values.last().copied();
        let tail_mean = (trace - spanned) / tail_degrees.max(1) as f64;
        let tail = tail_mean.clamp(0.0, smallest.unwrap_or(0.0));

        // Only in empty directions does the noise show beside a very large background.
        let has_empty =
            tail_degrees > 0 || smallest.is_some_and(|value| scale * value < NEARLY_EMPTY);
        let with_coarse = self.is_complete && has_empty && self.x.len() < TOO_MANY_FOR_COARSE;

        self.kernel_scale = scale;
        self.levels = grid(
            &Eigenvalues {
                leading: values,
                tail,
                tail_degrees,
                scale,
            },
            with_coarse,
        );
    }

    /// The squared length of each column at each level. With `lengths`, the whole of a column first
    /// gets the tail's weight, and the eigenvectors correct that by the excess of theirs.
    fn tabulate_norms(&self, lengths: Option<&[f64]>) -> Result<Mat<f64>> {
        let level_count = self.levels.len();
        let excess = Mat::from_fn(self.rank(), level_count, |i, index| {
            let level = &self.levels[index];
            let counted = if self.is_complete {
                0.0
            } else {
                level.tail_weight.powi(2)
            };
            level.weights[i].powi(2) - counted
        });

        self.x.stack(level_count, |tile| {
            let mut squares = self.rotate(tile.clone());
            vectorized(
                #[inline(always)]
                || {
                    for j in 0..squares.ncols() {
                        for value in squares.col_as_slice_mut(j) {
                            *value *= *value;
                        }
                    }
                },
            );

            let head = product(squares.transpose(), excess.as_ref());
            Mat::from_fn(tile.len(), level_count, |j, index| {
                let length = lengths.map_or(0.0, |lengths| lengths[tile.start + j]);
                head[(j, index)] + length * self.levels[index].tail_weight.powi(2)
            })
        })
    }

    /// Frees the tables, and leaves X.
    pub fn into_x(mut self) -> Standardized<'a> {
        self.x.drop_copy();
        self.x
    }

    /// The number of eigenvectors.
    pub fn rank(&self) -> usize {
        self.basis.ncols()
    }

    /// The length of a vector of coordinates.
    pub fn len(&self) -> usize {
        let tail = if self.rank() < self.degrees {
            self.basis.nrows()
        } else {
            0
        };
        self.rank() + tail
    }

    /// The coordinates of these columns along the eigenvectors.
    fn rotate(&self, columns: Range<usize>) -> Mat<f64> {
        match &self.rotated {
            Some(rotated) => rotated.subcols(columns.start, columns.len()).to_owned(),
            None => product(self.basis.transpose(), self.x.columns(columns).as_ref()),
        }
    }

    /// The coordinates of vectors on the training rows. The mean and the covariates drop out.
    pub fn coordinates(&self, vectors: MatRef<'_, f64>) -> Mat<f64> {
        let head = product(self.basis.transpose(), vectors);
        if self.len() == self.rank() {
            return head;
        }

        let fixed = self.x.fixed.as_ref();
        let explained = product(fixed, product(fixed.transpose(), vectors).as_ref());
        let tail = vectors - explained - product(self.basis.as_ref(), head.as_ref());
        faer::concat![[head], [tail]]
    }

    /// The vectors on the training rows that have these coordinates.
    pub fn rows(&self, coordinates: MatRef<'_, f64>) -> Mat<f64> {
        let (head, tail) = coordinates.split_at_row(self.rank());
        let vectors = product(self.basis.as_ref(), head);
        if tail.nrows() == 0 {
            vectors
        } else {
            vectors + tail
        }
    }

    /// [`rows`](Self::rows), for a list of vectors.
    pub fn rows_of(&self, vectors: &[Vec<f64>]) -> Mat<f64> {
        self.rows(side_by_side(vectors, self.len()).as_ref())
    }

    /// XᵀV for vectors V that are given by their coordinates: a row for each column of X.
    pub fn products(&self, vectors: &[Vec<f64>]) -> Result<Mat<f64>> {
        let Some(held) = self.held().filter(|_| !self.x.is_chained()) else {
            return self.x.products(&self.rows_of(vectors));
        };

        let heads = side_by_side(vectors, held.nrows());
        let multiplier = Multiplier::new(&heads);
        self.x.stack(vectors.len(), |tile| {
            multiplier.products(held.subcols(tile.start, tile.len()))
        })
    }

    /// Whether the coordinates of every column along the eigenvectors are held.
    pub(super) fn is_rotated(&self) -> bool {
        self.rotated.is_some()
    }

    /// For each column of X, the squared length of `root` times its coordinates along the eigenvectors.
    pub(super) fn squares_through(&self, root: &Mat<f64>) -> Result<Mat<f64>> {
        if self.x.is_chained() {
            let vectors = product(self.basis.as_ref(), root.transpose());
            if let Some(products) = self.x.chained_products(vectors.as_ref()) {
                return self.x.stack(1, |tile| squared_lengths(&products(tile)));
            }
        }

        self.x.stack(1, |tile| {
            let images = match &self.rotated {
                Some(all) => product(root.as_ref(), all.subcols(tile.start, tile.len())),
                None => product(root.as_ref(), self.rotate(tile).as_ref()),
            };
            squared_lengths(&images)
        })
    }

    /// The products of some columns of X with one vector, which is given by its coordinates.
    pub fn products_of(&self, columns: &[usize], vector: &[f64]) -> Vec<f64> {
        if let Some(held) = self.held() {
            let head = &vector[..held.nrows()];
            return columns
                .iter()
                .map(|&column| dot(held.col_as_slice(column), head))
                .collect();
        }

        let rows = self.rows(as_column(vector));
        let mut products = Vec::with_capacity(columns.len());
        for batch in columns.chunks(COLUMN_BATCH) {
            let values = self.x.columns(batch.iter().copied());
            products.extend(
                (0..batch.len()).map(|j| dot(values.col_as_slice(j), rows.col_as_slice(0))),
            );
        }
        products
    }

    /// The coordinates of Xb, for a b with these (column, value) entries.
    pub fn image(&self, entries: impl Iterator<Item = (usize, f64)>) -> Result<Vec<f64>> {
        if let Some(held) = self.held() {
            let terms: Vec<_> = entries
                .map(|(column, value)| (value, held.col_as_slice(column)))
                .collect();
            let mut sum = vec![0.0; self.len()];
            combine(&mut sum[..held.nrows()], &terms);
            return Ok(sum);
        }

        let (columns, values): (Vec<usize>, Vec<f64>) = entries.unzip();
        let images = self.images(&columns, as_column(&values))?;
        Ok(images.col_as_slice(0).into())
    }

    /// The coordinates of XB, where B has one row of `weights` for each of `columns`. It reads X.
    pub fn images(&self, columns: &[usize], weights: MatRef<'_, f64>) -> Result<Mat<f64>> {
        let sums = self.x.combination(&self.x.sample.train, columns, weights)?;
        Ok(self.coordinates(sums.as_ref()))
    }
}

/// The squared length of each column, as one column.
fn squared_lengths(columns: &Mat<f64>) -> Mat<f64> {
    Mat::from_fn(columns.ncols(), 1, |j, _| {
        dot(columns.col_as_slice(j), columns.col_as_slice(j))
    })
}

/// The first `rows` entries of each vector, as the columns of a matrix.
fn side_by_side(vectors: &[Vec<f64>], rows: usize) -> Mat<f64> {
    Mat::from_fn(rows, vectors.len(), |i, j| vectors[j][i])
}

pub(crate) fn as_column(values: &[f64]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}
