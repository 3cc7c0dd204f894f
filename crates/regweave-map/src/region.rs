//! Stretches of the genome.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::Error;

const WHOLE: RangeInclusive<u64> = 0..=u64::MAX;

/// A chromosome, or a part of one. It is written `CHR` or `CHR:FROM-TO`.
///
/// ```
/// let region: regweave_map::Region = "chr22:1,000-2,000".parse()?;
/// assert!(region.contains("22", 2000));
/// assert!(!region.contains("22", 2001));
/// # Ok::<(), regweave_map::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub struct Region {
    /// The chromosome.
    pub chromosome: String,
    /// The positions on it, with both ends included.
    pub positions: RangeInclusive<u64>,
}

impl Region {
    /// These positions of a chromosome.
    pub fn new(chromosome: &str, positions: RangeInclusive<u64>) -> Self {
        Self {
            chromosome: chromosome.into(),
            positions,
        }
    }

    /// All of a chromosome, with its markers of unknown position.
    pub fn whole(chromosome: &str) -> Self {
        Self::new(chromosome, WHOLE)
    }

    /// Whether a marker lies in it.
    pub fn contains(&self, chromosome: &str, position: u64) -> bool {
        self.positions.contains(&position) && same_chromosome(&self.chromosome, chromosome)
    }
}

/// Whether two names mean one chromosome. Letter case, the prefix `chr` and leading zeros make no
/// difference, and `M` is `MT`.
pub fn same_chromosome(a: &str, b: &str) -> bool {
    plain_name(a).eq_ignore_ascii_case(plain_name(b))
}

fn plain_name(name: &str) -> &str {
    let name = match name.split_at_checked("chr".len()) {
        Some((prefix, rest)) if prefix.eq_ignore_ascii_case("chr") && !rest.is_empty() => rest,
        _ => name,
    };

    match name.trim_start_matches('0') {
        "" => name,
        "M" | "m" => "MT",
        trimmed => trimmed,
    }
}

impl FromStr for Region {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let fault = || {
            let reason = format!("must be written like 22 or 22:1000-2000, not {text:?}");
            Error::option("region", reason)
        };
        let position = |digits: &str| digits.replace(',', "").parse().map_err(|_| fault());

        let region = match text.rsplit_once(':') {
            None => Self::whole(text),
            Some((chromosome, range)) => {
                let (from, to) = range.split_once('-').ok_or_else(fault)?;
                Self::new(chromosome, position(from)?..=position(to)?)
            }
        };
        if region.chromosome.is_empty() || region.positions.is_empty() {
            return Err(fault());
        }
        Ok(region)
    }
}

impl fmt::Display for Region {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.chromosome)?;
        if self.positions != WHOLE {
            write!(f, ":{}-{}", self.positions.start(), self.positions.end())?;
        }
        Ok(())
    }
}

impl TryFrom<String> for Region {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

impl From<Region> for String {
    fn from(region: Region) -> Self {
        region.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_a_chromosome_agree() {
        for (a, b) in [
            ("chr22", "22"),
            ("Chr01", "1"),
            ("chrx", "X"),
            ("chrM", "MT"),
        ] {
            assert!(same_chromosome(a, b), "{a}");
        }
        for (a, b) in [("2", "22"), ("10", "1"), ("0", ""), ("chr", "")] {
            assert!(!same_chromosome(a, b), "{a}");
        }
    }

    #[test]
    fn a_region_reads_back_or_is_refused() {
        for text in ["22", "chrX:5-5", "HLA:01:1-20"] {
            assert_eq!(text.parse::<Region>().unwrap().to_string(), text);
        }
        for text in ["", "22:", "22:5", "22:9-5", ":1-2", "22:a-b"] {
            assert!(text.parse::<Region>().is_err(), "{text}");
        }
    }
}
