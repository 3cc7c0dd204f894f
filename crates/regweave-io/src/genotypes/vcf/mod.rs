//! VCF and BCF files.
//!
//! `text` and `binary` decode each record into a site and its samples' calls. The `Collector` checks the order of the
//! sites and any index, and writes the values of each ALT allele to a temporary file. So a file is decoded only
//! once, however often its regions are read, and an index is never needed.

pub(super) mod binary;
mod calls;
mod collector;
mod index;
mod input;
mod plain;
pub(super) mod text;

pub(crate) use collector::FIXED_COLUMNS;
