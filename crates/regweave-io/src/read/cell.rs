//! What a cell holds, and numbers as people write them.

use super::decorations::undecorate;
use super::source::decode;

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
    let words = [
        "", "NA", "N/A", "NaN", "-NaN", "#N/A", "<NA>", "null", "None", ".", "?", "-", "\\N",
    ];
    words
        .iter()
        .any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
}

/// A cell's kind under either decimal mark.
pub(super) fn kind(cell: &[u8]) -> Kind {
    if is_missing(cell) {
        return if cell.is_empty() {
            Kind::Empty
        } else {
            Kind::Missing
        };
    }
    match (fast_float2::parse(cell).ok())
        .or_else(|| spelled(cell, b',', true))
        .or_else(|| spelled(cell, b'.', true))
    {
        Some(value)
            if cell
                .iter()
                .all(|&byte| byte.is_ascii_digit() || byte == b'-') =>
        {
            Kind::Integer(value)
        }
        Some(value) => Kind::Fraction(value),
        None if undecorate(&decode(cell)).is_some_and(|found| {
            [b'.', b',']
                .iter()
                .any(|&mark| spelled(found.digits.as_bytes(), mark, true).is_some())
        }) =>
        {
            Kind::Decorated
        }
        None => Kind::Text,
    }
}

/// Whether the digits before the decimal mark come in threes, parted by `separator`.
pub(super) fn is_grouped(whole: &str, separator: char) -> bool {
    let mut groups = whole.trim_start_matches(['-', '+']).split(separator);
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let leads =
        |first: &str| (1..=3).contains(&first.len()) && digits(first) && !first.starts_with('0');
    whole.contains(separator)
        && groups.next().is_some_and(leads)
        && groups.all(|group| group.len() == 3 && digits(group))
}

/// A number with this decimal mark. The other mark may group thousands if `grouping`.
pub(super) fn spelled(cell: &[u8], mark: u8, grouping: bool) -> Option<f64> {
    let (mark, other) = if mark == b',' { (',', '.') } else { ('.', ',') };
    // East Asian keyboards type the printable ASCII characters at a fixed distance from them.
    let narrow = |c: char| {
        if ('！'..='～').contains(&c) {
            char::from((c as u32 - 0xfee0) as u8)
        } else {
            c
        }
    };
    let text = decode(cell)
        .trim()
        .chars()
        .map(narrow)
        .collect::<String>()
        .replace('\u{2212}', "-")
        .replace(['\u{a0}', '\u{202f}'], " ");
    match text.as_str() {
        "TRUE" | "True" | "true" => return Some(1.0),
        "FALSE" | "False" | "false" => return Some(0.0),
        _ => {}
    }
    let (whole, fraction) = text
        .split_once(mark)
        .map_or((&*text, None), |(whole, fraction)| (whole, Some(fraction)));
    let separator = [' ', '\'', other]
        .into_iter()
        .find(|&c| (grouping || c != other) && is_grouped(whole, c));
    let whole = separator.map_or(whole.into(), |separator| whole.replace(separator, ""));
    if whole.contains(other) {
        return None;
    }
    fast_float2::parse(fraction.map_or(whole.clone(), |fraction| format!("{whole}.{fraction}")))
        .ok()
}
