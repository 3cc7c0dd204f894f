//! `regweave` as an analyst runs it.
#![cfg(unix)]

mod basics;
mod desk;
mod findings;
mod fit;
mod in_rows;
mod map;
mod map_windows;
mod messy_series;
mod messy_tables;
mod network;
mod released;
mod report;
mod shards;
mod storages;
