//! The time and the peak memory of a piece of work.

use std::time::Instant;

use anyhow::{Context, Result};

use super::Measurement;

/// Work is repeated until it has run this often, or for this many seconds in all.
const MAX_RUNS: usize = 25;
const ENOUGH_SECONDS: f64 = 3.0;

/// Writing this to `clear_refs` makes Linux forget a process's peak memory.
const RESET_PEAK: &str = "5";
const BYTES_PER_KIBIBYTE: f64 = 1024.0;

/// A field of `/proc/self/status`, in bytes.
pub(super) fn status(field: &str) -> Result<f64> {
    status_of("self", field)
}

/// The same of any process.
pub(super) fn status_of(process: &str, field: &str) -> Result<f64> {
    let text = std::fs::read_to_string(format!("/proc/{process}/status"))
        .context("the benchmark needs Linux")?;
    let kibibytes: f64 = text
        .lines()
        .find(|line| line.starts_with(field))
        .and_then(|line| line.split_whitespace().nth(1))
        .context("no memory figure")?
        .parse()?;
    Ok(BYTES_PER_KIBIBYTE * kibibytes)
}

/// Repeats `work`, and reports the shortest time. The peers are timed in the same way.
pub(super) fn best_of<T>(
    work: impl Fn() -> Result<T>,
    error: impl Fn(T) -> Option<f64>,
) -> Result<Measurement> {
    std::fs::write("/proc/self/clear_refs", RESET_PEAK)?;
    let before = status("VmRSS")?;

    let mut times = Vec::new();
    loop {
        let start = Instant::now();
        let result = work()?;
        times.push(start.elapsed().as_secs_f64());

        if times.len() == MAX_RUNS || times.iter().sum::<f64>() >= ENOUGH_SECONDS {
            let memory = (status("VmHWM")? - before).max(0.0);
            return Ok(Measurement {
                seconds: times.into_iter().fold(f64::INFINITY, f64::min),
                error: error(result),
                memory,
            });
        }
    }
}
