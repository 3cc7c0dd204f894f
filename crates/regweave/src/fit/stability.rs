//! Stability selection: how often refits on half of the rows select each coefficient and edge.

use std::collections::{BTreeMap, BTreeSet};

use super::plan::Plan;
use crate::data::{Data, Sample};
use crate::error::{Error, Result};
use crate::methods::Solution;
use crate::options::Split;
use crate::parallel::Parallel;
use crate::report::Stability;
use crate::tuning::{FEWEST, whole_parts};

/// The refits that share one reading of X for their moments.
const BATCH: usize = 16;

/// A (predictor, response) pair, or an edge.
type Pair = (usize, usize);

/// What one refit selected.
struct Selection {
    coefficients: BTreeSet<Pair>,
    edges: Vec<Pair>,
}

impl Selection {
    fn of(solution: &Solution, data: &Data<'_>) -> Self {
        let mut coefficients: BTreeSet<Pair> = solution.selection().into_iter().collect();
        for &kept in &data.keep {
            coefficients.extend((0..data.responses.len()).map(|response| (kept, response)));
        }

        Self {
            coefficients,
            edges: solution.noise.network.edges(),
        }
    }
}

/// How many refits selected each pair.
#[derive(Default)]
struct Tally(BTreeMap<Pair, usize>);

impl Tally {
    fn add(&mut self, pairs: impl IntoIterator<Item = Pair>) {
        for pair in pairs {
            *self.0.entry(pair).or_default() += 1;
        }
    }

    fn shares(self, refits: usize) -> Vec<(usize, usize, f64)> {
        self.0
            .into_iter()
            .map(|((a, b), count)| (a, b, count as f64 / refits as f64))
            .collect()
    }
}

/// Calls `refit` on each half, and counts what it selects. The progress that is shown runs from
/// `progress_so_far` to the end.
pub(super) fn assess(
    plan: &Plan<'_>,
    data: &Data<'_>,
    progress_so_far: f64,
    refit: impl Fn(&Sample<'_>) -> Result<Solution> + Sync,
) -> Result<Stability> {
    let refits = plan.refits;
    let mut halves = halves(plan, data.rows())?.take(refits);
    let progress = |done: usize| {
        progress_so_far + (1.0 - progress_so_far) * done.min(refits) as f64 / refits as f64
    };

    let mut coefficients = Tally::default();
    let mut edges = Tally::default();
    for done in (0..refits).step_by(BATCH) {
        data.monitor.begin(progress(done)..progress(done + BATCH))?;
        let splits: Vec<Split> = halves.by_ref().take(BATCH).collect();
        let (_, samples) = data.samples(&splits)?;

        let selections: Vec<Selection> = samples
            .iter()
            .try_par_map(|half| Ok(Selection::of(&refit(half)?, data)))?;
        for selection in selections {
            coefficients.add(selection.coefficients);
            edges.add(selection.edges);
        }
    }

    Ok(Stability {
        refits,
        coefficients: coefficients.shares(refits),
        edges: edges.shares(refits),
    })
}

/// Halves of the rows without end, in complementary pairs.
fn halves(plan: &Plan<'_>, rows: usize) -> Result<impl Iterator<Item = Split>> {
    if rows < 2 * FEWEST {
        return Err(Error::option(
            "stability",
            format!("needs at least {} rows", 2 * FEWEST),
        ));
    }

    let halve = move |pair: u64| whole_parts(plan.folds, rows, 2, plan.seed.wrapping_add(pair));
    if halve(0)?.iter().any(|half| half.len() < FEWEST) {
        let reason = format!("needs at least {FEWEST} rows in each half of the groups");
        return Err(Error::option("stability", reason));
    }

    let halves = (1..).flat_map(move |pair| halve(pair).unwrap_or_default());
    Ok(halves.map(|train| Split {
        train,
        test: Vec::new(),
    }))
}
