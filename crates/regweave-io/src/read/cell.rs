//! What a cell holds, and numbers as people write them.

use super::decorations::undecorate;
use crate::source::decode;

/// The usual ways to write a missing value, in any case of letters.
const MISSING_WORDS: [&str; 13] = [
    "", "NA", "N/A", "NaN", "-NaN", "#N/A", "<NA>", "null", "None", ".", "?", "-", "\\N",
];
/// East Asian keyboards type the printable ASCII characters at this distance from them.
const FULL_WIDTH_OFFSET: u32 = 0xfee0;

/// What one cell holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Empty,
    /// `NA` or the like.
    Missing,
    Integer(f64),
    Fraction(f64),
    /// A number with a unit or an unusual sign, which could also be a name such as `95%`.
    Decorated,
    Text,
}

impl Kind {
    pub fn number(self) -> Option<f64> {
        match self {
            Self::Integer(value) | Self::Fraction(value) => Some(value),
            _ => None,
        }
    }

    pub fn is_value(self) -> bool {
        self.number().is_some() || self == Self::Decorated
    }

    pub fn is_integer(self) -> bool {
        matches!(self, Self::Integer(_))
    }
}

pub(super) fn is_missing(cell: &[u8]) -> bool {
    MISSING_WORDS
        .iter()
        .any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
}

/// Whether a cell is one such as `#DIV/0!` or `#NAME?`.
pub(super) fn is_spreadsheet_error(cell: &[u8]) -> bool {
    matches!(cell, [b'#', .., b'!' | b'?']) && !cell.contains(&b' ')
}

/// A cell's kind under either decimal mark.
pub(super) fn kind(cell: &[u8]) -> Kind {
    if cell.is_empty() {
        return Kind::Empty;
    }
    if is_missing(cell) {
        return Kind::Missing;
    }

    let number = fast_float2::parse(cell)
        .ok()
        .or_else(|| spelled_with_either_mark(cell));
    match number {
        Some(value) if is_written_whole(cell) => Kind::Integer(value),
        Some(value) => Kind::Fraction(value),
        None if is_decorated_number(cell) => Kind::Decorated,
        None => Kind::Text,
    }
}

fn is_written_whole(cell: &[u8]) -> bool {
    cell.iter()
        .all(|&byte| byte.is_ascii_digit() || byte == b'-')
}

fn is_decorated_number(cell: &[u8]) -> bool {
    let text = decode(cell);
    undecorate(&text)
        .is_some_and(|found| spelled_with_either_mark(found.digits.as_bytes()).is_some())
}

fn spelled_with_either_mark(cell: &[u8]) -> Option<f64> {
    spelled(cell, b',', true).or_else(|| spelled(cell, b'.', true))
}

/// Whether the digits before the decimal mark come in threes, parted by `separator`.
pub(super) fn is_grouped(whole: &str, separator: char) -> bool {
    let Some((first, rest)) = whole.trim_start_matches(['-', '+']).split_once(separator) else {
        return false;
    };
    let starts_well = (1..=3).contains(&first.len()) && is_digits(first) && !first.starts_with('0');
    starts_well
        && rest
            .split(separator)
            .all(|group| group.len() == 3 && is_digits(group))
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A number with this decimal mark. Spaces and apostrophes may group its thousands, and so may the other mark if
/// `allows_grouping`. The words for true and false are 1 and 0.
pub(super) fn spelled(cell: &[u8], mark: u8, allows_grouping: bool) -> Option<f64> {
    let text: String = decode(cell).trim().chars().map(to_ascii).collect();
    match text.as_str() {
        "TRUE" | "True" | "true" => return Some(1.0),
        "FALSE" | "False" | "false" => return Some(0.0),
        _ => {}
    }

    let decimal_mark = if mark == b',' { ',' } else { '.' };
    let other_mark = if mark == b',' { '.' } else { ',' };
    let mut parts = text.splitn(2, decimal_mark);
    let whole = parts.next()?;

    let separators: &[char] = if allows_grouping {
        &[' ', '\'', other_mark]
    } else {
        &[' ', '\'']
    };
    let mut digits = match separators
        .iter()
        .find(|&&separator| is_grouped(whole, separator))
    {
        Some(&separator) => whole.replace(separator, ""),
        None => whole.to_owned(),
    };
    if digits.contains(other_mark) {
        return None;
    }

    if let Some(fraction) = parts.next() {
        digits.push('.');
        digits.push_str(fraction);
    }
    fast_float2::parse(digits).ok()
}

/// The ASCII form of a full-width character, a typographic minus or a space that does not break.
fn to_ascii(c: char) -> char {
    match c {
        '！'..='～' => char::from((c as u32 - FULL_WIDTH_OFFSET) as u8),
        '\u{2212}' => '-',
        '\u{a0}' | '\u{202f}' => ' ',
        _ => c,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thousands_come_in_threes_after_a_short_group() {
        assert!(is_grouped("-12,345,678", ','));
        for whole in ["123", "0,123", "1234,567", "1,23"] {
            assert!(!is_grouped(whole, ','), "{whole}");
        }
    }

    #[test]
    fn the_other_mark_groups_only_where_allowed() {
        assert_eq!(spelled(b"1.234,5", b',', true), Some(1234.5));
        assert_eq!(spelled(b"1.234,5", b',', false), None);
        assert_eq!(
            spelled("−１\u{a0}234,5".as_bytes(), b',', false),
            Some(-1234.5)
        );
    }
}
