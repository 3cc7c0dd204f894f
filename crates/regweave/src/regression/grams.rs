//! How much of each response's Gram matrix outlives the solve that needed it.

use std::sync::{Arc, Mutex, PoisonError};

use super::{Regression, Response};
use crate::data::{KeptColumns, LazyGram, Sample};
use crate::limits::kept_gram_entries;

/// The columns of one response's Gram matrix from its last solve. Clones share them, so the states
/// that a search saves hold none of their own. Clones must therefore be solved one after another,
/// or the last digits would depend on the threads.
#[derive(Clone, Default)]
pub(crate) struct GramCache(Arc<Mutex<KeptColumns>>);

impl GramCache {
    /// Takes back up to `allowance` entries. The columns of the non-zero `weights` come first.
    pub(super) fn keep(&self, gram: LazyGram<'_>, weights: &[f64], allowance: usize) {
        self.replace(gram.into_kept(weights, allowance));
    }

    pub(super) fn clear(&self) {
        self.replace(KeptColumns::default());
    }

    fn replace(&self, columns: KeptColumns) -> KeptColumns {
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        std::mem::replace(&mut kept, columns)
    }
}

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
