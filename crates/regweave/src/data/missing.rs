//! Which cells of Y are missing.

use std::collections::BTreeMap;

use faer::MatRef;

use super::{Column, check_observed};
use crate::error::{Error, Result};
use crate::options::Split;

/// The fewest values that give a response a variance.
const MIN_OBSERVED: usize = 2;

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
    let mut rows_by_unknown = BTreeMap::<Vec<usize>, Vec<usize>>::new();
    for row in rows {
        let unknown = (0..responses).filter(|&k| is_unknown(row, k)).collect();
        rows_by_unknown.entry(unknown).or_default().push(row);
    }

    rows_by_unknown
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

        for (column, gaps) in gaps.iter().enumerate() {
            let observed = gaps.iter().filter(|&&gap| !gap).count();
            if observed < MIN_OBSERVED {
                return Err(Error::TooFewValues { column });
            }
        }
        Ok(Self::if_any(gaps))
    }

    pub fn select(&self, responses: &[usize]) -> Self {
        Self::if_any(
            responses
                .iter()
                .filter_map(|&k| self.0.get(k).cloned())
                .collect(),
        )
    }

    /// Keeps the flags only if one of them is set.
    fn if_any(gaps: Vec<Vec<bool>>) -> Self {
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
        let Some(gaps) = self.0.get(response) else {
            return 1.0;
        };
        let observed = rows.iter().filter(|&&row| !gaps[row]).count();
        observed as f64 / rows.len() as f64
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

        for (value, &is_gap) in values.iter_mut().zip(gaps) {
            if is_gap {
                *value = mean;
            }
        }
    }

    /// A response, with the moments of its observed cells.
    pub fn column(&self, y: MatRef<'_, f64>, response: usize) -> Column {
        let all_rows: Vec<usize> = (0..y.nrows()).collect();
        let mut values: Vec<f64> = y.col(response).iter().copied().collect();
        self.fill(&mut values, &all_rows, response);

        // The filled cells count as rows, but add nothing to the sum of squares.
        let mut column = Column::new(values.into());
        column.deviation /= self.observed_share(&all_rows, response).sqrt();
        column
    }

    /// The incomplete rows on each side of a split. `None` if Y is complete.
    pub fn within(&self, split: &Split) -> Option<Missing> {
        if self.0.is_empty() {
            return None;
        }
        Some(Missing {
            train: self.patterns_among(&split.train),
            test: self.patterns_among(&split.test),
        })
    }

    fn patterns_among(&self, rows: &[usize]) -> Vec<Pattern> {
        patterns(rows.iter().copied(), self.0.len(), |row, k| self.0[k][row])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_response_with_gaps_has_the_moments_of_its_observed_cells() {
        let y = faer::mat![[1.0], [f64::NAN], [5.0], [f64::NAN]];
        let column = Gaps::of(y.as_ref()).unwrap().column(y.as_ref(), 0);

        assert_eq!(column.copy, [1.0, 3.0, 5.0, 3.0]);
        assert!((column.deviation - 2.0).abs() < 1e-12);
    }
}
