//! Reading and writing files.

mod decorated;
mod fuzz;
mod genotypes;
mod models;
mod replacing;
mod tables;
