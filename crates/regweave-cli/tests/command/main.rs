//! `regweave` as an analyst runs it.
#![cfg(unix)]

mod basics;
mod browser;
mod codes;
mod desk;
mod diaries;
mod findings;
mod fit;
mod formats;
mod in_rows;
mod map;
mod map_windows;
mod messy_series;
mod messy_tables;
mod network;
mod new_files;
mod new_markers;
mod pairing;
mod plink_tables;
mod released;
mod report;
mod shards;
mod storages;
mod walkthroughs;
