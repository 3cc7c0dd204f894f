//! Why a mapping could not be made.

/// An error of a [`Genotypes`](crate::Genotypes) source or of an [`Observer`](crate::Observer).
pub type Failure = Box<dyn std::error::Error + Send + Sync>;

/// Why a mapping could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An option is out of its range.
    #[error("{name} {reason}")]
    #[non_exhaustive]
    Option {
        /// The field of [`MapOptions`](crate::MapOptions).
        name: &'static str,
        /// What is wrong with it, as the rest of a sentence.
        reason: String,
    },
    /// The study cannot be mapped as it is.
    #[error("{0}")]
    Study(String),
    /// The genotypes could not be read, or the observer failed.
    #[error(transparent)]
    External(#[from] Failure),
    /// The observer asked to stop.
    #[error("the mapping was cancelled")]
    Cancelled,
}

impl Error {
    pub(crate) fn option(name: &'static str, reason: impl Into<String>) -> Self {
        Self::Option {
            name,
            reason: reason.into(),
        }
    }

    pub(crate) fn all_too_rare(markers: usize) -> Self {
        Self::option(
            "min_maf",
            format!("leaves no marker to test: all {markers} are too rare, or do not vary"),
        )
    }
}

pub(crate) type Result<T> = std::result::Result<T, Error>;
