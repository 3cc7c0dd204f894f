//! Finds the loci of many traits at once.

mod error;
mod genotypes;
mod memory;
mod observer;
mod options;
mod region;
mod results;
mod scan;
mod study;

pub use error::{Error, Failure};
pub use genotypes::{Block, Genotypes, Variant};
pub use memory::InMemory;
pub use observer::{Association, Observer, Unobserved};
pub use options::MapOptions;
pub use region::{Region, same_chromosome};
pub use results::{Background, Locus, Mapping, Member, Note, ResponseSummary};
pub use scan::map;
pub use study::Study;
