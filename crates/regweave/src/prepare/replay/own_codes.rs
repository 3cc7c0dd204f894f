//! The missing codes that were given for one of the training tables alone.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::prepare::Frame;

/// The codes of each table, beside those that hold for all.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct OwnCodes {
    /// Those of the predictors.
    pub x: Vec<String>,
    /// Those of the responses.
    pub y: Vec<String>,
    /// Those of the covariates.
    pub covariates: Vec<String>,
    /// The columns that came from the table of covariates.
    pub covariate_names: Vec<String>,
}

impl OwnCodes {
    pub(super) fn is_empty(&self) -> bool {
        self.x.is_empty() && self.y.is_empty() && self.covariates.is_empty()
    }

    /// Marks the missing values in a table of predictors and covariates. Without the covariates' names it cannot
    /// be known whose a column is, and nothing is marked.
    pub(super) fn mark_predictors(&self, table: &mut Frame<'_>) -> Result<()> {
        let is_present = |name: &String| table.all_names().any(|own| own == name);
        let has_codes = !self.x.is_empty() || !self.covariates.is_empty();
        if !has_codes || !self.covariate_names.iter().all(is_present) {
            return Ok(());
        }

        let columns: Vec<usize> = (0..table.names().len())
            .filter(|&j| self.covariate_names.contains(&table.names()[j]))
            .collect();
        let markers: Vec<_> = columns.iter().map(|&j| table.marker(j).cloned()).collect();
        let mut covariates = table.split_off(&columns);
        table.mark_missing(&self.x);
        covariates.mark_missing(&self.covariates);
        table.append(covariates.names().into(), covariates.matrix())?;

        // Covariates may be genotypes too.
        let first = table.names().len() - columns.len();
        for (column, marker) in (first..).zip(markers) {
            if let Some(marker) = marker {
                table.set_marker(column, marker);
            }
        }
        Ok(())
    }
}
