//! What the command and the Python and R packages share around [`regweave_map::map`]: a study from the user's files or
//! tables, and its results as tables. It is outside the compatibility promise.

mod plink;
mod predictors;
mod sheet;
mod sites;
mod study;
mod tables;

pub use crate::read::Positions;
pub use plink::stage_plink;
pub use sheet::{Column, Sheet};
pub use study::{Input, Inputs, PairedStudy};
pub use tables::{Associations, bands, findings, loci, responses};

pub use crate::genotypes::files_of_input;
