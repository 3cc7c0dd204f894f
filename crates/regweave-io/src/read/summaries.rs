//! Rows of totals or means, which are not samples.

use std::collections::HashMap;
use std::ops::Range;

use super::genotypes::Calls;
use super::names::{Summary, summary_label};
use crate::error::{Error, Result, listed};
use crate::table::Table;

/// The most columns in which a row is compared with the others.
const COMPARED_COLUMNS: usize = 50;
/// How far a rounded mean may be off, in standard deviations of its column.
const LOOSE_TOLERANCE: f64 = 0.02;
/// The same where few columns and no label guard against a match by chance.
const STRICT_TOLERANCE: f64 = 1e-6;
/// The fewest columns that allow the loose tolerance without a label.
const COLUMNS_FOR_LOOSE_TOLERANCE: usize = 4;
/// The error of floating point in a sum, relative to that sum.
const SUM_ERROR: f64 = 1e-12;
/// A labelled total may be this many times as far off as a mean.
const LABELLED_TOTAL_SLACK: f64 = 5.0;
/// The fewest rows of which a row without a label is taken to be the total.
const ROWS_FOR_UNLABELLED_TOTAL: usize = 8;
/// The label of each row of a table without ids. It is neither empty nor a word for a total.
const NO_LABEL: &str = "?";

/// Leaves out the rows that sum up others.
pub(super) fn leave_out(table: &mut Table, calls: &mut Calls) -> Result<()> {
    let rows = table.frame.rows();
    let summaries = find(table, calls)?;
    if summaries.is_empty() || summaries.len() == rows {
        return Ok(());
    }
    let what = describe(table, &summaries);

    debug_assert!(summaries.is_sorted());
    let kept: Vec<usize> = (0..rows)
        .filter(|row| summaries.binary_search(row).is_err())
        .collect();
    // The table would otherwise forget its empty rows.
    let empty = std::mem::take(&mut table.empty);
    table.keep_rows(&kept);
    table.empty = empty;
    calls.keep_rows(&kept);

    table
        .frame
        .remarks_mut()
        .leave_out(what, "which sums up other rows");
    Ok(())
}

/// The rows that sum up others, in order. It fails if any other row lacks its id.
fn find(table: &Table, calls: &Calls) -> Result<Vec<usize>> {
    let rows = table.frame.rows();
    let kinds: Vec<Summary> = (0..rows)
        .map(|row| summary_label(label_of(table, row)))
        .collect();

    // The labels at the bottom are trusted if there are several, or if one leaves little doubt.
    let last_sample = kinds.iter().rposition(|&kind| kind == Summary::No);
    let samples_end = last_sample.map_or(0, |last| last + 1);
    let bottom = &kinds[samples_end..];
    let has_footer = bottom.len() >= 2 && samples_end >= 2 || bottom.contains(&Summary::Likely);

    let mut uses: HashMap<&str, usize> = HashMap::new();
    for row in (0..rows).filter(|&row| kinds[row] != Summary::No) {
        *uses.entry(label_of(table, row)).or_default() += 1;
    }

    let mut summaries = Vec::new();
    let mut block_start = 0;
    for (row, &kind) in kinds.iter().enumerate() {
        let label = label_of(table, row);
        let candidate = Candidate { table, calls, row };
        let is_summary = match kind {
            Summary::No if label.is_empty() => candidate.sums_up_with_label(block_start..row),
            Summary::No => row == rows - 1 && candidate.sums_up_without_label(0..row),
            _ if has_footer && row >= samples_end => true,
            _ if uses[label] > 1 => true,
            _ if row == 0 => candidate.sums_up_with_label(1..samples_end.max(1)),
            _ => candidate.sums_up_with_label(block_start..row),
        };

        if is_summary {
            summaries.push(row);
            block_start = row + 1;
        } else if label.is_empty() {
            let line = table.frame.row_numbers()[row];
            let place = format!("row {line}, column {:?}", table.id_name);
            return Err(Error::new(&table.path, "the id is missing").at(place));
        }
    }
    Ok(summaries)
}

fn label_of(table: &Table, row: usize) -> &str {
    table.frame.ids().map_or(NO_LABEL, |ids| &ids[row])
}

/// The rows by their labels if all have one, or else the first by its line.
fn describe(table: &Table, rows: &[usize]) -> String {
    let labels: Vec<&str> = rows.iter().map(|&row| label_of(table, row)).collect();
    if labels.iter().all(|label| label.len() > 1) {
        format!("the row {}", listed(&labels))
    } else {
        format!("row {}", table.frame.row_numbers()[rows[0]])
    }
}

/// A row that may hold the sums or the means of others.
struct Candidate<'a> {
    table: &'a Table,
    calls: &'a Calls,
    row: usize,
}

impl Candidate<'_> {
    /// A row with a telling label need only match in half of the columns, since a table often sums some and
    /// averages others.
    fn sums_up_with_label(&self, others: Range<usize>) -> bool {
        let mut matches = 0;
        for comparison in self.comparisons(others.clone()) {
            let slack = comparison.slack(LOOSE_TOLERANCE);
            matches += usize::from(comparison.is_sum(slack * LABELLED_TOTAL_SLACK));
            matches += usize::from(comparison.is_mean(slack));
        }
        others.len() >= 2 && 2 * matches >= self.width()
    }

    /// Filling a missing row with the means is common, so means without a label are left alone.
    fn sums_up_without_label(&self, others: Range<usize>) -> bool {
        // The more columns must agree, the more rounding can be allowed without a match by chance.
        let tolerance = if self.width() >= COLUMNS_FOR_LOOSE_TOLERANCE {
            LOOSE_TOLERANCE
        } else {
            STRICT_TOLERANCE
        };

        let mut sums = 0;
        let mut telling = 0;
        for comparison in self.comparisons(others.clone()) {
            sums += usize::from(comparison.is_sum(comparison.slack(tolerance)));
            telling += usize::from(comparison.is_telling());
        }
        others.len() >= ROWS_FOR_UNLABELLED_TOTAL && sums == self.width() && telling >= 2
    }

    fn width(&self) -> usize {
        self.table.names().len().min(COMPARED_COLUMNS)
    }

    /// One for each column, except where a number would be compared with genotypes.
    fn comparisons(&self, others: Range<usize>) -> Vec<Comparison> {
        let mut comparisons = Vec::new();
        for column in 0..self.width() {
            if self
                .calls
                .is_mixed(self.table, column, others.clone().chain([self.row]))
            {
                continue;
            }
            let values = self.table.matrix().col(column);
            let known: Vec<f64> = others
                .clone()
                .map(|row| values[row])
                .filter(|value| !value.is_nan())
                .collect();
            comparisons.push(Comparison::new(values[self.row], &known));
        }
        comparisons
    }
}

/// A value, beside the statistics of the other values of its column.
struct Comparison {
    value: f64,
    sum: f64,
    mean: f64,
    deviation: f64,
    nonzero: usize,
}

impl Comparison {
    fn new(value: f64, others: &[f64]) -> Self {
        let count = others.len() as f64;
        let sum: f64 = others.iter().sum();
        let mean = sum / count;
        let squares: f64 = others.iter().map(|other| (other - mean).powi(2)).sum();
        Self {
            value,
            sum,
            mean,
            deviation: (squares / count).sqrt(),
            nonzero: others.iter().filter(|&&other| other != 0.0).count(),
        }
    }

    fn slack(&self, tolerance: f64) -> f64 {
        tolerance * self.deviation + SUM_ERROR * self.sum.abs()
    }

    fn is_sum(&self, slack: f64) -> bool {
        (self.value - self.sum).abs() <= slack
    }

    fn is_mean(&self, slack: f64) -> bool {
        (self.value - self.mean).abs() <= slack
    }

    /// Whether a match with the sum means anything. It does not in a column that is nearly all zeros, is
    /// constant, or sums to about zero.
    fn is_telling(&self) -> bool {
        self.nonzero >= 3 && self.deviation > 0.0 && self.sum.abs() > 0.5 * self.deviation
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rounded_mean_matches_only_loosely() {
        let comparison = Comparison::new(2.33, &[1.0, 2.0, 4.0]);
        assert!(comparison.is_mean(comparison.slack(LOOSE_TOLERANCE)));
        assert!(!comparison.is_mean(comparison.slack(STRICT_TOLERANCE)));
        assert!(!comparison.is_sum(comparison.slack(LOOSE_TOLERANCE)));
    }

    #[test]
    fn centred_and_sparse_columns_tell_nothing() {
        assert!(Comparison::new(7.0, &[1.0, 2.0, 4.0]).is_telling());
        assert!(!Comparison::new(0.0, &[1.0, 2.0, -3.0]).is_telling());
        assert!(!Comparison::new(1.0, &[1.0, 0.0, 0.0]).is_telling());
    }
}
