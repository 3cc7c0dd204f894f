//! Columns of codes, missing codes, and the names that flags give.
