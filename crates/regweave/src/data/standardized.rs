//! All of X at once, standardised, for the methods whose W is dense.
//!
//! Nothing of the size of X is kept. Columns are read in tiles, which are centred and scaled as they
//! are read. Predictors that are exact copies of each other, up to sign and scale, share one column.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::Sample;
use super::covariates::EXPLAINED;
use crate::error::Result;
use crate::linalg::{dot, product};

/// Two standardised columns are copies if their products with random vectors agree this closely.
const SAME: f64 = 1e-10;

/// A predictor that varies, with the scaling that standardises it on the training rows.
#[derive(Clone, Copy)]
pub(crate) struct Scaled {
    pub predictor: usize,
    /// It is negative for a mirrored copy of its column.
    pub factor: f64,
    mean: f64,
}

pub(crate) struct Standardized<'a> {
    pub sample: &'a Sample<'a>,
    /// The constant and the kept covariates on the training rows, as orthonormal columns.
    pub fixed: Mat<f64>,
    /// The predictors, with the copies of each column side by side.
    members: Vec<Scaled>,
    /// Where each column's predictors start in `members`, and where the last end.
    starts: Vec<usize>,
}

impl<'a> Standardized<'a> {
    pub fn new(sample: &'a Sample<'a>) -> Result<Self> {
        let (all_rows, n) = (sample.fixed_directions(), sample.train.len());
        let fixed = Mat::from_fn(n, all_rows.ncols(), |i, j| all_rows[(sample.train[i], j)]);
        let mut table = Self {
            sample,
            fixed,
            members: Vec::new(),
            starts: vec![0],
        };
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let probes = Mat::from_fn(n, 2, |_, _| {
            (rng.random::<f64>() - 0.5) / sample.size().sqrt()
        });
        let varying: Vec<usize> = (0..sample.data.predictors())
            .filter(|&j| sample.varies(j))
            .collect();
        let common = (!sample.data.standardize).then(|| 1.0 / sample.typical_spread());
        let measure = |batch: &[usize]| table.measure(batch, &probes, common);
        let found = varying
            .par_chunks(table.tile_width())
            .map(measure)
            .collect::<Result<Vec<_>>>()?;
        for column in group_copies(found.concat()) {
            table.members.extend(column);
            table.starts.push(table.members.len());
        }
        Ok(table)
    }

    /// The scaling of each of these predictors, and its products with the two probes. A predictor
    /// that the covariates explain is left out. `common` is the factor of all, if they share one.
    fn measure(
        &self,
        batch: &[usize],
        probes: &Mat<f64>,
        common: Option<f64>,
    ) -> Result<Vec<(Scaled, [f64; 2])>> {
        self.sample.data.monitor.poll()?;
        let (mut tile, n) = (
            self.sample.data.design.gather(&self.sample.train, batch),
            self.sample.size(),
        );
        let mut scalings = Vec::new();
        for (at, &predictor) in batch.iter().enumerate() {
            let values = tile.col_as_slice_mut(at);
            let first = values[0];
            let mean = first + values.iter().map(|value| value - first).sum::<f64>() / n;
            values.iter_mut().for_each(|value| *value -= mean);
            let factor = common.unwrap_or_else(|| (n / dot(values, values)).sqrt());
            values.iter_mut().for_each(|value| *value *= factor);
            scalings.push((
                Scaled {
                    predictor,
                    factor,
                    mean,
                },
                dot(values, values),
            ));
        }
        self.project(&mut tile);
        let signature = |(at, (scaled, squares)): (usize, (Scaled, f64))| {
            let values = tile.col_as_slice(at);
            let signature = [0, 1].map(|probe| dot(values, probes.col_as_slice(probe)));
            (dot(values, values) > EXPLAINED * squares).then_some((scaled, signature))
        };
        Ok(scalings
            .into_iter()
            .enumerate()
            .filter_map(signature)
            .collect())
    }

    /// The number of distinct columns.
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The predictors that share a column, in ascending order.
    pub fn copies(&self, column: usize) -> &[Scaled] {
        &self.members[self.starts[column]..self.starts[column + 1]]
    }

    fn tile_width(&self) -> usize {
        ((1 << 19) / self.sample.data.rows()).clamp(8, 256)
    }

    /// Ranges of columns that are small enough to read at once.
    pub fn tiles(&self) -> Vec<Range<usize>> {
        let width = self.tile_width();
        (0..self.len())
            .step_by(width)
            .map(|start| start..self.len().min(start + width))
            .collect()
    }

    /// These rows of these columns, centred and scaled. The covariates are still in them.
    fn read(&self, rows: &[usize], columns: impl Iterator<Item = usize>) -> Mat<f64> {
        let scalings: Vec<Scaled> = columns.map(|column| self.copies(column)[0]).collect();
        let predictors: Vec<usize> = scalings.iter().map(|scaled| scaled.predictor).collect();
        let mut tile = self.sample.data.design.gather(rows, &predictors);
        for (at, Scaled { factor, mean, .. }) in scalings.into_iter().enumerate() {
            tile.col_as_slice_mut(at)
                .iter_mut()
                .for_each(|value| *value = (*value - mean) * factor);
        }
        tile
    }

    fn project(&self, tile: &mut Mat<f64>) {
        if self.fixed.ncols() > 1 {
            let weights = product(self.fixed.transpose(), tile.as_ref());
            matmul(tile, Accum::Add, &self.fixed, &weights, -1.0, Par::Seq);
        }
    }

    /// The training rows of these columns, with the covariates regressed out.
    pub fn columns(&self, columns: impl Iterator<Item = usize>) -> Mat<f64> {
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
        let (mut rest, mut parts) = (out.as_mut(), Vec::new());
        for tile in self.tiles() {
            let part;
            (part, rest) = rest.split_at_row_mut(tile.len());
            parts.push((tile, part));
        }
        parts.into_par_iter().try_for_each(|(tile, mut part)| {
            self.sample
                .data
                .monitor
                .poll()
                .map(|()| part.copy_from(compute(tile)))
        })?;
        Ok(out)
    }

    /// XᵀV, for vectors V on the training rows that are orthogonal to [`fixed`](Self::fixed).
    pub fn products(&self, vectors: MatRef<'_, f64>) -> Result<Mat<f64>> {
        self.stack(vectors.ncols(), |tile| {
            product(self.read(&self.sample.train, tile).transpose(), vectors)
        })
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
            product(
                self.read(rows, columns[tile].iter().copied()).as_ref(),
                part,
            )
        })
    }

    /// Divides `count` columns into tiles, and adds up the matrices of this `shape` that `compute` gives for them.
    pub fn sum_over_tiles(
        &self,
        count: usize,
        shape: (usize, usize),
        compute: impl Fn(Range<usize>) -> Mat<f64> + Sync,
    ) -> Result<Mat<f64>> {
        let (width, mut sum) = (self.tile_width(), Mat::zeros(shape.0, shape.1));
        let starts: Vec<usize> = (0..count).step_by(width).collect();
        let of_tile = |&start: &usize| {
            self.sample
                .data
                .monitor
                .poll()
                .map(|()| compute(start..count.min(start + width)))
        };
        // The parts are added in order, so the sum does not depend on the number of threads.
        for batch in starts.chunks(8) {
            batch
                .par_iter()
                .map(of_tile)
                .collect::<Result<Vec<_>>>()?
                .iter()
                .for_each(|part| sum += part);
        }
        Ok(sum)
    }
}

/// Groups the predictors whose signatures agree up to sign. Groups and their members are in the order
/// of the predictors.
fn group_copies(mut found: Vec<(Scaled, [f64; 2])>) -> Vec<Vec<Scaled>> {
    for (scaled, signature) in found.iter_mut().filter(|(_, signature)| signature[0] < 0.0) {
        (scaled.factor, *signature) = (-scaled.factor, signature.map(|value| -value));
    }
    found.sort_by(|a, b| a.1[0].total_cmp(&b.1[0]));
    let mut groups: Vec<Vec<Scaled>> = Vec::new();
    for run in found.chunk_by_mut(|a, b| b.1[0] - a.1[0] <= SAME * b.1[0].max(1.0)) {
        run.sort_by(|a, b| a.1[1].total_cmp(&b.1[1]));
        let same = run.chunk_by(|a, b| b.1[1] - a.1[1] <= SAME * b.1[1].abs().max(1.0));
        groups.extend(same.map(|copies| copies.iter().map(|copy| copy.0).collect()));
    }
    groups
        .iter_mut()
        .for_each(|group| group.sort_by_key(|scaled| scaled.predictor));
    groups.sort_by_key(|group| group[0].predictor);
    groups
}
