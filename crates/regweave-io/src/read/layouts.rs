//! Columns whose purpose follows from a known layout, or from what the table is read for.

use std::path::Path;

use regweave::is_time_name;

use super::ReadOptions;
use super::header::{Content, Head, is_textual};
use super::names::is_annotation_name;

/// The six leading columns of PLINK's `.fam`, `.ped` and `.raw` files.
pub(super) const PEDIGREE: [&str; 6] = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"];

/// Whether a table without a header is a `.fam` file: by its name, or by parents of 0 and a sex of 0, 1 or 2.
pub(super) fn is_fam(path: &Path, head: &Head) -> bool {
    let is_pedigree = |row: &super::row::Row| {
        row.cell(2) == b"0"
            && row.cell(3) == b"0"
            && matches!(row.cell(4), b"0" | b"1" | b"2" | b"-9")
    };
    let has_ids = || {
        head.body.len() >= 8
            && head
                .body
                .windows(2)
                .all(|pair| pair[0].cell(1) != pair[1].cell(1) && !pair[0].cell(1).contains(&b'.'))
    };
    head.header.is_none()
        && head.width >= 6
        && (path.extension().is_some_and(|extension| extension == "fam")
            || head.body.iter().all(is_pedigree) && has_ids())
}

/// Whether a column counts or dates the rows of a series: it never falls, or it mostly takes one step.
fn is_time_axis(head: &Head, column: usize) -> bool {
    let times: Vec<f64> = head
        .body
        .iter()
        .filter_map(|row| row.kind(column).number())
        .collect();
    let steps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let is_steady = |step: &f64| {
        *step != 0.0 && 3 * steps.iter().filter(|other| *other == step).count() >= 2 * steps.len()
    };
    is_textual(head.body.iter(), column)
        || times.is_sorted()
        || times.iter().rev().is_sorted()
        || steps.iter().take(3).any(is_steady)
}

/// Why a column is not data, if a layout says so.
pub(super) fn reason_to_leave_out(
    head: &Head,
    names: &[String],
    column: usize,
    options: &ReadOptions,
) -> Option<&'static str> {
    let name = &*names[column];
    let place = |wanted: &str| names.iter().take(6).position(|name| name == wanted);
    let is_raw = names.len() > 6 && names[..6] == PEDIGREE && head.header.is_some();
    // Someone who drops some of these columns by name has chosen to keep the others.
    let is_chosen = options
        .drop
        .iter()
        .any(|name| PEDIGREE[2..].contains(&&**name));
    if options.transpose {
        let is_annotation = is_annotation_name(name)
            || head.contents.get(column) == Some(&Content::Text)
                && is_textual(head.body.iter(), column);
        return is_annotation.then_some("which describes the features");
    }
    match name {
        "PAT" | "MAT" | "SID" if place("IID").is_some() => {
            Some("which is part of PLINK's pedigree")
        }
        "SEX" if place("MAT").is_some() && !is_chosen && !options.any_text => {
            Some("which is part of PLINK's pedigree")
        }
        "PHENOTYPE" if is_raw && !is_chosen => Some("which is part of PLINK's pedigree"),
        _ if options.is_series
            && is_time_name(name)
            && options.id == super::IdColumn::Detect
            && is_time_axis(head, column) =>
        {
            Some("which holds times")
        }
        _ => None,
    }
}
