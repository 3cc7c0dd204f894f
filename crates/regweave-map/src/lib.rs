//! Finds the loci of many traits at once, by testing every marker in a linear mixed model, or by
//! testing the markers in a window around each trait.
//!
//! [`map`] takes a [`Study`], whose markers come from any source of [`Genotypes`]. It reads them a
//! region at a time, and never holds them all.

mod chromosome;
mod error;
mod genotypes;
mod histogram;
mod kept;
mod large;
mod locus;
mod markers;
mod memory;
mod mixed;
#[doc(hidden)]
pub mod nearby;
mod neighborhoods;
mod null;
mod observer;
mod options;
mod owned;
mod panel;
mod progress;
mod question;
mod region;
mod responses;
mod results;
mod run;
mod scan;
mod search;
mod shard;
mod single;
#[doc(hidden)]
pub mod stages;
mod statistic;
mod study;
mod trail;
mod width;
mod window;

pub use error::{Error, Failure};
pub use genotypes::{Block, Genotypes, Variant};
pub use histogram::Histogram;
pub use memory::InMemory;
pub use nearby::Neighbor;
pub use observer::{Association, Observer, Unobserved};
pub use options::MapOptions;
#[doc(hidden)]
pub use owned::OwnedAssociation;
pub use region::{Region, same_chromosome};
pub use results::{Background, Band, Locus, Mapping, Member, Note, ResponseSummary};
pub use run::map;
pub use study::{Site, Study};
pub use width::Width;
