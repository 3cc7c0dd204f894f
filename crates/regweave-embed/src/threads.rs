//! Threads that end with the call. Those of rayon's global pool would be missing from a forked child, which
//! would then wait for them for ever.

use crate::failure::Failure;

/// The number of threads to use if the caller names none.
pub(crate) fn usual_count() -> usize {
    let given = std::env::var("RAYON_NUM_THREADS")
        .ok()
        .and_then(|count| count.parse().ok());
    let count = given
        .filter(|&count| count > 0)
        .or_else(regweave_io::allotted_cores);
    count
        .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
        .min(1024)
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
        .build();
    Ok(pool
        .map_err(|error| Failure::Other(format!("cannot start the threads: {error}")))?
        .install(work))
}
