//! Finding the ρ at which a response's restricted likelihood is highest.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

/// The range of log ρ, over which the background's share runs from 0.1% to 99.9%.
const LOG_RATIOS: RangeInclusive<f64> = -7.0..=7.0;

/// The step in log ρ. A parabola through points this close finds the minimum well enough.
const STEP: f64 = 0.3;

/// The search makes at most this many moves, and each is at most this long.
const MOST_MOVES: usize = 12;
const LONGEST_MOVE: f64 = 2.0;

/// A deviance that changes by less than this over a step is flat, so that ρ no longer matters.
const FLAT: f64 = 1e-3;

/// The ρ near `start` that minimises `deviance`, by parabolas in log ρ. Each value of the deviance
/// can be costly, and a good start needs only three.
pub(super) fn best_ratio(start: f64, deviance: impl Fn(f64) -> f64) -> f64 {
    let bounded = |log: f64| log.clamp(*LOG_RATIOS.start(), *LOG_RATIOS.end());

    // The points lie on a lattice around the start, so that a short move can use two of them again.
    let origin = bounded(start.ln());
    let mut known: BTreeMap<i32, f64> = BTreeMap::new();
    let mut index = 0;
    let mut best = origin;
    for _ in 0..MOST_MOVES {
        let [left, middle, right] = [index - 1, index, index + 1].map(|index| {
            *known
                .entry(index)
                .or_insert_with(|| deviance((origin + STEP * f64::from(index)).exp()))
        });
        let fall = left - right;
        let bend = left + right - 2.0 * middle;
        let wanted = if bend > 0.0 {
            0.5 * STEP * fall / bend
        } else {
            LONGEST_MOVE.copysign(fall)
        };

        let center = origin + STEP * f64::from(index);
        best = bounded(center + wanted.clamp(-LONGEST_MOVE, LONGEST_MOVE));
        let steps = (best - center) / STEP;
        if steps.abs() <= 1.0 || (fall.abs() < FLAT && best < center) {
            break;
        }
        index += steps as i32;
    }
    best.exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_minimum_is_found_from_any_start() {
        for best in [0.02, 0.7, 40.0] {
            // The deviance of 500 values of variance 1 + best, and 500 of variance 1.
            let deviance = |ratio: f64| {
                1000.0 * ((1.0 + best) / (1.0 + ratio) + 1.0_f64).ln() + 500.0 * ratio.ln_1p()
            };
            for start in [0.001, 1.0, 500.0] {
                let found = best_ratio(start, deviance);
                assert!(
                    deviance(found) - deviance(best) < 0.1,
                    "{best}, {start}: {found}"
                );
            }
        }
    }

    #[test]
    fn without_a_background_the_search_ends_near_zero() {
        assert!(best_ratio(1.0, |ratio| 30.0 * ratio.ln_1p()) < 0.002);
    }
}
