//! Rows that belong together, such as those of one subject or one family.

use std::collections::HashMap;

use super::Frame;
use super::dates::is_time_name;
use crate::error::{Error, Result, quoted};

/// The labels of this name, from the first table that has them. The other tables must agree.
pub(super) fn labels<'f, const N: usize>(
    name: &str,
    tables: [&'f Frame<'_>; N],
) -> Result<&'f [String]> {
    let mut found = tables
        .into_iter()
        .filter_map(|table| Some((table, table.label(name)?)));
    let Some((table, first)) = found.next() else {
        let present = tables.iter().flat_map(|table| {
            table
                .names()
                .iter()
                .chain(table.labels().iter().map(|label| &label.0))
        });
        return Err(tables[0].error(Error::AbsentColumns {
            absent: vec![name.into()],
            present: present.cloned().collect(),
        }));
    };
    if let Some(row) = first.iter().position(String::is_empty) {
        return Err(table.error_at(row, name, "the group is missing".into()));
    }
    for (other, labels) in found {
        if let Some(row) = (0..first.len()).find(|&row| labels[row] != first[row]) {
            let (own, theirs) = (quoted(&labels[row]), quoted(&first[row]));
            return Err(other.error_at(
                row,
                name,
                format!(
                    "the group is {own}, but in {} it is {theirs}",
                    table.origin()
                ),
            ));
        }
    }
    Ok(first)
}

/// The groups in the order in which they first appear, and the rows of each.
pub(super) fn members(labels: &[String]) -> (Vec<String>, Vec<Vec<usize>>) {
    let (mut places, mut names, mut rows) = (HashMap::new(), Vec::new(), Vec::<Vec<usize>>::new());
    for (row, label) in labels.iter().enumerate() {
        let place = *places.entry(label).or_insert(names.len());
        if place == names.len() {
            names.push(label.clone());
            rows.push(Vec::new());
        }
        rows[place].push(row);
    }
    (names, rows)
}

/// Whether the values come in at least two blocks of several rows, and no value has two blocks.
fn is_in_blocks<T: PartialEq>(values: &[T]) -> bool {
    let blocks: Vec<&[T]> = values.chunk_by(|a, b| a == b).take(1000).collect();
    blocks.len() >= 2
        && blocks.iter().all(|block| block.len() >= 3)
        && (1..blocks.len()).all(|at| {
            blocks[..at]
                .iter()
                .all(|earlier| earlier[0] != blocks[at][0])
        })
}

/// The length of equal blocks of rows between which the series jump far more than they do within them.
fn block_length(table: &Frame<'_>) -> Option<usize> {
    let (values, n) = (table.matrix(), table.rows());
    let mut jumps = vec![0.0; n];
    for column in values.col_iter().take(200) {
        let squares: Vec<f64> = (1..n)
            .map(|t| (column[t] - column[t - 1]).powi(2))
            .collect();
        let total: f64 = squares.iter().filter(|square| square.is_finite()).sum();
        for (jump, square) in jumps[1..]
            .iter_mut()
            .zip(squares)
            .filter(|(_, square)| *square > 0.0)
        {
            *jump += square / total;
        }
    }
    let mut sorted = jumps.clone();
    sorted.sort_by(f64::total_cmp);
    // At least three quarters of the joins must be among the largest tenth of all the steps.
    let is_stacked = |&length: &usize| {
        let large = (length..n)
            .step_by(length)
            .filter(|&t| jumps[t] > sorted[n - 1 - n / 10])
            .count();
        large >= 4 && 4 * large >= 3 * (n / length - 1)
    };
    (8..=n / 5)
        .filter(|&length| n.is_multiple_of(length))
        .find(is_stacked)
}

/// Warns if a series looks like several series, one below another. `repeated` is a column whose dates repeat.
pub(super) fn suspect_stacking(table: &mut Frame<'_>, repeated: Option<String>) {
    let labelled = table
        .labels()
        .iter()
        .find(|(name, cells)| !is_time_name(name) && is_in_blocks(cells));
    let is_id = |(column, name): &(faer::ColRef<'_, f64>, &String)| {
        let is_subject = ["id", "subj", "patient", "person", "unit", "group"]
            .iter()
            .any(|word| name.to_lowercase().contains(word));
        is_subject && is_in_blocks(&column.iter().collect::<Vec<_>>())
    };
    let numbered = table
        .matrix()
        .col_iter()
        .zip(table.names())
        .find(is_id)
        .map(|found| found.1);
    let blocks = labelled
        .map(|label| &label.0)
        .or(numbered)
        .map(|name| format!("{} stays the same over blocks of rows", quoted(name)));
    let sign = (blocks.or(repeated.map(|name| format!("the dates in {} repeat", quoted(&name)))))
        .or_else(|| block_length(table).map(|length| format!("they jump every {length} rows")));
    if let Some(sign) = sign {
        let text =
            format!("the rows look like several series, since {sign}; if so, tell them apart with");
        table.remarks_mut().warn(text, Some("group"));
    }
}
