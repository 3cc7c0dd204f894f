//! Reading X in standardised tiles of single precision.

use std::ops::Range;

use super::genotypes::Packed;
use super::moments::Moments;
use super::{Design, Predictors};
use crate::linalg::vectorized;

/// Samples share their tiles if their means are within this many deviations of each other.
pub(super) const MAX_SHIFT: f64 = 0.25;

/// The largest tile that is read at once. It is longer in the direction in which X is contiguous.
/// A tile and the part of X that makes the next one fit in the second-level cache together. Its
/// width is a multiple of the columns that are multiplied at once.
#[derive(Clone, Copy)]
pub(super) struct TileShape {
    pub height: usize,
    pub width: usize,
    pub is_column_major: bool,
    /// The cells from the start of one column to the next, or of one row if it runs by rows.
    pub stride: usize,
}

impl TileShape {
    /// Its height is a multiple of 4, so that every tile of genotypes starts at a whole byte. Its
    /// stride is no power of 2, at which the columns would compete for the same places in the cache.
    pub const COLUMN_MAJOR: Self = Self {
        height: 512,
        width: 48,
        is_column_major: true,
        stride: 528,
    };
    pub const ROW_MAJOR: Self = Self {
        height: 64,
        width: 384,
        is_column_major: false,
        stride: 400,
    };

    pub fn of(design: &Design<'_>) -> Self {
        if design.is_column_major() {
            Self::COLUMN_MAJOR
        } else {
            Self::ROW_MAJOR
        }
    }

    /// The room that a tile takes.
    pub fn cells(self) -> usize {
        let lines = if self.is_column_major {
            self.width
        } else {
            self.height
        };
        lines * self.stride
    }
}

impl<'a> Design<'a> {
    /// The runs of X in memory that a tile is made from. A compact X is quick to fetch, and has none.
    /// If only one sample reads it, `train` lists its training rows among the `rows`.
    pub(super) fn runs_of_tile(
        &self,
        rows: Range<usize>,
        train: Option<&[usize]>,
        columns: Range<usize>,
    ) -> Vec<&'a [f64]> {
        match self.x {
            Predictors::Compact(_) => Vec::new(),
            Predictors::Doubles(_) if self.is_column_major() => {
                columns.map(|j| &self.line(j)[rows.clone()]).collect()
            }
            Predictors::Doubles(_) => {
                let run = |i: usize| &self.line(i)[columns.clone()];
                match train {
                    Some(train) => train.iter().copied().map(run).collect(),
                    None => rows.map(run).collect(),
                }
            }
        }
    }
}

/// Where the tiles of a block are read from.
enum Source<'a> {
    /// The rows of X itself.
    Rows,
    Columns(Vec<&'a [f64]>),
    Genotypes(Vec<Packed<'a>>),
}

/// The centring and scaling that standardise a block's columns on one sample.
pub(super) struct Scaling<'a> {
    means: &'a [f64],
    factors: Vec<f64>,
}

impl<'a> Scaling<'a> {
    pub fn new(moments: &'a Moments, columns: &Range<usize>) -> Self {
        let deviations = moments.deviation[columns.clone()].iter().copied();
        Self {
            means: &moments.mean[columns.clone()],
            factors: deviations.map(inverse_or_zero).collect(),
        }
    }

    /// Whether tiles that `other` has standardised serve this sample too. A shift of a column changes
    /// no product with a centred residual, and a small one hardly adds to the rounding.
    pub fn is_near(&self, other: &Self) -> bool {
        /// Scales that differ by more than this factor may come from a wild value.
        const MAX_RATIO: f64 = 2.0;

        let means = self.means.iter().zip(other.means);
        let factors = self.factors.iter().zip(&other.factors);
        means
            .zip(factors)
            .all(|((own, theirs), (&factor, &their_factor))| {
                (own - theirs).abs() * factor <= MAX_SHIFT
                    && factor <= MAX_RATIO * their_factor
                    && their_factor <= MAX_RATIO * factor
            })
    }

    /// Turns the `products` of tiles that `other` has standardised into this sample's own. Each
    /// column has `count` of them.
    pub fn convert(&self, other: &Self, products: &mut [f32], count: usize) {
        let factors = self.factors.iter().zip(&other.factors);
        for (at, (factor, &their_factor)) in factors.enumerate() {
            let ratio = (factor * inverse_or_zero(their_factor)) as f32;
            for product in &mut products[at * count..][..count] {
                *product *= ratio;
            }
        }
    }
}

/// Some neighbouring columns of X.
pub(super) struct Block<'a> {
    design: &'a Design<'a>,
    pub columns: Range<usize>,
    source: Source<'a>,
}

impl<'a> Block<'a> {
    /// `buffer` holds the columns if they must be decoded.
    pub fn new(design: &'a Design<'a>, columns: Range<usize>, buffer: &'a mut Vec<f64>) -> Self {
        let source = if let Predictors::Compact(x) = design.x
            && let Some(packed) = x.packed(columns.clone())
        {
            Source::Genotypes(packed)
        } else if design.is_column_major() {
            Source::Columns(design.block(columns.clone(), buffer))
        } else {
            Source::Rows
        };

        Self {
            design,
            columns,
            source,
        }
    }

    /// Writes the standardised tile of these rows, in the memory order of X. If `train` lists some,
    /// only those are sure to be written. Held-out rows may come out infinite.
    pub fn load(
        &self,
        rows: Range<usize>,
        train: Option<&[usize]>,
        scaling: &Scaling<'_>,
        tile: &mut [f32],
    ) {
        vectorized(
            #[inline(always)]
            || match &self.source {
                Source::Columns(columns) => Self::load_columns(columns, rows, scaling, tile),
                Source::Genotypes(columns) => Self::load_genotypes(columns, rows, scaling, tile),
                Source::Rows => match train {
                    Some(train) => self.load_rows(rows.start, train.iter().copied(), scaling, tile),
                    None => self.load_rows(rows.start, rows, scaling, tile),
                },
            },
        );
    }

    #[inline(always)]
    fn load_columns(
        columns: &[&[f64]],
        rows: Range<usize>,
        scaling: &Scaling<'_>,
        tile: &mut [f32],
    ) {
        let outputs = tile.chunks_mut(TileShape::COLUMN_MAJOR.stride);
        for (at, (out, column)) in outputs.zip(columns).enumerate() {
            let mean = scaling.means[at];
            let factor = scaling.factors[at];
            for (out, &x) in out.iter_mut().zip(&column[rows.clone()]) {
                *out = standardize(x, mean, factor);
            }
        }
    }

    #[inline(always)]
    fn load_genotypes(
        columns: &[Packed<'_>],
        rows: Range<usize>,
        scaling: &Scaling<'_>,
        tile: &mut [f32],
    ) {
        let outputs = tile.chunks_mut(TileShape::COLUMN_MAJOR.stride);
        for (at, (out, column)) in outputs.zip(columns).enumerate() {
            let mean = scaling.means[at];
            let factor = scaling.factors[at];
            column.unpack(
                rows.start,
                |x| standardize(x, mean, factor),
                &mut out[..rows.len()],
            );
        }
    }

    #[inline(always)]
    fn load_rows(
        &self,
        first_row: usize,
        rows: impl Iterator<Item = usize>,
        scaling: &Scaling<'_>,
        tile: &mut [f32],
    ) {
        for i in rows {
            let out = &mut tile[(i - first_row) * TileShape::ROW_MAJOR.stride..];
            let row = &self.design.line(i)[self.columns.clone()];
            for (((out, &x), &mean), &factor) in out
                .iter_mut()
                .zip(row)
                .zip(scaling.means)
                .zip(&scaling.factors)
            {
                *out = standardize(x, mean, factor);
            }
        }
    }
}

#[inline(always)]
fn standardize(x: f64, mean: f64, factor: f64) -> f32 {
    ((x - mean) * factor) as f32
}

/// The factor that scales a vector of this spread to a spread of 1, or 0 if it has none.
pub(super) fn inverse_or_zero(spread: f64) -> f64 {
    if spread > 0.0 { 1.0 / spread } else { 0.0 }
}
