//! Work without the GIL, that Ctrl-C can stop.

use std::ops::ControlFlow;

use pyo3::prelude::*;
use regweave::{Options, Training};
use regweave_embed::{Failure, Fit, Progress};

use crate::errors::{exception, parameter};
use crate::gaps;

/// Runs `work` on this many threads, or on the usual number.
pub fn detached<T: Send>(
    py: Python<'_>,
    threads: Option<usize>,
    work: impl FnOnce() -> T + Send,
) -> PyResult<T> {
    py.detach(|| regweave_embed::in_pool(threads, work))
        .map_err(exception)
}

/// What long work calls now and then, to learn whether it may go on.
type Attend<'a> = &'a mut dyn FnMut(Progress) -> ControlFlow<()>;

/// Does `work` while this thread runs the handlers of any signals, and then `show`. Either may raise an exception.
pub fn watched<T: Send>(
    py: Python<'_>,
    show: impl Fn(Python<'_>, Progress) -> PyResult<()> + Sync,
    work: impl FnOnce(Attend<'_>) -> Result<T, Failure> + Send,
) -> PyResult<T> {
    let mut raised = None;
    let mut attend = |progress: Progress| {
        raised = Python::attach(|py| py.check_signals().and_then(|()| show(py, progress))).err();
        match raised {
            Some(_) => ControlFlow::Break(()),
            None => ControlFlow::Continue(()),
        }
    };

    let outcome = py.detach(|| work(&mut attend));
    // An exception that stopped the work says more than the cancellation that followed it.
    outcome.map_err(|failure| raised.unwrap_or_else(|| exception(failure)))
}

/// Fits, and passes `progress` the number of candidates scored and the seconds left.
pub fn fit(
    py: Python<'_>,
    training: &Training<'_>,
    options: Options,
    progress: Option<Py<PyAny>>,
) -> PyResult<Fit> {
    let show = |py: Python<'_>, done: Progress| match &progress {
        Some(progress) => progress
            .call1(py, (done.candidates, done.seconds_left))
            .map(drop),
        None => Ok(()),
    };
    let method = options.method;
    watched(py, show, |attend| {
        regweave_embed::fit(training, options, &parameter, attend)
            .map_err(|failure| gaps::in_fit(failure, training, method))
    })
}
