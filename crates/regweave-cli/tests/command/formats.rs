//! Standard layouts and containers: HapMap, R/qtl, ARFF, npz and Parquet.
