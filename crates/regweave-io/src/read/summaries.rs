//! Rows of totals or means, which are not samples.
//!
//! A sample may be called MAX, SD or Total too, so a row is left out only if its values bear out its label.

mod statistics;

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::genotypes::Calls;
use super::names::{Summary, summary_label};
use crate::error::{Error, Result, listed, quoted};
use crate::table::Table;
use statistics::{Comparison, LOOSE_TOLERANCE, Statistic};

/// The most columns in which a row is compared with the others.
const COMPARED_COLUMNS: usize = 50;
/// How far a total may be off, in standard deviations, where few columns and no label guard against chance.
const STRICT_TOLERANCE: f64 = 1e-6;
/// The fewest columns that allow the loose tolerance without a label.
const COLUMNS_FOR_LOOSE_TOLERANCE: usize = 4;
/// In fewer columns than this, a sample can match a statistic by chance.
const COLUMNS_BEYOND_CHANCE: usize = 3;
/// The most rows that are compared with all the samples, which is slow.
const MOST_OVERALL_ROWS: usize = 50;
/// The fewest rows of which a row without a label is taken to be the total.
const ROWS_FOR_UNLABELLED_TOTAL: usize = 8;
/// The label of each row of a table without ids. It is neither empty nor a word for a total.
const NO_LABEL: &str = "?";

/// Leaves out the rows that sum up others.
pub(super) fn leave_out(table: &mut Table, calls: &mut Calls) -> Result<()> {
    let rows = table.frame.rows();
    let summaries = Search::new(table, calls).summaries();
    check_the_others(table, &summaries)?;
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

/// Fails if a sample lacks its id or repeats one, and warns of any that has the label and the place of a summary.
fn check_the_others(table: &mut Table, summaries: &[usize]) -> Result<()> {
    let rows = table.frame.rows();
    let lines = table.frame.row_numbers();
    let mut labelled = HashMap::new();
    let mut suspects = Vec::new();

    for row in (0..rows).filter(|row| summaries.binary_search(row).is_err()) {
        let label = label_of(table, row);
        let kind = summary_label(label);
        let cause = if label.is_empty() {
            "the id is missing".into()
        } else if kind == Summary::No {
            suspects.clear();
            continue;
        } else if let Some(earlier) = labelled.insert(label, lines[row]) {
            let id = quoted(label);
            format!(
                "the id {id} is also in row {earlier}; if these rows sum up others, remove them"
            )
        } else {
            suspects.push((label, kind));
            continue;
        };
        let place = format!("row {}, column {:?}", lines[row], table.id_name);
        return Err(Error::new(&table.path, cause).at(place));
    }

    if suspects.len() > 1 || suspects.iter().any(|&(_, kind)| kind == Summary::Likely) {
        let labels: Vec<&str> = suspects.iter().map(|&(label, _)| label).collect();
        let text = format!(
            "kept {} among the samples, since the values do not sum up the other rows; remove any row that is no sample",
            listed(&labels)
        );
        table.frame.remarks_mut().warn(text, None);
    }
    Ok(())
}

/// What the values of a row say about its label.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    /// They would suit a sample as well as a summary, or there are none.
    Nothing,
    Refutes,
    Confirms,
}

struct Search<'a> {
    table: &'a Table,
    calls: &'a Calls,
    kinds: Vec<Summary>,
    /// From the first row that is surely a sample to the last.
    samples: Range<usize>,
    /// How many rows have each label that suggests a summary.
    uses: HashMap<&'a str, usize>,
}

impl<'a> Search<'a> {
    fn new(table: &'a Table, calls: &'a Calls) -> Self {
        let labels = (0..table.frame.rows()).map(|row| label_of(table, row));
        let kinds: Vec<Summary> = labels.clone().map(summary_label).collect();

        let mut uses = HashMap::new();
        for (label, _) in labels.zip(&kinds).filter(|&(_, &kind)| kind != Summary::No) {
            *uses.entry(label).or_default() += 1;
        }

        let first = kinds.iter().position(|&kind| kind == Summary::No);
        let last = kinds.iter().rposition(|&kind| kind == Summary::No);
        Self {
            table,
            calls,
            samples: first.unwrap_or(0)..last.map_or(0, |last| last + 1),
            kinds,
            uses,
        }
    }

    /// The rows that sum up others, in order.
    fn summaries(&self) -> Vec<usize> {
        let rows = self.kinds.len();
        let mut summaries: Vec<usize> = Vec::new();
        let mut samples = Vec::new();
        // Where the latest run of samples starts among them.
        let mut block_start = 0;
        let mut refuted = 0;

        for row in 0..rows {
            let follows_summary = row > 0 && summaries.last() == Some(&(row - 1));
            let block = &samples[block_start..];
            let is_summary = if self.kinds[row] != Summary::No || self.label(row).is_empty() {
                let ends_table = follows_summary && row >= self.samples.end;
                ends_table || self.is_labelled_summary(row, block, &samples)
            } else {
                row == rows - 1 && self.is_unlabelled_total(row, &samples)
            };

            if is_summary {
                summaries.push(row);
                continue;
            }
            let is_labelled = self.kinds[row] != Summary::No;
            refuted += usize::from(is_labelled);
            if follows_summary || is_labelled && refuted > MOST_OVERALL_ROWS {
                block_start = samples.len();
            }
            samples.push(row);
        }
        self.with_repeats(summaries)
    }

    /// Adds the other rows of each label that mostly marks summaries, such as a subtotal that is out of date.
    fn with_repeats(&self, mut summaries: Vec<usize>) -> Vec<usize> {
        let mut confirmed: HashMap<&str, usize> = HashMap::new();
        for &row in &summaries {
            *confirmed.entry(self.label(row)).or_default() += 1;
        }
        let trusted: HashSet<&str> = confirmed
            .into_iter()
            .filter(|(label, count)| self.uses.get(label).is_some_and(|&uses| 2 * count > uses))
            .map(|(label, _)| label)
            .collect();

        summaries.extend((0..self.kinds.len()).filter(|&row| trusted.contains(self.label(row))));
        summaries.sort_unstable();
        summaries.dedup();
        summaries
    }

    fn label(&self, row: usize) -> &'a str {
        label_of(self.table, row)
    }

    /// A row may sum up the `block` of samples just above it, all those `above` it, the block below it, or all.
    fn is_labelled_summary(&self, row: usize, block: &[usize], above: &[usize]) -> bool {
        let label = self.label(row);
        let is_outside = !self.samples.contains(&row);
        let is_repeated = self.uses.get(label).is_some_and(|&uses| uses > 1);
        let is_labelled = |other: &usize| self.kinds[*other] != Summary::No;
        let neighbours = row.saturating_sub(1)..self.kinds.len().min(row + 2);
        let has_company = neighbours.filter(is_labelled).count() > 1;

        // No sample is called "Grand total".
        let is_likely = self.kinds[row] == Summary::Likely;
        if is_outside && is_likely && label.contains(' ') {
            return true;
        }

        // A lone row amid the samples needs the most evidence.
        let is_exposed = !is_outside && !is_repeated && !label.is_empty();
        let fewest_columns = if is_exposed { COLUMNS_BEYOND_CHANCE } else { 1 };
        let weigh = |others: &[usize]| self.weigh(row, others, fewest_columns);

        let mut evidence = weigh(block);
        if !label.is_empty() && (block.is_empty() || is_repeated) {
            evidence = evidence.max(weigh(&self.block_below(row)));
        }
        if row < self.samples.start.min(MOST_OVERALL_ROWS) {
            let all: Vec<usize> = self
                .samples
                .clone()
                .filter(|other| !is_labelled(other))
                .collect();
            evidence = evidence.max(weigh(&all));
        } else if row + MOST_OVERALL_ROWS >= self.kinds.len() && above.len() > block.len() {
            evidence = evidence.max(weigh(above));
        }

        match evidence {
            Evidence::Confirms => true,
            Evidence::Refutes => false,
            Evidence::Nothing => {
                let is_trusted = has_company || is_likely && self.is_beyond_checking(row);
                is_repeated || is_outside && !self.samples.is_empty() && is_trusted
            }
        }
    }

    /// Whether each of a row's values is missing, or lies in a column that hides others behind a code.
    fn is_beyond_checking(&self, row: usize) -> bool {
        let codes = &self.table.missing_codes;
        let mut columns = self.table.matrix().col_iter().take(self.width());
        columns
            .all(|column| column[row].is_nan() || column.iter().any(|value| codes.contains(value)))
    }

    /// The next run of samples after a row.
    fn block_below(&self, row: usize) -> Vec<usize> {
        let is_sample = |other: &usize| self.kinds[*other] == Summary::No;
        let end = self.kinds.len();
        let start = (row + 1..end).take(MOST_OVERALL_ROWS).find(is_sample);
        (start.unwrap_or(end)..end).take_while(is_sample).collect()
    }

    /// A total or a mean need only match in half of the columns, since some are often neither.
    fn weigh(&self, row: usize, others: &[usize], fewest_columns: usize) -> Evidence {
        let statistics = Statistic::named_by(self.label(row));
        let mut comparisons = self.comparisons(row, others);
        // A match means nothing if most samples have that value, nor a miss if a code hides some of the terms.
        comparisons.retain(|comparison| {
            if comparison.is_any_of(&statistics) {
                !comparison.is_typical()
            } else {
                !comparison.has_any_of(&self.table.missing_codes)
            }
        });
        let count = comparisons.len();

        let is_match = |comparison: &&Comparison| comparison.is_any_of(&statistics);
        let matches = comparisons.iter().filter(is_match).count();

        // In a column of 0 and 1, many samples have the largest value.
        let is_a_value = statistics.iter().all(|statistic| statistic.is_a_value());
        let is_common = comparisons.iter().all(|comparison| comparison.equals() > 1);
        if count == 0
            || is_a_value && is_common && matches == count && count < COLUMNS_BEYOND_CHANCE
        {
            return Evidence::Nothing;
        }

        let needed = if is_a_value { count } else { count.div_ceil(2) };

        // A sample is often near the mean or at an extreme, but hardly ever near the sum.
        let is_sum =
            |comparison: &Comparison| comparison.is_telling() && comparison.is(Statistic::Sum);
        let is_total = statistics.contains(&Statistic::Sum) && comparisons.iter().all(is_sum);
        let is_beyond_chance = count >= fewest_columns || is_total;
        if others.len() >= 2 && is_beyond_chance && matches >= needed {
            Evidence::Confirms
        } else {
            Evidence::Refutes
        }
    }

    /// Filling a missing row with the means is common, so means without a label are left alone.
    fn is_unlabelled_total(&self, row: usize, others: &[usize]) -> bool {
        // The more columns must agree, the more rounding can be allowed without a match by chance.
        let tolerance = if self.width() >= COLUMNS_FOR_LOOSE_TOLERANCE {
            LOOSE_TOLERANCE
        } else {
            STRICT_TOLERANCE
        };

        let mut sums = 0;
        let mut telling = 0;
        for comparison in self.comparisons(row, others) {
            sums += usize::from(comparison.is_sum_within(tolerance));
            telling += usize::from(comparison.is_telling());
        }
        others.len() >= ROWS_FOR_UNLABELLED_TOTAL && sums == self.width() && telling >= 2
    }

    fn width(&self) -> usize {
        self.table.names().len().min(COMPARED_COLUMNS)
    }

    /// One for each column that has values, except where a number would be compared with genotypes.
    fn comparisons(&self, row: usize, others: &[usize]) -> Vec<Comparison> {
        let mut comparisons = Vec::new();
        for column in 0..self.width() {
            let rows = others.iter().copied().chain([row]);
            if self.calls.is_mixed(self.table, column, rows) {
                continue;
            }
            let values = self.table.matrix().col(column);
            let known = others.iter().map(|&other| values[other]);
            comparisons.extend(Comparison::new(values[row], known));
        }
        comparisons
    }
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
