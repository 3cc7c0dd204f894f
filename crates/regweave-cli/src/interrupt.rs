//! Ctrl-C while files are being written.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Result, ensure};
use regweave_io::Staging;
use signal_hook::consts::{SIGINT, SIGTERM};

/// The signals that would end the process. One that is ignored, as SIGHUP is under `nohup`, must stay so.
fn fatal_signals() -> Vec<i32> {
    const SIGHUP: i32 = 1;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    // Only Linux says which are ignored. Elsewhere SIGHUP is left alone.
    let ignored = ignored.unwrap_or(1 << (SIGHUP - 1));
    [SIGHUP, SIGINT, SIGTERM]
        .into_iter()
        .filter(|signal| ignored >> (signal - 1) & 1 == 0)
        .collect()
}

/// Stages files and then renames them all. Ctrl-C takes effect between the two, so that a folder
/// never holds parts of two results.
pub fn write_together(stage: impl FnOnce(&mut Staging) -> Result<()>) -> Result<()> {
    let is_interrupted = Arc::new(AtomicBool::new(false));
    for signal in fatal_signals() {
        // Without a handler the files are still each whole, so its failure is no reason to stop.
        signal_hook::flag::register(signal, Arc::clone(&is_interrupted)).ok();
    }
    let mut staging = Staging::default();
    stage(&mut staging)?;
    ensure!(
        !is_interrupted.load(Ordering::Relaxed),
        "interrupted; no file was replaced"
    );
    Ok(staging.commit()?)
}
