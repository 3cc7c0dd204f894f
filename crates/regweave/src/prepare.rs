//! Making predictors of what is not yet a complete column of numbers.

use std::collections::BTreeSet;

use faer::{Mat, MatMut, MatRef};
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
        let levels: Vec<String> = values.iter().collect::<BTreeSet<_>>().into_iter().cloned().collect();
        if levels.len() > (values.len() / 2).clamp(1, 1000) {
            let reason = format!(
                "names {name:?}, whose {} levels in {} rows are too many for a factor",
                levels.len(),
                values.len()
            );
            return Err(Error::option("keep", reason));
        }
        Ok(Self { name: name.into(), levels })
    }

    /// The names of its columns, such as `batch=B`.
    pub fn column_names(&self) -> Vec<String> {
        self.levels.iter().skip(1).map(|level| format!("{}={level}", self.name)).collect()
    }

    /// Its columns for these values.
    ///
    /// # Errors
    /// If a value is not one of its levels.
    pub fn encode(&self, values: &[String]) -> Result<Mat<f64>> {
        if let Some(row) = values.iter().position(|value| !self.levels.contains(value)) {
            let (name, value, known) = (&self.name, &values[row], &self.levels[..self.levels.len().min(8)]);
            return Err(Error::Shape(format!(
                "{name:?} has the level {value:?} in data row {}, and the model saw only such as {known:?}",
                row + 1
            )));
        }
        Ok(Mat::from_fn(values.len(), self.levels.len().saturating_sub(1), |i, j| {
            f64::from(values[i] == self.levels[j + 1])
        }))
    }
}

/// The rows that hold no NaN.
pub fn complete_rows(x: MatRef<'_, f64>) -> Vec<usize> {
    (0..x.nrows()).filter(|&i| !x.row(i).iter().any(|value| value.is_nan())).collect()
}

/// The mean of each column's values that are not NaN; 0 if it has none.
pub fn observed_means(x: MatRef<'_, f64>) -> Vec<f64> {
    let mean = |column: faer::ColRef<'_, f64>| {
        let observed = || column.iter().filter(|value| !value.is_nan());
        // Summed as differences, so that a constant column stays exactly constant when filled.
        observed().next().map_or(0.0, |first| {
            first + observed().map(|value| value - first).sum::<f64>() / observed().count() as f64
        })
    };
    x.col_iter().map(mean).collect()
}

/// Replaces each NaN by its column's entry of `values`. Returns how many there were.
pub fn fill_missing(x: MatMut<'_, f64>, values: &[f64]) -> usize {
    let gaps = x.col_iter_mut().zip(values).flat_map(|(column, value)| {
        column.iter_mut().filter(|entry| entry.is_nan()).map(move |entry| (entry, value))
    });
    gaps.map(|(entry, value)| *entry = *value).count()
}
