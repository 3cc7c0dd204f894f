//! Long work on other threads, which the interpreter's thread watches and can stop.

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use regweave::Error;

use crate::failure::Failure;

/// How long the watching thread waits for the work before it attends to the interpreter again.
const ATTEND_EVERY: Duration = Duration::from_millis(100);
/// The time left is not estimated until this share of the work is done.
const SHARE_BEFORE_ESTIMATE: f64 = 0.03;

/// How far a fit or a mapping has come.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    /// The number of settings that tuning has scored.
    pub candidates: usize,
    /// The share of the work that is done.
    pub share: f64,
    /// A rough estimate, once enough is done to make one.
    pub seconds_left: Option<f64>,
}

/// What the working threads and the watching thread tell each other.
#[derive(Default)]
pub(crate) struct Shared {
    progress: Mutex<Progress>,
    should_stop: AtomicBool,
}

impl Shared {
    /// Records some progress, and says whether the work may go on.
    pub fn report(&self, update: impl FnOnce(&mut Progress)) -> ControlFlow<()> {
        if let Ok(mut progress) = self.progress.lock() {
            update(&mut progress);
        }

        if self.should_stop.load(Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    /// The latest progress of work that has run for this long.
    fn progress_after(&self, elapsed: Duration) -> Progress {
        let mut progress = self
            .progress
            .lock()
            .map(|progress| *progress)
            .unwrap_or_default();
        if progress.share >= SHARE_BEFORE_ESTIMATE {
            progress.seconds_left = Some(elapsed.as_secs_f64() * (1.0 / progress.share - 1.0));
        }
        progress
    }
}

/// Does `work` on another thread, and calls `attend` on this one until the work ends or `attend` breaks.
pub(crate) fn watched<T: Send>(
    work: impl FnOnce(&Shared) -> Result<T, Failure> + Send,
    mut attend: impl FnMut(Progress) -> ControlFlow<()>,
) -> Result<T, Failure> {
    let shared = &Shared::default();
    let start = Instant::now();

    std::thread::scope(|scope| {
        let (sender, receiver) = channel();
        scope.spawn(move || {
            // After a cancellation nobody waits for the outcome.
            sender.send(work(shared)).ok();
        });

        loop {
            let received = receiver.recv_timeout(ATTEND_EVERY);
            if attend(shared.progress_after(start.elapsed())).is_break() {
                shared.should_stop.store(true, Relaxed);
                return Err(Error::Cancelled.into());
            }

            match received {
                Ok(outcome) => return outcome,
                Err(RecvTimeoutError::Timeout) => {}
                Err(error) => return Err(Failure::Other(error.to_string())),
            }
        }
    })
}
