//! What the long commands share: their folder, their threads and the line that shows their progress.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};

/// The time left is not estimated until this share of the work is done.
const SHARE_BEFORE_ESTIMATE: f64 = 0.03;
/// Nor is it estimated until this much time has passed.
const TIME_BEFORE_ESTIMATE: Duration = Duration::from_secs(2);
/// How often the spinner turns.
const TICK: Duration = Duration::from_millis(100);

/// Refuses an `--out` that cannot be a folder, before any work is done.
pub fn check_folder(folder: &Path) -> Result<()> {
    ensure!(
        !folder.exists() || folder.is_dir(),
        "{}: --out must be a folder, and this is a file",
        folder.display()
    );
    Ok(())
}

/// Starts rayon's global pool. `--threads` comes first, then `RAYON_NUM_THREADS`, then the cores allotted to the job.
pub fn start_threads(requested: Option<usize>) -> Result<()> {
    /// With this count, rayon reads its variable or else uses every core.
    const RAYON_DECIDES: usize = 0;

    let allotted = match std::env::var_os("RAYON_NUM_THREADS") {
        Some(_) => None,
        None => regweave_io::allotted_cores(),
    };
    rayon::ThreadPoolBuilder::new()
        .num_threads(requested.or(allotted).unwrap_or(RAYON_DECIDES))
        .build_global()
        .context("cannot start the threads; try --threads 1")?;

    // The allocator reserves a thread's memory when that thread first asks for some.
    rayon::broadcast(|_| std::hint::black_box(vec![0_u8; 64]));
    Ok(())
}

pub fn spinner(message: &'static str) -> Result<ProgressBar> {
    let style = ProgressStyle::with_template("{spinner} {msg} ({elapsed})")?;
    let progress = ProgressBar::new_spinner()
        .with_style(style)
        .with_finish(ProgressFinish::AndClear)
        .with_message(message);

    if !progress.is_hidden() {
        progress.enable_steady_tick(TICK);
    }
    Ok(progress)
}

/// How far the work has come, and about how long it has left.
pub fn progress_message(doing: &str, share: f64, elapsed: Duration) -> String {
    if share < SHARE_BEFORE_ESTIMATE || elapsed < TIME_BEFORE_ESTIMATE {
        return doing.into();
    }

    let left = HumanDuration(elapsed.mul_f64(1.0 / share - 1.0));
    format!("{doing}, {:.0}% done, roughly {left} left", 100.0 * share)
}
