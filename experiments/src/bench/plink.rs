//! A large PLINK file of independent markers, and responses that each have a few causes among them.

use std::path::Path;

use anyhow::Result;
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use regweave::faer::Mat;
use regweave_io::Staging;
use regweave_io::mapping::stage_plink;
use regweave_map::Variant;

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

/// Each genotype is a code of two bits.
const CODES_PER_BYTE: usize = 4;

/// Writes `x.bed`, `x.bim`, `x.fam` and `y.npy`.
pub(super) fn write(folder: &Path, markers: usize) -> Result<()> {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let codes = random_codes(markers, &mut rng);

    let causes: Vec<usize> = (0..CAUSES).map(|_| rng.random_range(0..markers)).collect();
    let y = Mat::from_fn(SAMPLES, RESPONSES, |i, k| {
        let own = &causes[CAUSES_PER_RESPONSE * k..][..CAUSES_PER_RESPONSE];
        let signal: f64 = own
            .iter()
            .map(|&j| EFFECT * f64::from(allele_count(&codes, i, j)))
            .sum();
        signal + rng.sample::<f64, _>(StandardNormal)
    });

    write_arrays(folder, &[("y", y.as_ref())])?;

    let ids: Vec<String> = (0..SAMPLES).map(|i| format!("s{i}")).collect();
    let variants: Vec<Variant> = (0..markers).map(|j| variant(j, markers)).collect();
    let mut staging = Staging::default();
    stage_plink(
        &mut staging,
        &folder.join("x.bed"),
        &ids,
        &variants,
        |i, j| Some(allele_count(&codes, i, j)),
    )?;
    Ok(staging.commit()?)
}

fn random_codes(markers: usize, rng: &mut ChaCha8Rng) -> Vec<u8> {
    let mut codes = vec![0; markers * SAMPLES / CODES_PER_BYTE];
    rng.fill_bytes(&mut codes);
    codes
}

/// A genotype is the sum of two random bits.
fn allele_count(codes: &[u8], sample: usize, marker: usize) -> u8 {
    let byte = codes[(marker * SAMPLES + sample) / CODES_PER_BYTE];
    let code = byte >> (2 * (sample % CODES_PER_BYTE));
    (code & 1) + ((code >> 1) & 1)
}

fn variant(marker: usize, markers: usize) -> Variant {
    let chromosome = 1 + CHROMOSOMES * marker / markers;
    let position = SPACING * (marker % (markers / CHROMOSOMES));
    let alleles = ["A".into(), "G".into()];
    Variant::new(
        format!("rs{marker}"),
        chromosome.to_string(),
        position as u64,
        alleles,
    )
}
