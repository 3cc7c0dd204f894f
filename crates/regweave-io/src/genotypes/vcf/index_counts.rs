//! Checks that a `.tbi` or `.csi` index holds all that it counts. By itself, noodles reserves memory for any count.

use crate::genotypes::bytes::{Bytes, Parsed};

/// The size of the signature, and of each count and setting.
const FIELD_BYTES: usize = 4;
/// A `.tbi` index has this many settings, such as the columns of the chromosome and the position.
const TABIX_SETTINGS: usize = 6;
/// The size of a position in the indexed file.
const OFFSET_BYTES: usize = 8;
/// The bins of a deeper index cannot be numbered in 32 bits.
const MAX_DEPTH: usize = 9;

/// `bytes` are those of a `.tbi` index, decompressed.
pub(super) fn check_tabix(bytes: &[u8]) -> Parsed<()> {
    let mut index = Bytes(bytes);
    skip(&mut index, FIELD_BYTES)?;
    let sequences = count(&mut index)?;
    skip(&mut index, TABIX_SETTINGS * FIELD_BYTES)?;
    skip_list(&mut index, 1)?;

    for _ in 0..sequences {
        skip_bins(&mut index, FIELD_BYTES)?;
        skip_list(&mut index, OFFSET_BYTES)?;
    }
    Ok(())
}

/// The same for a `.csi` index.
pub(super) fn check_csi(bytes: &[u8]) -> Parsed<()> {
    let mut index = Bytes(bytes);
    // The signature is followed by the width of the smallest bins.
    skip(&mut index, 2 * FIELD_BYTES)?;
    let depth = count(&mut index)?;
    if depth > MAX_DEPTH {
        return Err(format!("it has {depth} levels of bins"));
    }
    skip_list(&mut index, 1)?;

    for _ in 0..count(&mut index)? {
        skip_bins(&mut index, FIELD_BYTES + OFFSET_BYTES)?;
    }
    Ok(())
}

/// Each bin starts with `head_bytes`, and then lists where its chunks start and end.
fn skip_bins(index: &mut Bytes<'_>, head_bytes: usize) -> Parsed<()> {
    for _ in 0..count(index)? {
        skip(index, head_bytes)?;
        skip_list(index, 2 * OFFSET_BYTES)?;
    }
    Ok(())
}

/// Passes over a count, and that many items.
fn skip_list(index: &mut Bytes<'_>, item_bytes: usize) -> Parsed<()> {
    let items = count(index)?;
    skip(index, items.saturating_mul(item_bytes))
}

fn skip(index: &mut Bytes<'_>, bytes: usize) -> Parsed<()> {
    index.take(bytes).map(drop).map_err(|_| too_short())
}

fn count(index: &mut Bytes<'_>) -> Parsed<usize> {
    index.unsigned(FIELD_BYTES).map_err(|_| too_short())
}

fn too_short() -> String {
    "it is shorter than its counts say".into()
}
