//! Writing genotypes as PLINK 1 files.

use std::borrow::Borrow;
use std::io::{self, Write};
use std::path::Path;

use regweave_map::Variant;

use crate::error::Result;
use crate::staging::Staging;

/// The first bytes of a `.bed` file that stores one marker after another.
const HEADER: [u8; 3] = [0x6c, 0x1b, 1];
/// Each genotype is a code of two bits, and each marker starts a new byte.
const CODES_PER_BYTE: usize = 4;

/// Stages the `.bed` file at `path`, and the `.bim` and `.fam` files beside it. `count(sample, marker)` is the number
/// of copies of the effect allele, if it is known. It is called once for each genotype, by marker and then by sample.
///
/// # Errors
/// If a file cannot be written.
pub fn stage_plink(
    staging: &mut Staging,
    path: &Path,
    ids: &[String],
    variants: impl IntoIterator<Item = impl Borrow<Variant>>,
    mut count: impl FnMut(usize, usize) -> Option<u8>,
) -> Result<()> {
    staging.add(&path.with_extension("fam"), |out| {
        ids.iter()
            .try_for_each(|id| writeln!(out, "0 {id} 0 0 0 -9"))
    })?;
    let mut markers = 0;
    staging.add(&path.with_extension("bim"), |out| {
        for variant in variants {
            write_variant(out, variant.borrow())?;
            markers += 1;
        }
        Ok(())
    })?;

    staging.add(path, |out| {
        out.write_all(&HEADER)?;
        let mut bytes = vec![0; ids.len().div_ceil(CODES_PER_BYTE)];
        for marker in 0..markers {
            bytes.fill(0);
            for sample in 0..ids.len() {
                let shift = 2 * (sample % CODES_PER_BYTE);
                bytes[sample / CODES_PER_BYTE] |= code(count(sample, marker)) << shift;
            }
            out.write_all(&bytes)?;
        }
        Ok(())
    })
}

fn write_variant(out: &mut dyn Write, variant: &Variant) -> io::Result<()> {
    let Variant {
        id,
        chromosome,
        position,
        effect_allele,
        other_allele,
        ..
    } = variant;
    writeln!(
        out,
        "{chromosome}\t{id}\t0\t{position}\t{effect_allele}\t{other_allele}"
    )
}

fn code(count: Option<u8>) -> u8 {
    // A table has no branch for random genotypes to mislead.
    const BY_COUNT: [u8; 3] = [0b11, 0b10, 0b00];
    count.map_or(0b01, |count| BY_COUNT[usize::from(count.min(2))])
}
