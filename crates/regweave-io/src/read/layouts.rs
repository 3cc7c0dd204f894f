//! Columns whose purpose follows from a known layout, or from what the table is read for.

use std::path::Path;

use regweave::is_time_name;

use super::content::{Content, is_textual};
use super::header::Head;
use super::names::is_annotation_name;
use super::row::Row;
use super::{IdColumn, ReadOptions};

/// The six leading columns of PLINK's `.fam`, `.ped` and `.raw` files.
const PEDIGREE: [&str; 6] = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"];
/// The fewest rows from which a `.fam` file is recognised by its cells alone.
const FEWEST_FAM_ROWS: usize = 8;
/// The usual step of a time axis is looked for among this many of the first.
const STEPS_TRIED: usize = 3;

/// Whether a table without a header is a `.fam` file, by its name or by its cells.
pub(super) fn is_fam(path: &Path, head: &Head) -> bool {
    if head.header.is_some() || head.width < PEDIGREE.len() {
        return false;
    }
    if path.extension().is_some_and(|extension| extension == "fam") {
        return true;
    }

    let rows = &head.body;
    rows.len() >= FEWEST_FAM_ROWS && rows.iter().all(is_founder) && has_ids_in_second_column(rows)
}

/// Whether a row has parents of 0, and one of PLINK's codes for a sex.
fn is_founder(row: &Row) -> bool {
    row.cell(2) == b"0" && row.cell(3) == b"0" && matches!(row.cell(4), b"0" | b"1" | b"2" | b"-9")
}

fn has_ids_in_second_column(rows: &[Row]) -> bool {
    rows.windows(2).all(|pair| {
        let id = pair[0].cell(1);
        id != pair[1].cell(1) && !id.contains(&b'.')
    })
}

/// The names of the columns of a `.fam` file. Phenotypes after the first are numbered from 2.
pub(super) fn fam_names(width: usize) -> Vec<String> {
    let further = (2..).map(|number: usize| format!("PHENOTYPE{number}"));
    PEDIGREE
        .map(String::from)
        .into_iter()
        .chain(further)
        .take(width)
        .collect()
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
    if is_pedigree(head, names, name, options) {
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

/// Whether the column of this name is one that PLINK writes before the data.
fn is_pedigree(head: &Head, names: &[String], name: &str, options: &ReadOptions) -> bool {
    let leading = &names[..names.len().min(PEDIGREE.len())];
    match name {
        "PAT" | "MAT" | "SID" => leading.iter().any(|other| other == "IID"),
        "SEX" => {
            let follows_parents = leading.iter().any(|other| other == "MAT");
            follows_parents && !drops_part_of_pedigree(options) && !options.any_text
        }
        "PHENOTYPE" => {
            let is_raw =
                head.header.is_some() && leading == PEDIGREE && names.len() > leading.len();
            is_raw && !drops_part_of_pedigree(options)
        }
        _ => false,
    }
}

/// Someone who drops some of the columns after the ids by name has chosen to keep the others.
fn drops_part_of_pedigree(options: &ReadOptions) -> bool {
    options
        .drop
        .iter()
        .any(|name| PEDIGREE[2..].contains(&name.as_str()))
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
