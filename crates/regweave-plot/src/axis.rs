//! An axis: its range, and ticks at round numbers.

/// A titled axis. Its range follows the data.
#[derive(Clone, Debug)]
pub struct Axis {
    pub(crate) title: String,
    is_log: bool,
    /// Values that the range must include.
    ends: Vec<f64>,
    /// Named stretches of it, each with its start and its end. They take the place of ticks.
    pub(crate) sections: Vec<(String, f64, f64)>,
}

impl Axis {
    /// A linear axis.
    pub fn linear(title: &str) -> Self {
        Self {
            title: title.into(),
            is_log: false,
            ends: Vec::new(),
            sections: Vec::new(),
        }
    }

    /// A logarithmic axis. Points that are not positive are left out.
    pub fn log(title: &str) -> Self {
        Self {
            is_log: true,
            ..Self::linear(title)
        }
    }

    /// A horizontal axis of named stretches, such as chromosomes, each with its start and its end.
    pub fn in_sections(title: &str, sections: Vec<(String, f64, f64)>) -> Self {
        Self {
            ends: sections
                .iter()
                .flat_map(|section| [section.1, section.2])
                .collect(),
            sections,
            ..Self::linear(title)
        }
    }

    /// The same axis, reaching at least from `low` to `high`.
    #[must_use]
    pub fn spanning(self, low: f64, high: f64) -> Self {
        Self {
            ends: vec![low, high],
            ..self
        }
    }

    pub(crate) fn shows(&self, value: f64) -> bool {
        value.is_finite() && (value > 0.0 || !self.is_log)
    }

    pub(crate) fn scale(&self, values: impl Iterator<Item = f64>) -> Scale {
        let mut scale = Scale {
            is_log: self.is_log,
            low: 0.0,
            high: 1.0,
        };
        let values: Vec<f64> = values
            .chain(self.ends.iter().copied())
            .filter(|&value| self.shows(value))
            .map(|value| scale.warp(value))
            .collect();
        if let Some((low, high)) = values
            .iter()
            .copied()
            .reduce(f64::min)
            .zip(values.iter().copied().reduce(f64::max))
        {
            let margin = if high - low > 1e-9 * high.abs() {
                0.05 * (high - low)
            } else {
                (0.1 * high.abs()).max(0.1)
            };
            (scale.low, scale.high) = (low - margin, high + margin);
        }
        scale
    }
}

pub(crate) struct Scale {
    is_log: bool,
    low: f64,
    high: f64,
}

impl Scale {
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

    pub fn ticks(&self) -> Vec<(f64, String)> {
        let span = self.high - self.low;
        if !self.is_log {
            return even_ticks(self.low, self.high);
        }
        if span < 0.7 {
            return even_ticks(10_f64.powf(self.low), 10_f64.powf(self.high));
        }
        let multiples: &[f64] = if span < 2.2 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let powers = (self.low.floor() as i32..=self.high.ceil() as i32)
            .step_by((span / 8.0).ceil() as usize);
        let tick = |power: i32, multiple: f64| {
            let value = multiple * 10_f64.powi(power);
            let plain = format!("{value:.*}", (-power).max(0) as usize);
            let factor = if multiple == 1.0 {
                String::new()
            } else {
                format!("{multiple}·")
            };
            (
                value,
                if self.low > -3.0 && self.high < 5.0 {
                    plain
                } else {
                    format!("{factor}10{}", superscript(power))
                },
            )
        };
        let ticks =
            powers.flat_map(|power| multiples.iter().map(move |&multiple| tick(power, multiple)));
        ticks
            .filter(|(value, _)| (self.low..=self.high).contains(&value.log10()))
            .collect()
    }
}

fn superscript(power: i32) -> String {
    let raised = |c: char| {
        c.to_digit(10)
            .and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize))
            .unwrap_or('⁻')
    };
    power.to_string().chars().map(raised).collect()
}

fn even_ticks(low: f64, high: f64) -> Vec<(f64, String)> {
    let power = ((high - low) / 7.0).log10().floor();
    let steps = [1.0, 2.0, 5.0, 10.0].map(|multiple| multiple * 10_f64.powf(power));
    let step = steps
        .into_iter()
        .find(|step| (high - low) / step <= 7.0)
        .unwrap_or(steps[3]);
    let places = (-(step.log10() + 1e-9).floor()).max(0.0) as usize;
    let label = |value: f64| {
        if places > 5 || value.abs() >= 1e6 {
            format!("{value:.2e}")
        } else {
            format!("{value:.places$}")
        }
    };
    ((low / step).ceil() as i64..=(high / step).floor() as i64)
        .map(|i| (i as f64 * step, label(i as f64 * step).replace('-', "−")))
        .collect()
}
