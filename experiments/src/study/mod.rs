//! Genetic studies: building one, scanning it, and scoring its loci against what is known.

mod data;
mod known;
mod nearby;
mod plant;
mod scan;
mod windows;

pub(crate) use data::StudyData;
pub(crate) use scan::measure_scan;
