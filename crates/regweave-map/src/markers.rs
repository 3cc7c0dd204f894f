//! Reading a study's markers, standardised, a tile at a time.

use std::ops::{ControlFlow, Range};

use faer::Mat;
use rayon::prelude::*;
use regweave_math::effects::Shape;
use regweave_math::linalg::vectorized;

use crate::error::Result;
use crate::genotypes::{Block, Variant};
use crate::region::Region;
use crate::study::Study;

/// A tile has about this many values, within these bounds on its markers.
const TILE_VALUES: usize = 1 << 19;
const NARROWEST: usize = 32;
const WIDEST: usize = 256;

/// The tiles that are read together, and shared among the threads.
const TILES_PER_BLOCK: usize = 16;

/// Sums are kept in this many parts, so that they vectorise.
const LANES: usize = 16;

/// A marker does not vary if its deviation is below this share of its mean, which is rounding.
const ROUNDING: f32 = 1e-6;

/// Frequencies are computed in single precision, and one that equals a limit must still reach it.
const FREQUENCY_SLACK: f64 = 1e-7;

/// A marker that varies and is common enough.
#[derive(Clone, Copy)]
pub(crate) struct Marker {
    /// Its number among all the markers of the region that was read, rare ones included.
    pub index: usize,
    pub position: u64,
    /// The mean and the standard deviation of its dosages, once the missing ones are filled.
    pub mean: f64,
    pub deviation: f64,
    pub shape: Shape,
}

/// Some consecutive markers.
pub(crate) struct Tile {
    /// A column for each marker, with a mean of 0 and a mean square of 1 on the study's rows. A
    /// missing genotype is 0.
    pub values: Mat<f32>,
    pub markers: Vec<Marker>,
    /// The number of missing genotypes among them.
    pub filled: u64,
    /// The number of markers between them that were left out.
    pub left_out: usize,
}

impl Tile {
    pub fn len(&self) -> usize {
        self.markers.len()
    }
}

/// The names of the markers that are being read.
#[derive(Clone, Copy)]
pub(crate) struct Names<'a> {
    variants: &'a [Variant],
    first: usize,
}

impl<'a> Names<'a> {
    pub fn of(&self, marker: &Marker) -> &'a Variant {
        &self.variants[marker.index - self.first]
    }
}

/// A study's markers, as far as they are common enough.
#[derive(Clone, Copy)]
pub(crate) struct Markers<'a> {
    pub study: &'a Study<'a>,
    pub min_maf: f64,
}

impl Markers<'_> {
    /// The most markers in a tile.
    pub fn tile_width(&self) -> usize {
        (TILE_VALUES / self.study.samples.len()).clamp(NARROWEST, WIDEST)
    }

    /// Calls `compute` on the tiles of a region side by side, and then `gather` on each in order.
    /// Only the markers whose index is `wanted` are in the tiles.
    pub fn pass<T: Send>(
        &self,
        region: &Region,
        wanted: impl Fn(usize) -> bool,
        compute: impl Fn(&Tile) -> T + Sync,
        mut gather: impl FnMut(Tile, Names<'_>, T) -> Result<()>,
    ) -> Result<()> {
        let width = self.tile_width();
        let mut first = 0;
        let mut outcome = Ok(());

        self.study
            .genotypes
            .read(region, width * TILES_PER_BLOCK, &mut |block| {
                let chosen: Vec<usize> = (0..block.variants.len())
                    .filter(|offset| wanted(first + offset))
                    .collect();
                let computed: Vec<(Tile, T)> = chosen
                    .par_chunks(width)
                    .map(|offsets| {
                        let tile = self.tile(block, offsets, first);
                        let result = compute(&tile);
                        (tile, result)
                    })
                    .collect();

                let names = Names {
                    variants: &block.variants,
                    first,
                };
                first += block.variants.len();
                outcome = computed
                    .into_iter()
                    .try_for_each(|(tile, result)| gather(tile, names, result));
                if outcome.is_ok() {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            })?;
        outcome
    }

    /// The markers at these `offsets` of a block, whose first has the index `first`.
    fn tile(&self, block: &Block, offsets: &[usize], first: usize) -> Tile {
        let samples = &self.study.samples;
        let mut values = Mat::zeros(samples.len(), offsets.len());
        let mut markers = Vec::new();
        let mut filled = 0;

        for &offset in offsets {
            let dosages = &block.dosages[self.span_of(offset)];
            let column = values.col_as_slice_mut(markers.len());
            for (value, &sample) in column.iter_mut().zip(samples) {
                *value = dosages[sample];
            }

            let Some(moments) = standardize(column) else {
                continue;
            };
            if self.is_common(moments.mean) {
                filled += moments.missing;
                markers.push(Marker {
                    index: first + offset,
                    position: block.variants[offset].position,
                    mean: moments.mean,
                    deviation: moments.deviation,
                    shape: moments.shape,
                });
            }
        }

        values.truncate(samples.len(), markers.len());
        Tile {
            values,
            left_out: offsets.len() - markers.len(),
            markers,
            filled,
        }
    }

    fn span_of(&self, offset: usize) -> Range<usize> {
        let count = self.study.genotypes.sample_count();
        offset * count..(offset + 1) * count
    }

    fn is_common(&self, mean: f64) -> bool {
        let rarer = 0.5 * mean.min(2.0 - mean);
        !self.study.genotypes.counts_alleles() || rarer + FREQUENCY_SLACK >= self.min_maf
    }
}

struct Moments {
    mean: f64,
    deviation: f64,
    shape: Shape,
    missing: u64,
}

/// Centres and scales a marker, and fills its gaps with its mean. `None` if it does not vary.
fn standardize(values: &mut [f32]) -> Option<Moments> {
    vectorized(
        #[inline(always)]
        || {
            let rows = values.len() as f64;
            let observed = sum_of(values, |value| if value.is_nan() { 0.0 } else { 1.0 });
            let mean = sum_of(values, |value| if value.is_nan() { 0.0 } else { value }) / observed;
            for value in values.iter_mut() {
                *value = if value.is_nan() {
                    0.0
                } else {
                    *value - mean as f32
                };
            }

            // What rounding has left of the mean is no variation.
            let offset = sum_of(values, |value| value) / rows;
            let variance = sum_of(values, |value| value * value) / rows - offset * offset;
            let deviation = variance.sqrt();
            if !(deviation.is_finite() && deviation > f64::from(ROUNDING) * mean.abs()) {
                return None;
            }

            let factor = (1.0 / deviation) as f32;
            for value in values.iter_mut() {
                *value *= factor;
            }
            let shape = Shape {
                skewness: sum_of(values, |value| value * value * value) / rows,
                kurtosis: sum_of(values, |value| (value * value) * (value * value)) / rows,
            };
            Some(Moments {
                mean,
                deviation,
                shape,
                missing: (rows - observed) as u64,
            })
        },
    )
}

#[inline(always)]
fn sum_of(values: &[f32], term: impl Fn(f32) -> f32) -> f64 {
    let (chunks, rest) = values.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for chunk in chunks {
        for (sum, &value) in sums.iter_mut().zip(chunk) {
            *sum += term(value);
        }
    }

    let rest = rest.iter().map(|&value| term(value));
    sums.into_iter().chain(rest).map(f64::from).sum()
}
