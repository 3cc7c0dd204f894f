//! Coding a column of text as columns of numbers.

use std::collections::BTreeSet;

use faer::Mat;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// The most levels of a factor, however many rows it has.
const MAX_LEVELS: usize = 1000;
/// An error about an unknown level shows at most this many of the known ones.
const MAX_SHOWN_LEVELS: usize = 8;

/// A column of text, coded as one 0/1 column for each level but the first.
///
/// # Examples
/// ```
/// use regweave::{Factor, faer::mat};
///
/// let cells = ["B", "A", "A", "B"].map(String::from);
/// let factor = Factor::new("batch", &cells)?;
/// assert_eq!(factor.column_names(), ["batch=B"]);
/// assert_eq!(factor.encode(&cells)?, mat![[1.0], [0.0], [0.0], [1.0]]);
/// # Ok::<(), regweave::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Factor {
    /// The column's name.
    pub name: String,
    /// The baseline comes first. They are in alphabetical order, unless the caller gave another.
    pub levels: Vec<String>,
}

impl Factor {
    /// The factor with the levels that occur in `values`.
    ///
    /// # Errors
    /// If they are so many that the column is more likely ids.
    pub fn new(name: &str, values: &[String]) -> Result<Self> {
        let distinct: BTreeSet<&String> = values.iter().collect();
        let levels: Vec<String> = distinct.into_iter().cloned().collect();

        let most_levels = (values.len() / 2).clamp(1, MAX_LEVELS);
        if levels.len() > most_levels {
            let reason = format!(
                "names {name:?}, whose {} levels in {} rows are too many for a factor",
                levels.len(),
                values.len()
            );
            return Err(Error::option("keep", reason));
        }
        Ok(Self {
            name: name.into(),
            levels,
        })
    }

    /// Puts the levels in this order. Any that it lacks come last.
    pub(super) fn reorder(&mut self, order: &[String]) {
        self.levels.sort_by_cached_key(|level| {
            let rank = order.iter().position(|given| given == level);
            rank.unwrap_or(order.len())
        });
    }

    /// The names of its columns, such as `batch=B`.
    pub fn column_names(&self) -> Vec<String> {
        self.levels
            .iter()
            .skip(1)
            .map(|level| format!("{}={level}", self.name))
            .collect()
    }

    /// Its columns for these values.
    ///
    /// # Errors
    /// If a value is not one of its levels.
    pub fn encode(&self, values: &[String]) -> Result<Mat<f64>> {
        self.columns(values).map_err(Error::general)
    }

    /// [`encode`](Self::encode), with the specific error.
    pub(super) fn columns(&self, values: &[String]) -> Result<Mat<f64>> {
        let mut columns = Mat::zeros(values.len(), self.levels.len().saturating_sub(1));
        for (row, value) in values.iter().enumerate() {
            match self.level_of(value) {
                Some(0) => {}
                Some(level) => columns[(row, level - 1)] = 1.0,
                None => {
                    return Err(Error::UnknownLevel {
                        factor: self.name.clone(),
                        level: value.clone(),
                        row,
                        known: self.levels.iter().take(MAX_SHOWN_LEVELS).cloned().collect(),
                    });
                }
            }
        }
        Ok(columns)
    }

    /// The index of the level that is spelled so or, failing that, of the only one that is the same number.
    pub(super) fn level_of(&self, value: &str) -> Option<usize> {
        if let Some(level) = self.levels.iter().position(|level| level == value) {
            return Some(level);
        }

        let number: f64 = value.parse().ok()?;
        let mut equal = (0..self.levels.len()).filter(|&at| self.levels[at].parse() == Ok(number));
        equal.next().filter(|_| equal.next().is_none())
    }
}
