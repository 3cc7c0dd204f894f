//! What a reader leaves to be done to its table.

/// How far a file's format settles the layout of its table.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    /// A person may have laid it out, so some of its rows may sum up others.
    Free,
    /// Every row is a record, but the records may be the variables.
    Records,
    /// Its reader has given it a row for each sample.
    Settled,
}
