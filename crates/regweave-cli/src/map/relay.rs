//! Work on a thread of its own, while this one writes what it yields.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::Instant;

use anyhow::{Context, Result};
use indicatif::ProgressBar;
use regweave_io::Staging;
use regweave_map::Failure;

use crate::job::progress_message;

/// The work waits once this many batches are still to be written, which bounds their memory.
const MOST_WAITING: usize = 16;

pub struct Relay<'a> {
    /// What the line of progress calls the work.
    pub doing: &'static str,
    pub progress: &'a ProgressBar,
    pub is_interrupted: &'a AtomicBool,
}

impl Relay<'_> {
    /// Does the `work`, and stages what `write` makes of its batches as the file at `path`.
    pub fn stage<Batch: Send, T: Send>(
        &self,
        staging: &mut Staging,
        path: &Path,
        work: impl FnOnce(Outlet<'_, Batch>) -> Result<T> + Send,
        write: impl FnOnce(Receiver<Batch>, &mut dyn Write) -> io::Result<()>,
    ) -> Result<T> {
        let (batches, receiver) = sync_channel(MOST_WAITING);
        let has_write_failed = AtomicBool::new(false);
        let outlet = Outlet {
            relay: self,
            has_write_failed: &has_write_failed,
            start: Instant::now(),
            batches,
        };

        std::thread::scope(|scope| {
            let working = scope.spawn(|| work(outlet));
            let written = staging.add(path, |out| write(receiver, out));
            has_write_failed.store(written.is_err(), Ordering::Relaxed);
            let outcome = working
                .join()
                .ok()
                .context("the mapping ended unexpectedly")?;

            // A failure to write cancels the work, so it is the cause to report.
            written?;
            outcome
        })
    }
}

/// The work's end of a relay.
pub struct Outlet<'a, Batch> {
    relay: &'a Relay<'a>,
    has_write_failed: &'a AtomicBool,
    start: Instant,
    batches: SyncSender<Batch>,
}

impl<Batch> Outlet<'_, Batch> {
    pub fn send(&self, batch: Batch) -> Result<(), Failure> {
        let sent = self.batches.send(batch);
        sent.map_err(|_| "the results are no longer being written".into())
    }

    /// Shows the share of the work that is done, and says whether to go on.
    pub fn progress(&self, share: f64) -> ControlFlow<()> {
        let message = progress_message(self.relay.doing, share, self.start.elapsed());
        self.relay.progress.set_message(message);

        let reasons = [self.relay.is_interrupted, self.has_write_failed];
        if reasons.iter().any(|flag| flag.load(Ordering::Relaxed)) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}
