//! Finding the ρ at which a response's restricted likelihood is highest.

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

    let mut center = bounded(start.ln());
    for _ in 0..MOST_MOVES {
        let [left, middle, right] = [-STEP, 0.0, STEP].map(|step| deviance((center + step).exp()));
        let fall = left - right;
        let bend = left + right - 2.0 * middle;
        let wanted = if bend > 0.0 {
            0.5 * STEP * fall / bend
        } else {
            LONGEST_MOVE.copysign(fall)
        };

        let next = bounded(center + wanted.clamp(-LONGEST_MOVE, LONGEST_MOVE));
        let has_arrived = (next - center).abs() <= STEP || (fall.abs() < FLAT && next < center);
        center = next;
        if has_arrived {
            break;
        }
    }
    center.exp()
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
