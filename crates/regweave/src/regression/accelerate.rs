//! The loop of every alternating solver, with Anderson extrapolation.

use faer::Mat;

use crate::error::Result;
use crate::linalg::{Cholesky, axpy, dot};
use crate::progress::Control;

/// A solver that repeats a round of updates, none of which raises its objective.
pub(crate) trait Alternation: Sized {
    /// One round. Returns the largest violation of the optimality conditions that it met.
    fn round(&mut self, tolerance: f64) -> Result<f64>;
    /// The variables, in an order and number that rounds do not change.
    fn point(&self) -> Vec<f64>;
    /// The state at other values of them, if those are feasible.
    fn at(&self, point: &[f64], tolerance: f64) -> Result<Option<Self>>;
    fn objective(&self) -> f64;
}

/// Repeats rounds until one meets no violation. Returns their number, and whether that happened.
pub(crate) fn alternate<S: Alternation>(
    state: &mut S,
    control: Control<'_>,
) -> Result<(usize, bool)> {
    const DEPTH: usize = 6;
    let mut history = Vec::new();
    // Early rounds need not solve their parts much better than the parts agree.
    let mut inner = control.tolerance.max(1e-4);
    for round in 1..=control.max_iterations {
        let violation = state.round(inner)?;
        if violation <= control.tolerance && inner <= control.tolerance {
            return Ok((round, true));
        }
        inner = inner.min(violation * 1e-3).max(control.tolerance / 4.0);
        history.push(state.point());
        if history.len() > DEPTH {
            if let Some(point) = extrapolate(&history)
                && let Some(next) = state.at(&point, inner)?
                && next.objective() <= state.objective()
            {
                *state = next;
            }
            history = vec![state.point()];
        }
    }
    Ok(control.exhausted())
}

/// The affine combination of the iterates whose combined step is shortest.
fn extrapolate(history: &[Vec<f64>]) -> Option<Vec<f64>> {
    let steps: Vec<Vec<f64>> = history
        .windows(2)
        .map(|pair| {
            pair[1]
                .iter()
                .zip(&pair[0])
                .map(|(next, last)| next - last)
                .collect()
        })
        .collect();
    let damping = |i: usize, j: usize| if i == j { 1.0 + 1e-10 } else { 1.0 };
    let products = Mat::from_fn(steps.len(), steps.len(), |i, j| {
        dot(&steps[i], &steps[j]) * damping(i, j)
    });
    let mut shares = vec![1.0; steps.len()];
    Cholesky::new(products)?.solve(&mut shares);
    let total: f64 = shares.iter().sum();
    let mut point = vec![0.0; history[0].len()];
    shares
        .iter()
        .zip(&history[1..])
        .for_each(|(share, iterate)| axpy(&mut point, share / total, iterate));
    // What the last round set to zero stays there, so a budget still holds.
    point
        .iter_mut()
        .zip(history.last()?)
        .filter(|(_, last)| **last == 0.0)
        .for_each(|(value, _)| *value = 0.0);
    point.iter().all(|value| value.is_finite()).then_some(point)
}

impl super::Regression<'_> {
    /// All the weights, end to end.
    pub fn flat_weights(&self) -> Vec<f64> {
        self.weights().concat()
    }

    /// The same working sets, with weights taken from the front of `point`.
    pub fn with_flat_weights(&self, point: &[f64]) -> Self {
        let mut values = point.iter().copied();
        self.with_weights(
            self.responses
                .iter()
                .map(|r| values.by_ref().take(r.weights.len()).collect())
                .collect(),
        )
    }
}
