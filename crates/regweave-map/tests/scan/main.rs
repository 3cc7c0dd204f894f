//! The scan, as a caller of the library sees it.

mod calibration;
mod common;
mod exactness;
mod loci;
mod odd_studies;
mod pictures;
mod windows;
