//! Opening a response's Gram matrix, and how much of it may be kept.

use super::{Regression, Response};
use crate::data::{KeptColumns, LazyGram, Sample};
use crate::limits::kept_gram_entries;

impl Response {
    /// The Gram matrix of its working set, which takes over the columns that were kept.
    pub(super) fn open_gram<'a>(&'a self, sample: &'a Sample<'a>) -> LazyGram<'a> {
        let kept = self.gram.replace(KeptColumns::default());
        LazyGram::new(sample, &self.set).resume(kept, &self.weights)
    }
}

impl Regression<'_> {
    /// The entries of its Gram matrix that each response may keep.
    pub(super) fn gram_allowance(&self) -> usize {
        let data = self.sample.data;
        // The comparison methods sweep hundreds of times over the same working sets.
        if data.needs_dense_noise {
            return usize::MAX;
        }
        kept_gram_entries(data.rows()) / self.len()
    }
}
