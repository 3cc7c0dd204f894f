//! What is wrong with a file, and where.

use std::fmt;
use std::path::Path;

/// A fault in a file. It displays as `file, place: cause`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    file: String,
    place: Option<String>,
    cause: String,
}

impl Error {
    pub(crate) fn new(file: &Path, cause: impl fmt::Display) -> Self {
        Self { file: file.display().to_string(), place: None, cause: cause.to_string() }
    }

    pub(crate) fn at(self, place: impl fmt::Display) -> Self {
        Self { place: Some(place.to_string()), ..self }
    }

    /// Whether [`ReadOptions::allow_missing`](crate::ReadOptions::allow_missing) would have let it pass.
    pub fn is_missing_number(&self) -> bool {
        self.cause.starts_with("the value is missing")
    }

    pub(crate) fn with_advice(self, advice: &str) -> Self {
        Self { cause: format!("{}; {advice}", self.cause), ..self }
    }

    /// Rows count from 1, as an editor or a spreadsheet shows them.
    pub(crate) fn at_row(self, row: usize) -> Self {
        self.at(format_args!("row {row}"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.place {
            Some(place) => write!(f, "{}, {place}: {}", self.file, self.cause),
            None => write!(f, "{}: {}", self.file, self.cause),
        }
    }
}

impl std::error::Error for Error {}

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Users' text in a message: quoted, short, and without control characters.
pub(crate) fn quoted(text: &str) -> String {
    let short: String = text.chars().take(60).collect();
    format!("{short:?}{}", if short.len() < text.len() { "…" } else { "" })
}

/// The first few of `items`, quoted.
pub(crate) fn listed(items: &[impl AsRef<str>]) -> String {
    let shown = items.iter().take(3).map(|item| quoted(item.as_ref())).collect::<Vec<_>>().join(", ");
    if items.len() > 3 { format!("{shown} and {} more", items.len() - 3) } else { shown }
}
