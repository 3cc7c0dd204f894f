//! The part of a response's Gram matrix that outlives the solve that needed it.

use std::sync::{Arc, Mutex, PoisonError};

use crate::data::{KeptColumns, LazyGram};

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

    pub(super) fn replace(&self, columns: KeptColumns) -> KeptColumns {
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        std::mem::replace(&mut kept, columns)
    }
}
