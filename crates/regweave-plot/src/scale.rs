//! The range of an axis, and ticks at round numbers within it.

use crate::text::with_minus_signs;

/// The room beyond the values at each end, as a share of their range.
const MARGIN: f64 = 0.05;
/// The room around a single value, as a share of its size, and also the least room.
const MARGIN_OF_ONE_VALUE: f64 = 0.1;
/// Differences below this share are put down to rounding.
const ROUNDING: f64 = 1e-9;

/// The most steps between evenly spaced ticks.
const MAX_STEPS: f64 = 7.0;
/// A label with more decimals than this, or for a number this large, has an exponent.
const MAX_DECIMALS: usize = 5;
const LARGE_NUMBER: f64 = 1e6;

/// A logarithmic axis over fewer decades than this has evenly spaced ticks.
const DECADES_FOR_POWERS: f64 = 0.7;
/// Over fewer than this, it has ticks at 2 and 5 times each power of ten too.
const DECADES_FOR_POWERS_ONLY: f64 = 2.2;
/// Over more than this, it passes over some powers.
const MAX_POWERS: f64 = 8.0;
/// Its labels are written out in full if it lies strictly between these powers of ten.
const LOWEST_PLAIN_POWER: f64 = -3.0;
const HIGHEST_PLAIN_POWER: f64 = 5.0;

pub(crate) struct Tick {
    pub value: f64,
    pub label: String,
}

/// The range of an axis. The ends of a logarithmic one are held as their logarithms.
pub(crate) struct Scale {
    is_log: bool,
    low: f64,
    high: f64,
}

impl Scale {
    /// The range of these finite values, with a margin.
    pub fn around(values: impl Iterator<Item = f64>, is_log: bool) -> Self {
        let mut scale = Self {
            is_log,
            low: 0.0,
            high: 1.0,
        };
        let warped: Vec<f64> = values.map(|value| scale.warp(value)).collect();
        if warped.is_empty() {
            return scale;
        }

        let low = warped.iter().copied().fold(f64::INFINITY, f64::min);
        let high = warped.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let margin = if high - low > ROUNDING * high.abs() {
            MARGIN * (high - low)
        } else {
            MARGIN_OF_ONE_VALUE * high.abs().max(1.0)
        };

        scale.low = low - margin;
        scale.high = high + margin;
        scale
    }

    /// A value in the units of `low` and `high`.
    fn warp(&self, value: f64) -> f64 {
        if self.is_log {
            value.max(f64::MIN_POSITIVE).log10()
        } else {
            value
        }
    }

    /// The position of `value` along the axis, from 0 at the low end to 1 at the high end.
    pub fn share(&self, value: f64) -> f64 {
        ((self.warp(value) - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }

    pub fn ticks(&self) -> Vec<Tick> {
        if !self.is_log {
            even_ticks(self.low, self.high)
        } else if self.high - self.low < DECADES_FOR_POWERS {
            even_ticks(10_f64.powf(self.low), 10_f64.powf(self.high))
        } else {
            self.ticks_at_powers()
        }
    }

    fn ticks_at_powers(&self) -> Vec<Tick> {
        let decades = self.high - self.low;
        let multiples: &[f64] = if decades < DECADES_FOR_POWERS_ONLY {
            &[1.0, 2.0, 5.0]
        } else {
            &[1.0]
        };
        let powers = self.low.floor() as i32..=self.high.ceil() as i32;
        let stride = (decades / MAX_POWERS).ceil() as usize;

        let mut ticks = Vec::new();
        for power in powers.step_by(stride) {
            for &multiple in multiples {
                let tick = self.tick_at_power(multiple, power);
                if (self.low..=self.high).contains(&tick.value.log10()) {
                    ticks.push(tick);
                }
            }
        }
        ticks
    }

    fn tick_at_power(&self, multiple: f64, power: i32) -> Tick {
        let value = multiple * 10_f64.powi(power);
        let label = if self.low > LOWEST_PLAIN_POWER && self.high < HIGHEST_PLAIN_POWER {
            let decimals = (-power).max(0) as usize;
            format!("{value:.decimals$}")
        } else if multiple == 1.0 {
            format!("10{}", superscript(power))
        } else {
            format!("{multiple}·10{}", superscript(power))
        };
        Tick { value, label }
    }
}

fn superscript(power: i32) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let text = power.to_string();
    let raised = text.chars().map(|c| match c.to_digit(10) {
        Some(digit) => DIGITS[digit as usize],
        None => '⁻',
    });
    raised.collect()
}

fn even_ticks(low: f64, high: f64) -> Vec<Tick> {
    let step = round_step(high - low);
    let decimals = (-(step.log10() + ROUNDING).floor()).max(0.0) as usize;
    let first = (low / step).ceil() as i64;
    let last = (high / step).floor() as i64;

    (first..=last)
        .map(|i| even_tick(i as f64 * step, decimals))
        .collect()
}

fn even_tick(value: f64, decimals: usize) -> Tick {
    let label = if decimals > MAX_DECIMALS || value.abs() >= LARGE_NUMBER {
        format!("{value:.2e}")
    } else {
        format!("{value:.decimals$}")
    };
    Tick {
        value,
        label: with_minus_signs(&label),
    }
}

/// The smallest step of 1, 2 or 5 times a power of ten that covers `range` in few enough steps.
fn round_step(range: f64) -> f64 {
    let unit = 10_f64.powf((range / MAX_STEPS).log10().floor());
    [unit, 2.0 * unit, 5.0 * unit]
        .into_iter()
        .find(|step| range / step <= MAX_STEPS)
        .unwrap_or(10.0 * unit)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(low: f64, high: f64, is_log: bool) -> Vec<String> {
        let ticks = Scale::around([low, high].into_iter(), is_log).ticks();
        ticks.into_iter().map(|tick| tick.label).collect()
    }

    #[test]
    fn a_linear_axis_has_round_steps() {
        assert_eq!(labels(-0.5, 1.0, false), ["−0.5", "0.0", "0.5", "1.0"]);
    }

    #[test]
    fn a_logarithmic_axis_has_finer_ticks_over_fewer_decades() {
        assert_eq!(labels(1.0, 10.0, true), ["1", "2", "5", "10"]);
        assert_eq!(labels(1e-4, 0.1, true), ["10⁻⁴", "10⁻³", "10⁻²", "10⁻¹"]);
    }
}
