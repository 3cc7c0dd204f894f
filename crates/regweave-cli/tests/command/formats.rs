//! Standard layouts and containers: HapMap, R/qtl, ARFF, npz and Parquet.

mod arff;
mod cross;
mod damage;
mod files;
mod hapmap;
mod matrices;
mod parquet;
