//! All of X at once, standardised, for the methods whose W is dense.
//!
//! Nothing of the size of X is kept, unless a copy is asked for. Columns are read in tiles, which are
//! centred and scaled as they are read. Predictors that are exact copies of each other, up to sign and
//! scale, share one column.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Sample;
use super::column::sum;
use super::copies::{Probed, Scaled, group_copies};
use super::covariates::EXPLAINED;
use super::differences::{Chain, RawColumn};
use super::reader::{Reader, shift_and_scale};
use crate::error::Result;
use crate::linalg::{Multiplier, dot, product};
use crate::parallel::Parallel;

/// The cells of a tile, within the next two limits on its columns.
const TILE_CELLS: usize = 1 << 19;
const MIN_TILE_WIDTH: usize = 8;
const MAX_TILE_WIDTH: usize = 256;
/// The cells that stay in the second-level cache between their reading and their one product.
const STRIP_CELLS: usize = 3 << 14;
/// A difference between columns costs a product about as much as this many cells.
const COST_OF_DIFFERENCE: usize = 12;
/// The most differences that are kept, which take 64 MiB.
const MAX_DIFFERENCES: usize = 1 << 22;
/// The tiles whose terms of a sum are held at a time.
const TILES_PER_BATCH: usize = 8;

pub(crate) struct Standardized<'a> {
    pub sample: &'a Sample<'a>,
    /// The constant and the kept covariates on the training rows, as orthonormal columns.
    pub fixed: Mat<f64>,
    /// The predictors, with the copies of each column side by side.
    members: Vec<Scaled>,
    /// Where each column's predictors start in `members`, and where the last end.
    starts: Vec<usize>,
    /// All the [`columns`](Self::columns), while they are held.
    copy: Option<Mat<f64>>,
    /// Each tile as the differences between its columns, if those are few.
    chains: Option<Vec<Chain>>,
}

impl<'a> Standardized<'a> {
    pub fn new(sample: &'a Sample<'a>) -> Result<Self> {
        let directions = sample.fixed_directions();
        let fixed = Mat::from_fn(sample.train.len(), directions.ncols(), |i, j| {
            directions[(sample.train[i], j)]
        });
        let mut table = Self {
            sample,
            fixed,
            members: Vec::new(),
            starts: vec![0],
            copy: None,
            chains: None,
        };

        for copies in group_copies(table.probe_all()?) {
            table.members.extend(copies);
            table.starts.push(table.members.len());
        }
        table.chains = table.find_chains()?;
        Ok(table)
    }

    /// `None` unless X is wide, and its neighbouring columns hardly differ.
    fn find_chains(&self) -> Result<Option<Vec<Chain>>> {
        let rows = self.sample.train.len();
        if self.len() < rows {
            return Ok(None);
        }

        // One tile goes first, since it shows most kinds of X to be hopeless.
        let tiles = self.tiles();
        let (first, others) = tiles.split_at(1);
        let mut chains = Vec::new();
        let mut size = 0;
        for batch in std::iter::once(first).chain(others.chunks(TILES_PER_BATCH)) {
            self.sample.data.monitor.poll()?;
            let new: Vec<Chain> = batch.iter().par_map(|tile| self.chain(tile.clone()));
            size += new.iter().map(Chain::size).sum::<usize>();
            chains.extend(new);

            let cells = rows * batch[batch.len() - 1].end;
            if size > MAX_DIFFERENCES.min(cells / COST_OF_DIFFERENCE) {
                return Ok(None);
            }
        }
        Ok(Some(chains))
    }

    fn chain(&self, tile: Range<usize>) -> Chain {
        let scalings: Vec<Scaled> = tile.map(|column| self.copies(column)[0]).collect();
        let predictors: Vec<usize> = scalings.iter().map(|scaled| scaled.predictor).collect();
        let values = self.read_raw(&predictors);

        let columns: Vec<RawColumn<'_>> = scalings
            .iter()
            .enumerate()
            .map(|(at, scaled)| RawColumn {
                values: values.col_as_slice(at),
                mean: scaled.mean,
                deviation: self.sample.deviation(scaled.predictor),
                factor: scaled.factor,
            })
            .collect();
        Chain::of(&columns)
    }

    /// The training rows of these predictors, as X has them.
    fn read_raw(&self, predictors: &[usize]) -> Mat<f64> {
        let unscaled: Vec<Scaled> = predictors.iter().copied().map(Scaled::as_it_is).collect();
        let mut tile = Mat::zeros(self.sample.train.len(), predictors.len());
        Reader::new(&self.sample.data.design, &self.sample.train).read(&unscaled, &mut tile);
        tile
    }

    /// The scaling and signature of every predictor that varies beside the covariates.
    fn probe_all(&self) -> Result<Vec<Probed>> {
        let sample = self.sample;
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let probes = Mat::from_fn(sample.train.len(), 2, |_, _| {
            (rng.random::<f64>() - 0.5) / sample.size().sqrt()
        });
        let common_factor = if sample.data.standardize {
            None
        } else {
            Some(1.0 / sample.typical_spread())
        };

        let by_tile: Vec<Vec<Probed>> = sample
            .varying_predictors()
            .chunks(self.tile_width())
            .try_par_map(|predictors| self.probe(predictors, &probes, common_factor))?;
        Ok(by_tile.concat())
    }

    /// The scaling of each of these predictors, and its products with the two probes. A predictor
    /// that the covariates explain is left out.
    fn probe(
        &self,
        predictors: &[usize],
        probes: &Mat<f64>,
        common_factor: Option<f64>,
    ) -> Result<Vec<Probed>> {
        self.sample.data.monitor.poll()?;
        let mut tile = self.read_raw(predictors);

        let mut scalings = Vec::new();
        for (at, &predictor) in predictors.iter().enumerate() {
            let values = tile.col_as_slice_mut(at);
            let scaled = standardize(predictor, values, common_factor);
            scalings.push((scaled, dot(values, values)));
        }

        self.project(&mut tile);

        let mut probed = Vec::new();
        for (at, (scaled, squares_before)) in scalings.into_iter().enumerate() {
            let values = tile.col_as_slice(at);
            if dot(values, values) > EXPLAINED * squares_before {
                let signature = [0, 1].map(|probe| dot(values, probes.col_as_slice(probe)));
                probed.push(Probed { scaled, signature });
            }
        }
        Ok(probed)
    }

    /// The number of distinct columns.
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The training rows, less one for each fixed direction.
    pub fn degrees(&self) -> usize {
        self.sample.train.len().saturating_sub(self.fixed.ncols())
    }

    /// Reads all the columns once, so that they need not be read again.
    pub fn hold_copy(&mut self) -> Result<()> {
        let mut copy = Mat::zeros(self.sample.train.len(), self.len());

        let mut parts = Vec::new();
        let mut rest = copy.as_mut();
        for tile in self.tiles() {
            let (part, right) = rest.split_at_col_mut(tile.len());
            parts.push((tile, part));
            rest = right;
        }
        parts.into_iter().try_par_for_each(|(tile, mut part)| {
            part.copy_from(self.columns(tile));
            self.sample.data.monitor.poll()
        })?;

        self.copy = Some(copy);
        Ok(())
    }

    pub fn copy(&self) -> Option<&Mat<f64>> {
        self.copy.as_ref()
    }

    pub fn drop_copy(&mut self) {
        self.copy = None;
    }

    /// The predictors that share a column, in ascending order.
    pub fn copies(&self, column: usize) -> &[Scaled] {
        &self.members[self.starts[column]..self.starts[column + 1]]
    }

    fn tile_width(&self) -> usize {
        (TILE_CELLS / self.sample.data.rows()).clamp(MIN_TILE_WIDTH, MAX_TILE_WIDTH)
    }

    /// Ranges of columns that are small enough to read at once.
    pub fn tiles(&self) -> Vec<Range<usize>> {
        self.tiles_of(self.len())
    }

    fn tiles_of(&self, count: usize) -> Vec<Range<usize>> {
        let width = self.tile_width();
        (0..count)
            .step_by(width)
            .map(|start| start..count.min(start + width))
            .collect()
    }

    /// These rows of these columns, centred and scaled. The covariates are still in them.
    fn read(&self, rows: &[usize], columns: impl Iterator<Item = usize>) -> Mat<f64> {
        let scalings: Vec<Scaled> = columns.map(|column| self.copies(column)[0]).collect();
        let mut tile = Mat::zeros(rows.len(), scalings.len());
        let reader = Reader::new(&self.sample.data.design, rows);
        reader.read(&scalings, &mut tile);
        tile
    }

    /// Regresses the covariates out of centred columns. The constant alone would change nothing.
    fn project(&self, tile: &mut Mat<f64>) {
        if self.fixed.ncols() > 1 {
            let weights = product(self.fixed.transpose(), tile.as_ref());
            matmul(tile, Accum::Add, &self.fixed, &weights, -1.0, Par::Seq);
        }
    }

    /// The training rows of these columns, with the covariates regressed out.
    pub fn columns(&self, columns: impl Iterator<Item = usize>) -> Mat<f64> {
        if let Some(copy) = &self.copy {
            let columns: Vec<usize> = columns.collect();
            let mut tile = Mat::zeros(copy.nrows(), columns.len());
            for (at, column) in columns.into_iter().enumerate() {
                tile.col_as_slice_mut(at)
                    .copy_from_slice(copy.col_as_slice(column));
            }
            return tile;
        }

        let mut tile = self.read(&self.sample.train, columns);
        self.project(&mut tile);
        tile
    }

    /// Calls `compute` on each of the [`tiles`](Self::tiles), and stacks the rows that it returns,
    /// which must be one for each column of the tile.
    pub fn stack(
        &self,
        width: usize,
        compute: impl Fn(Range<usize>) -> Mat<f64> + Sync,
    ) -> Result<Mat<f64>> {
        let mut out = Mat::zeros(self.len(), width);

        let mut parts = Vec::new();
        let mut rest = out.as_mut();
        for tile in self.tiles() {
            let (part, below) = rest.split_at_row_mut(tile.len());
            parts.push((tile, part));
            rest = below;
        }

        parts
            .into_iter()
            .try_par_for_each(|(tile, mut part)| -> Result<()> {
                self.sample.data.monitor.poll()?;
                part.copy_from(compute(tile));
                Ok(())
            })?;
        Ok(out)
    }

    /// XᵀV, for vectors V on the training rows that are orthogonal to [`fixed`](Self::fixed).
    pub fn products(&self, vectors: &Mat<f64>) -> Result<Mat<f64>> {
        if let Some(products) = self.chained_products(vectors.as_ref()) {
            return self.stack(vectors.ncols(), |tile| {
                products(tile).transpose().to_owned()
            });
        }

        let multiplier = Multiplier::new(vectors);
        let reader = Reader::new(&self.sample.data.design, &self.sample.train);
        let strip_width = (STRIP_CELLS / vectors.nrows()).max(MIN_TILE_WIDTH);

        self.stack(vectors.ncols(), |tile| {
            let scalings: Vec<Scaled> = tile.map(|column| self.copies(column)[0]).collect();
            let mut products = Mat::zeros(scalings.len(), vectors.ncols());
            let mut strip = Mat::zeros(vectors.nrows(), strip_width.min(scalings.len()));
            for (index, part) in scalings.chunks(strip_width).enumerate() {
                reader.read(part, &mut strip);
                products
                    .subrows_mut(index * strip_width, part.len())
                    .copy_from(multiplier.products(strip.subcols(0, part.len())));
            }
            products
        })
    }

    /// Whether neighbouring columns differ so little that products with X cost next to nothing.
    pub fn is_chained(&self) -> bool {
        self.chains.is_some()
    }

    /// If X [is chained](Self::is_chained), a function that gives VᵀX for one of its [`tiles`](Self::tiles).
    pub fn chained_products(
        &self,
        vectors: MatRef<'_, f64>,
    ) -> Option<impl Fn(Range<usize>) -> Mat<f64> + Sync + use<'_, 'a>> {
        let chains = self.chains.as_ref()?;

        let mut as_rows = vectors.transpose().to_owned();
        self.project_rows(&mut as_rows);

        let width = self.tile_width();
        Some(move |tile: Range<usize>| chains[tile.start / width].products(&as_rows))
    }

    /// BXᵀ, if X [is chained](Self::is_chained). B has this many rows, and `part` gives its columns
    /// for a tile.
    pub fn chained_combinations(
        &self,
        count: usize,
        part: impl Fn(Range<usize>) -> Mat<f64>,
    ) -> Result<Option<Mat<f64>>> {
        let Some(chains) = &self.chains else {
            return Ok(None);
        };

        let mut sum = Mat::zeros(count, self.sample.train.len());
        for (chain, tile) in chains.iter().zip(self.tiles()) {
            self.sample.data.monitor.poll()?;
            chain.add_combinations(&part(tile), &mut sum);
        }
        self.project_rows(&mut sum);
        Ok(Some(sum))
    }

    /// Takes the constant and the covariates out of each row, since a chain still has them.
    fn project_rows(&self, vectors: &mut Mat<f64>) {
        let weights = product(vectors.as_ref(), self.fixed.as_ref());
        matmul(
            vectors,
            Accum::Add,
            &weights,
            self.fixed.transpose(),
            -1.0,
            Par::Seq,
        );
    }

    /// These `rows` of XB, where B has one row of `weights` for each of `columns`. The covariates are
    /// not regressed out.
    pub fn combination(
        &self,
        rows: &[usize],
        columns: &[usize],
        weights: MatRef<'_, f64>,
    ) -> Result<Mat<f64>> {
        self.sum_over_tiles(columns.len(), (rows.len(), weights.ncols()), |tile| {
            let part = weights.subrows(tile.start, tile.len());
            let values = self.read(rows, columns[tile].iter().copied());
            product(values.as_ref(), part)
        })
    }

    /// Divides `count` columns into tiles, and adds up the matrices of this `shape` that `compute` gives for them.
    pub fn sum_over_tiles(
        &self,
        count: usize,
        shape: (usize, usize),
        compute: impl Fn(Range<usize>) -> Mat<f64> + Sync,
    ) -> Result<Mat<f64>> {
        let (height, width) = shape;
        let mut sum = Mat::zeros(height, width);

        for batch in self.tiles_of(count).chunks(TILES_PER_BATCH) {
            let parts: Vec<Mat<f64>> = batch.iter().try_par_map(|tile| {
                self.sample.data.monitor.poll()?;
                Ok(compute(tile.clone()))
            })?;

            // The parts are added in order, so the sum does not depend on the number of threads.
            for part in &parts {
                sum += part;
            }
        }
        Ok(sum)
    }
}

/// Centres a predictor's `values`, and scales them by the common factor, or else to unit variance.
fn standardize(predictor: usize, values: &mut [f64], common_factor: Option<f64>) -> Scaled {
    // Differences from the first value keep the sum accurate when the mean dwarfs the spread.
    let n = values.len() as f64;
    let first = values[0];
    shift_and_scale(values, first, 1.0);
    let remainder = sum(values) / n;
    shift_and_scale(values, remainder, 1.0);

    let mean = first + remainder;
    let factor = common_factor.unwrap_or_else(|| (n / dot(values, values)).sqrt());
    shift_and_scale(values, 0.0, factor);
    Scaled {
        predictor,
        factor,
        mean,
    }
}
