//! Columns whose purpose follows from a known layout, or from what the table is read for.

use std::path::Path;

use regweave::is_time_name;

use super::content::{Content, is_textual};
use super::header::Head;
use super::names::is_annotation_name;
use super::plink;
use super::row::Row;
use super::{IdColumn, ReadOptions};

/// The usual step of a time axis is looked for among this many of the first.
const STEPS_TRIED: usize = 3;

/// Whether a table is a `.fam` file, by its name or by its cells.
pub(super) fn is_fam(path: &Path, head: &Head) -> bool {
    let rows: Vec<&Row> = head.plain_rows().collect();
    head.header.is_none() && plink::is_fam(path, &rows)
}

/// Why a column is not data, if a layout says so.
pub(super) fn reason_to_leave_out(
    head: &Head,
    names: &[String],
    column: usize,
    options: &ReadOptions,
) -> Option<&'static str> {
    let name = &names[column];
    if options.transpose {
        return is_annotation(head, name, column).then_some("which describes the features");
    }
    let has_header = head.header.is_some();
    if plink::is_pedigree(head.plink.as_ref(), names, name, has_header, options) {
        return Some("which is part of PLINK's pedigree");
    }

    let looks_for_times = options.is_series && options.id == IdColumn::Detect;
    let holds_times = looks_for_times && is_time_name(name) && is_time_axis(&head.body, column);
    holds_times.then_some("which holds times")
}

/// Whether a column describes the features of a table that has them in rows.
fn is_annotation(head: &Head, name: &str, column: usize) -> bool {
    is_annotation_name(name)
        || head.holds(column, Content::Text) && is_textual(head.body.iter(), column)
}

/// Whether a column counts or dates the rows of a series: it is text, it never turns, or it mostly takes one step.
fn is_time_axis(rows: &[Row], column: usize) -> bool {
    let times: Vec<f64> = rows
        .iter()
        .filter_map(|row| row.kind(column).number())
        .collect();
    let never_turns = times.is_sorted() || times.iter().rev().is_sorted();
    is_textual(rows.iter(), column) || never_turns || has_usual_step(&times)
}

/// Whether two thirds of the steps are the same, as with months that start again each year.
fn has_usual_step(times: &[f64]) -> bool {
    let steps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.iter().take(STEPS_TRIED).any(|&step| {
        let count = steps.iter().filter(|&&other| other == step).count();
        step != 0.0 && 3 * count >= 2 * steps.len()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn months_have_a_usual_step_and_measurements_do_not() {
        assert!(has_usual_step(&[11.0, 12.0, 1.0, 2.0]));
        assert!(!has_usual_step(&[3.0, 5.0, 4.0, 9.0]));
        assert!(!has_usual_step(&[3.0, 3.0, 3.0, 9.0]));
    }
}
