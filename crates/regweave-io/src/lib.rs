//! Tables as analysts have them, and the files that regweave writes.
//!
//! [`read_table`] works out a file's form, and refuses where the form is ambiguous. Its messages
//! name the flags of the `regweave` command, which are the fields of [`ReadOptions`].

mod allotment;
mod cgroup;
mod error;
mod genotypes;
mod join;
#[doc(hidden)]
pub mod layout;
mod lines;
#[doc(hidden)]
pub mod mapping;
mod memory;
mod model_csv;
mod model_file;
#[doc(hidden)]
pub mod name_list;
mod pairing;
#[doc(hidden)]
pub mod pictures;
mod read;
mod reconcile;
mod source;
mod staging;
mod table;
mod write;

pub use allotment::allotted_cores;
pub use error::Error;
pub use genotypes::GenotypeFile;
pub use join::{Dropped, join, join_covariates};
pub use memory::{available_memory, require_memory};
pub use model_file::ModelFile;
pub use pairing::pair_rows;
pub use read::{IdColumn, ReadOptions, read_table};
pub use reconcile::reconcile;
pub use source::read_text;
pub use staging::{Staging, write_file};
pub use table::Table;
pub use write::{CsvWriter, write_matrix, write_precision};
