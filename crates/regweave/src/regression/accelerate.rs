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
    /// The number of steps that one extrapolation combines.
    const DEPTH: usize = 6;
    /// The tolerance to which the first round solves its parts.
    const FIRST_TOLERANCE: f64 = 1e-4;
    /// Later rounds solve them to this share of the last violation. They need not be solved much
    /// better than they agree with each other.
    const SHARE_OF_VIOLATION: f64 = 1e-3;
    /// They are never solved to more than this many times the accuracy that was asked for.
    const MAX_TIGHTENING: f64 = 4.0;

    let tightest = control.tolerance / MAX_TIGHTENING;
    let mut inner_tolerance = control.tolerance.max(FIRST_TOLERANCE);
    let mut history = Vec::new();

    for round in 1..=control.max_iterations {
        let violation = state.round(inner_tolerance)?;
        if violation <= control.tolerance && inner_tolerance <= control.tolerance {
            return Ok((round, true));
        }
        inner_tolerance = inner_tolerance
            .min(violation * SHARE_OF_VIOLATION)
            .max(tightest);

        history.push(state.point());
        if history.len() > DEPTH {
            if let Some(point) = extrapolate(&history)
                && let Some(next) = state.at(&point, inner_tolerance)?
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
    let shares = shares_of_steps(history)?;
    let total: f64 = shares.iter().sum();

    let mut point = vec![0.0; history[0].len()];
    for (share, iterate) in shares.iter().zip(&history[1..]) {
        axpy(&mut point, share / total, iterate);
    }

    // What the last round set to zero stays there, so a budget still holds.
    for (value, &last) in point.iter_mut().zip(history.last()?) {
        if last == 0.0 {
            *value = 0.0;
        }
    }

    let is_finite = point.iter().all(|value| value.is_finite());
    is_finite.then_some(point)
}

/// The share of each step between iterates in the shortest combination of them, up to a factor.
fn shares_of_steps(history: &[Vec<f64>]) -> Option<Vec<f64>> {
    /// Inflates the diagonal, so that steps in one line can still be solved for.
    const DAMPING: f64 = 1.0 + 1e-10;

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
    let mut products = Mat::from_fn(steps.len(), steps.len(), |i, j| dot(&steps[i], &steps[j]));
    for i in 0..steps.len() {
        products[(i, i)] *= DAMPING;
    }

    let mut shares = vec![1.0; steps.len()];
    Cholesky::new(products)?.solve(&mut shares);
    Some(shares)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn extrapolation_finds_the_limit_of_a_geometric_sequence() {
        let history = [vec![1.0], vec![1.5], vec![1.75]];
        let point = extrapolate(&history).unwrap();
        assert!((point[0] - 2.0).abs() < 1e-6);
    }

    #[test]
    fn extrapolation_keeps_the_zeros_of_the_last_iterate() {
        let history = [vec![1.0, 3.0], vec![1.5, 1.0], vec![1.75, 0.0]];
        assert_eq!(extrapolate(&history).unwrap()[1], 0.0);
    }
}
