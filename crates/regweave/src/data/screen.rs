//! A pass over X: the gradient at every predictor, of which only the largest entries are kept.
//!
//! A pass only proposes candidate predictors; it never sets a coefficient. It can therefore run in
//! single precision, on tiles that are centred and scaled as they are read. It proposes every
//! predictor whose gradient could reach the threshold within the rounding error, and the solvers
//! recompute those gradients in double precision.

use std::iter::repeat_with;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use rayon::prelude::*;

use super::cells::Packed;
use super::design::{Design, Predictors};
use super::sample::Sample;
use crate::error::Result;
use crate::linalg::{dot, vectorized};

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

/// A predictor that a pass proposes for a working set.
#[derive(Clone, Copy)]
pub(crate) struct Proposal {
    pub predictor: usize,
    /// An upper bound on the size of its gradient.
    pub bound: f64,
}

/// The best proposals so far. Their order is total, so they do not depend on how work was split.
#[derive(Clone)]
struct BestProposals {
    entries: Vec<Proposal>,
    floor: f64,
    limit: usize,
}

impl BestProposals {
    fn push(&mut self, found: Proposal) {
        self.entries.push(found);
        if self.entries.len() >= 2 * self.limit {
            self.prune();
        }
    }

    fn prune(&mut self) {
        self.entries.sort_unstable_by(|a, b| {
            b.bound
                .total_cmp(&a.bound)
                .then(a.predictor.cmp(&b.predictor))
        });
        if self.entries.len() >= self.limit {
            self.entries.truncate(self.limit);
            self.floor = self.entries.last().map_or(f64::INFINITY, |last| last.bound);
        }
    }
}

/// Where the tiles of a block of columns are read from.
enum Block<'a> {
    /// The rows of X itself.
    Rows,
    Columns(Vec<&'a [f64]>),
    Genotypes(Vec<Packed<'a>>),
}

impl<'a> Block<'a> {
    fn new(design: &'a Design<'_>, columns: Range<usize>, buffer: &'a mut Vec<f64>) -> Self {
        match design.x {
            Predictors::Compact(x) if let Some(packed) = x.packed(columns.clone()) => {
                Self::Genotypes(packed)
            }
            _ if design.is_column_major() => Self::Columns(design.block(columns, buffer)),
            _ => Self::Rows,
        }
    }
}

impl Sample<'_> {
    /// For each request, the predictors with the largest gradients, largest first.
    pub fn screen(&self, requests: &[Request<'_>]) -> Result<Vec<Vec<Proposal>>> {
        let (n, d) = (self.data.rows(), self.data.predictors());
        let (height, width) = if self.data.design.is_column_major() {
            (4096, 48)
        } else {
            (192, 480)
        };
        let height = height.min(n);
        // With both factors of mean square 1, the Cauchy–Schwarz inequality bounds the rounding.
        let rounding = (height + n.div_ceil(height) + 4) as f64 * f64::from(f32::EPSILON) / 2.0;
        let sizes: Vec<f64> = requests
            .par_iter()
            .map(|request| (dot(request.residual, request.residual) / self.size()).sqrt())
            .collect();
        let factors: Vec<f64> = sizes
            .iter()
            .map(|&size| if size > 0.0 { 1.0 / size } else { 0.0 })
            .collect();
        // Rows of zeros fill the last vector.
        let padded = requests.len().next_multiple_of(8);
        let mut residuals = vec![0.0; padded * n];
        residuals
            .par_chunks_mut(256 * padded)
            .enumerate()
            .for_each(|(chunk, out)| {
                for (k, (request, factor)) in requests.iter().zip(&factors).enumerate() {
                    let pairs = out[k..]
                        .iter_mut()
                        .step_by(padded)
                        .zip(&request.residual[256 * chunk..]);
                    pairs.for_each(|(out, value)| *out = (value * factor) as f32);
                }
            });
        let residuals = MatRef::from_column_major_slice(&residuals, padded, n);

        let empty: Vec<BestProposals> = (requests.iter())
            .map(|request| BestProposals {
                entries: Vec::new(),
                floor: request.threshold.max(f64::MIN_POSITIVE),
                limit: request.limit,
            })
            .collect();
        let blocks = d.div_ceil(width);
        // Threads take one block at a time, so that they finish together.
        let next = AtomicUsize::new(0);
        let scan = |_| -> Result<Vec<BestProposals>> {
            let mut lists = empty.clone();
            let mut tile = vec![0.0; height * width.min(d)];
            let (mut products, mut decoded) = (Mat::zeros(padded, width.min(d)), Vec::new());
            for block in
                repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&b| b < blocks)
            {
                let columns = block * width..d.min((block + 1) * width);
                let mut products = products.subcols_mut(0, columns.len());
                let source = Block::new(&self.data.design, columns.clone(), &mut decoded);
                for start in (0..n).step_by(height) {
                    self.data.monitor.poll()?;
                    let rows = start..n.min(start + height);
                    let accumulate = if start == 0 {
                        Accum::Replace
                    } else {
                        Accum::Add
                    };
                    let left = residuals.subcols(start, rows.len());
                    let right = self.load(&mut tile, &source, rows, columns.clone());
                    matmul(products.as_mut(), accumulate, left, right, 1.0, Par::Seq);
                }
                for (predictor, products) in columns.zip(products.as_ref().col_iter()) {
                    let spread = self.moments.deviation[predictor];
                    let spread = if self.data.standardize && spread > 0.0 {
                        1.0
                    } else {
                        spread
                    };
                    let (slope, slack) = (spread / self.size(), spread * rounding);
                    for (k, ((list, product), size)) in lists
                        .iter_mut()
                        .zip(products.iter())
                        .zip(&sizes)
                        .enumerate()
                    {
                        let bound = (f64::from(product.abs()) * slope + slack) * size;
                        if bound >= list.floor
                            && requests[k].known.binary_search(&predictor).is_err()
                        {
                            list.push(Proposal { predictor, bound });
                        }
                    }
                }
            }
            Ok(lists)
        };
        let parts: Vec<_> = (0..blocks.min(rayon::current_num_threads()))
            .into_par_iter()
            .map(scan)
            .collect::<Result<_>>()?;
        let merge = |(k, mut list): (usize, BestProposals)| {
            list.entries
                .extend(parts.iter().flat_map(|part| &part[k].entries));
            list.prune();
            list.entries
        };
        Ok(empty.into_iter().enumerate().map(merge).collect())
    }

    /// A standardised tile of X, in the memory order of X.
    fn load<'t>(
        &self,
        tile: &'t mut [f32],
        source: &Block<'_>,
        rows: Range<usize>,
        columns: Range<usize>,
    ) -> MatRef<'t, f32> {
        let design = &self.data.design;
        let means = &self.moments.mean[columns.clone()];
        let factors: Vec<f64> = self.moments.deviation[columns.clone()]
            .iter()
            .map(|&sd| if sd > 0.0 { 1.0 / sd } else { 0.0 })
            .collect();
        let (height, width) = (rows.len(), columns.len());
        let tile = &mut tile[..height * width];
        // A held-out row can lie any distance away. It is multiplied by zero, so it must stay finite.
        let narrow = |value: f64| (value as f32).clamp(-1e30, 1e30);
        vectorized(
            #[inline(always)]
            || match source {
                Block::Columns(lines) => {
                    for (((out, line), mean), factor) in
                        tile.chunks_mut(height).zip(lines).zip(means).zip(&factors)
                    {
                        for (out, x) in out.iter_mut().zip(&line[rows.clone()]) {
                            *out = narrow((x - mean) * factor);
                        }
                    }
                }
                Block::Genotypes(lines) => {
                    for (((out, line), mean), factor) in
                        tile.chunks_mut(height).zip(lines).zip(means).zip(&factors)
                    {
                        line.unpack(rows.start, |x| narrow((x - mean) * factor), out);
                    }
                }
                Block::Rows => {
                    for (out, i) in tile.chunks_mut(width).zip(rows) {
                        let row = &design.line(i)[columns.clone()];
                        for (((out, x), mean), factor) in
                            out.iter_mut().zip(row).zip(means).zip(&factors)
                        {
                            *out = narrow((x - mean) * factor);
                        }
                    }
                }
            },
        );
        if design.is_column_major() {
            MatRef::from_column_major_slice(tile, height, width)
        } else {
            MatRef::from_row_major_slice(tile, height, width)
        }
    }
}
