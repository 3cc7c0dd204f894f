//! A pass over X: the gradient at every predictor, of which only the largest entries are kept.
//!
//! A pass only proposes candidate predictors; it never sets a coefficient. It can therefore run in
//! single precision, on tiles that are centred and scaled as they are read. It proposes every
//! predictor whose gradient could reach the threshold within the rounding error, and the solvers
//! recompute those gradients in double precision.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::multiply::{PADDING, Residuals, TileProduct};
use super::prefetch::Upcoming;
use super::proposals::{BestProposals, Proposal};
use super::tile::{Block, MAX_SHIFT, Scaling, TileShape};
use super::{Data, Sample};
use crate::error::Result;
use crate::linalg::vectorized;
use crate::parallel::Parallel;

/// The roundings that the bound allows for beside those of the additions, such as the conversion
/// of both factors to single precision.
const OTHER_ROUNDINGS: usize = 6;

/// What one response wants from a pass.
pub(crate) struct Request {
    /// Centred on the training rows and zero elsewhere. The gradient at predictor x is xᵀ`residual`/n.
    pub residual: Vec<f64>,
    /// Gradients below this size are of no interest.
    pub threshold: f64,
    /// The most predictors to propose.
    pub limit: usize,
    /// Predictors to pass over, in ascending order.
    pub known: Vec<usize>,
}

/// What one sample wants from a pass.
pub(crate) struct Screening<'a> {
    pub sample: &'a Sample<'a>,
    pub requests: Vec<Request>,
}

impl Data<'_> {
    /// One reading of X for some of its samples. For each request of each, it gives the predictors
    /// with the largest gradients, largest first.
    pub fn screen(&self, screenings: &[Screening<'_>]) -> Result<Vec<Vec<Vec<Proposal>>>> {
        let narrow =
            |screening: &Screening<'_>| screening.sample.screen_narrow(&screening.requests);
        if let Some(proposals) = screenings.iter().map(narrow).collect() {
            return Ok(proposals);
        }

        let pass = Pass::new(self, screenings);
        let threads = pass.block_count().min(rayon::current_num_threads());
        let by_thread: Vec<Vec<Tally>> = (0..threads).try_par_map(|_| pass.scan())?;

        let merged = pass.readers.iter().enumerate().map(|(index, reader)| {
            let lists = reader.empty_lists().into_iter().enumerate();
            lists.par_map(|(k, list)| {
                list.merge(by_thread.iter().map(|tallies| &tallies[index].lists[k]))
            })
        });
        Ok(merged.collect())
    }
}

/// What the threads of one pass share.
struct Pass<'a> {
    data: &'a Data<'a>,
    readers: Vec<Reader<'a>>,
    shape: TileShape,
    /// The first block of columns that no thread has taken.
    next_block: AtomicUsize,
}

/// One sample's part in a pass.
struct Reader<'a> {
    sample: &'a Sample<'a>,
    requests: &'a [Request],
    residuals: Residuals,
    /// A bound on the rounding error of a mean product, if both factors have a mean square of 1.
    rounding: f64,
}

/// What one thread has found for one sample.
struct Tally {
    /// For each request, the best proposals in the blocks that the thread has taken.
    lists: Vec<BestProposals>,
    /// The lists' floors side by side, so that vectors can compare them.
    floors: Vec<f64>,
    /// For each column of the present block, its product with each padded residual.
    products: Vec<f32>,
}

impl<'a> Pass<'a> {
    fn new(data: &'a Data<'a>, screenings: &'a [Screening<'a>]) -> Self {
        let shape = TileShape::of(&data.design);
        let reader = |screening| Reader::new(screening, shape);
        Self {
            data,
            readers: screenings.iter().par_map(reader),
            shape,
            next_block: AtomicUsize::new(0),
        }
    }

    fn block_count(&self) -> usize {
        self.data.predictors().div_ceil(self.shape.width)
    }

    /// The columns of the next block. Threads take one at a time, so that they finish together.
    fn take_block(&self) -> Option<Range<usize>> {
        let d = self.data.predictors();
        let start = self.next_block.fetch_add(1, Ordering::Relaxed) * self.shape.width;
        (start < d).then_some(start..d.min(start + self.shape.width))
    }

    /// One thread's work.
    fn scan(&self) -> Result<Vec<Tally>> {
        let tally = |reader: &Reader<'_>| reader.empty_tally(self.shape);
        let mut tallies: Vec<Tally> = self.readers.iter().map(tally).collect();
        let mut tile = vec![0.0; self.shape.cells()];
        let mut decoded = Vec::new();

        let mut next = self.take_block();
        while let Some(columns) = next {
            next = self.take_block();
            let block = Block::new(&self.data.design, columns, &mut decoded);
            self.multiply(&block, next.as_ref(), &mut tile, &mut tallies)?;
            for (reader, tally) in self.readers.iter().zip(&mut tallies) {
                reader.propose_all(block.columns.clone(), tally);
            }
        }
        Ok(tallies)
    }

    /// Writes the products of the residuals with a block's columns, summed a tile at a time.
    fn multiply(
        &self,
        block: &Block<'_>,
        next_block: Option<&Range<usize>>,
        tile: &mut [f32],
        tallies: &mut [Tally],
    ) -> Result<()> {
        let n = self.data.rows();
        let mut scalings = Vec::with_capacity(tallies.len());
        for (reader, tally) in self.readers.iter().zip(&mut *tallies) {
            scalings.push(Scaling::new(&reader.sample.moments, &block.columns));
            tally.products.fill(0.0);
        }
        let first = &scalings[0];
        let is_shared = scalings.len() > 1 && scalings.iter().all(|own| own.is_near(first));

        for start in (0..n).step_by(self.shape.height) {
            self.data.monitor.poll()?;
            let rows = self.rows_from(start);
            let mut upcoming = if rows.end < n {
                self.upcoming(rows.end, &block.columns)
            } else {
                next_block.map_or_else(Upcoming::default, |columns| self.upcoming(0, columns))
            };

            if is_shared {
                block.load(rows.clone(), None, first, tile);
            }
            for ((reader, scaling), tally) in self.readers.iter().zip(&scalings).zip(&mut *tallies)
            {
                if !is_shared {
                    block.load(rows.clone(), Some(reader.train_among(&rows)), scaling, tile);
                }
                let product = TileProduct {
                    residuals: &reader.residuals,
                    shape: self.shape,
                    tile,
                    rows: rows.clone(),
                    width: block.columns.len(),
                    products: &mut tally.products,
                    upcoming: &mut upcoming,
                    samples: self.readers.len(),
                };
                product.add();
            }
        }

        if is_shared {
            for ((reader, scaling), tally) in self.readers.iter().zip(&scalings).zip(tallies) {
                scaling.convert(first, &mut tally.products, reader.residuals.padded_count);
            }
        }
        Ok(())
    }

    /// The rows of the tile that begins at `start`.
    fn rows_from(&self, start: usize) -> Range<usize> {
        start..self.data.rows().min(start + self.shape.height)
    }

    /// What the tile of these columns that begins at row `start` will read.
    fn upcoming(&self, start: usize, columns: &Range<usize>) -> Upcoming<'a> {
        let rows = self.rows_from(start);
        let train = match &self.readers[..] {
            [only] => Some(only.train_among(&rows)),
            _ => None,
        };
        Upcoming::new(self.data.design.runs_of_tile(rows, train, columns.clone()))
    }
}

impl<'a> Reader<'a> {
    fn new(screening: &'a Screening<'a>, shape: TileShape) -> Self {
        let Screening { sample, requests } = screening;
        debug_assert!(requests.iter().all(|request| request.known.is_sorted()));
        let residuals: Vec<&[f64]> = requests
            .iter()
            .map(|request| &request.residual[..])
            .collect();

        // A term is rounded at each addition within its tile, and then at each later tile. The
        // Cauchy–Schwarz inequality bounds the mean size of the terms by 1, or a little more in a
        // tile that was centred for another sample.
        let n = sample.data.rows();
        let roundings = shape.height.min(n) + n.div_ceil(shape.height) + OTHER_ROUNDINGS;

        Self {
            sample,
            requests,
            residuals: Residuals::new(sample, &residuals),
            rounding: roundings as f64 * MAX_SHIFT.hypot(1.0) * f64::from(f32::EPSILON) / 2.0,
        }
    }

    fn empty_lists(&self) -> Vec<BestProposals> {
        self.requests
            .iter()
            .map(|request| BestProposals::new(request.threshold, request.limit))
            .collect()
    }

    fn empty_tally(&self, shape: TileShape) -> Tally {
        let count = self.residuals.padded_count;
        let lists = self.empty_lists();
        let mut floors: Vec<f64> = lists.iter().map(BestProposals::floor).collect();
        floors.resize(count, f64::INFINITY);

        Tally {
            lists,
            floors,
            products: vec![0.0; count * shape.width],
        }
    }

    fn train_among(&self, rows: &Range<usize>) -> &[usize] {
        &self.residuals.rows[self.residuals.positions(rows)]
    }

    /// Offers the predictors of a block whose products are in `tally`.
    fn propose_all(&self, predictors: Range<usize>, tally: &mut Tally) {
        let count = self.residuals.padded_count;
        vectorized(
            #[inline(always)]
            || {
                for (at, predictor) in predictors.enumerate() {
                    let products = &tally.products[at * count..][..count];
                    self.propose(predictor, products, &mut tally.lists, &mut tally.floors);
                }
            },
        );
    }

    /// Offers a predictor to each request's list, given its product with each residual.
    #[inline(always)]
    fn propose(
        &self,
        predictor: usize,
        products: &[f32],
        lists: &mut [BestProposals],
        floors: &mut [f64],
    ) {
        // The products are of standardised vectors, so the scales of both factors are put back.
        let deviation = self.sample.deviation(predictor);
        let is_standardized = self.sample.data.standardize && deviation > 0.0;
        let spread = if is_standardized { 1.0 } else { deviation };
        let slope = spread / self.sample.size();
        let slack = spread * self.rounding;
        let bound_of =
            |product: f32, spread: f64| (f64::from(product.abs()) * slope + slack) * spread;

        // Mostly no list admits the predictor, so several are asked at once.
        let spreads = &self.residuals.spreads;
        let runs = products
            .as_chunks::<PADDING>()
            .0
            .iter()
            .zip(spreads.as_chunks::<PADDING>().0);
        for (index, (run, its_spreads)) in runs.enumerate() {
            let start = index * PADDING;
            let its_floors = &floors[start..][..PADDING];
            let mut admitting = 0_u32;
            for at in 0..PADDING {
                admitting |= u32::from(bound_of(run[at], its_spreads[at]) >= its_floors[at]) << at;
            }

            while admitting != 0 {
                let k = start + admitting.trailing_zeros() as usize;
                admitting &= admitting - 1;
                if self.requests[k].known.binary_search(&predictor).is_err() {
                    let bound = bound_of(products[k], spreads[k]);
                    lists[k].push(Proposal { predictor, bound });
                    floors[k] = lists[k].floor();
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use faer::Mat;

    use super::*;
    use crate::data::Predictors;
    use crate::options::{Options, Split};
    use crate::progress::Monitor;

    /// Both span several tiles of either shape, and end inside one.
    const ROWS: usize = 601;
    const PREDICTORS: usize = 403;
    const LIMIT: usize = 5;

    fn value(i: usize, j: usize) -> f64 {
        ((i * i + 3 * j * i + j * j) as f64).sin()
    }

    fn screening<'a>(sample: &'a Sample<'a>, count: usize) -> Screening<'a> {
        let request = |k: usize| {
            let mut residual: Vec<f64> = (0..ROWS).map(|i| value(i, PREDICTORS + k)).collect();
            sample.center(&mut residual);
            sample.restrict(&mut residual, 1.0);
            Request {
                residual,
                threshold: 0.0,
                limit: LIMIT,
                known: Vec::new(),
            }
        };
        let requests = (0..count).map(request).collect();
        Screening { sample, requests }
    }

    /// The size of each predictor's gradient, by its definition.
    fn gradients(x: &Mat<f64>, train: &[usize], residual: &[f64]) -> Vec<f64> {
        let mean = |term: &dyn Fn(usize) -> f64| {
            train.iter().map(|&i| term(i)).sum::<f64>() / train.len() as f64
        };
        let gradient = |j: usize| {
            let variance = mean(&|i| x[(i, j)].powi(2)) - mean(&|i| x[(i, j)]).powi(2);
            mean(&|i| x[(i, j)] * residual[i]).abs() / variance.sqrt()
        };
        (0..PREDICTORS).map(gradient).collect()
    }

    #[test]
    fn each_sample_gets_its_largest_gradients_in_either_memory_order() {
        let mut x = Mat::from_fn(ROWS, PREDICTORS, |i, j| value(i, j) + 2.0);
        // With a wild value in a held-out row, the samples cannot share the last block's tiles.
        x[(0, PREDICTORS - 1)] = 1e60;
        let transposed = x.transpose().to_owned();
        let monitor = Monitor::new(&|_| ControlFlow::Continue(()));
        let (train, test) = (0..ROWS).rev().partition(|row| row % 3 > 0);
        let splits = [Split { train, test }];

        for stored in [x.as_ref(), transposed.transpose()] {
            let predictors = Predictors::Doubles(stored);
            let data =
                Data::new(predictors, x.subcols(0, 1), &Options::default(), &monitor).unwrap();
            let (whole, folds) = data.samples(&splits).unwrap();
            let screenings = [screening(&whole, 3), screening(&folds[0], 35)];

            for (screening, found) in screenings.iter().zip(data.screen(&screenings).unwrap()) {
                for (request, proposals) in screening.requests.iter().zip(found) {
                    let mut sizes = gradients(&x, &screening.sample.train, &request.residual);
                    assert_eq!(proposals.len(), LIMIT);
                    for proposal in &proposals {
                        let excess = proposal.bound - sizes[proposal.predictor];
                        assert!((0.0..1e-4).contains(&excess));
                        sizes[proposal.predictor] = 0.0;
                    }
                    assert!(sizes.iter().all(|&size| size <= proposals[LIMIT - 1].bound));
                }
            }
        }
    }
}
