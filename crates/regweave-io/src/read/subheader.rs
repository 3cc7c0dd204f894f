//! The rows between a table's names and its samples, such as units, codes, questions or further names.

use std::collections::HashSet;

use regweave::{Remarks, date_readings};

use super::ReadOptions;
use super::cell::Kind;
use super::header::{Content, Head};
use super::names::{is_id_name, is_metadata_label, shape};
use super::row::Row;
use crate::error::quoted;

/// The most rows under the names that are not samples.
const MOST_ROWS: usize = 6;

/// Whether the first cell of a row is not the id or date of a sample.
fn has_odd_label(row: &Row, later: &[Row]) -> bool {
    let label = row.text(0);
    let others: Vec<String> = later
        .iter()
        .filter(|row| !row.is_comment)
        .take(20)
        .map(|row| row.text(0))
        .collect();
    let is_named = is_metadata_label(&label) || is_id_name(&label);
    let are_dates = others.len() >= 2 && !date_readings(&others).is_empty();
    (is_named || are_dates && !label.contains(|c: char| c.is_ascii_digit()))
        && row.kind(0) == Kind::Text
        && !others
            .iter()
            .any(|other| is_metadata_label(other) && shape(other) == shape(&label))
}

fn is_sample(row: &Row, later: &[Row], contents: &[Content]) -> bool {
    let columns = || (0..contents.len()).filter(|&j| contents[j] != Content::Text);
    let values = columns()
        .filter(|&j| contents[j].suits(row, j) || row.kind(j) == Kind::Decorated)
        .count();
    let texts = columns()
        .filter(|&j| row.kind(j) == Kind::Text && !contents[j].suits(row, j))
        .count();
    let is_like_others = contents[0] == Content::Text
        && later
            .iter()
            .any(|other| shape(&other.text(0)) == shape(&row.text(0)));
    let is_censored =
        columns().any(|j| row.cell(j).starts_with(b"<") || row.cell(j).starts_with(b">"));
    let is_words = texts > 2 * values
        && !is_censored
        && (!is_like_others || texts >= 2 && !row.text(0).contains(|c: char| c.is_ascii_digit()));
    // The first column has no unit, so it is empty where the others have theirs.
    let lacks_id = contents[0] == Content::Text && row.cell(0).is_empty() && values == 0;
    !is_words && !lacks_id && !has_odd_label(row, later)
}

/// Takes the comment mark off a header, unless the mark belongs to the first name, as in `%fat`.
fn unmark(header: &mut Row, contents: &[Content], options: &ReadOptions, is_spaced: bool) -> bool {
    let mut bare = header.clone();
    bare.uncomment();
    let (whole, name) = (header.text(0), bare.text(0));
    let is_asked_for = |name: &String| options.names().any(|asked| asked == name);
    let is_comment = whole.starts_with("# ") && !name.starts_with("of ")
        || whole.starts_with("##")
        || is_spaced && !whole.starts_with('%');
    let is_mark = !is_asked_for(&whole)
        && (is_comment
            || name.is_empty()
            || is_asked_for(&name)
            || is_id_name(&name)
            || contents[0] == Content::Text);
    if is_mark {
        *header = bare;
    }
    is_mark
}

/// The names of a header of several rows: those of the first row that tells the columns apart, or else
/// those of the rows joined, such as `Close_IBM`. A merged cell names the empty ones to its right too.
fn merged(rows: &[Row], contents: &[Content]) -> Option<Vec<String>> {
    let width = contents.len();
    let is_distinct = |names: &Vec<String>| {
        let mut seen = HashSet::new();
        (0..width)
            .filter(|&j| j > 0 || contents[0] != Content::Text)
            .all(|j| !names[j].is_empty() && seen.insert(&names[j]))
    };
    let mut levels: Vec<Vec<String>> = rows
        .iter()
        .map(|row| (0..width).map(|j| row.text(j)).collect())
        .collect();
    let corner = levels
        .iter()
        .map(|names| names[0].clone())
        .rfind(|name| is_id_name(name))
        .filter(|_| contents[0] == Content::Text);
    let mut names = levels
        .iter()
        .find(|names| is_distinct(names))
        .cloned()
        .or_else(|| {
            for names in levels.iter_mut().rev().skip(1).rev() {
                (2..width).for_each(|j| {
                    if names[j].is_empty() {
                        names[j] = names[j - 1].clone()
                    }
                });
            }
            let joined = |count: usize, j: usize| {
                let parts = levels[..count]
                    .iter()
                    .map(|names| &*names[j])
                    .filter(|name| !name.is_empty());
                parts.collect::<Vec<_>>().join("_")
            };
            (2..=levels.len())
                .map(|count| (0..width).map(|j| joined(count, j)).collect())
                .find(is_distinct)
        })?;
    names[0] = corner.unwrap_or(std::mem::take(&mut names[0]));
    Some(names)
}

/// Leaves `head` with one row of names, and a body that starts at the first sample.
pub(super) fn settle(
    head: &mut Head,
    options: &ReadOptions,
    is_spaced: bool,
    remarks: &mut Remarks,
) {
    let Some(header) = &mut head.header else {
        return;
    };
    if header.is_comment && unmark(header, &head.contents, options, is_spaced) {
        let line = header.line;
        remarks.notes.push(format!(
            "took the names from the comment in row {line}; if it has none, add --header no"
        ));
    }
    let (body, contents) = (&head.body, &head.contents);
    let later = &body[body.len().div_ceil(2).min(MOST_ROWS)..];
    let is_extra =
        |row: &&Row| !later.is_empty() && !row.is_comment && !is_sample(row, later, contents);
    let count = body
        .iter()
        .take(body.len() - later.len())
        .take_while(is_extra)
        .count();
    let extra: Vec<Row> = head.body.drain(..count).collect();
    if let (Some(first), Some(last)) = (extra.first(), extra.last()) {
        let rows = if count == 1 {
            format!("row {}", first.line)
        } else {
            format!("rows {} to {}", first.line, last.line)
        };
        let example = (0..first.len())
            .map(|j| first.text(j))
            .find(|text| !text.is_empty())
            .unwrap_or_default();
        remarks.leave_out(
            format!("{rows} ({})", quoted(&example)),
            "as that describes the columns and is not a sample",
        );
    }
    let mut seen = HashSet::new();
    if (0..header.filled())
        .filter(|&j| !header.cell(j).is_empty())
        .all(|j| seen.insert(header.cell(j)))
        && extra.is_empty()
    {
        return;
    }
    let above = head
        .above
        .iter()
        .filter(|above| extra.is_empty() && above.line + 1 == header.line && above.filled() > 1);
    let rows: Vec<Row> = above.chain([&*header]).chain(&extra).cloned().collect();
    let own: Vec<String> = (0..contents.len()).map(|j| header.text(j)).collect();
    if let Some(names) = merged(&rows, contents)
        .filter(|names| rows.len() > 1 && header.len() >= head.width && names[1..] != own[1..])
    {
        remarks.notes.push(format!(
            "made names such as {} from a header of several rows",
            quoted(&names[names.len() - 1])
        ));
        *header = Row::of(header.line, &names);
    }
}
