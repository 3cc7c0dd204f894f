//! Watching and cancelling a fit.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use faer::Mat;

use crate::error::{Error, Result};
use crate::estimate::Estimate;
use crate::model::Coefficient;

/// What an observer is told. It may be called from any of the fit's threads.
#[non_exhaustive]
pub enum Event<'a> {
    /// The fit is busy. Sent many times a second, so that it can be cancelled promptly.
    Working,
    /// Tuning has scored another candidate. Their total is not known in advance.
    #[non_exhaustive]
    Tuning {
        /// The candidates scored so far.
        scored: usize,
    },
    /// The final run of Algorithm 1 has a new iterate. These arrive in order.
    Iterate(Iterate<'a>),
}

/// An iterate of Algorithm 1. Its matrices are built only when asked for.
pub struct Iterate<'a> {
    pub(crate) index: usize,
    pub(crate) estimate: &'a Estimate<'a>,
}

impl Iterate<'_> {
    /// The paper's t; 0 is the thresholded start.
    pub fn index(&self) -> usize {
        self.index
    }

    /// −log det Ω + tr(S(W)Ω), in the user's units. With missing responses, a bound on the
    /// observed-data counterpart that is tight at convergence.
    pub fn objective(&self) -> f64 {
        let (regression, sample) = (&self.estimate.regression, self.estimate.regression.sample);
        let observed = (0..regression.len()).map(|k| sample.data.gaps.observed_share(&sample.train, k));
        let log_scales: f64 =
            regression.response_scales().zip(observed).map(|(scale, share)| share * scale.ln()).sum();
        self.estimate.objective() + 2.0 * log_scales
    }

    /// The non-zeros of W, in the user's units.
    pub fn coefficients(&self) -> Vec<Coefficient> {
        self.estimate.regression.coefficients()
    }

    /// Ω, in the user's units.
    pub fn precision(&self) -> Mat<f64> {
        self.estimate.regression.unscale_precision(self.estimate.precision.matrix())
    }
}

pub(crate) type Observer<'a> = &'a (dyn Fn(Event<'_>) -> ControlFlow<()> + Sync);

/// Passes events on, and remembers a request to stop so that every thread sees it.
pub(crate) struct Monitor<'a> {
    observer: Observer<'a>,
    cancelled: AtomicBool,
    scored: AtomicUsize,
}

impl<'a> Monitor<'a> {
    pub fn new(observer: Observer<'a>) -> Self {
        Self { observer, cancelled: AtomicBool::new(false), scored: AtomicUsize::new(0) }
    }

    pub fn send(&self, event: Event<'_>) -> Result<()> {
        if self.cancelled.load(Ordering::Relaxed) || (self.observer)(event).is_break() {
            self.cancelled.store(true, Ordering::Relaxed);
            return Err(Error::Cancelled);
        }
        Ok(())
    }

    pub fn poll(&self) -> Result<()> {
        self.send(Event::Working)
    }

    pub fn scored(&self) -> Result<()> {
        self.send(Event::Tuning { scored: self.scored.fetch_add(1, Ordering::Relaxed) + 1 })
    }
}

/// When an iterative solver stops.
#[derive(Clone, Copy)]
pub(crate) struct Control<'a> {
    pub tolerance: f64,
    pub max_iterations: usize,
    /// Whether a result must be confirmed by a pass over all of X. Tuning does without: its
    /// working sets are renewed at every point of a path.
    pub confirm: bool,
    pub monitor: &'a Monitor<'a>,
}

impl Control<'_> {
    /// Accurate enough to rank candidates or to start another solver.
    pub fn rough(self) -> Self {
        let (tolerance, max_iterations) = (self.tolerance.max(1e-3), self.max_iterations.min(200));
        Self { tolerance, max_iterations, confirm: false, ..self }
    }
}
