//! Watching and cancelling a fit.

use std::ops::{ControlFlow, Range};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use faer::Mat;

use crate::error::{Error, Result};
use crate::report::Coefficient;

/// A stage usually has about this many steps.
const USUAL_STEPS: f64 = 40.0;
/// The tightest tolerance of a rough fit.
const ROUGH_TOLERANCE: f64 = 1e-3;
/// The most iterations of a rough fit.
const ROUGH_ITERATIONS: usize = 200;

/// What an observer is told. It may be called from any of the fit's threads.
///
/// # Examples
/// ```
/// use std::ops::ControlFlow;
///
/// use regweave::{Error, Event, Options, faer::Mat};
///
/// let x = Mat::from_fn(40, 3, |i, j| ((i * i + 7 * i * j) as f64).sin());
/// let y = Mat::from_fn(40, 1, |i, _| x[(i, 0)] + (i as f64).cos());
///
/// // This observer cancels the fit once tuning has scored a candidate.
/// let outcome = regweave::fit_observed(x.as_ref(), y.as_ref(), &Options::default(), |event| match event {
///     Event::Tuning { .. } => ControlFlow::Break(()),
///     _ => ControlFlow::Continue(()),
/// });
/// assert_eq!(outcome, Err(Error::Cancelled));
/// ```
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
    /// An estimate of how far the fit has come. It is rough, since tuning does not know its own length.
    #[non_exhaustive]
    Progress {
        /// From 0 to 1. It never falls by much.
        share: f64,
    },
    /// The final run of Algorithm 1 has a new iterate. These arrive in order.
    Iterate(Iterate<'a>),
}

/// The state of a solver, from which an [`Iterate`] reads its values in the user's units.
pub(crate) trait IterateSource: Sync {
    fn user_objective(&self) -> f64;
    fn user_coefficients(&self) -> Vec<Coefficient>;
    fn user_precision(&self) -> Mat<f64>;
}

/// An iterate of Algorithm 1. Its matrices are built only when asked for.
pub struct Iterate<'a> {
    pub(crate) index: usize,
    pub(crate) source: &'a dyn IterateSource,
}

impl Iterate<'_> {
    /// The paper's t; 0 is the thresholded start.
    pub fn index(&self) -> usize {
        self.index
    }

    /// −log det Ω + tr(S(W)Ω), in the user's units. With missing responses it is an upper bound on
    /// the objective of the observed data, and equals it at convergence.
    pub fn objective(&self) -> f64 {
        self.source.user_objective()
    }

    /// The non-zeros of W, in the user's units.
    pub fn coefficients(&self) -> Vec<Coefficient> {
        self.source.user_coefficients()
    }

    /// Ω, in the user's units.
    pub fn precision(&self) -> Mat<f64> {
        self.source.user_precision()
    }
}

pub(crate) type Observer<'a> = &'a (dyn Fn(Event<'_>) -> ControlFlow<()> + Sync);

/// A part of the fit whose length is not known in advance.
struct Stage {
    /// The shares of the whole fit at which it starts and ends.
    range: Range<f64>,
    /// The steps taken in it so far.
    steps: f64,
}

impl Stage {
    fn new(range: Range<f64>) -> Self {
        Self { range, steps: 0.0 }
    }

    /// The share of the whole fit that is done. It nears the stage's end, and never passes it.
    fn share(&self) -> f64 {
        let Range { start, end } = self.range;
        start + (end - start) * (self.steps / USUAL_STEPS).tanh()
    }
}

/// Passes events on, and remembers a request to stop so that every thread sees it.
pub(crate) struct Monitor<'a> {
    observer: Observer<'a>,
    cancelled: AtomicBool,
    scored: AtomicUsize,
    stage: Mutex<Stage>,
    /// How many rough fits met their bound on iterations.
    pub bounded: AtomicUsize,
}

impl<'a> Monitor<'a> {
    pub fn new(observer: Observer<'a>) -> Self {
        Self {
            observer,
            cancelled: AtomicBool::new(false),
            scored: AtomicUsize::new(0),
            stage: Mutex::new(Stage::new(0.0..1.0)),
            bounded: AtomicUsize::new(0),
        }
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

    /// Starts a stage that makes up this range of the whole fit.
    pub fn begin(&self, range: Range<f64>) -> Result<()> {
        if let Ok(mut stage) = self.stage.lock() {
            *stage = Stage::new(range);
        }
        self.advance(0.0)
    }

    /// Counts steps of about the work of scoring a candidate.
    pub fn advance(&self, steps: f64) -> Result<()> {
        let share = self.stage.lock().map_or(0.0, |mut stage| {
            stage.steps += steps;
            stage.share()
        });
        self.send(Event::Progress { share })
    }

    pub fn scored(&self) -> Result<()> {
        self.advance(1.0)?;
        let scored = self.scored.fetch_add(1, Ordering::Relaxed) + 1;
        self.send(Event::Tuning { scored })
    }
}

/// When an iterative solver stops, and whom it tells of its progress.
#[derive(Clone, Copy)]
pub(crate) struct Control<'a> {
    pub tolerance: f64,
    pub max_iterations: usize,
    /// Whether a pass over all of X must confirm that no predictor was overlooked. Tuning skips that
    /// pass, because it renews its working sets at every point of a path anyway.
    pub is_exact: bool,
    pub monitor: &'a Monitor<'a>,
}

impl Control<'_> {
    /// The outcome of a solver that used all its iterations. A rough one is counted, since no status reports it.
    pub fn exhausted(self) -> (usize, bool) {
        if !self.is_exact {
            self.monitor.bounded.fetch_add(1, Ordering::Relaxed);
        }
        (self.max_iterations, false)
    }

    /// A looser rule, which is accurate enough to rank candidates or to start another solver.
    pub fn rough(self) -> Self {
        Self {
            tolerance: self.tolerance.max(ROUGH_TOLERANCE),
            max_iterations: self.max_iterations.min(ROUGH_ITERATIONS),
            is_exact: false,
            ..self
        }
    }
}
