//! Threads that end with the call. Those of rayon's global pool would be missing from a forked child, which
//! would then wait for them for ever.

use crate::failure::Failure;

/// The most threads that are started unless the caller names a number.
const MOST_THREADS: usize = 1024;

/// The number of threads to use if the caller names none.
pub fn usual_count() -> usize {
    let count = count_in_environment()
        .or_else(regweave_io::allotted_cores)
        .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
    count.min(MOST_THREADS)
}

fn count_in_environment() -> Option<usize> {
    let text = std::env::var("RAYON_NUM_THREADS").ok()?;
    text.parse().ok().filter(|&count| count > 0)
}

/// Runs `work` in a pool of this many threads, or of the usual number for `None`.
///
/// # Errors
/// If the threads cannot be started.
pub fn in_pool<T: Send>(
    threads: Option<usize>,
    work: impl FnOnce() -> T + Send,
) -> Result<T, Failure> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.unwrap_or_else(usual_count))
        .build()
        .map_err(|error| Failure::Other(format!("cannot start the threads: {error}")))?;
    Ok(pool.install(work))
}
