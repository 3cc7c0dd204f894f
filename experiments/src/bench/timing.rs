//! The time and the peak memory of a piece of work.

use std::time::Instant;

use anyhow::{Context, Result};

use super::Measurement;

/// A field of `/proc/self/status`, in bytes.
pub(super) fn status(field: &str) -> Result<f64> {
    status_of("self", field)
}

/// The same of any process.
pub(super) fn status_of(process: &str, field: &str) -> Result<f64> {
    let text = std::fs::read_to_string(format!("/proc/{process}/status"))
        .context("the benchmark needs Linux")?;
    let line = text
        .lines()
        .find(|line| line.starts_with(field))
        .and_then(|line| line.split_whitespace().nth(1));
    Ok(1024.0 * line.context("no memory figure")?.parse::<f64>()?)
}

/// Repeats `work` until it has run 25 times or for three seconds in all, and reports the shortest time. The
/// peers are timed in the same way.
pub(super) fn best_of<T>(
    work: impl Fn() -> Result<T>,
    error: impl Fn(T) -> Option<f64>,
) -> Result<Measurement> {
    std::fs::write("/proc/self/clear_refs", "5")?;
    let (before, mut times) = (status("VmRSS")?, Vec::new());
    loop {
        let start = Instant::now();
        let result = work()?;
        times.push(start.elapsed().as_secs_f64());
        if times.len() == 25 || times.iter().sum::<f64>() >= 3.0 {
            let memory = (status("VmHWM")? - before).max(0.0);
            return Ok(Measurement {
                seconds: times.into_iter().fold(f64::INFINITY, f64::min),
                error: error(result),
                memory,
            });
        }
    }
}
