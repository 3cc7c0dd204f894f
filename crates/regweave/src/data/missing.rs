//! Which cells of Y are missing.

use faer::MatRef;

use super::design::{Column, check_observed};
use crate::error::{Error, Result};
use crate::options::Split;

/// For each response, whether each row lacks it. Empty if Y is complete.
#[derive(Default)]
pub(crate) struct Gaps(Vec<Vec<bool>>);

/// Rows that lack the same responses.
pub(crate) struct Pattern {
    pub unknown: Vec<usize>,
    pub rows: Vec<usize>,
}

/// The patterns of those `rows` that lack any of their `responses`.
pub(crate) fn patterns(
    rows: impl Iterator<Item = usize>,
    responses: usize,
    is_unknown: impl Fn(usize, usize) -> bool,
) -> Vec<Pattern> {
    let mut found = std::collections::BTreeMap::<Vec<usize>, Vec<usize>>::new();
    rows.for_each(|row| {
        found
            .entry((0..responses).filter(|&k| is_unknown(row, k)).collect())
            .or_default()
            .push(row)
    });
    found
        .into_iter()
        .filter(|(unknown, _)| !unknown.is_empty())
        .map(|(unknown, rows)| Pattern { unknown, rows })
        .collect()
}

/// The incomplete rows of one sample.
pub(crate) struct Missing {
    pub train: Vec<Pattern>,
    pub test: Vec<Pattern>,
}

impl Gaps {
    pub fn of(y: MatRef<'_, f64>) -> Result<Self> {
        check_observed("Y", y)?;
        let gaps: Vec<Vec<bool>> = y
            .col_iter()
            .map(|column| column.iter().map(|value| value.is_nan()).collect())
            .collect();
        if let Some(k) = gaps
            .iter()
            .position(|gaps| gaps.iter().filter(|&&gap| !gap).count() < 2)
        {
            return Err(Error::TooFewValues { column: k });
        }
        Ok(if gaps.iter().flatten().any(|&gap| gap) {
            Self(gaps)
        } else {
            Self::default()
        })
    }

    pub fn select(&self, responses: &[usize]) -> Self {
        let gaps: Vec<Vec<bool>> = responses
            .iter()
            .filter_map(|&k| self.0.get(k).cloned())
            .collect();
        if gaps.iter().flatten().any(|&gap| gap) {
            Self(gaps)
        } else {
            Self::default()
        }
    }

    pub fn has(&self, row: usize, response: usize) -> bool {
        self.0.get(response).is_some_and(|gaps| gaps[row])
    }

    pub fn count(&self) -> usize {
        self.0.iter().flatten().filter(|&&gap| gap).count()
    }

    /// The share of these rows that have the response.
    pub fn observed_share(&self, rows: &[usize], response: usize) -> f64 {
        self.0.get(response).map_or(1.0, |gaps| {
            rows.iter().filter(|&&row| !gaps[row]).count() as f64 / rows.len() as f64
        })
    }

    /// Puts the mean of the observed `rows` in every gap of a response.
    pub fn fill(&self, values: &mut [f64], rows: &[usize], response: usize) {
        let Some(gaps) = self.0.get(response) else {
            return;
        };
        let observed: Vec<f64> = rows
            .iter()
            .filter(|&&row| !gaps[row])
            .map(|&row| values[row])
            .collect();
        let mean = if observed.is_empty() {
            0.0
        } else {
            Column::new(observed.into()).mean
        };
        values
            .iter_mut()
            .zip(gaps)
            .filter(|(_, gap)| **gap)
            .for_each(|(value, _)| *value = mean);
    }

    /// A response, with the moments of its observed cells.
    pub fn column(&self, y: MatRef<'_, f64>, response: usize) -> Column {
        let (mut values, all): (Vec<f64>, Vec<usize>) = (
            y.col(response).iter().copied().collect(),
            (0..y.nrows()).collect(),
        );
        self.fill(&mut values, &all, response);
        let column = Column::new(values.into());
        Column {
            deviation: column.deviation / self.observed_share(&all, response).sqrt(),
            ..column
        }
    }

    pub fn within(&self, split: &Split) -> Option<Missing> {
        let among =
            |rows: &[usize]| patterns(rows.iter().copied(), self.0.len(), |row, k| self.0[k][row]);
        (!self.0.is_empty()).then(|| Missing {
            train: among(&split.train),
            test: among(&split.test),
        })
    }
}
