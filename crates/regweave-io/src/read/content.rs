//! What a column mostly holds, and whether a row agrees with that.

use std::collections::HashSet;

use super::cell::Kind;
use super::genotypes;
use super::row::Row;

/// This many rows decide whether a column holds numbers.
const VOTING_ROWS: usize = 9;
/// Fewer rows than this cannot be expected to repeat a genotype.
const ROWS_TO_SHOW_REPEATS: usize = 5;

/// What a column mostly holds, judging by the later rows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Content {
    Numbers,
    Decorated,
    Genotypes,
    Text,
}

impl Content {
    pub fn of(rows: &[&Row], column: usize) -> Self {
        let voters = &rows[..rows.len().min(VOTING_ROWS)];
        if is_textual(voters.iter().copied(), column) {
            if holds_genotypes(rows, column) {
                Self::Genotypes
            } else {
                Self::Text
            }
        } else if voters.iter().any(|row| row.kind(column) == Kind::Decorated) {
            Self::Decorated
        } else {
            Self::Numbers
        }
    }

    /// Whether a cell holds what its column should.
    pub fn suits(self, row: &Row, column: usize) -> bool {
        match (self, row.kind(column)) {
            (Self::Genotypes, Kind::Text) => is_call(row.cell(column)),
            (Self::Decorated, Kind::Decorated) => true,
            (_, kind) => kind.number().is_some(),
        }
    }
}

fn is_call(cell: &[u8]) -> bool {
    genotypes::encode(cell).is_some()
}

/// Whether nine tenths of a column's text are genotypes. Ids such as `AB` and `AC` differ in never repeating.
fn holds_genotypes(rows: &[&Row], column: usize) -> bool {
    let texts: Vec<&[u8]> = rows
        .iter()
        .filter(|row| row.kind(column) == Kind::Text)
        .map(|row| row.cell(column))
        .collect();
    let calls = texts.iter().filter(|cell| is_call(cell)).count();
    if 10 * calls < 9 * texts.len() {
        return false;
    }

    // A few rows cannot show repeats, but then the other columns can show genotypes.
    let repeats = texts.iter().collect::<HashSet<_>>().len() < texts.len();
    repeats || rows.len() < ROWS_TO_SHOW_REPEATS && has_several_calls(rows[0])
}

fn has_several_calls(row: &Row) -> bool {
    row.trimmed_cells()
        .filter(|cell| is_call(cell))
        .nth(1)
        .is_some()
}

/// Whether more than half of the filled cells of a column are text.
pub(super) fn is_textual<'a>(rows: impl Iterator<Item = &'a Row>, column: usize) -> bool {
    are_mostly_text(rows.map(|row| row.kind(column)))
}

/// The same for these cells of a row.
pub(super) fn is_textual_row(row: &Row, columns: impl Iterator<Item = usize>) -> bool {
    are_mostly_text(columns.map(|column| row.kind(column)))
}

fn are_mostly_text(kinds: impl Iterator<Item = Kind>) -> bool {
    let votes = kinds.map(|kind| match kind {
        Kind::Text => 1,
        Kind::Empty | Kind::Missing => 0,
        _ => -1,
    });
    votes.sum::<i32>() > 0
}

/// Whether a row reads as data: outside the columns of text, more of it is values than words.
pub(super) fn is_data(row: &Row, contents: &[Content]) -> bool {
    let mut values = 0;
    let mut words = 0;
    for (column, &content) in contents.iter().enumerate().take(row.len()) {
        if content == Content::Text {
            continue;
        }
        if content.suits(row, column) || row.kind(column) == Kind::Missing {
            values += 1;
        } else if !row.cell(column).is_empty() {
            words += 1;
        }
    }
    values > words
}

#[cfg(test)]
mod tests {
    use super::*;

    fn content(cells: &str) -> Content {
        let rows: Vec<Row> = cells
            .split(' ')
            .map(|cell| Row::of(1, &[cell.into()]))
            .collect();
        Content::of(&rows.iter().collect::<Vec<_>>(), 0)
    }

    #[test]
    fn missing_cells_have_no_vote() {
        assert_eq!(content("NA NA NA 1"), Content::Numbers);
        assert_eq!(content("NA NA NA a"), Content::Text);
        assert_eq!(content("NA 1 5%"), Content::Decorated);
    }

    #[test]
    fn pairs_of_letters_are_genotypes_only_if_they_repeat() {
        assert_eq!(content("AA AG GG AG AA"), Content::Genotypes);
        assert_eq!(content("AA AB AC AD BA"), Content::Text);
    }
}
