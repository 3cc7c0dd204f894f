//! How large each response's background is.
//!
//! With few rows, a response says little about the size of its own background. So the responses share a
//! prior over the sizes, which is estimated from them all, and each takes its posterior mean.

use super::spectrum::Level;
use super::whitening::Whitening;
use crate::linalg::{axpy, dot};

/// The likelihood of each level for these residuals, relative to the largest. `floor` is added to the
/// variance of the noise.
pub(super) fn likelihoods(
    whitening: &Whitening<'_>,
    count: usize,
    residual: &[f64],
    floor: f64,
) -> Vec<f64> {
    let mut deviances = vec![f64::INFINITY; count];
    let (current, deviance) = (whitening.place, |place: usize| {
        whitening.at(place).deviance(residual, floor)
    });
    if whitening.has_gaps() {
        // Each level costs a factorisation, so the search takes strides while they pay.
        let mut best = current;
        deviances[best] = whitening.deviance(residual, floor);
        for stride in if current == 0 { &[4, 2, 1][..] } else { &[1] } {
            for direction in [*stride, -stride] {
                while let Some(next) = best
                    .checked_add_signed(direction)
                    .filter(|&next| next < count)
                {
                    if deviances[next].is_infinite() {
                        deviances[next] = deviance(next);
                    }
                    if deviances[next] >= deviances[best] {
                        break;
                    }
                    best = next;
                }
            }
        }
    } else {
        deviances = (0..count).map(deviance).collect();
    }
    let least = deviances.iter().copied().fold(f64::INFINITY, f64::min);
    deviances
        .iter()
        .map(|deviance| (0.5 * (least - deviance)).exp())
        .collect()
}

/// The prior over the levels, by a few rounds of EM from the responses' likelihoods.
pub(super) fn shared_prior(levels: &[Level], likelihoods: &[&[f64]]) -> Vec<f64> {
    // It is drawn towards a uniform prior on the background's share, which counts as one response.
    let share = |at: usize| {
        levels[at.min(levels.len() - 1)].ratio / (1.0 + levels[at.min(levels.len() - 1)].ratio)
    };
    let uniform: Vec<f64> = (0..levels.len())
        .map(|at| (share(at + 1) - share(at.saturating_sub(1))).max(0.02) / 2.0)
        .collect();
    let mut prior = uniform.clone();
    for _ in 0..10 {
        let mut gains = vec![0.0; prior.len()];
        likelihoods
            .iter()
            .for_each(|own| axpy(&mut gains, 1.0 / dot(own, &prior), own));
        prior = (0..prior.len())
            .map(|at| uniform[at] + gains[at] * prior[at])
            .collect();
    }
    prior
}

/// The level nearest to the posterior mean of log(1 + ρ). It stays at `current` unless another is clearly
/// nearer, or near ties would never settle.
pub(super) fn expected_level(
    levels: &[Level],
    likelihoods: &[f64],
    prior: &[f64],
    current: usize,
) -> usize {
    let size = |at: usize| levels[at].ratio.ln_1p();
    let mean = (0..levels.len())
        .map(|at| likelihoods[at] * prior[at] * size(at))
        .sum::<f64>()
        / dot(likelihoods, prior);
    let distance = |at: usize| (size(at) - mean).abs() * if at == current { 0.5 } else { 1.0 };
    (0..levels.len())
        .min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
        .unwrap_or(current)
}
