//! What is wrong with a file, and where.

use std::fmt;
use std::path::Path;

pub(crate) use regweave::{listed, quoted};

/// A fault in a file. It displays as `file, location: cause`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    file: String,
    location: Option<String>,
    cause: String,
    is_missing_number: bool,
}

impl Error {
    pub(crate) fn new(file: &Path, cause: impl fmt::Display) -> Self {
        Self {
            file: file.display().to_string(),
            location: None,
            cause: cause.to_string(),
            is_missing_number: false,
        }
    }

    pub(crate) fn missing_number(file: &Path) -> Self {
        Self {
            is_missing_number: true,
            ..Self::new(file, "the value is missing")
        }
    }

    pub(crate) fn at(self, location: impl fmt::Display) -> Self {
        Self {
            location: Some(location.to_string()),
            ..self
        }
    }

    /// Whether [`ReadOptions::allow_missing`](crate::ReadOptions::allow_missing) would have let it pass.
    pub fn is_missing_number(&self) -> bool {
        self.is_missing_number
    }

    pub(crate) fn with_advice(self, advice: &str) -> Self {
        Self {
            cause: format!("{}; {advice}", self.cause),
            ..self
        }
    }

    /// Rows count from 1, as an editor or a spreadsheet shows them.
    pub(crate) fn at_row(self, row: usize) -> Self {
        self.at(format_args!("row {row}"))
    }
}

impl From<regweave::Error> for Error {
    fn from(error: regweave::Error) -> Self {
        match error {
            regweave::Error::InTable { table, cause, .. } => Self::new(Path::new(&table), cause),
            other => Self::new(Path::new("the model"), other),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.location {
            Some(location) => write!(f, "{}, {location}: {}", self.file, self.cause),
            None => write!(f, "{}: {}", self.file, self.cause),
        }
    }
}

impl std::error::Error for Error {}

pub(crate) type Result<T> = std::result::Result<T, Error>;
