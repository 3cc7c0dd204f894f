//! Dates in a declared pattern, rewritten so that the order of their parts is beyond doubt.

use chrono::format::{Parsed, StrftimeItems, parse};

/// The fields of Java's patterns in chrono's spelling. A longer one comes before any that it starts with.
const FIELDS: [(&str, &str); 15] = [
    ("yyyy", "%Y"),
    ("yy", "%y"),
    ("MMMM", "%B"),
    ("MMM", "%b"),
    ("MM", "%m"),
    ("M", "%m"),
    ("dd", "%d"),
    ("d", "%d"),
    ("HH", "%H"),
    ("H", "%H"),
    ("mm", "%M"),
    ("ss", "%S"),
    ("SSS", "%3f"),
    ("'T'", "T"),
    ("%", "%%"),
];

/// A pattern in chrono's spelling.
pub(super) struct Pattern(String);

impl Pattern {
    /// `None` if it has a field that is not known here.
    pub fn of_java(mut pattern: &str) -> Option<Self> {
        let mut spelled = String::new();
        while let Some(first) = pattern.chars().next() {
            if let Some((java, own)) = FIELDS.iter().find(|(java, _)| pattern.starts_with(java)) {
                spelled.push_str(own);
                pattern = &pattern[java.len()..];
            } else if first.is_ascii_alphabetic() || first == '\'' {
                return None;
            } else {
                spelled.push(first);
                pattern = &pattern[first.len_utf8()..];
            }
        }
        Some(Self(spelled))
    }

    /// A value in ISO 8601. `None` unless it follows the pattern and names a day.
    pub fn to_iso(&self, value: &str) -> Option<String> {
        let mut parsed = Parsed::new();
        parse(&mut parsed, value, StrftimeItems::new(&self.0)).ok()?;

        let day = parsed.to_naive_date().ok()?;
        if parsed.hour_mod_12().is_none() {
            return Some(day.to_string());
        }
        Some(format!("{day} {}", parsed.to_naive_time().ok()?))
    }
}
