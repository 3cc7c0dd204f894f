//! Runs cells in parallel, but no more at once than fit in the machine's memory.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::{Condvar, Mutex};
use std::time::Instant;

use anyhow::{Result, anyhow};
use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

use crate::cache::Cache;
use crate::cell::{Cell, Plan};
use crate::config::Config;
use crate::dataset::{Dataset, memory};
use crate::measure::measure;
use crate::provenance::Provenance;
use crate::record::{Record, State};

/// Where and how cells run.
#[derive(Clone, Debug)]
pub struct Runner {
    /// The folder that the paths in a config's `files` entries are relative to.
    pub data_dir: PathBuf,
    /// The folder in which finished cells are cached. With `None`, every cell is computed afresh.
    pub cache: Option<PathBuf>,
    /// The number of cores to use. `None` uses them all.
    pub jobs: Option<usize>,
}

/// A budget of memory that the workers share. A worker waits until the bytes it needs are free, and gives
/// them back when its work is done.
struct Allowance {
    total: u64,
    left: Mutex<u64>,
    returned: Condvar,
}

impl Allowance {
    fn with<T>(&self, bytes: u64, work: impl FnOnce() -> T) -> T {
        const SOUND: &str = "nothing panics while holding the lock";
        let bytes = bytes.min(self.total);
        *self
            .returned
            .wait_while(self.left.lock().expect(SOUND), |left| *left < bytes)
            .expect(SOUND) -= bytes;
        let outcome = work();
        *self.left.lock().expect(SOUND) += bytes;
        self.returned.notify_all();
        outcome
    }
}

/// Runs `work` and turns a panic into an error, so that one cell's panic does not end the whole run.
fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let message = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        Err(anyhow!("panicked: {}", message.unwrap_or("no message")))
    })
}

fn run_cell(
    config: &Config,
    cell: &Cell,
    data: &Result<Dataset>,
    provenance: &Provenance,
) -> Record {
    let blank = Record::new(cell, provenance.clone());
    let data = match data {
        Ok(data) => data,
        Err(error) => return blank.ended(State::Failed, format!("{error:#}")),
    };
    let (mut record, start) = (blank.clone(), Instant::now());
    let is_late = || start.elapsed().as_secs_f64() > config.time_limit;
    match guarded(|| measure(cell, data, &is_late, &mut record)) {
        _ if is_late() => blank.ended(
            State::TimedOut,
            format!("passed the time limit of {} s", config.time_limit),
        ),
        Err(error) => blank.ended(State::Failed, format!("{error:#}")),
        Ok(()) => record,
    }
}

impl Runner {
    /// Runs `cells`, which must belong to `plan`, and returns their records in the same order.
    ///
    /// # Errors
    /// If the cache or the threads fail. A cell's own failure goes into its record.
    pub fn run(&self, plan: &Plan, cells: &[Cell]) -> Result<Vec<Record>> {
        let config = &plan.config;
        let cache = self
            .cache
            .as_ref()
            .map(|folder| Cache::open(folder, plan, &self.data_dir))
            .transpose()?;
        let mut records: Vec<Option<Record>> =
            cells.iter().map(|cell| cache.as_ref()?.get(cell)).collect();
        let open: Vec<usize> = (0..cells.len()).filter(|&i| records[i].is_none()).collect();
        if open.len() < cells.len() {
            eprintln!(
                "{}: {} of {} cells are in the cache",
                config.name(),
                cells.len() - open.len(),
                cells.len()
            );
        }
        let mut groups: Vec<&[usize]> = open
            .chunk_by(|&a, &b| cells[a].shares_data_with(&cells[b]))
            .collect();
        let needs = |group: &[usize]| {
            group
                .iter()
                .map(|&i| memory(config, &cells[i], &self.data_dir))
                .max()
                .unwrap_or(0)
        };
        // Workers take groups from the end of the list, so those that need the most memory run first. That
        // keeps a long group from starting last while the other workers sit idle.
        groups.reverse();
        groups.sort_by_key(|group| needs(group));

        let bars = MultiProgress::new();
        let style =
            ProgressStyle::with_template("{prefix} {wide_bar} {pos}/{len} cells, {elapsed}")?;
        let overall = bars.add(
            ProgressBar::new(open.len() as u64)
                .with_style(style)
                .with_prefix(config.name()),
        );
        let total = regweave_io::available_memory() / 10 * 8;
        let allowance = Allowance {
            total,
            left: Mutex::new(total),
            returned: Condvar::new(),
        };
        let cores = self
            .jobs
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, Into::into));
        let workers = (cores / config.threads).max(1).min(groups.len());
        let (queue, provenance) = (Mutex::new(groups), Provenance::current(config.threads));
        let next = || queue.lock().ok()?.pop();

        let work = || -> Result<Vec<(usize, Record)>> {
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(config.threads)
                .build()?;
            let (bar, mut done) = (bars.add(ProgressBar::new_spinner()), Vec::new());
            while let Some(group) = next() {
                let run_group = || {
                    let data = guarded(|| {
                        let fits = needs(group) <= total;
                        (if fits {
                            Ok(())
                        } else {
                            regweave_io::require_memory("the cell", needs(group))
                        })
                        .map_err(|cause| anyhow!(cause))?;
                        Dataset::new(config, &cells[group[0]], &self.data_dir)
                    });
                    group.iter().try_for_each(|&i| {
                        bar.set_message(cells[i].id());
                        let record = run_cell(config, &cells[i], &data, &provenance);
                        cache
                            .as_ref()
                            .map_or(Ok(()), |cache| cache.put(&cells[i], &record))?;
                        done.push((i, record));
                        overall.inc(1);
                        Ok::<_, anyhow::Error>(())
                    })
                };
                allowance.with(needs(group), || pool.install(run_group))?;
            }
            bar.finish_and_clear();
            Ok(done)
        };
        let finished = std::thread::scope(|scope| {
            let handles: Vec<_> = (0..workers).map(|_| scope.spawn(work)).collect();
            handles
                .into_iter()
                .map(|handle| handle.join().map_err(|_| anyhow!("a worker panicked"))?)
                .collect::<Result<Vec<_>>>()
        })?;
        overall.finish_and_clear();
        finished
            .into_iter()
            .flatten()
            .for_each(|(i, record)| records[i] = Some(record));
        Ok(records.into_iter().flatten().collect())
    }
}
