//! The product of the residuals with a tile of X, in single precision.
//!
//! A general routine would multiply the held-out rows too, and would leave memory idle meanwhile.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::Sample;
use super::prefetch::Upcoming;
use super::tile::{TileShape, inverse_or_zero};
use crate::linalg::dot;
use crate::parallel::Parallel;

/// The residuals are padded with zeros to a multiple of this many, and to whole vectors.
pub(super) const PADDING: usize = 8;
/// The vector registers that 2 × 12 sums need, with their operands. Otherwise there are 2 × 6.
const REGISTERS_FOR_WIDE_GROUP: usize = 32;
/// The rows that are multiplied between two requests to memory.
const ROWS_PER_FETCH: usize = 5;
/// The doubles of one request. That is about as fast as one core can be fed. Requests that come
/// faster are dropped.
const DOUBLES_PER_FETCH: usize = 64;
/// The bytes of a cache line, which no vector of residuals should straddle.
const ALIGNMENT: usize = 64;

/// Some residuals on the training rows, each scaled to a mean square of 1.
pub(super) struct Residuals {
    /// The training rows, in ascending order.
    pub rows: Vec<usize>,
    /// The root mean square of each padded residual before it was scaled.
    pub spreads: Vec<f64>,
    /// The number of residuals, with those that pad them.
    pub padded_count: usize,
    /// From `start` on, strips of as many residuals as a vector has lanes. Each runs row by row.
    values: Vec<f32>,
    start: usize,
    /// The entries in a row of a strip. A lone strip is not padded, because rows may be millions.
    /// Its vectors then reach into the next rows, and those lanes are ignored.
    strip_width: usize,
}

impl Residuals {
    pub fn new(sample: &Sample<'_>, residuals: &[&[f64]]) -> Self {
        let mut rows = sample.train.clone();
        rows.sort_unstable();
        let mut spreads: Vec<f64> = residuals
            .iter()
            .par_map(|residual| (dot(residual, residual) / sample.size()).sqrt());

        let lanes = Arch::new().dispatch(Lanes);
        let padded_count = residuals.len().next_multiple_of(lanes.max(PADDING));
        let strip_count = padded_count / lanes;
        let strip_width = if strip_count == 1 {
            residuals.len()
        } else {
            lanes
        };
        let mut values = vec![0.0; strip_count * strip_width * rows.len() + ALIGNMENT + lanes];
        let start = values.as_ptr().align_offset(ALIGNMENT).min(ALIGNMENT);

        let strips = values[start..].chunks_mut(strip_width * rows.len());
        let members = residuals.chunks(lanes).zip(spreads.chunks(lanes));
        strips
            .zip(members)
            .par_for_each(|(strip, (residuals, spreads))| {
                for (lane, (residual, &spread)) in residuals.iter().zip(spreads).enumerate() {
                    let factor = inverse_or_zero(spread);
                    for (out, &row) in strip.chunks_exact_mut(strip_width).zip(&rows) {
                        out[lane] = (residual[row] * factor) as f32;
                    }
                }
            });

        spreads.resize(padded_count, 0.0);
        Self {
            rows,
            spreads,
            padded_count,
            values,
            start,
            strip_width,
        }
    }

    /// The positions, among the training rows, of those in this range.
    pub fn positions(&self, rows: &Range<usize>) -> Range<usize> {
        let position = |bound: usize| self.rows.partition_point(|&row| row < bound);
        position(rows.start)..position(rows.end)
    }
}

/// The number of singles in a vector.
struct Lanes;

impl WithSimd for Lanes {
    type Output = usize;

    fn with_simd<S: Simd>(self, _: S) -> usize {
        S::F32_LANES
    }
}

/// The work of adding one tile's share to the products of its columns with the residuals.
pub(super) struct TileProduct<'a, 'x> {
    pub residuals: &'a Residuals,
    pub shape: TileShape,
    pub tile: &'a [f32],
    /// The rows of X that the tile holds.
    pub rows: Range<usize>,
    /// The number of its columns that matter.
    pub width: usize,
    /// For each column of a full tile, its product with each of the padded residuals.
    pub products: &'a mut [f32],
    pub upcoming: &'a mut Upcoming<'x>,
    /// The number of samples that multiply this tile while the next is fetched.
    pub samples: usize,
}

impl WithSimd for TileProduct<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        const COLUMN_STRIDE: usize = TileShape::COLUMN_MAJOR.stride;
        const ROW_STRIDE: usize = TileShape::ROW_MAJOR.stride;

        let is_wide = S::REGISTER_COUNT >= REGISTERS_FOR_WIDE_GROUP;
        match (self.shape.is_column_major, is_wide) {
            (true, true) => self.add_strips::<S, 12, 1, COLUMN_STRIDE>(simd),
            (true, false) => self.add_strips::<S, 6, 1, COLUMN_STRIDE>(simd),
            (false, true) => self.add_strips::<S, 12, ROW_STRIDE, 1>(simd),
            (false, false) => self.add_strips::<S, 6, ROW_STRIDE, 1>(simd),
        }
    }
}

/// In these functions, `GROUP` columns are multiplied at once. The tile's next row is `DOWN` cells
/// away, and its next column `ACROSS`. As constants, these leave no index to compute or check.
impl TileProduct<'_, '_> {
    pub fn add(self) {
        Arch::new().dispatch(self);
    }

    #[inline(always)]
    fn add_strips<S: Simd, const GROUP: usize, const DOWN: usize, const ACROSS: usize>(
        &mut self,
        simd: S,
    ) {
        let positions = self.residuals.positions(&self.rows);
        let strips = self.residuals.padded_count / S::F32_LANES;

        for strip in (0..strips).step_by(2) {
            for column in (0..self.width).step_by(GROUP) {
                if strip + 1 < strips {
                    self.add_group::<S, 2, GROUP, DOWN, ACROSS>(simd, &positions, strip, column);
                } else {
                    self.add_group::<S, 1, GROUP, DOWN, ACROSS>(simd, &positions, strip, column);
                }
            }
        }
    }

    /// Adds the products of `STRIPS` strips and a group of columns. Loops over constant ranges
    /// unroll, so that the sums stay in registers.
    #[inline(always)]
    fn add_group<
        S: Simd,
        const STRIPS: usize,
        const GROUP: usize,
        const DOWN: usize,
        const ACROSS: usize,
    >(
        &mut self,
        simd: S,
        positions: &Range<usize>,
        first_strip: usize,
        first_column: usize,
    ) {
        let residuals = self.residuals;
        let rows = &residuals.rows[positions.clone()];
        let width = if STRIPS == 1 {
            residuals.strip_width
        } else {
            S::F32_LANES
        };
        let mut strips: [&[f32]; STRIPS] = [&[]; STRIPS];
        for (i, strip) in strips.iter_mut().enumerate() {
            let row = (first_strip + i) * residuals.rows.len() + positions.start;
            let len = rows.len() * width + S::F32_LANES - width;
            *strip = &residuals.values[residuals.start + row * width..][..len];
        }
        let group = &self.tile[first_column * ACROSS..];
        let first_row = self.rows.start;
        let rows_per_fetch = ROWS_PER_FETCH * self.samples;

        let mut sums = [[simd.splat_f32s(0.0); STRIPS]; GROUP];
        for start in (0..rows.len()).step_by(rows_per_fetch) {
            self.upcoming.fetch::<DOUBLES_PER_FETCH>();
            for at in start..rows.len().min(start + rows_per_fetch) {
                let cells = &group[(rows[at] - first_row) * DOWN..][..=(GROUP - 1) * ACROSS];
                let mut vectors = [simd.splat_f32s(0.0); STRIPS];
                for i in 0..STRIPS {
                    vectors[i] = S::as_simd_f32s(&strips[i][at * width..][..S::F32_LANES]).0[0];
                }
                for j in 0..GROUP {
                    let cell = simd.splat_f32s(cells[j * ACROSS]);
                    for i in 0..STRIPS {
                        sums[j][i] = simd.mul_add_e_f32s(cell, vectors[i], sums[j][i]);
                    }
                }
            }
        }

        let (products, _) = S::as_mut_simd_f32s(self.products);
        let strip_count = residuals.padded_count / S::F32_LANES;
        for j in 0..GROUP {
            let totals = &mut products[(first_column + j) * strip_count + first_strip..][..STRIPS];
            for i in 0..STRIPS {
                totals[i] = simd.add_f32s(totals[i], sums[j][i]);
            }
        }
    }
}
