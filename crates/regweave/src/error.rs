//! Why a request could not be met.

/// A request that cannot be met. How a run ended is not an error: see [`Status`](crate::Status).
///
/// Rows and columns count from 0 in the fields and from 1 in the messages.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The matrices do not fit each other or the model, or are too small or too large.
    #[error("{0}")]
    Shape(String),
    /// An entry is not a finite number of ordinary size.
    #[error("{matrix} holds {value:e} at row {}, column {}: values must be finite and at most 1e100 in size", row + 1, column + 1)]
    Value {
        /// `"X"` or `"Y"`.
        matrix: &'static str,
        /// The entry's row.
        row: usize,
        /// The entry's column.
        column: usize,
        /// The entry.
        value: f64,
    },
    /// An option is out of range or does not go with the others.
    #[error("{name} {reason}")]
    Option {
        /// The field of [`Options`](crate::Options).
        name: &'static str,
        /// What is wrong with it.
        reason: String,
    },
    /// The settings that were left out cannot be chosen from these rows.
    #[error("cannot tune: {0}")]
    Tuning(String),
    /// The observer asked to stop.
    #[error("the fit was cancelled")]
    Cancelled,
}

impl Error {
    pub(crate) fn option(name: &'static str, reason: impl Into<String>) -> Self {
        Self::Option { name, reason: reason.into() }
    }
}

pub(crate) type Result<T> = std::result::Result<T, Error>;
