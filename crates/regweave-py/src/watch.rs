//! Work without the GIL, that Ctrl-C can stop.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use pyo3::prelude::*;
use regweave::faer::MatRef;
use regweave::{Event, Model, Options};

use crate::value_error;

/// Runs `work` on this many threads, or on all for 0. They are its own: after a fork, those of
/// rayon's global pool would be gone.
pub fn detached<T: Send, E: ToString + Send>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce() -> Result<T, E> + Send,
) -> PyResult<T> {
    py.detach(|| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(value_error)?;
        pool.install(work).map_err(value_error)
    })
}

/// Fits on another thread. This one handles signals, and passes the numbers of candidates scored
/// and of steps taken to `progress`.
pub fn fit(
    py: Python<'_>,
    x: MatRef<'_, f64>,
    y: MatRef<'_, f64>,
    mut options: Options,
    progress: Option<Py<PyAny>>,
) -> PyResult<Model> {
    options.threads =
        options.threads.or(Some(std::thread::available_parallelism().map_or(1, usize::from).min(1024)));
    let (stop, candidates, steps) = (AtomicBool::new(false), AtomicUsize::new(0), AtomicUsize::new(0));
    let observer = |event: Event<'_>| {
        match event {
            Event::Tuning { scored, .. } => candidates.store(scored, Relaxed),
            Event::Iterate(iterate) => steps.store(iterate.index(), Relaxed),
            _ => {}
        }
        if stop.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let attend = |py: Python<'_>| {
        py.check_signals()?;
        progress.iter().try_for_each(|progress| {
            progress.call1(py, (candidates.load(Relaxed), steps.load(Relaxed))).map(drop)
        })
    };
    py.detach(|| {
        std::thread::scope(|scope| {
            let (sender, receiver) = std::sync::mpsc::channel();
            let (options, observer) = (&options, &observer);
            scope.spawn(move || sender.send(regweave::fit_observed(x, y, options, observer)).is_ok());
            loop {
                let outcome = receiver.recv_timeout(Duration::from_millis(100));
                Python::attach(attend).inspect_err(|_| stop.store(true, Relaxed))?;
                if outcome.as_ref().err() != Some(&std::sync::mpsc::RecvTimeoutError::Timeout) {
                    return outcome.map_err(value_error)?.map_err(value_error);
                }
            }
        })
    })
}
