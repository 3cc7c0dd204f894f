//! Standard layouts and containers: HapMap, R/qtl, ARFF, npz and Parquet.

mod arff;
mod files;
mod matrices;
mod parquet;
