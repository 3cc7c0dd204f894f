//! How far a window reaches.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::Error;

/// The largest first. The last has no name, and so fits any text.
const UNITS: [(&str, u64); 4] = [("Mb", 1_000_000), ("kb", 1_000), ("bp", 1), ("", 1)];

/// No chromosome is this long, and sums of such lengths cannot overflow.
const LONGEST: f64 = 1e15;

/// A length along a chromosome. It is written `1Mb`, `50kb` or `1000000`.
///
/// ```
/// let width: regweave_map::Width = "1.5Mb".parse()?;
/// assert_eq!(width.bases(), 1_500_000);
/// assert_eq!(width.to_string(), "1.5Mb");
/// # Ok::<(), regweave_map::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Written", into = "String")]
pub struct Width(u64);

impl Width {
    /// A length of this many base pairs.
    pub fn new(bases: u64) -> Self {
        Self(bases.min(LONGEST as u64))
    }

    /// The length in base pairs.
    pub fn bases(self) -> u64 {
        self.0
    }
}

impl FromStr for Width {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let plain = text.trim().to_ascii_lowercase();
        let bases = UNITS.iter().find_map(|(unit, size)| {
            let digits = plain.strip_suffix(&unit.to_ascii_lowercase())?;
            Some(number(digits.trim_end())? * *size as f64)
        });

        match bases {
            Some(bases) if (1.0..=LONGEST).contains(&bases) => Ok(Self(bases.round() as u64)),
            _ => Err(Error::option(
                "window",
                format!("must be a length such as 1Mb, 50kb or 1000000, not {text:?}"),
            )),
        }
    }
}

/// Commas may only set off thousands, since `1,5` could be a decimal.
fn number(digits: &str) -> Option<f64> {
    let mut groups = digits.split(',').skip(1);
    if groups.any(|group| group.len() != "000".len()) {
        return None;
    }
    digits.replace(',', "").parse().ok()
}

impl fmt::Display for Width {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fitting = UNITS.iter().find(|(_, size)| self.0 >= *size);
        let (unit, size) = fitting.unwrap_or(&("bp", 1));
        write!(f, "{}{unit}", self.0 as f64 / *size as f64)
    }
}

/// A config or a program may give either text or a number.
#[derive(Deserialize)]
#[serde(untagged, expecting = "a length such as \"1Mb\" or 1000000")]
enum Written {
    Text(String),
    Number(f64),
}

impl TryFrom<Written> for Width {
    type Error = Error;

    fn try_from(written: Written) -> Result<Self, Error> {
        match written {
            Written::Text(text) => text.parse(),
            Written::Number(bases) => bases.to_string().parse(),
        }
    }
}

impl From<Width> for String {
    fn from(width: Width) -> Self {
        width.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_length_reads_back() {
        for text in ["1Mb", "1 MB", "1000kb", "1,000,000", "1e6", "1000000bp"] {
            assert_eq!(text.parse::<Width>().unwrap().bases(), 1_000_000, "{text}");
        }
        for bases in [1, 999, 1_001, 50_000, 1_234_567] {
            let width = Width::new(bases);
            assert_eq!(width.to_string().parse::<Width>().unwrap(), width);
        }
    }

    #[test]
    fn what_is_no_length_is_refused() {
        for text in ["", "Mb", "0", "-5kb", "1,5Mb", "1cM", "nan", "inf", "0.1"] {
            assert!(text.parse::<Width>().is_err(), "{text}");
        }
    }
}
