//! How a model is serialised, and checked when it is read.

mod checks;
mod doubles;
mod form;
mod leverage;
