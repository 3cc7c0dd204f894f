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

fn watched(
    training: &Training<'_>,
    options: &Options,
    mut attend: impl FnMut(Progress) -> ControlFlow<()>,
) -> Result<(Model, Preparation), Failure> {
    let (stop, progress, start) = (
        AtomicBool::new(false),
        Mutex::new(Progress::default()),
        Instant::now(),
    );
    let observer = |event: Event<'_>| {
        match (event, progress.lock()) {
            (Event::Tuning { scored, .. }, Ok(mut progress)) => progress.candidates = scored,
            (Event::Progress { share, .. }, Ok(mut progress)) => progress.share = share,
            _ => {}
        }
        if stop.load(Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    std::thread::scope(|scope| {
        let ((sender, receiver), observer) = (channel(), &observer);
        scope.spawn(move || sender.send(training.fit(options, observer)).is_ok());
        loop {
            let outcome = receiver.recv_timeout(Duration::from_millis(100));
            let mut now = progress
                .lock()
                .map(|progress| *progress)
                .unwrap_or_default();
            now.seconds_left = (now.share >= 0.03)
                .then(|| start.elapsed().as_secs_f64() * (1.0 / now.share - 1.0));
            if attend(now).is_break() {
                stop.store(true, Relaxed);
                return Err(Error::Cancelled.into());
            }
            if outcome.as_ref().err() != Some(&RecvTimeoutError::Timeout) {
                return Ok(outcome.map_err(|error| Failure::Other(error.to_string()))??);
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
    let (file, remarks) = (ModelFile::prepared(model, preparation)?, training.remarks());
    let own = training.warnings(&file.model, spell).into_iter();
    let own = own.map(|(warning, text)| (text, matches!(warning, Warning::NotConverged(_))));
    let warnings = remarks
        .warnings(spell)
        .into_iter()
        .map(|text| (text, false))
        .chain(own)
        .collect();
    Ok(Fit {
        file,
        notes: remarks.notes,
        warnings,
    })
}
