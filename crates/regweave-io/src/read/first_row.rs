//! Whether a first row of numbers is data, or names such as years or pandas' 0, 1, 2.

mod contrast;

use std::collections::HashSet;

use super::cell::Kind;
use super::content::Content;
use super::names::is_id_name;
use super::row::Row;
use contrast::Contrast;

/// This many rows below show whether the data are fractions.
const SAMPLED_ROWS: usize = 20;
/// Fewer numbers than this mean nothing by rising.
const SHORT_RUN: usize = 3;
/// This many rising numbers stand out if no other row rises.
const MEDIUM_RUN: usize = 5;
/// This many rising numbers stand out if the next row does not rise.
const LONG_RUN: usize = 8;
/// The fewest rows among which it is telling to end in the largest number.
const ROWS_TO_EXCEED: usize = 10;

/// Whether a first row that is mostly numbers is a header. `None` if it could be either. `codes` are the caller's
/// words for a missing value.
pub(super) fn names_columns(
    row: &Row,
    below: &[Row],
    contents: &[Content],
    codes: &[String],
) -> Option<bool> {
    if below.is_empty() {
        return Some(false);
    }

    let first = FirstRow::new(row, below, contents[0] == Content::Text);
    let contrast = Contrast::of(row, below, contents, codes);
    if first.is_surely_names() || contrast.as_ref().is_some_and(Contrast::shows_names) {
        Some(true)
    } else if first.may_be_names() || contrast.as_ref().is_some_and(Contrast::suggests_names) {
        None
    } else {
        Some(false)
    }
}

/// Whether such a row that is one cell short is a header, as R writes it over a table with row names.
pub(super) fn names_all_but_first(row: &Row, below: &[Row], contents: &[Content]) -> bool {
    let names = (0..row.filled()).map(|column| row.text(column));
    let cells: Vec<String> = [String::new()].into_iter().chain(names).collect();
    let contrast = Contrast::of(&Row::of(row.line, &cells), below, contents, &[]);
    contents[0] == Content::Text && contrast.is_some_and(|contrast| contrast.shows_names())
}

/// Whether a row is 0, 1, 2 and so on, as pandas writes the names of unnamed columns, or 1, 2, 3 and so on.
pub(super) fn counts_columns(row: &Row) -> bool {
    [0, 1]
        .into_iter()
        .any(|start| (0..row.filled()).all(|j| row.cell(j) == (start + j).to_string().as_bytes()))
}

/// The evidence on a first row. Its corner is its first cell.
struct FirstRow<'a> {
    row: &'a Row,
    /// At least one row.
    below: &'a [Row],
    /// Whether the first column holds text.
    has_ids: bool,
    /// The column at which the numbers start.
    start: usize,
    /// The row's cells from that column on.
    kinds: Vec<Kind>,
    is_whole: bool,
    is_distinct: bool,
    /// Whether it rises and the next row does not.
    rises_alone: bool,
    /// Whether less than a tenth of the cells below are whole numbers.
    is_over_fractions: bool,
}

impl<'a> FirstRow<'a> {
    fn new(row: &'a Row, below: &'a [Row], has_ids: bool) -> Self {
        let start = usize::from(has_ids || row.kind(0).number().is_none());
        let kinds = kinds_from(row, start);
        let spellings: HashSet<&[u8]> = (start..row.filled()).map(|j| row.cell(j)).collect();

        let mut cells_below = 0;
        let mut integers_below = 0;
        for other in below.iter().take(SAMPLED_ROWS) {
            let kinds = kinds_from(other, start);
            cells_below += kinds.len();
            integers_below += kinds.iter().filter(|kind| kind.is_integer()).count();
        }

        Self {
            row,
            below,
            has_ids,
            start,
            is_whole: kinds.iter().all(|kind| kind.is_integer()),
            is_distinct: spellings.len() == kinds.len(),
            rises_alone: rises(&kinds) && !rises(&kinds_from(&below[0], start)),
            is_over_fractions: 10 * integers_below < cells_below,
            kinds,
        }
    }

    fn is_surely_names(&self) -> bool {
        is_id_name(&self.row.text(0))
            || self.is_quoted_alone()
            || self.has_names_after_odd_corner()
            || self.numbers_the_columns()
            || self.is_like_years()
    }

    fn may_be_names(&self) -> bool {
        let is_whole_over_fractions = self.is_whole && self.is_distinct && self.is_over_fractions;
        self.has_word_over_numbers()
            || self.rises_alone && self.kinds.len() >= LONG_RUN
            || is_whole_over_fractions && self.kinds.len() >= 2
    }

    /// Whether its numbers are quoted, while the next row quotes at most its id.
    fn is_quoted_alone(&self) -> bool {
        let count = self.kinds.len();
        count > 1 && self.row.quoted >= count && self.below[0].quoted <= 1
    }

    fn has_word_over_numbers(&self) -> bool {
        self.row.kind(0) == Kind::Text && !self.has_ids
    }

    /// Whether its corner is unlike the cells under it, and the rest could be names.
    fn has_names_after_odd_corner(&self) -> bool {
        let has_gap_over_cell =
            self.row.kind(0) == Kind::Empty && !self.below[0].cell(0).is_empty();
        let has_odd_corner = has_gap_over_cell || self.has_word_over_numbers();
        let stands_out = self.is_whole && (self.is_over_fractions || self.rises_alone);
        has_odd_corner && self.is_distinct && (stands_out || self.has_ids)
    }

    /// Whether it counts from 0 or 1. Data may happen to count up, but then other rows are much like that one.
    fn numbers_the_columns(&self) -> bool {
        let counts = self.counts_from(0.0) || self.counts_from(1.0);
        counts
            && (self.is_over_fractions
                || self.kinds.len() >= SHORT_RUN && self.is_unlike_the_rest())
    }

    fn counts_from(&self, first: f64) -> bool {
        self.kinds
            .iter()
            .enumerate()
            .all(|(j, &kind)| kind == Kind::Integer(first + j as f64))
    }

    fn is_unlike_the_rest(&self) -> bool {
        let count = self.kinds.len();
        let mut rows_below = self.below.iter().map(|other| kinds_from(other, self.start));
        count >= LONG_RUN && self.rises_alone
            || self.ends_highest()
            || count >= MEDIUM_RUN && !rows_below.any(|kinds| rises(&kinds))
    }

    fn ends_highest(&self) -> bool {
        let last = self.start + self.kinds.len() - 1;
        let own = self.row.kind(last).number();
        self.below.len() >= ROWS_TO_EXCEED
            && self
                .below
                .iter()
                .all(|other| other.kind(last).number() < own)
    }

    fn is_like_years(&self) -> bool {
        self.is_whole && self.rises_alone && self.is_over_fractions && self.kinds.len() >= SHORT_RUN
    }
}

fn kinds_from(row: &Row, start: usize) -> Vec<Kind> {
    (start..row.filled()).map(|j| row.kind(j)).collect()
}

/// Whether each cell is a larger number than the one before.
fn rises(kinds: &[Kind]) -> bool {
    kinds.is_sorted_by(|a, b| matches!((a.number(), b.number()), (Some(a), Some(b)) if a < b))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::row::rows_of;

    fn over_fractions(first: &str) -> Option<bool> {
        let rows = rows_of(&format!("{first} 0.5,0.2,0.7 0.1,0.9,0.3"));
        names_columns(&rows[0], &rows[1..], &[Content::Numbers; 3], &[])
    }

    #[test]
    fn years_and_counts_are_names() {
        assert_eq!(over_fractions("1990,2000,2010"), Some(true));
        assert_eq!(over_fractions("0,1,2"), Some(true));
    }

    #[test]
    fn other_whole_numbers_are_doubtful_unless_they_repeat() {
        assert_eq!(over_fractions("7,3,5"), None);
        assert_eq!(over_fractions("7,3,3"), Some(false));
    }
}
