//! The plain values in which a fit reports its results.

mod blend;
mod coefficient;
mod findings;
mod stability;
mod status;
mod summary;
mod tuning;
mod warning;

pub use blend::{Blend, Member};
pub use coefficient::Coefficient;
pub use findings::{CredibleSet, Finding, Findings};
pub use stability::Stability;
pub use status::Status;
pub use summary::{Report, SeriesReport};
pub use tuning::{Candidate, Family, Parameters, Tuning};
pub use warning::{Warning, WildCell};
