//! What a sample of cells shows about the decimal mark, and about the mark that groups thousands.

use super::cell::{is_grouped, spelled};
use super::decorations::undecorate;
use crate::error::quoted;
use crate::source::decode;

/// The most cells that are consulted.
pub(super) const SAMPLED_CELLS: usize = 5000;

/// A cell's digits, without any unit or sign.
pub(super) fn bare(cell: &[u8]) -> String {
    let text = decode(cell);
    undecorate(&text).map_or(String::new(), |found| found.digits.into())
}

/// What one cell shows.
#[derive(Default)]
struct Evidence {
    /// The decimal mark, if the cell is a number with only one of the two.
    decimal: Option<u8>,
    /// Whether it holds a mark that might group thousands.
    may_group: bool,
}

impl Evidence {
    fn of(digits: &str) -> Self {
        let has_point = digits.contains('.');
        let has_comma = digits.contains(',');
        if !has_point && !has_comma {
            return Self::default();
        }

        let reads_with_point = spelled(digits.as_bytes(), b'.', true).is_some();
        let reads_with_comma = spelled(digits.as_bytes(), b',', true).is_some();
        match (reads_with_point, reads_with_comma) {
            (true, false) => Self {
                decimal: Some(b'.'),
                may_group: has_comma,
            },
            (false, true) => Self {
                decimal: Some(b','),
                may_group: has_point,
            },
            (true, true) => Self {
                decimal: None,
                may_group: true,
            },
            (false, false) => Self::default(),
        }
    }
}

/// The decimal mark of a sample that shows one mark to be that, and in which the other may group thousands.
pub(super) fn decimal_beside_grouping<'a>(sample: impl Iterator<Item = &'a [u8]>) -> Option<u8> {
    let mut point_is_decimal = false;
    let mut comma_is_decimal = false;
    let mut point_may_group = false;
    let mut comma_may_group = false;

    let marked = sample.filter(|cell| cell.iter().any(|byte| matches!(byte, b'.' | b',')));
    for digits in marked.take(SAMPLED_CELLS).map(bare) {
        let evidence = Evidence::of(&digits);
        point_is_decimal |= evidence.decimal == Some(b'.');
        comma_is_decimal |= evidence.decimal == Some(b',');
        point_may_group |= evidence.may_group && digits.contains('.');
        comma_may_group |= evidence.may_group && digits.contains(',');
    }

    match (point_is_decimal, comma_is_decimal) {
        (true, false) if comma_may_group => Some(b'.'),
        (false, true) if point_may_group => Some(b','),
        _ => None,
    }
}

/// Whether a cell makes sense with only one of the two marks as the decimal one.
pub(super) fn shows_decimal_mark(cell: &[u8]) -> bool {
    Evidence::of(&bare(cell)).decimal.is_some()
}

/// A cell that suggests that `mark` groups thousands in a column. All its cells with the mark are like `1.018`,
/// and some without it are like `430`, far too large to be of the same kind as 1.018.
pub(super) fn thousands_in<'a>(
    column: impl Iterator<Item = &'a [u8]>,
    mark: char,
) -> Option<String> {
    let (marked, unmarked): (Vec<String>, Vec<String>) =
        column.map(bare).partition(|digits| digits.contains(mark));
    let least = marked
        .iter()
        .filter_map(|digits| whole_part(digits, mark))
        .reduce(f64::min)?;

    // A decimal fraction would end in 000 only once in a thousand times.
    let has_hundreds = unmarked
        .iter()
        .filter_map(|digits| whole_part(digits, mark))
        .any(|value| (100.0..1000.0).contains(&value) && value > 10.0 * least);
    let is_suspect = has_hundreds && marked.iter().all(|digits| is_grouped(digits, mark));
    is_suspect.then(|| quoted(&marked[0]))
}

fn whole_part(digits: &str, mark: char) -> Option<f64> {
    digits.split(mark).next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cells(text: &str) -> impl Iterator<Item = &[u8]> {
        text.split(' ').map(str::as_bytes)
    }

    #[test]
    fn a_mark_is_settled_only_beside_the_other() {
        assert_eq!(decimal_beside_grouping(cells("1,234 0.5")), Some(b'.'));
        assert_eq!(decimal_beside_grouping(cells("1.234,5")), Some(b','));
        assert_eq!(decimal_beside_grouping(cells("1.234 0.5")), None);
    }

    #[test]
    fn hundreds_beside_groups_of_three_suggest_thousands() {
        assert!(thousands_in(cells("1.018 430"), '.').is_some());
        assert!(thousands_in(cells("1.018 4"), '.').is_none());
        assert!(thousands_in(cells("1.018 1.5 430"), '.').is_none());
    }
}
