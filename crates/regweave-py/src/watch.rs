//! Work without the GIL, that Ctrl-C can stop.

use std::ops::ControlFlow;

use pyo3::prelude::*;
use regweave::{Options, Training};
use regweave_embed::{Fit, Progress};

use crate::errors::{exception, parameter};

/// Runs `work` on this many threads, or on the usual number.
pub fn detached<T: Send>(
    py: Python<'_>,
    threads: Option<usize>,
    work: impl FnOnce() -> T + Send,
) -> PyResult<T> {
    py.detach(|| regweave_embed::in_pool(threads, work))
        .map_err(exception)
}

/// Fits while this thread handles signals, and passes `show` the number of candidates scored and the seconds left.
pub fn fit(
    py: Python<'_>,
    training: &Training<'_>,
    options: Options,
    show: Option<Py<PyAny>>,
) -> PyResult<Fit> {
    let mut raised = None;
    let attend = |progress: Progress| {
        raised = Python::attach(|py| attend_to_python(py, show.as_ref(), progress)).err();
        match raised {
            Some(_) => ControlFlow::Break(()),
            None => ControlFlow::Continue(()),
        }
    };

    let outcome = py.detach(|| regweave_embed::fit(training, options, &parameter, attend));
    // An exception that stopped the fit says more than the cancellation that followed it.
    outcome.map_err(|failure| raised.unwrap_or_else(|| exception(failure)))
}

/// Runs the handlers of any signals, and then `show`. Either may raise an exception.
fn attend_to_python(py: Python<'_>, show: Option<&Py<PyAny>>, progress: Progress) -> PyResult<()> {
    py.check_signals()?;
    if let Some(show) = show {
        show.call1(py, (progress.candidates, progress.seconds_left))?;
    }
    Ok(())
}
