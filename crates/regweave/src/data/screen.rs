//! A pass over X: the gradient at every predictor, of which only the largest entries are kept.
//!
//! A pass only proposes candidate predictors; it never sets a coefficient. It can therefore run in
//! single precision, on tiles that are centred and scaled as they are read. It proposes every
//! predictor whose gradient could reach the threshold within the rounding error, and the solvers
//! recompute those gradients in double precision.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use rayon::prelude::*;

use super::Sample;
use super::proposals::{BestProposals, Proposal};
use super::tile::{Block, TileShape, inverse_or_zero};
use crate::error::Result;
use crate::linalg::dot;

/// The residuals are padded with zeros to a multiple of this many, which fills the last vector.
const LANES: usize = 8;
/// The rows of the residuals that one task converts to single precision.
const CHUNK_ROWS: usize = 256;
/// The roundings that the bound allows for beside those of the additions, such as the conversion
/// of both factors to single precision.
const OTHER_ROUNDINGS: usize = 4;

/// What one response wants from a pass.
pub(crate) struct Request<'a> {
    /// Centred on the training rows and zero elsewhere. The gradient at predictor x is xᵀ`residual`/n.
    pub residual: &'a [f64],
    /// Gradients below this size are of no interest.
    pub threshold: f64,
    /// The most predictors to propose.
    pub limit: usize,
    /// Predictors to pass over, in ascending order.
    pub known: Vec<usize>,
}

impl Sample<'_> {
    /// For each request, the predictors with the largest gradients, largest first.
    pub fn screen(&self, requests: &[Request<'_>]) -> Result<Vec<Vec<Proposal>>> {
        debug_assert!(requests.iter().all(|request| request.known.is_sorted()));
        if let Some(proposals) = self.screen_narrow(requests) {
            return Ok(proposals);
        }
        let pass = Pass::new(self, requests);

        let threads = pass.block_count().min(rayon::current_num_threads());
        let by_thread: Vec<Vec<BestProposals>> = (0..threads)
            .into_par_iter()
            .map(|_| pass.scan())
            .collect::<Result<_>>()?;

        let merged = pass
            .empty_lists()
            .into_iter()
            .enumerate()
            .map(|(k, list)| list.merge(by_thread.iter().map(|lists| &lists[k])));
        Ok(merged.collect())
    }
}

/// What the threads of one pass share.
struct Pass<'a> {
    sample: &'a Sample<'a>,
    requests: &'a [Request<'a>],
    residuals: Residuals,
    shape: TileShape,
    /// A bound on the rounding error of a mean product, if both factors have a mean square of 1.
    rounding: f64,
    /// The first block of columns that no thread has taken.
    next_block: AtomicUsize,
}

impl<'a> Pass<'a> {
    fn new(sample: &'a Sample<'a>, requests: &'a [Request<'a>]) -> Self {
        let shape = TileShape::of(&sample.data.design);

        // A term is rounded at each addition within its tile, and then at each later tile. The
        // Cauchy–Schwarz inequality bounds the mean size of the terms by 1.
        let tiles = sample.data.rows().div_ceil(shape.height);
        let roundings = shape.height + tiles + OTHER_ROUNDINGS;

        Self {
            sample,
            requests,
            residuals: Residuals::new(sample, requests),
            shape,
            rounding: roundings as f64 * f64::from(f32::EPSILON) / 2.0,
            next_block: AtomicUsize::new(0),
        }
    }

    fn block_count(&self) -> usize {
        self.sample.data.predictors().div_ceil(self.shape.width)
    }

    fn empty_lists(&self) -> Vec<BestProposals> {
        self.requests
            .iter()
            .map(|request| BestProposals::new(request.threshold, request.limit))
            .collect()
    }

    /// The columns of the next block. Threads take one at a time, so that they finish together.
    fn take_block(&self) -> Option<Range<usize>> {
        let d = self.sample.data.predictors();
        let start = self.next_block.fetch_add(1, Ordering::Relaxed) * self.shape.width;
        (start < d).then_some(start..d.min(start + self.shape.width))
    }

    /// One thread's work: for each request, the best proposals in the blocks that it takes.
    fn scan(&self) -> Result<Vec<BestProposals>> {
        let Sample { data, moments, .. } = self.sample;
        let width = self.shape.width.min(data.predictors());
        let mut lists = self.empty_lists();
        let mut tile = vec![0.0; self.shape.height * width];
        let mut products = Mat::zeros(self.residuals.padded_count, width);
        let mut decoded = Vec::new();

        while let Some(columns) = self.take_block() {
            let block = Block::new(&data.design, moments, columns.clone(), &mut decoded);
            self.multiply(&block, &mut tile, products.subcols_mut(0, columns.len()))?;
            for (at, predictor) in columns.enumerate() {
                self.propose(predictor, products.col_as_slice(at), &mut lists);
            }
        }
        Ok(lists)
    }

    /// Writes the products of the residuals with a block's columns, summed a tile at a time.
    fn multiply(
        &self,
        block: &Block<'_>,
        tile: &mut [f32],
        mut products: MatMut<'_, f32>,
    ) -> Result<()> {
        let n = self.sample.data.rows();
        let residuals =
            MatRef::from_column_major_slice(&self.residuals.values, self.residuals.padded_count, n);

        for start in (0..n).step_by(self.shape.height) {
            self.sample.data.monitor.poll()?;
            let rows = start..n.min(start + self.shape.height);
            let accumulate = if start == 0 {
                Accum::Replace
            } else {
                Accum::Add
            };
            let left = residuals.subcols(start, rows.len());
            let right = block.tile(rows, tile);
            matmul(products.as_mut(), accumulate, left, right, 1.0, Par::Seq);
        }
        Ok(())
    }

    /// Offers a predictor to each request's list, given its product with each residual.
    #[inline]
    fn propose(&self, predictor: usize, products: &[f32], lists: &mut [BestProposals]) {
        // The products are of standardised vectors, so the scales of both factors are put back.
        let deviation = self.sample.deviation(predictor);
        let is_standardized = self.sample.data.standardize && deviation > 0.0;
        let spread = if is_standardized { 1.0 } else { deviation };
        let slope = spread / self.sample.size();
        let slack = spread * self.rounding;

        let entries = lists.iter_mut().zip(products).zip(&self.residuals.spreads);
        for (k, ((list, product), residual_spread)) in entries.enumerate() {
            let bound = (f64::from(product.abs()) * slope + slack) * residual_spread;
            if list.admits(bound) && self.requests[k].known.binary_search(&predictor).is_err() {
                list.push(Proposal { predictor, bound });
            }
        }
    }
}

/// The requests' residuals in single precision, each scaled to a mean square of 1.
struct Residuals {
    /// Row by row, with `padded_count` entries in each row.
    values: Vec<f32>,
    padded_count: usize,
    /// The root mean square of each residual before it was scaled.
    spreads: Vec<f64>,
}

impl Residuals {
    fn new(sample: &Sample<'_>, requests: &[Request<'_>]) -> Self {
        let spreads: Vec<f64> = requests
            .par_iter()
            .map(|request| (dot(request.residual, request.residual) / sample.size()).sqrt())
            .collect();
        let factors: Vec<f64> = spreads.iter().copied().map(inverse_or_zero).collect();

        let padded_count = requests.len().next_multiple_of(LANES);
        let mut values = vec![0.0; padded_count * sample.data.rows()];
        let chunks = values.par_chunks_mut(CHUNK_ROWS * padded_count);
        chunks.enumerate().for_each(|(index, chunk)| {
            for (k, (request, factor)) in requests.iter().zip(&factors).enumerate() {
                let outputs = chunk[k..].iter_mut().step_by(padded_count);
                for (out, value) in outputs.zip(&request.residual[CHUNK_ROWS * index..]) {
                    *out = (value * factor) as f32;
                }
            }
        });

        Self {
            values,
            padded_count,
            spreads,
        }
    }
}
