//! Files of genotypes: PLINK 1, PLINK 2, VCF and BCF.
//!
//! The reader of each format gives [`Contents`]: the samples and markers, which are held in memory, and the records
//! of values, which stay on the disk. [`GenotypeFile`] serves those by region, and `read_table` takes them all.

mod bed;
mod bytes;
mod companions;
mod contents;
mod excluded;
mod file;
mod load;
mod markers;
mod names;
mod pgen;
mod store;
mod values;
mod vcf;

pub use companions::files_of_input;
pub(crate) use companions::{extension, genotypes_of_marker_list};
pub(crate) use contents::{Contents, Format};
pub(crate) use excluded::leave_out_excluded;
pub use file::GenotypeFile;
pub(crate) use load::load;
pub(crate) use markers::{Entry, MarkerList};
pub(crate) use names::{NamedMarkers, Naming};
pub(crate) use values::{Values, packed_size};
pub(crate) use vcf::FIXED_COLUMNS as VCF_COLUMNS;
