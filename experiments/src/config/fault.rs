//! What is wrong with a value of a config.

use std::fmt;
use std::ops::RangeInclusive;

/// A bad value. It reads as a sentence, such as "data.0.missing must be from 0 to below 1".
pub(crate) struct Fault {
    /// The value's dotted key.
    pub key: String,
    reason: String,
}

impl Fault {
    pub fn new(key: impl Into<String>, reason: impl Into<String>) -> Self {
        Self {
            key: key.into(),
            reason: reason.into(),
        }
    }

    pub fn unless(holds: bool, key: &str, reason: &str) -> Result<(), Self> {
        if holds {
            Ok(())
        } else {
            Err(Self::new(key, reason))
        }
    }

    pub fn unless_within(
        value: usize,
        range: RangeInclusive<usize>,
        key: &str,
    ) -> Result<(), Self> {
        let reason = format!("must be from {} to {}", range.start(), range.end());
        Self::unless(range.contains(&value), key, &reason)
    }

    /// The same fault, with its key as seen from the table that holds `parent`.
    pub fn under(self, parent: &str) -> Self {
        Self::new(format!("{parent}.{}", self.key), self.reason)
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.key, self.reason)
    }
}
