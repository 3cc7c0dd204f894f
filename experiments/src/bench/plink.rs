//! A large PLINK file of independent markers, and responses that each have a few causes among them.

use std::path::Path;

use anyhow::Result;
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use regweave::faer::Mat;
use regweave_io::write_file;

use super::files::write_arrays;

const SAMPLES: usize = 2000;
const RESPONSES: usize = 20;
const CAUSES_PER_RESPONSE: usize = 3;
pub(super) const CAUSES: usize = RESPONSES * CAUSES_PER_RESPONSE;
/// What each copy of a cause's allele adds to its response.
const EFFECT: f64 = 0.3;
const CHROMOSOMES: usize = 20;
/// The base pairs between neighbouring markers.
const SPACING: usize = 1000;

/// The first bytes of a `.bed` file that stores one marker after another.
const HEADER: [u8; 3] = [0x6c, 0x1b, 1];
/// Each genotype is a code of two bits.
const CODES_PER_BYTE: usize = 4;
const LOW_BIT_OF_EACH_CODE: u8 = 0b0101_0101;

/// Writes `x.bed`, `x.bim`, `x.fam` and `y.npy`.
pub(super) fn write(folder: &Path, markers: usize) -> Result<()> {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let bed = random_bed(markers, &mut rng);

    let causes: Vec<usize> = (0..CAUSES).map(|_| rng.random_range(0..markers)).collect();
    let y = Mat::from_fn(SAMPLES, RESPONSES, |i, k| {
        let own = &causes[CAUSES_PER_RESPONSE * k..][..CAUSES_PER_RESPONSE];
        let signal: f64 = own.iter().map(|&j| EFFECT * allele_count(&bed, i, j)).sum();
        signal + rng.sample::<f64, _>(StandardNormal)
    });

    let bim: String = (0..markers).map(|j| bim_line(j, markers)).collect();
    let fam: String = (0..SAMPLES).map(|i| format!("0 s{i} 0 0 1 -9\n")).collect();
    write_arrays(folder, &[("y", y.as_ref())])?;
    write_file(&folder.join("x.bim"), bim)?;
    write_file(&folder.join("x.fam"), fam)?;
    write_file(&folder.join("x.bed"), bed)?;
    Ok(())
}

fn random_bed(markers: usize, rng: &mut ChaCha8Rng) -> Vec<u8> {
    let mut bed = vec![0; HEADER.len() + markers * SAMPLES / CODES_PER_BYTE];
    rng.fill_bytes(&mut bed);

    // The code 01 would be a missing genotype, and becomes 10, a heterozygote.
    for byte in &mut bed {
        let missing = *byte & !(*byte >> 1) & LOW_BIT_OF_EACH_CODE;
        *byte += missing;
    }
    bed[..HEADER.len()].copy_from_slice(&HEADER);
    bed
}

fn allele_count(bed: &[u8], sample: usize, marker: usize) -> f64 {
    let byte = bed[HEADER.len() + marker * SAMPLES / CODES_PER_BYTE + sample / CODES_PER_BYTE];
    match (byte >> (2 * (sample % CODES_PER_BYTE))) & 0b11 {
        0b00 => 2.0,
        0b10 => 1.0,
        _ => 0.0,
    }
}

fn bim_line(marker: usize, markers: usize) -> String {
    let chromosome = 1 + CHROMOSOMES * marker / markers;
    let position = SPACING * (marker % (markers / CHROMOSOMES));
    format!("{chromosome} rs{marker} 0 {position} A G\n")
}
