//! The caller's matrices, and views of some of their rows. Only this module reads all of X.

mod design;
mod moments;
mod sample;
mod screen;

pub(crate) use design::{Column, Design, check_values};
pub(crate) use sample::{Data, Sample};
pub(crate) use screen::{Found, Request};
