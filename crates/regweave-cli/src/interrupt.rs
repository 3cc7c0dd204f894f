//! Ctrl-C while files are being written.

use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Result, ensure};
use regweave_io::Staging;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Stages files and then renames them all. Ctrl-C takes effect between the two, so that a folder
/// never holds parts of two results.
pub fn write_together(stage: impl FnOnce(&mut Staging) -> Result<()>) -> Result<()> {
    // Without a handler the files are still each whole, so its failure is no reason to stop.
    ctrlc::set_handler(|| INTERRUPTED.store(true, Ordering::Relaxed)).ok();
    let mut staging = Staging::default();
    stage(&mut staging)?;
    ensure!(!INTERRUPTED.load(Ordering::Relaxed), "interrupted; no file was replaced");
    Ok(staging.commit()?)
}
