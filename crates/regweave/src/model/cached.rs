//! A value that is computed on first use.

use std::sync::OnceLock;

/// A value that follows from the rest of a model, and so takes no part in comparisons.
#[derive(Clone, Debug)]
pub(crate) struct Cached<T>(pub OnceLock<T>);

impl<T> Default for Cached<T> {
    fn default() -> Self {
        Self(OnceLock::new())
    }
}

impl<T> PartialEq for Cached<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}
