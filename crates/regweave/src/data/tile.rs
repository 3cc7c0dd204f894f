//! Reading X in standardised tiles of single precision.

use std::ops::Range;

use faer::MatRef;

use super::genotypes::Packed;
use super::moments::Moments;
use super::{Design, Predictors};
use crate::linalg::vectorized;

/// The cap on a standardised value. A held-out row can lie any distance away. It is multiplied by
/// zero, so it must stay finite.
const FURTHEST: f32 = 1e30;

/// The largest tile that is read at once. It is longer in the direction in which X is contiguous.
#[derive(Clone, Copy)]
pub(super) struct TileShape {
    pub height: usize,
    pub width: usize,
}

impl TileShape {
    /// Its height is a multiple of 4, so that every tile of genotypes starts at a whole byte.
    const COLUMN_MAJOR: Self = Self {
        height: 4096,
        width: 48,
    };
    const ROW_MAJOR: Self = Self {
        height: 192,
        width: 480,
    };

    pub fn of(design: &Design<'_>) -> Self {
        let full = if design.is_column_major() {
            Self::COLUMN_MAJOR
        } else {
            Self::ROW_MAJOR
        };
        Self {
            height: full.height.min(design.rows()),
            ..full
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

/// Some neighbouring columns of X, with the centring and scaling that standardise them.
pub(super) struct Block<'a> {
    design: &'a Design<'a>,
    columns: Range<usize>,
    source: Source<'a>,
    means: &'a [f64],
    factors: Vec<f64>,
}

impl<'a> Block<'a> {
    /// `buffer` holds the columns if they must be decoded.
    pub fn new(
        design: &'a Design<'a>,
        moments: &'a Moments,
        columns: Range<usize>,
        buffer: &'a mut Vec<f64>,
    ) -> Self {
        let source = if let Predictors::Compact(x) = design.x
            && let Some(packed) = x.packed(columns.clone())
        {
            Source::Genotypes(packed)
        } else if design.is_column_major() {
            Source::Columns(design.block(columns.clone(), buffer))
        } else {
            Source::Rows
        };

        let means = &moments.mean[columns.clone()];
        let factors = moments.deviation[columns.clone()]
            .iter()
            .copied()
            .map(inverse_or_zero)
            .collect();
        Self {
            design,
            columns,
            source,
            means,
            factors,
        }
    }

    /// The standardised tile of these rows. It is written to `buffer`, in the memory order of X.
    pub fn tile<'t>(&self, rows: Range<usize>, buffer: &'t mut [f32]) -> MatRef<'t, f32> {
        let height = rows.len();
        let width = self.columns.len();
        let tile = &mut buffer[..height * width];

        vectorized(
            #[inline(always)]
            || match &self.source {
                Source::Columns(columns) => self.load_columns(columns, rows, tile),
                Source::Genotypes(columns) => self.load_genotypes(columns, rows, tile),
                Source::Rows => self.load_rows(rows, tile),
            },
        );

        if self.design.is_column_major() {
            MatRef::from_column_major_slice(tile, height, width)
        } else {
            MatRef::from_row_major_slice(tile, height, width)
        }
    }

    #[inline(always)]
    fn load_columns(&self, columns: &[&[f64]], rows: Range<usize>, tile: &mut [f32]) {
        for (at, out) in tile.chunks_mut(rows.len()).enumerate() {
            let mean = self.means[at];
            let factor = self.factors[at];
            for (out, &x) in out.iter_mut().zip(&columns[at][rows.clone()]) {
                *out = standardize(x, mean, factor);
            }
        }
    }

    #[inline(always)]
    fn load_genotypes(&self, columns: &[Packed<'_>], rows: Range<usize>, tile: &mut [f32]) {
        for (at, out) in tile.chunks_mut(rows.len()).enumerate() {
            let mean = self.means[at];
            let factor = self.factors[at];
            columns[at].unpack(rows.start, |x| standardize(x, mean, factor), out);
        }
    }

    #[inline(always)]
    fn load_rows(&self, rows: Range<usize>, tile: &mut [f32]) {
        for (out, i) in tile.chunks_mut(self.columns.len()).zip(rows) {
            let row = &self.design.line(i)[self.columns.clone()];
            for (((out, &x), &mean), &factor) in
                out.iter_mut().zip(row).zip(self.means).zip(&self.factors)
            {
                *out = standardize(x, mean, factor);
            }
        }
    }
}

#[inline(always)]
fn standardize(x: f64, mean: f64, factor: f64) -> f32 {
    (((x - mean) * factor) as f32).clamp(-FURTHEST, FURTHEST)
}

/// The factor that scales a vector of this spread to a spread of 1, or 0 if it has none.
pub(super) fn inverse_or_zero(spread: f64) -> f64 {
    if spread > 0.0 { 1.0 / spread } else { 0.0 }
}
