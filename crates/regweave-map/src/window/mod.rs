//! Mapping by windows: each response is tested against the markers near it.
//!
//! It has three stages. [`fit`] looks at each window with a flat prior. From all those fits, [`test`]
//! learns where causes lie, cleans each response, and looks again. [`merge`] turns the evidence into
//! p-values. The first two can be run on a part of the genome.

mod bands;
mod batch;
mod cleaning;
mod fit;
mod held;
mod layout;
mod learning;
mod loci;
mod merge;
mod nominal;
mod null;
mod posterior;
mod prior;
mod reel;
mod ridge;
mod search;
mod significance;
mod test;

pub(crate) use fit::{FirstFit, fit};
pub(crate) use layout::Layout;
pub(crate) use merge::merge;
pub(crate) use test::{TestedWindows, test};
