//! What a cell holds, and numbers as people write them.

use super::source::decode;
use crate::error::quoted;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Empty,
    /// `NA` or the like.
    Missing,
    Integer(f64),
    Fraction(f64),
    Text,
}

impl Kind {
    pub fn number(self) -> Option<f64> {
        match self {
            Self::Integer(value) | Self::Fraction(value) => Some(value),
            _ => None,
        }
    }

    pub fn is_integer(self) -> bool {
        matches!(self, Self::Integer(_))
    }
}

fn is_missing(cell: &[u8]) -> bool {
    let words = ["", "NA", "N/A", "NaN", "-NaN", "#N/A", "<NA>", "null", "None", ".", "?", "-", "\\N"];
    words.iter().any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
}

/// A cell's kind under either decimal mark.
pub(super) fn kind(cell: &[u8]) -> Kind {
    if is_missing(cell) {
        return if cell.is_empty() { Kind::Empty } else { Kind::Missing };
    }
    match (fast_float2::parse(cell).ok())
        .or_else(|| spelled(cell, b',', true))
        .or_else(|| spelled(cell, b'.', true))
    {
        Some(value) if cell.iter().all(|&byte| byte.is_ascii_digit() || byte == b'-') => Kind::Integer(value),
        Some(value) => Kind::Fraction(value),
        None => Kind::Text,
    }
}

/// Whether the digits before the decimal mark come in threes, parted by `separator`.
fn is_grouped(whole: &str, separator: char) -> bool {
    let mut groups = whole.trim_start_matches(['-', '+']).split(separator);
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let leads = |first: &str| (1..=3).contains(&first.len()) && digits(first) && !first.starts_with('0');
    whole.contains(separator)
        && groups.next().is_some_and(leads)
        && groups.all(|group| group.len() == 3 && digits(group))
}

/// A number with this decimal mark. The other mark may group thousands if `grouping`.
fn spelled(cell: &[u8], mark: u8, grouping: bool) -> Option<f64> {
    let (mark, other) = if mark == b',' { (',', '.') } else { ('.', ',') };
    let text = decode(cell).trim().replace('\u{2212}', "-").replace(['\u{a0}', '\u{202f}'], " ");
    match text.as_str() {
        "TRUE" | "True" | "true" => return Some(1.0),
        "FALSE" | "False" | "false" => return Some(0.0),
        _ => {}
    }
    let (whole, fraction) =
        text.split_once(mark).map_or((&*text, None), |(whole, fraction)| (whole, Some(fraction)));
    let separator =
        [' ', '\'', other].into_iter().find(|&c| (grouping || c != other) && is_grouped(whole, c));
    let whole = separator.map_or(whole.into(), |separator| whole.replace(separator, ""));
    if whole.contains(other) {
        return None;
    }
    fast_float2::parse(fraction.map_or(whole.clone(), |fraction| format!("{whole}.{fraction}"))).ok()
}

/// Parses the numbers of one file, which must all have the same decimal mark.
pub(super) struct Numbers {
    mark: Option<u8>,
    /// Whether the mark is certain enough for the other one to group thousands.
    grouping: bool,
    /// A cell such as `1,234`, while every comma so far could have grouped thousands.
    doubtful: Option<(usize, String)>,
    buffer: Vec<u8>,
}

impl Numbers {
    /// `sample` is some of the file's cells: one with both marks shows which is which.
    pub fn new<'a>(given: Option<u8>, mut sample: impl Iterator<Item = &'a [u8]>) -> Self {
        let shown = |cell: &[u8]| {
            let both = cell.contains(&b',') && cell.contains(&b'.');
            [b'.', b','].into_iter().find(|&mark| both && spelled(cell, mark, true).is_some())
        };
        let mark = given.or_else(|| sample.find_map(shown));
        Self { mark, grouping: mark.is_some(), doubtful: None, buffer: Vec::new() }
    }

    /// The cell's value, NaN if it is missing, or what is wrong with it.
    #[inline]
    pub fn parse(&mut self, cell: &[u8], line: usize) -> Result<f64, String> {
        if (self.mark == Some(b'.') || !cell.contains(&b'.'))
            && let Ok(value) = fast_float2::parse::<f64, _>(cell)
            && value.abs() <= 1e100
        {
            return Ok(value);
        }
        self.parse_slowly(cell, line)
    }

    fn parse_slowly(&mut self, cell: &[u8], line: usize) -> Result<f64, String> {
        if is_missing(cell) {
            return Ok(f64::NAN);
        }
        let shown = || quoted(&decode(cell));
        if self.mark.is_none() {
            self.mark = cell.iter().copied().find(|byte| matches!(byte, b'.' | b','));
            self.doubtful = (self.mark == Some(b',')).then(|| (line, shown()));
        }
        if self.doubtful.is_some() && cell.contains(&b',') && !is_grouped(&decode(cell), ',') {
            self.doubtful = None;
        }
        self.buffer.clear();
        self.buffer.extend(cell.iter().map(|&byte| if byte == b',' { b'.' } else { byte }));
        let plain =
            (self.mark == Some(b',') && !cell.contains(&b'.')).then(|| fast_float2::parse(&self.buffer).ok());
        match plain.flatten().or_else(|| spelled(cell, self.mark.unwrap_or(b'.'), self.grouping)) {
            Some(value) if value.abs() <= 1e100 => Ok(value),
            Some(_) => Err(format!("{} is not finite, or is beyond 1e100", shown())),
            None if kind(cell) != Kind::Text => Err(format!(
                "{} does not have the decimal mark of the other numbers; if one mark groups thousands, \
                 name the decimal one with --decimal",
                shown()
            )),
            None => Err(format!("{} is not a number", shown())),
        }
    }

    /// The line and text of a cell whose comma could be either kind, if no cell has settled it.
    pub fn doubt(&self) -> Option<&(usize, String)> {
        self.doubtful.as_ref()
    }
}
