//! Finding where the table starts, and whether its first row names the columns.

use std::collections::HashSet;
use std::path::Path;

use super::cell::Kind;
use super::genotypes;
use super::names::is_id_name;
use super::row::Row;
use crate::error::{Error, Result};

/// The first rows of a file, sorted out.
pub(super) struct Head {
    pub header: Option<Row>,
    pub body: Vec<Row>,
    /// The usual number of cells in a row.
    pub width: usize,
    /// The lines passed over as titles.
    pub titles: Vec<usize>,
    /// The row just above the header, which may name groups of columns.
    pub above: Option<Row>,
    pub contents: Vec<Content>,
}

/// What a column mostly holds, judging by the later rows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Content {
    Numbers,
    Decorated,
    Genotypes,
    Text,
}

impl Content {
    fn of(rows: &[&Row], column: usize) -> Self {
        let few = || rows.iter().copied().take(9);
        if !is_textual(few(), column) {
            return if few().any(|row| row.kind(column) == Kind::Decorated) {
                Self::Decorated
            } else {
                Self::Numbers
            };
        }
        let cells: Vec<&[u8]> = rows
            .iter()
            .filter(|row| row.kind(column) == Kind::Text)
            .map(|row| row.cell(column))
            .collect();
        let repeats = cells.iter().collect::<HashSet<_>>().len() < cells.len();
        let calls = cells
            .iter()
            .filter(|cell| genotypes::encode(cell).is_some())
            .count();
        // A few rows cannot show repeats, but then the other columns can show genotypes.
        let is_among_calls = || {
            rows.len() < 5
                && (0..rows[0].len())
                    .filter(|&j| genotypes::encode(rows[0].cell(j)).is_some())
                    .nth(1)
                    .is_some()
        };
        if (repeats || is_among_calls()) && 10 * calls >= 9 * cells.len() {
            Self::Genotypes
        } else {
            Self::Text
        }
    }

    /// Whether a cell holds what its column should.
    pub fn suits(self, row: &Row, column: usize) -> bool {
        match (self, row.kind(column)) {
            (Self::Genotypes, Kind::Text) => genotypes::encode(row.cell(column)).is_some(),
            (Self::Decorated, Kind::Decorated) => true,
            (_, kind) => kind.number().is_some(),
        }
    }
}

/// Whether a row reads as data: apart from a leading label, more of it is numbers than text.
fn is_data(row: &Row, contents: &[Content]) -> bool {
    let (mut numbers, mut texts) = (0, 0);
    for (j, content) in contents
        .iter()
        .enumerate()
        .take(row.len())
        .filter(|(_, content)| **content != Content::Text)
    {
        if content.suits(row, j) || row.kind(j) == Kind::Missing {
            numbers += 1;
        } else {
            texts += usize::from(!row.cell(j).is_empty());
        }
    }
    numbers > texts
}

fn mode(values: impl Iterator<Item = usize>) -> usize {
    let mut values: Vec<usize> = values.collect();
    values.sort_unstable();
    values
        .chunk_by(|a, b| a == b)
        .max_by_key(|run| run.len())
        .map_or(0, |run| run[0])
}

/// Whether more than half of the filled cells of a column are text.
pub(super) fn is_textual<'a>(rows: impl Iterator<Item = &'a Row>, column: usize) -> bool {
    let votes = rows.map(|row| match row.kind(column) {
        Kind::Text => 1,
        Kind::Empty | Kind::Missing => 0,
        _ => -1,
    });
    votes.sum::<i32>() > 0
}

pub(super) fn find(path: &Path, rows: Vec<Row>, has_header: Option<bool>) -> Result<Head> {
    let mut plain: Vec<usize> = (0..rows.len()).filter(|&i| !rows[i].is_comment).collect();
    if plain.len() < 2 && rows.len() > 2 {
        plain = (0..rows.len()).collect();
    }
    // The later rows are data, whatever stands above the table.
    let later: Vec<&Row> = plain[plain.len() / 2..].iter().map(|&i| &rows[i]).collect();
    let width = mode(later.iter().map(|row| row.len()));
    if width == 0 {
        return Err(Error::new(path, "holds no table"));
    }
    let filled = later
        .iter()
        .filter(|row| row.len() == width)
        .map(|row| row.filled())
        .max()
        .unwrap_or(width);
    let margin = (0..width)
        .take_while(|&j| later.iter().all(|row| row.cell(j).is_empty()))
        .count();
    let contents: Vec<Content> = (0..width).map(|j| Content::of(&later, j)).collect();
    let first_data = plain
        .iter()
        .position(|&i| rows[i].len() >= filled && is_data(&rows[i], &contents));

    // The header is the first of the fullest rows above the data. R's is one cell short.
    let above = &plain[..first_data.unwrap_or(plain.len().min(1))];
    let names = |row: &Row| (0..row.len()).filter(|&j| !row.cell(j).is_empty()).count();
    let is_lone_title = |i: usize| {
        let (spaces, is_last) = (
            rows[i].bytes.iter().filter(|&&byte| byte == b' ').count(),
            above.last() == Some(&i),
        );
        let is_wide = filled - margin > 1;
        names(&rows[i]) == 1
            && if is_last {
                is_wide && spaces > 1 && rows[i].quoted == 0
            } else {
                is_wide || spaces > 0
            }
    };
    let is_prose = |i: usize| above.last() != Some(&i) && rows[i].filled() > width;
    let spans = |&i: &usize| {
        rows[i].filled() + 1 >= filled
            && 2 * names(&rows[i]) >= filled - margin
            && !is_lone_title(i)
            && !is_prose(i)
    };
    let candidates = || above.iter().copied().filter(spans);
    let exact = candidates().find(|&i| rows[i].filled() >= filled);
    let mut at = exact.or(candidates().next_back());
    let mut start = at.map_or(first_data.map_or(0, |first| plain[first]), |at| at + 1);
    // Neither a short row of numbers nor a row with too many names may pass for a header or a title.
    let is_misfit = |&i: &usize| {
        is_data(&rows[i], &contents[1..]) && rows[i].quoted == 0 && rows[i].filled() < filled
            || rows[i].filled() > width
    };
    let is_odd = |&i: &usize| {
        names(&rows[i]) > 1 && !rows[i].bytes.contains(&b' ') || is_data(&rows[i], &contents)
    };
    if let Some(odd) = at.map_or_else(
        || above.iter().copied().rfind(is_odd),
        |at| Some(at).filter(is_misfit),
    ) {
        let cause = format!(
            "has {} cells, but the rows below have {filled}; if it is a title, use --skip",
            rows[odd].filled()
        );
        if has_header != Some(true) || at.is_none() {
            return Err(Error::new(path, cause).at_row(rows[odd].line));
        }
    }
    if at.is_none() {
        let commented = start
            .checked_sub(1)
            .filter(|&i| rows[i].is_comment && rows[i].filled() == filled && filled > 1);
        // A sentence can have as many commas as the table by chance, but it has more words than names do.
        let is_sentence =
            |row: &Row| row.bytes.iter().filter(|&&byte| byte == b' ').count() > 2 * filled;
        at = commented.filter(|&i| !is_data(&rows[i], &contents) && !is_sentence(&rows[i]));
    }
    let names_first = |row: &Row| {
        names_columns(row, &rows[start + 1..], &contents).ok_or_else(|| {
            Error::new(
                path,
                "could be the columns' names or data; say which with --header yes or --header no",
            )
            .at_row(row.line)
        })
    };
    match (at, has_header) {
        (Some(header), Some(false)) if !rows[header].is_comment => (at, start) = (None, header),
        (_, Some(false)) => at = None,
        (None, _) if has_header == Some(true) || names_first(&rows[start])? => {
            (at, start) = (Some(start), start + 1)
        }
        _ => {}
    }
    // Ids may begin with a comment mark, so such rows just above the first plain one are data too.
    while at.is_none()
        && start > 0
        && rows[start - 1].is_comment
        && is_data(&rows[start - 1], &contents)
    {
        start -= 1;
    }
    let titles = plain
        .iter()
        .take_while(|&&i| i < at.unwrap_or(start))
        .map(|&i| rows[i].line)
        .collect();
    let (header, above) = (
        at.map(|at| rows[at].clone()),
        at.and_then(|at| Some(rows[at.checked_sub(1)?].clone())),
    );
    Ok(Head {
        header,
        body: rows.into_iter().skip(start).collect(),
        width,
        titles,
        above,
        contents,
    })
}

/// Whether a first row of numbers is a header, as of years or of pandas' default names. `None` if
/// it could be either.
fn names_columns(row: &Row, below: &[Row], contents: &[Content]) -> Option<bool> {
    let textual = [contents[0] == Content::Text];
    let Some(second) = below.first() else {
        return Some(false);
    };
    let corner = row.kind(0);
    let from = usize::from(textual[0] || corner.number().is_none());
    let kinds = |row: &Row| {
        (from..row.filled())
            .map(|j| row.kind(j))
            .collect::<Vec<Kind>>()
    };
    let rising = |kinds: &[Kind]| {
        kinds.is_sorted_by(|a, b| a.number().zip(b.number()).is_some_and(|(a, b)| a < b))
    };
    let (first, next) = (kinds(row), kinds(second));
    let integers = first.iter().all(|kind| kind.is_integer());
    let distinct = (from..row.filled())
        .map(|j| row.cell(j))
        .collect::<HashSet<_>>()
        .len()
        == first.len();
    let sample = || below.iter().take(20).flat_map(kinds);
    let fractions_below = 10 * sample().filter(|kind| kind.is_integer()).count() < sample().count();
    let counts = |start: f64| {
        first
            .iter()
            .enumerate()
            .all(|(j, kind)| *kind == Kind::Integer(start + j as f64))
    };
    let odd_corner =
        corner == Kind::Empty && !second.cell(0).is_empty() || corner == Kind::Text && !textual[0];
    let ordered = rising(&first) && !rising(&next);

    // Data may happen to count up, but then other rows are much like that one.
    let is_unlike_the_rest = || {
        let last = |row: &Row| row.kind(from + first.len() - 1).number();
        let exceeds = below.len() >= 10 && below.iter().all(|other| last(other) < last(row));
        first.len() >= 8 && ordered
            || exceeds
            || first.len() >= 5 && !below.iter().any(|other| rising(&kinds(other)))
    };
    let certain = is_id_name(&row.text(0))
        || (row.quoted >= first.len() && second.quoted <= 1 && first.len() > 1)
        || (distinct && odd_corner && (integers && (fractions_below || ordered) || textual[0]))
        || ((counts(0.0) || counts(1.0))
            && (fractions_below || first.len() >= 3 && is_unlike_the_rest()))
        || (integers && ordered && fractions_below && first.len() >= 3);
    let possible = (corner == Kind::Text && odd_corner)
        || (ordered && first.len() >= 8)
        || (integers && distinct && fractions_below && first.len() >= 2);
    (certain || !possible).then_some(certain)
}

/// Whether a row is 0, 1, 2 and so on, as pandas writes the names of unnamed columns.
pub(super) fn counts_columns(row: &Row) -> bool {
    [0, 1]
        .into_iter()
        .any(|first| (0..row.filled()).all(|j| row.cell(j) == (first + j).to_string().as_bytes()))
}
