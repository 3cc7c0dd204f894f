//! Reads the markers of a stretch once, and holds only those that the next windows need.

use std::collections::VecDeque;
use std::ops::{AddAssign, Range, RangeInclusive};

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::held::Held;
use super::layout::{Layout, Stretch};
use super::null::NullResponses;
use crate::error::Result;
use crate::markers::Tile;
use crate::region::Region;
use crate::single::{multiply, side_by_side, subtract_squares};

/// The responses that are fitted together lie within this many widths of each other, and are at most
/// this many. More would share the products with the markers better, but need more memory.
const BATCH_WIDTHS: u64 = 3;
const MOST_IN_BATCH: usize = 128;

/// Counts of the markers in the windows. Each is counted once, however many windows hold it.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Tally {
    pub tested: usize,
    pub left_out: usize,
    /// The number of missing genotypes.
    pub filled: u64,
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.tested += other.tested;
        self.left_out += other.left_out;
        self.filled += other.filled;
    }
}

/// Positions that are read in one go.
struct Run {
    positions: RangeInclusive<u64>,
    /// Whether no earlier stretch has read them.
    is_new: bool,
}

/// Calls `visit` on consecutive batches of a stretch's responses, with tiles that hold all the
/// markers of their windows.
pub(super) fn wind(
    layout: &Layout<'_>,
    stretch: &Stretch,
    null: Option<&NullResponses<'_>>,
    mut visit: impl FnMut(Range<usize>, &[Held]) -> Result<()>,
) -> Result<Tally> {
    let chromosome = &layout.chromosomes[layout.placed[stretch.responses.start].chromosome];
    let covariates = side_by_side(layout.rows(), &layout.basis.vectors);
    let measure = |tile: &Tile| {
        let mut norms = vec![layout.rows() as f32; tile.len()];
        let parts = multiply(tile.values.transpose(), covariates.as_ref());
        subtract_squares(&mut norms, &parts);
        let null_factors = null.map_or(Mat::new(), |null| null.factors(tile, &norms));
        (norms, null_factors)
    };

    let mut reel = Reel {
        layout,
        waiting: stretch.responses.clone(),
        held: VecDeque::new(),
    };
    let mut tally = Tally::default();
    for run in runs(layout, stretch) {
        let region = Region::new(chromosome, run.positions);
        layout.markers().pass(
            &region,
            |_| true,
            measure,
            |tile, names, (norms, null_factors)| {
                if run.is_new {
                    tally += Tally {
                        tested: tile.len(),
                        left_out: tile.left_out,
                        filled: tile.filled,
                    };
                }
                if tile.len() == 0 {
                    return Ok(());
                }

                let variants = tile.markers.iter().map(|marker| names.of(marker).clone());
                let held = Held {
                    variants: variants.collect(),
                    tile,
                    norms,
                    null_factors,
                };
                let reached = held.last_position();
                reel.held.push_back(held);
                reel.release(Some(reached), &mut visit)
            },
        )?;
    }

    reel.release(None, &mut visit)?;
    Ok(tally)
}

struct Reel<'a> {
    layout: &'a Layout<'a>,
    /// The responses that have not been visited.
    waiting: Range<usize>,
    held: VecDeque<Held>,
}

impl Reel<'_> {
    /// Visits the batches that end before the position that the reading has `reached`, or all of
    /// them once it is over.
    fn release(
        &mut self,
        reached: Option<u64>,
        visit: &mut impl FnMut(Range<usize>, &[Held]) -> Result<()>,
    ) -> Result<()> {
        while !self.waiting.is_empty() {
            let start = *self.layout.window(self.waiting.start).start();
            while self
                .held
                .pop_front_if(|held| held.last_position() < start)
                .is_some()
            {}

            let batch = self.next_batch();
            let end = *self.layout.window(batch.end - 1).end();
            if reached.is_some_and(|reached| reached <= end) {
                break;
            }

            self.waiting.start = batch.end;
            visit(batch, self.held.make_contiguous())?;
        }
        Ok(())
    }

    fn next_batch(&self) -> Range<usize> {
        let waiting = &self.layout.placed[self.waiting.clone()];
        let limit = waiting[0]
            .position
            .saturating_add(BATCH_WIDTHS * self.layout.width);
        let count = waiting.partition_point(|placed| placed.position <= limit);
        self.waiting.start..self.waiting.start + count.min(MOST_IN_BATCH)
    }
}

/// The union of a stretch's windows, in ascending order.
fn runs(layout: &Layout<'_>, stretch: &Stretch) -> Vec<Run> {
    let mut spans: Vec<RangeInclusive<u64>> = Vec::new();
    let windows = stretch.responses.clone().map(|index| layout.window(index));
    for window in windows.filter(|window| !window.is_empty()) {
        match spans.last_mut() {
            Some(last) if window.start() <= last.end() => *last = *last.start()..=*window.end(),
            _ => spans.push(window),
        }
    }

    let first = stretch.responses.start;
    let chromosome = layout.placed[first].chromosome;
    let read_before = match first.checked_sub(1) {
        Some(before) if layout.placed[before].chromosome == chromosome => {
            *layout.window(before).end()
        }
        _ => 0,
    };

    let mut runs = Vec::new();
    for span in spans {
        let (start, end) = span.into_inner();
        runs.push(Run {
            positions: start..=end.min(read_before),
            is_new: false,
        });
        runs.push(Run {
            positions: start.max(read_before.saturating_add(1))..=end,
            is_new: true,
        });
    }
    runs.retain(|run| !run.positions.is_empty());
    runs
}
