//! A cache that is safe to fill from within rayon's tasks.

use std::sync::OnceLock;

/// A value computed on first use, by code that may itself run in parallel.
pub(crate) struct Lazy<T>(OnceLock<T>);

impl<T> Default for Lazy<T> {
    fn default() -> Self {
        Self(OnceLock::new())
    }
}

impl<T> Lazy<T> {
    pub(super) fn known(value: T) -> Self {
        Self(value.into())
    }

    pub fn get(&self, compute: impl FnOnce() -> T) -> &T {
        if let Some(value) = self.if_known() {
            return value;
        }

        // It is computed outside the lock, because a thread that steals work meanwhile may come back here.
        let value = compute();
        self.0.get_or_init(|| value)
    }

    pub(super) fn if_known(&self) -> Option<&T> {
        self.0.get()
    }
}
