//! Runs cells in parallel, but no more at once than fit in the machine's memory.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::{Condvar, Mutex};
use std::time::Instant;

use anyhow::{Result, anyhow};
use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

use crate::cache::Cache;
use crate::cell::{Cell, Plan};
use crate::config::{Config, Source};
use crate::dataset::{Dataset, memory};
use crate::measure::measure;
use crate::provenance::Provenance;
use crate::record::{Record, State};
use crate::study::{StudyData, measure_scan};

/// The cells that run at once may take this many tenths of the available memory.
const USABLE_MEMORY_TENTHS: u64 = 8;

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

impl Runner {
    /// Runs `cells`, which must belong to `plan`, and returns their records in the same order.
    ///
    /// # Errors
    /// If the cache or the threads fail. A cell's own failure goes into its record.
    pub fn run(&self, plan: &Plan, cells: &[Cell]) -> Result<Vec<Record>> {
        let config = &plan.config;
        let cache = match &self.cache {
            Some(folder) => Some(Cache::open(folder, plan, &self.data_dir)?),
            None => None,
        };

        let mut records: Vec<Option<Record>> =
            cells.iter().map(|cell| cache.as_ref()?.get(cell)).collect();
        let pending: Vec<usize> = (0..cells.len()).filter(|&i| records[i].is_none()).collect();
        let cached = cells.len() - pending.len();
        if cached > 0 {
            eprintln!(
                "{}: {cached} of {} cells are in the cache",
                config.name(),
                cells.len()
            );
        }

        let batches = self.batches(config, cells, &pending);
        let workers = (self.cores() / config.threads).max(1).min(batches.len());
        let run = Run {
            config,
            cells,
            data_dir: &self.data_dir,
            cache,
            queue: Mutex::new(batches),
            progress: Progress::new(config.name(), pending.len())?,
            allowance: Allowance::new(regweave_io::available_memory() / 10 * USABLE_MEMORY_TENTHS),
            provenance: Provenance::current(config.threads),
        };

        for (i, record) in run.on_workers(workers)? {
            records[i] = Some(record);
        }
        Ok(records.into_iter().flatten().collect())
    }

    fn cores(&self) -> usize {
        self.jobs
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, Into::into))
    }

    /// Divides the pending cells into batches. Workers take them from the end of the list, so those that need
    /// the most memory run first. That keeps a long batch from starting last while the other workers sit idle.
    fn batches<'a>(&self, config: &Config, cells: &[Cell], pending: &'a [usize]) -> Vec<Batch<'a>> {
        let mut batches = Vec::new();
        for indices in pending.chunk_by(|&a, &b| cells[a].shares_data_with(&cells[b])) {
            let needs = indices
                .iter()
                .map(|&i| memory(config, &cells[i], &self.data_dir));
            batches.push(Batch {
                indices,
                bytes: needs.max().unwrap_or(0),
            });
        }

        // The sort is stable, so batches of equal need run in the plan's order.
        batches.reverse();
        batches.sort_by_key(|batch| batch.bytes);
        batches
    }
}

/// Cells that share their data. One worker builds that data, and runs them in turn.
struct Batch<'a> {
    /// Indices into the cells of the run.
    indices: &'a [usize],
    /// The most memory that one of them needs.
    bytes: u64,
}

/// The data that the cells of a batch share.
enum Data {
    Rows(Dataset),
    Study(StudyData),
}

/// What the workers of one run share.
struct Run<'a> {
    config: &'a Config,
    cells: &'a [Cell],
    data_dir: &'a Path,
    cache: Option<Cache>,
    queue: Mutex<Vec<Batch<'a>>>,
    progress: Progress,
    allowance: Allowance,
    provenance: Provenance,
}

/// Records, each with the index of its cell.
type Finished = Vec<(usize, Record)>;

impl<'a> Run<'a> {
    fn on_workers(&self, workers: usize) -> Result<Finished> {
        let finished = std::thread::scope(|scope| -> Result<Finished> {
            let handles: Vec<_> = (0..workers).map(|_| scope.spawn(|| self.work())).collect();

            let mut finished = Vec::new();
            for handle in handles {
                let outcome = handle.join().map_err(|_| anyhow!("a worker panicked"))?;
                finished.extend(outcome?);
            }
            Ok(finished)
        })?;

        self.progress.overall.finish_and_clear();
        Ok(finished)
    }

    /// The life of one worker: it runs batches until none is left.
    fn work(&self) -> Result<Finished> {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.config.threads)
            .build()?;
        let spinner = self.progress.bars.add(ProgressBar::new_spinner());

        let mut finished = Vec::new();
        while let Some(batch) = self.next_batch() {
            let records = self.allowance.with(batch.bytes, || {
                pool.install(|| self.run_batch(&batch, &spinner))
            })?;
            finished.extend(records);
        }

        spinner.finish_and_clear();
        Ok(finished)
    }

    fn next_batch(&self) -> Option<Batch<'a>> {
        self.queue.lock().ok()?.pop()
    }

    fn run_batch(&self, batch: &Batch<'_>, spinner: &ProgressBar) -> Result<Finished> {
        let data = guarded(|| self.build_data(batch));

        let mut finished = Vec::new();
        for &i in batch.indices {
            let cell = &self.cells[i];
            spinner.set_message(cell.id());

            let record = self.run_cell(cell, &data);
            if let Some(cache) = &self.cache {
                cache.put(cell, &record)?;
            }
            finished.push((i, record));
            self.progress.overall.inc(1);
        }
        Ok(finished)
    }

    fn build_data(&self, batch: &Batch<'_>) -> Result<Data> {
        // A batch that needs more than the whole allowance runs alone, and may still fit in the machine.
        if batch.bytes > self.allowance.total {
            regweave_io::require_memory("the cell", batch.bytes).map_err(|cause| anyhow!(cause))?;
        }

        let cell = &self.cells[batch.indices[0]];
        match cell.data.entry.source() {
            Source::Study(source) => {
                StudyData::new(source, self.data_dir, cell.seed).map(Data::Study)
            }
            _ => Dataset::new(self.config, cell, self.data_dir).map(Data::Rows),
        }
    }

    fn run_cell(&self, cell: &Cell, data: &Result<Data>) -> Record {
        let blank = Record::new(cell, self.provenance.clone());
        let data = match data {
            Ok(data) => data,
            Err(error) => return blank.ended(State::Failed, format!("{error:#}")),
        };

        let mut record = blank.clone();
        let time_limit = self.config.time_limit;
        let start = Instant::now();
        let is_late = || start.elapsed().as_secs_f64() > time_limit;
        let outcome = guarded(|| match data {
            Data::Rows(rows) => measure(cell, rows, &is_late, &mut record),
            Data::Study(study) => measure_scan(cell, study, &is_late, &mut record),
        });

        if is_late() {
            let reason = format!("passed the time limit of {time_limit} s");
            return blank.ended(State::TimedOut, reason);
        }
        match outcome {
            Ok(()) => record,
            Err(error) => blank.ended(State::Failed, format!("{error:#}")),
        }
    }
}

/// A bar for the whole run, under which each worker names its present cell.
struct Progress {
    bars: MultiProgress,
    overall: ProgressBar,
}

impl Progress {
    fn new(name: String, cells: usize) -> Result<Self> {
        let style =
            ProgressStyle::with_template("{prefix} {wide_bar} {pos}/{len} cells, {elapsed}")?;
        let bar = ProgressBar::new(cells as u64)
            .with_style(style)
            .with_prefix(name);

        let bars = MultiProgress::new();
        let overall = bars.add(bar);
        Ok(Self { bars, overall })
    }
}

/// A budget of memory that the workers share. A worker waits until the bytes it needs are free, and gives
/// them back when its work is done.
struct Allowance {
    total: u64,
    left: Mutex<u64>,
    returned: Condvar,
}

impl Allowance {
    const NOT_POISONED: &str = "nothing panics while holding the lock";

    fn new(total: u64) -> Self {
        Self {
            total,
            left: Mutex::new(total),
            returned: Condvar::new(),
        }
    }

    fn with<T>(&self, bytes: u64, work: impl FnOnce() -> T) -> T {
        let bytes = bytes.min(self.total);
        self.take(bytes);
        let outcome = work();
        self.give_back(bytes);
        outcome
    }

    fn take(&self, bytes: u64) {
        let left = self.left.lock().expect(Self::NOT_POISONED);
        let mut left = self
            .returned
            .wait_while(left, |left| *left < bytes)
            .expect(Self::NOT_POISONED);
        *left -= bytes;
    }

    fn give_back(&self, bytes: u64) {
        *self.left.lock().expect(Self::NOT_POISONED) += bytes;
        self.returned.notify_all();
    }
}

/// Runs `work` and turns a panic into an error, so that one cell's panic does not end the whole run.
fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let formatted = panic.downcast_ref::<String>().map(String::as_str);
        let literal = panic.downcast_ref::<&str>().copied();
        let message = formatted.or(literal).unwrap_or("no message");
        Err(anyhow!("panicked: {message}"))
    })
}
