//! Loops whose items run on rayon's threads.
//!
//! Each use of one of rayon's iterators compiles its scheduler anew, which came to a third of this crate's code.
//! The loops here share one copy. They cost a lock and an indirect call for each item, so an item should be a
//! fold, a response or a tile, and not a single number.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use crate::error::Result;

/// The iterator itself runs on the calling thread, and only `work` runs in parallel.
pub(crate) trait Parallel: Iterator<Item: Send> + Sized {
    /// The result for each item, in the items' order.
    fn par_map<T: Send>(self, work: impl Fn(Self::Item) -> T + Sync) -> Vec<T> {
        map_until(self, &work, |_| false)
    }

    fn par_for_each(self, work: impl Fn(Self::Item) + Sync) {
        self.par_map(work);
    }

    /// The result for each item, or the error of the first that fails. Items after that one may be skipped.
    fn try_par_map<T: Send>(self, work: impl Fn(Self::Item) -> Result<T> + Sync) -> Result<Vec<T>> {
        map_until(self, &work, Result::is_err).into_iter().collect()
    }

    fn try_par_for_each(self, work: impl Fn(Self::Item) -> Result<()> + Sync) -> Result<()> {
        self.try_par_map(work).map(drop)
    }
}

impl<I: Iterator<Item: Send>> Parallel for I {}

struct Task<Item, T> {
    item: Option<Item>,
    result: Option<T>,
}

/// The results in the items' order. There may be gaps after the first that is a failure.
fn map_until<Item: Send, T: Send>(
    items: impl Iterator<Item = Item>,
    work: &(dyn Fn(Item) -> T + Sync),
    is_failure: fn(&T) -> bool,
) -> Vec<T> {
    const UNSHARED: &str = "each task is locked once";

    let mut tasks = Vec::with_capacity(items.size_hint().0);
    for item in items {
        tasks.push(Mutex::new(Task {
            item: Some(item),
            result: None,
        }));
    }

    run_until_failure(tasks.len(), &|index| {
        let mut task = tasks[index].lock().expect(UNSHARED);
        task.result = task.item.take().map(work);
        task.result.as_ref().is_some_and(is_failure)
    });

    let mut results = Vec::with_capacity(tasks.len());
    for task in tasks {
        if let Some(result) = task.into_inner().expect(UNSHARED).result {
            results.push(result);
        }
    }
    results
}

/// Calls `fails` with every index up to the first for which it is true, and perhaps with later ones.
fn run_until_failure(count: usize, fails: &(dyn Fn(usize) -> bool + Sync)) {
    let first_failure = AtomicUsize::new(count);
    (0..count).into_par_iter().for_each(|index| {
        if index < first_failure.load(Ordering::Relaxed) && fails(index) {
            first_failure.fetch_min(index, Ordering::Relaxed);
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;

    fn with_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.unwrap().install(work)
    }

    #[test]
    fn results_keep_the_order_of_the_items() {
        for count in [0, 1, 2, 1000] {
            let squares = with_threads(4, || (0..count).par_map(|i: usize| i * i));
            assert_eq!(squares, (0..count).map(|i| i * i).collect::<Vec<_>>());
        }
    }

    #[test]
    fn the_error_is_that_of_the_first_item_to_fail() {
        let failure = |i: usize| Error::option("threads", format!("item {i}"));
        let work = |i| if i < 499 { Ok(i) } else { Err(failure(i)) };

        for threads in [1, 2, 7] {
            let error = with_threads(threads, || (0..1000).try_par_map(work)).unwrap_err();
            assert_eq!(error.to_string(), failure(499).to_string());
        }
    }

    #[test]
    fn a_failure_spares_the_later_items() {
        let calls = AtomicUsize::new(0);
        let fails = |index| {
            calls.fetch_add(1, Ordering::Relaxed);
            index == 3
        };

        with_threads(1, || run_until_failure(1000, &fails));
        assert_eq!(calls.into_inner(), 4);
    }
}
