//! From a config to results: config → cells → records → tables, figures and claims.

pub mod bench;
mod cache;
mod cell;
mod check;
mod claims;
mod conditional;
mod config;
mod dataset;
mod findings;
mod measure;
mod metric;
mod output;
mod planted;
mod provenance;
mod quotes;
mod record;
mod reference;
mod runner;
mod score;
mod shard;
mod study;
mod summary;

pub use cell::{Cell, Plan};
pub use check::{Finding, Outcome, Sampling, check};
pub use config::Config;
pub use dataset::{missing_files, stand_ins};
pub use metric::Metric;
pub use output::{reusable_records, write_index, write_results};
pub use provenance::Provenance;
pub use quotes::{Quote, quotes};
pub use record::{Record, State};
pub use runner::Runner;
pub use shard::Shard;
