//! An axis as the caller describes it.

use crate::scale::Scale;

/// A titled axis. Its range follows the data.
#[derive(Clone, Debug)]
pub struct Axis {
    pub(crate) title: String,
    is_log: bool,
    /// Values that the range must include.
    ends: Vec<f64>,
    /// If there are any, they are drawn instead of ticks.
    pub(crate) stretches: Vec<Stretch>,
}

/// A named part of an axis.
#[derive(Clone, Debug)]
pub(crate) struct Stretch {
    pub name: String,
    pub start: f64,
    pub end: f64,
}

impl Axis {
    /// A linear axis.
    pub fn linear(title: &str) -> Self {
        Self {
            title: title.into(),
            is_log: false,
            ends: Vec::new(),
            stretches: Vec::new(),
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
        let mut axis = Self::linear(title);
        for (name, start, end) in sections {
            axis.ends.extend([start, end]);
            axis.stretches.push(Stretch { name, start, end });
        }
        axis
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

    /// The scale that has room for these values.
    pub(crate) fn scale(&self, values: impl Iterator<Item = f64>) -> Scale {
        let all = values.chain(self.ends.iter().copied());
        Scale::around(all.filter(|&value| self.shows(value)), self.is_log)
    }
}
