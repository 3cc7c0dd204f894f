//! Coding a column of text as columns of numbers.

use std::collections::BTreeSet;

use faer::Mat;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// A column of text, coded as one 0/1 column for each level but the first.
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
        let levels: Vec<String> = values
            .iter()
            .collect::<BTreeSet<_>>()
            .into_iter()
            .cloned()
            .collect();
        if levels.len() > (values.len() / 2).clamp(1, 1000) {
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
            let known = self.levels[..self.levels.len().min(8)].to_vec();
            return Err(Error::UnknownLevel {
                factor: self.name.clone(),
                level: values[row].clone(),
                row,
                known,
            });
        }
        Ok(Mat::from_fn(
            values.len(),
            self.levels.len().saturating_sub(1),
            |i, j| f64::from(values[i] == self.levels[j + 1]),
        ))
    }
}
