//! What the Python and R packages share.
//!
//! An interpreter differs from a program of our own in three ways. Its process may fork, so no thread
//! may outlive a call. Only its own thread can notice an interrupt, so that thread must stay free
//! during a fit or a mapping. And its options arrive as values of any type.

mod advice;
mod atlas;
mod failure;
mod fit;
mod map;
mod options;
mod spelling;
mod threads;
mod watch;

pub use advice::{in_arguments, in_warning};
pub use atlas::{Atlas, overview_of_findings};
pub use failure::Failure;
pub use fit::{Fit, fit};
pub use map::{GivenPositions, Mapped, map_loci, place_markers};
pub use options::{Dialect, options};
pub use spelling::{Language, Signature, unknown_option};
pub use threads::{in_pool, usual_count};
pub use watch::Progress;
