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
    /// In alphabetical order.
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
        if let Some(row) = values.iter().position(|value| !self.levels.contains(value)) {
            let known = self.levels.iter().take(MAX_SHOWN_LEVELS).cloned().collect();
            return Err(Error::UnknownLevel {
                factor: self.name.clone(),
                level: values[row].clone(),
                row,
                known,
            });
        }

        let coded = self.levels.get(1..).unwrap_or_default();
        Ok(Mat::from_fn(values.len(), coded.len(), |i, j| {
            f64::from(values[i] == coded[j])
        }))
    }
}
