//! PLINK 1's `.bed` files.
//!
//! A genotype is the count of the first allele of the `.bim` file. The bytes of the `.bed` file are kept as they
//! are. The crate bed-reader is not used, because it only gives them widened to a byte or more each.

use std::collections::HashSet;
use std::path::Path;

use super::companions::{Companions, extension, read_markers, read_samples};
use super::contents::{Contents, Format};
use super::store::{PlainRecords, Starts, Store, seekable};
use super::values::{CALLS_PER_BYTE, Values, packed_size};
use crate::error::{Error, Result};
use crate::source::Stream;

/// The third byte of a file that stores one marker after another.
pub(super) const MODE: u8 = 1;
const HEADER_BYTES: u64 = 3;
/// This many markers are enough to show whether their spare bits hold genotypes.
const MARKERS_TO_CHECK: usize = 1000;

/// `rest` has the file's bytes after the header.
pub(super) fn load(path: &Path, rest: Stream) -> Result<Contents> {
    let companions = Companions::of(path)?;
    let sample_list = read_samples(&companions.samples)?;
    let markers = read_markers(&companions.markers)?;
    let (file, length) = seekable(path, MODE, rest)?;

    let samples = sample_list.ids.len();
    let width = packed_size(samples) as u64;
    let expected = HEADER_BYTES + width * markers.len() as u64;
    if length != expected || length == HEADER_BYTES {
        let cause = format!(
            "is too {} for the {samples} samples of its .{} and the {} markers of its .{}",
            if length > expected { "long" } else { "short" },
            extension(&companions.samples),
            markers.len(),
            extension(&companions.markers),
        );
        return Err(Error::new(path, cause));
    }

    let starts = Starts::Even {
        first: HEADER_BYTES,
        width,
    };
    let store = Store::new(path, file, starts);
    Ok(Contents {
        format: Format::Bed,
        sample_ids: sample_list.ids.clone(),
        samples: Some(sample_list),
        markers,
        records: Box::new(PlainRecords { store, samples }),
        has_dosages: false,
        notes: Vec::new(),
    })
}

/// Refuses a file whose `.fam` lacks up to three samples, which its size may not show. The spare bits after the last
/// sample, which should be the same for every marker, then vary. `read_table` has always accepted such a file.
pub(super) fn check_spare_bits(path: &Path, contents: &Contents) -> Result<()> {
    let samples = contents.sample_ids.len();
    let used_bits = 2 * (samples % CALLS_PER_BYTE);
    if used_bits == 0 {
        return Ok(());
    }

    let markers: Vec<usize> = (0..contents.markers.len().min(MARKERS_TO_CHECK)).collect();
    let mut spare = HashSet::new();
    contents.records.visit(&markers, &mut |values| {
        if let Values::Calls([.., last]) = values {
            spare.insert(last >> used_bits);
        }
    })?;

    if spare.len() > 1 {
        let cause = format!(
            "has genotypes beyond the {samples} samples of its .fam, so that file lacks lines or belongs to other genotypes"
        );
        return Err(Error::new(path, cause));
    }
    Ok(())
}
