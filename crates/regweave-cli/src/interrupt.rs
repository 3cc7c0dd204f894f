//! Ctrl-C while files are being written.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Result, ensure};
use regweave_io::Staging;
use signal_hook::consts::{SIGINT, SIGTERM};

/// Defined here because signal-hook has it on Unix only.
const SIGHUP: i32 = 1;

/// The signals that would end the process. One that is ignored, as SIGHUP is under `nohup`, must stay so.
fn fatal_signals() -> Vec<i32> {
    // Only Linux says which are ignored. Elsewhere SIGHUP is left alone.
    let ignored = ignored_signals().unwrap_or(bit_of(SIGHUP));
    [SIGHUP, SIGINT, SIGTERM]
        .into_iter()
        .filter(|&signal| ignored & bit_of(signal) == 0)
        .collect()
}

/// The signals that this process ignores, as a mask.
fn ignored_signals() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status
        .lines()
        .find_map(|line| line.strip_prefix("SigIgn:"))?;
    u64::from_str_radix(mask.trim(), 16).ok()
}

fn bit_of(signal: i32) -> u64 {
    1 << (signal - 1)
}

/// Stages files and then renames them all. Ctrl-C takes effect between the two, so that a folder
/// never holds parts of two results.
pub fn write_together(stage: impl FnOnce(&mut Staging) -> Result<()>) -> Result<()> {
    write_together_watching(|staging, _| stage(staging))
}

/// The same for long work, which is given a flag that Ctrl-C sets, so that it can give up early.
pub fn write_together_watching<T>(
    stage: impl FnOnce(&mut Staging, &AtomicBool) -> Result<T>,
) -> Result<T> {
    let is_interrupted = Arc::new(AtomicBool::new(false));
    for signal in fatal_signals() {
        // Without a handler the files are still each whole, so its failure is no reason to stop.
        signal_hook::flag::register(signal, Arc::clone(&is_interrupted)).ok();
    }

    let mut staging = Staging::default();
    let staged = stage(&mut staging, &is_interrupted);
    ensure!(
        !is_interrupted.load(Ordering::Relaxed),
        "interrupted; no file was replaced"
    );

    let outcome = staged?;
    staging.commit()?;
    Ok(outcome)
}
