//! Writing genotypes as PLINK 1 files.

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
    variants: &[Variant],
    mut count: impl FnMut(usize, usize) -> Option<u8>,
) -> Result<()> {
    staging.add(&path.with_extension("fam"), |out| {
        ids.iter()
            .try_for_each(|id| writeln!(out, "0 {id} 0 0 0 -9"))
    })?;
    staging.add(&path.with_extension("bim"), |out| {
        variants
            .iter()
            .try_for_each(|variant| write_variant(out, variant))
    })?;

    staging.add(path, |out| {
        out.write_all(&HEADER)?;
        let mut bytes = vec![0; ids.len().div_ceil(CODES_PER_BYTE)];
        for marker in 0..variants.len() {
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
    match count {
        Some(0) => 0b11,
        Some(1) => 0b10,
        Some(_) => 0b00,
        None => 0b01,
    }
}
