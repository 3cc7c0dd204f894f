//! Numerical code that `regweave` and `regweave-map` share. Any release may change it.

// Its items are public only so that those two crates can reach them.
#![allow(missing_docs, clippy::len_without_is_empty)]

pub mod effects;
pub mod linalg;
pub mod ranks;
