//! How large each response's background is.
//!
//! With few rows, a response says little about the size of its own background. So the responses
//! share a prior over the levels, which is estimated from them all, and each takes its posterior
//! mean.

use super::levels::Level;
use super::whitening::Whitening;
use crate::linalg::{axpy, dot};

/// The rounds of EM that estimate the shared prior.
const PRIOR_ROUNDS: usize = 10;

/// The prior gives a level at least the weight of this range of shares, however close its
/// neighbours are.
const LEAST_SPAN: f64 = 0.02;

/// A response leaves its level only for one whose distance from the posterior mean is below this
/// share of its own. Otherwise near ties would never settle.
const LOYALTY: f64 = 0.5;

/// The likelihood of each of `count` levels for these residuals, relative to the largest. `floor`
/// is added to the variance of the noise.
pub(crate) fn likelihoods(
    whitening: &Whitening<'_>,
    count: usize,
    residual: &[f64],
    floor: f64,
) -> Vec<f64> {
    let deviances = if whitening.has_gaps() {
        nearby_deviances(whitening, count, residual, floor)
    } else {
        (0..count)
            .map(|index| whitening.at(index).deviance(residual, floor))
            .collect()
    };

    let least = deviances.iter().copied().fold(f64::INFINITY, f64::min);
    deviances
        .iter()
        .map(|deviance| (0.5 * (least - deviance)).exp())
        .collect()
}

/// The deviances of the levels on a walk downhill from the present one. The others are infinite.
/// With gaps each level costs a factorisation, so a first walk takes long strides while they pay.
fn nearby_deviances(
    whitening: &Whitening<'_>,
    count: usize,
    residual: &[f64],
    floor: f64,
) -> Vec<f64> {
    let mut best = whitening.level_index;
    let mut deviances = vec![f64::INFINITY; count];
    deviances[best] = whitening.deviance(residual, floor);

    let strides: &[isize] = if best == 0 {
        &[4, -4, 2, -2, 1, -1]
    } else {
        &[1, -1]
    };
    for &stride in strides {
        while let Some(next) = best.checked_add_signed(stride).filter(|&next| next < count) {
            if deviances[next].is_infinite() {
                deviances[next] = whitening.at(next).deviance(residual, floor);
            }
            if deviances[next] >= deviances[best] {
                break;
            }
            best = next;
        }
    }

    whitening.forget_levels_far_from(best);
    deviances
}

/// The prior over the levels, by EM from the responses' likelihoods. It is drawn towards a uniform
/// prior on the background's share, which counts as one response.
pub(crate) fn shared_prior(levels: &[Level], likelihoods: &[&[f64]]) -> Vec<f64> {
    let uniform = uniform_on_share(levels);

    let mut prior = uniform.clone();
    for _ in 0..PRIOR_ROUNDS {
        let mut gains = vec![0.0; prior.len()];
        for own in likelihoods {
            axpy(&mut gains, 1.0 / dot(own, &prior), own);
        }
        for (index, weight) in prior.iter_mut().enumerate() {
            *weight = uniform[index] + gains[index] * *weight;
        }
    }
    prior
}

/// Each level's weight under a uniform prior on the background's share.
fn uniform_on_share(levels: &[Level]) -> Vec<f64> {
    let last = levels.len() - 1;
    (0..=last)
        .map(|index| {
            let below = levels[index.saturating_sub(1)].share();
            let above = levels[last.min(index + 1)].share();
            (above - below).max(LEAST_SPAN) / 2.0
        })
        .collect()
}

/// The index of the level nearest to the posterior mean of log(1 + ρ), with a preference for the
/// `current` one.
pub(crate) fn expected_level(
    levels: &[Level],
    likelihoods: &[f64],
    prior: &[f64],
    current: usize,
) -> usize {
    let sizes: Vec<f64> = levels.iter().map(|level| level.ratio.ln_1p()).collect();
    let weighted: f64 = (0..levels.len())
        .map(|index| likelihoods[index] * prior[index] * sizes[index])
        .sum();
    let mean = weighted / dot(likelihoods, prior);

    let mut distances: Vec<f64> = sizes.iter().map(|size| (size - mean).abs()).collect();
    distances[current] *= LOYALTY;
    (0..levels.len())
        .min_by(|&a, &b| distances[a].total_cmp(&distances[b]))
        .unwrap_or(current)
}
