//! Rows of totals or means, which are not samples.

use std::collections::HashMap;
use std::ops::Range;

use super::names::{Summary, summary_label};
use crate::error::{Error, Result, listed};
use crate::table::Table;

/// Whether a row holds the sums, or else the means, of these other rows. A row with a telling label need only
/// match in half of the columns, since a table often sums some and averages others.
fn sums_up(table: &Table, row: usize, rows: Range<usize>, is_labelled: bool) -> bool {
    let (values, width) = (table.matrix(), table.names().len().min(50));
    let (mut matches, mut telling) = ([0; 2], 0);
    for column in values.col_iter().take(width) {
        let own: Vec<f64> = rows
            .clone()
            .map(|i| column[i])
            .filter(|value| !value.is_nan())
            .collect();
        let (count, sum) = (own.len() as f64, own.iter().sum::<f64>());
        let deviation = (own
            .iter()
            .map(|value| (value - sum / count).powi(2))
            .sum::<f64>()
            / count)
            .sqrt();
        // The more columns must agree, the more rounding can be allowed without a match by chance.
        let slack = if is_labelled || width >= 4 {
            0.02
        } else {
            1e-6
        } * deviation
            + 1e-12 * sum.abs();
        matches[0] +=
            usize::from((column[row] - sum).abs() <= slack * if is_labelled { 5.0 } else { 1.0 });
        matches[1] += usize::from((column[row] - sum / count).abs() <= slack);
        telling += usize::from(
            own.iter().filter(|&&value| value != 0.0).count() >= 3
                && deviation > 0.0
                && sum.abs() > 0.5 * deviation,
        );
    }
    if is_labelled {
        return rows.len() >= 2 && 2 * (matches[0] + matches[1]) >= width;
    }
    // Filling a missing row with the means is common, so means without a label are left alone.
    rows.len() >= 8 && matches[0] == width && telling >= 2
}

/// Leaves out the rows that sum up others.
pub(super) fn leave_out(table: &mut Table) -> Result<()> {
    let n = table.frame.rows();
    let labels: Vec<&str> = table
        .frame
        .ids()
        .map_or(vec!["?"; n], |ids| ids.iter().map(|id| &**id).collect());
    let kinds: Vec<Summary> = labels.iter().map(|label| summary_label(label)).collect();
    let end = n - kinds
        .iter()
        .rev()
        .take_while(|&&kind| kind != Summary::No)
        .count();
    let is_footer = n - end >= 2 && end >= 2 || kinds[end..].contains(&Summary::Likely);
    let mut counts = HashMap::new();
    (0..n)
        .filter(|&row| kinds[row] != Summary::No)
        .for_each(|row| *counts.entry(labels[row]).or_insert(0) += 1);
    let (mut lost, mut block) = (Vec::new(), 0);
    for row in 0..n {
        let is_summary = match kinds[row] {
            Summary::No if labels[row].is_empty() => sums_up(table, row, block..row, true),
            Summary::No => row == n - 1 && sums_up(table, row, 0..row, false),
            _ if row >= end && is_footer || counts[labels[row]] > 1 => true,
            _ => sums_up(
                table,
                row,
                if row == 0 { 1..end.max(1) } else { block..row },
                true,
            ),
        };
        if is_summary {
            lost.push(row);
            block = row + 1;
        } else if labels[row].is_empty() {
            let place = format!(
                "row {}, column {:?}",
                table.frame.row_numbers()[row],
                table.id_name
            );
            return Err(Error::new(&table.path, "the id is missing").at(place));
        }
    }
    if !lost.is_empty() && lost.len() < n {
        let names: Vec<&str> = lost
            .iter()
            .map(|&row| labels[row])
            .filter(|label| label.len() > 1)
            .collect();
        let what = if names.len() == lost.len() {
            format!("the row {}", listed(&names))
        } else {
            format!("row {}", table.frame.row_numbers()[lost[0]])
        };
        let empty = std::mem::take(&mut table.empty);
        table.keep_rows(
            &(0..n)
                .filter(|row| lost.binary_search(row).is_err())
                .collect::<Vec<_>>(),
        );
        table.empty = empty;
        table
            .frame
            .remarks_mut()
            .leave_out(what, "which sums up other rows");
    }
    Ok(())
}
