//! A fit on other threads, which the interpreter's thread watches and can stop.

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use regweave::{Error, Event, Model, Options, Preparation, Training, Warning};
use regweave_io::ModelFile;

use crate::failure::Failure;
use crate::threads::usual_count;

/// How long the watching thread waits for the fit before it attends to the interpreter again.
const ATTEND_EVERY: Duration = Duration::from_millis(100);
/// The time left is not estimated until this share of the work is done.
const SHARE_BEFORE_ESTIMATE: f64 = 0.03;

/// How far a fit has come.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    /// The number of settings that tuning has scored.
    pub candidates: usize,
    /// The share of the work that is done.
    pub share: f64,
    /// A rough estimate, once enough is done to make one.
    pub seconds_left: Option<f64>,
}

/// A model, and what the user should be told about it.
pub struct Fit {
    /// The model with its names.
    pub file: ModelFile,
    /// What was assumed or left out.
    pub notes: Vec<String>,
    /// Each warning, with whether it is about convergence.
    pub warnings: Vec<(String, bool)>,
}

/// What the fitting threads and the watching thread tell each other.
#[derive(Default)]
struct Shared {
    progress: Mutex<Progress>,
    should_stop: AtomicBool,
}

impl Shared {
    /// Records an event of the fit, and says whether the fit may go on.
    fn observe(&self, event: Event<'_>) -> ControlFlow<()> {
        if let Ok(mut progress) = self.progress.lock() {
            match event {
                Event::Tuning { scored, .. } => progress.candidates = scored,
                Event::Progress { share, .. } => progress.share = share,
                _ => {}
            }
        }

        if self.should_stop.load(Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    /// The latest progress of a fit that has run for this long.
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

/// Fits on another thread, and calls `attend` on this one until the fit ends or `attend` breaks.
fn watched(
    training: &Training<'_>,
    options: &Options,
    mut attend: impl FnMut(Progress) -> ControlFlow<()>,
) -> Result<(Model, Preparation), Failure> {
    let shared = &Shared::default();
    let start = Instant::now();

    std::thread::scope(|scope| {
        let (sender, receiver) = channel();
        scope.spawn(move || {
            let outcome = training.fit(options, |event| shared.observe(event));
            // After a cancellation nobody waits for the outcome.
            sender.send(outcome).ok();
        });

        loop {
            let received = receiver.recv_timeout(ATTEND_EVERY);
            if attend(shared.progress_after(start.elapsed())).is_break() {
                shared.should_stop.store(true, Relaxed);
                return Err(Error::Cancelled.into());
            }

            match received {
                Ok(outcome) => return Ok(outcome?),
                Err(RecvTimeoutError::Timeout) => {}
                Err(error) => return Err(Failure::Other(error.to_string())),
            }
        }
    })
}

/// Fits the tables. Meanwhile this thread calls `attend` ten times a second, and at least once, which stops the fit
/// by breaking. Warnings name options as `spell` does.
///
/// # Errors
/// If the solver refuses, the memory would not do, or `attend` breaks, which gives [`Error::Cancelled`].
pub fn fit(
    training: &Training<'_>,
    mut options: Options,
    spell: &dyn Fn(&str) -> String,
    attend: impl FnMut(Progress) -> ControlFlow<()>,
) -> Result<Fit, Failure> {
    options.threads = options.threads.or_else(|| Some(usual_count()));
    let ((rows, predictors), y) = training.shape_and_y();
    let needed = regweave::memory_needed(rows, predictors, y.ncols(), &options)?;
    regweave_io::require_memory("the fit", needed).map_err(Failure::Memory)?;

    let (model, preparation) = watched(training, &options, attend)?;
    let file = ModelFile::prepared(model, preparation)?;

    let remarks = training.remarks();
    let mut warnings = Vec::new();
    for text in remarks.warnings(spell) {
        warnings.push((text, false));
    }
    for (warning, text) in training.warnings(&file.model, spell) {
        let is_about_convergence = matches!(warning, Warning::NotConverged(_));
        warnings.push((text, is_about_convergence));
    }

    Ok(Fit {
        file,
        notes: remarks.notes,
        warnings,
    })
}
