//! The rows between a table's names and its samples, such as units, codes, questions or further names.

use std::collections::HashSet;

use regweave::{Remarks, date_readings};

use super::ReadOptions;
use super::cell::Kind;
use super::content::Content;
use super::header::Head;
use super::names::{has_digit, is_id_name, is_metadata_label, shape};
use super::plink;
use super::row::Row;
use crate::error::quoted;

/// The most rows under the names that are not samples.
const MOST_ROWS: usize = 6;
/// A row's label is compared with those of this many later rows.
const COMPARED_LABELS: usize = 20;

/// Leaves `head` with one row of names, and a body that starts at the first sample. `is_spaced` says whether
/// spaces part the cells.
pub(super) fn settle(
    head: &mut Head,
    options: &ReadOptions,
    is_spaced: bool,
    remarks: &mut Remarks,
) {
    let Some(mut header) = head.header.take() else {
        return;
    };

    let was_comment = header.is_comment && unmark(&mut header, &head.contents, options, is_spaced);
    if was_comment && !plink::is_header(&header) {
        let line = header.line;
        remarks.notes.push(format!(
            "took the names from the comment in row {line}; if it has none, add --header no"
        ));
    }

    let count = count_extra_rows(&head.body, &head.contents);
    let extra: Vec<Row> = head.body.drain(..count).collect();
    report_extra_rows(&extra, remarks);

    if let Some(names) = names_from_several_rows(&header, &extra, head) {
        let example = quoted(&names[names.len() - 1]);
        remarks.notes.push(format!(
            "made names such as {example} from a header of several rows"
        ));
        header = Row::of(header.line, &names);
    }
    head.header = Some(header);
}

/// Takes the comment mark off a header, unless the mark belongs to the first name, as in `%fat`. Returns whether
/// it did.
fn unmark(header: &mut Row, contents: &[Content], options: &ReadOptions, is_spaced: bool) -> bool {
    let mut bare = header.clone();
    bare.uncomment();
    let marked_name = header.text(0);
    let bare_name = bare.text(0);
    if options.names().any(|asked| *asked == marked_name) {
        return false;
    }

    let reads_as_comment = marked_name.starts_with("# ") && !bare_name.starts_with("of ")
        || marked_name.starts_with("##")
        || is_spaced && !marked_name.starts_with('%');
    let is_better_bare = bare_name.is_empty()
        || options.names().any(|asked| *asked == bare_name)
        || is_id_name(&bare_name)
        || contents[0] == Content::Text;

    let is_mark = reads_as_comment || is_better_bare;
    if is_mark {
        *header = bare;
    }
    is_mark
}

/// How many rows at the top of the body are not samples, judging by the later ones.
fn count_extra_rows(body: &[Row], contents: &[Content]) -> usize {
    let (early, later) = body.split_at(body.len().div_ceil(2).min(MOST_ROWS));
    if later.is_empty() {
        return 0;
    }
    early
        .iter()
        .take_while(|row| !row.is_comment && !is_sample(row, later, contents))
        .count()
}

fn is_sample(row: &Row, later: &[Row], contents: &[Content]) -> bool {
    let mut values = 0;
    let mut words = 0;
    let mut is_censored = false;
    for (column, &content) in contents.iter().enumerate() {
        if content == Content::Text {
            continue;
        }
        match row.kind(column) {
            _ if content.suits(row, column) => values += 1,
            Kind::Decorated => values += 1,
            Kind::Text => words += 1,
            _ => {}
        }
        is_censored |= matches!(row.cell(column), [b'<' | b'>', ..]);
    }

    let has_ids = contents[0] == Content::Text;
    let label = row.text(0);
    let is_like_others = has_ids
        && later
            .iter()
            .any(|other| shape(&other.text(0)) == shape(&label));
    let has_convincing_id = is_like_others && (words < 2 || has_digit(&label));
    let is_words = words > 2 * values && !is_censored && !has_convincing_id;

    // The first column has no unit, so it is empty where the others have theirs.
    let lacks_id = has_ids && row.cell(0).is_empty() && values == 0;
    !is_words && !lacks_id && !has_odd_label(row, later)
}

/// Whether the first cell of a row is not the id or date of a sample.
fn has_odd_label(row: &Row, later: &[Row]) -> bool {
    if row.kind(0) != Kind::Text {
        return false;
    }
    let label = row.text(0);
    let others: Vec<String> = later
        .iter()
        .filter(|row| !row.is_comment)
        .take(COMPARED_LABELS)
        .map(|row| row.text(0))
        .collect();

    let is_keyword = is_metadata_label(&label) || is_id_name(&label);
    let are_dates = others.len() >= 2 && !date_readings(&others).is_empty();
    let has_peers = others
        .iter()
        .any(|other| is_metadata_label(other) && shape(other) == shape(&label));
    (is_keyword || are_dates && !has_digit(&label)) && !has_peers
}

fn report_extra_rows(extra: &[Row], remarks: &mut Remarks) {
    let rows = match extra {
        [] => return,
        [only] => format!("row {}", only.line),
        [first, .., last] => format!("rows {} to {}", first.line, last.line),
    };
    remarks.leave_out(
        format!("{rows} ({})", quoted(&extra[0].first_text())),
        "as that describes the columns and is not a sample",
    );
}

/// Better names than the header's own, from the extra rows under it or from the row above it.
fn names_from_several_rows(header: &Row, extra: &[Row], head: &Head) -> Option<Vec<String>> {
    let rows: Vec<&Row> = if extra.is_empty() {
        let above = head.above.as_ref()?;
        let names_groups = above.line + 1 == header.line && above.filled() > 1;
        if !names_groups || !repeats_a_name(header) {
            return None;
        }
        vec![above, header]
    } else {
        [header].into_iter().chain(extra).collect()
    };
    if header.len() < head.width {
        return None;
    }

    let names = merge(&rows, &head.contents)?;
    let is_new = (1..names.len()).any(|j| names[j] != header.text(j));
    is_new.then_some(names)
}

fn repeats_a_name(header: &Row) -> bool {
    let mut seen = HashSet::new();
    header
        .trimmed_cells()
        .any(|name| !name.is_empty() && !seen.insert(name))
}

/// The names of a header of several rows: those of the first row that tells the columns apart, or else
/// those of the rows joined, such as `Close_IBM`.
fn merge(rows: &[&Row], contents: &[Content]) -> Option<Vec<String>> {
    let has_ids = contents[0] == Content::Text;
    let levels: Vec<Vec<String>> = rows
        .iter()
        .map(|row| (0..contents.len()).map(|j| row.text(j)).collect())
        .collect();
    let id_name = levels
        .iter()
        .map(|names| names[0].clone())
        .rfind(|name| is_id_name(name));

    let mut names = match levels.iter().find(|names| are_distinct(names, has_ids)) {
        Some(names) => names.clone(),
        None => join_levels(levels, has_ids)?,
    };
    if has_ids && let Some(id_name) = id_name {
        names[0] = id_name;
    }
    Some(names)
}

/// Joins the fewest levels of names, from the top, that tell the columns apart.
fn join_levels(mut levels: Vec<Vec<String>>, has_ids: bool) -> Option<Vec<String>> {
    // A merged cell names the empty ones to its right too. The corner and the lowest level are not merged.
    let (_, upper_levels) = levels.split_last_mut()?;
    for names in upper_levels {
        for j in 2..names.len() {
            if names[j].is_empty() {
                names[j] = names[j - 1].clone();
            }
        }
    }

    let width = levels[0].len();
    (2..=levels.len())
        .map(|depth| {
            (0..width)
                .map(|j| joined_name(&levels[..depth], j))
                .collect::<Vec<_>>()
        })
        .find(|names| are_distinct(names, has_ids))
}

fn joined_name(levels: &[Vec<String>], column: usize) -> String {
    let parts = levels.iter().map(|names| names[column].as_str());
    parts
        .filter(|part| !part.is_empty())
        .collect::<Vec<_>>()
        .join("_")
}

/// Whether every column but that of the ids has a name of its own.
fn are_distinct(names: &[String], has_ids: bool) -> bool {
    let names = if has_ids { &names[1..] } else { names };
    let mut seen = HashSet::new();
    names
        .iter()
        .all(|name| !name.is_empty() && seen.insert(name))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::row::rows_of;

    const CONTENTS: [Content; 4] = [
        Content::Text,
        Content::Numbers,
        Content::Numbers,
        Content::Numbers,
    ];

    #[test]
    fn a_merged_cell_names_the_columns_to_its_right() {
        let rows = rows_of(",Close,,Open Date,IBM,GE,IBM");
        let names = merge(&[&rows[0], &rows[1]], &CONTENTS).unwrap();
        assert_eq!(names, ["Date", "Close_IBM", "Close_GE", "Open_IBM"]);
    }

    #[test]
    fn units_are_extra_and_censored_values_are_not() {
        assert_eq!(
            count_extra_rows(&rows_of(",kg,cm,s s1,1,2,3 s2,1,2,3"), &CONTENTS),
            1
        );
        assert_eq!(
            count_extra_rows(&rows_of("x,<1,<1,<1 s1,1,2,3 s2,1,2,3"), &CONTENTS),
            0
        );
    }
}
