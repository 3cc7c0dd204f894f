//! Large PLINK files: how any is written, and one of independent markers with responses that each have a few causes.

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

/// The shape of a set of genotypes. The markers are divided evenly among the chromosomes.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub samples: usize,
    pub markers: usize,
    pub chromosomes: usize,
}

impl Layout {
    pub fn markers_per_chromosome(self) -> usize {
        self.markers.div_ceil(self.chromosomes)
    }

    /// A marker's chromosome, counted from 1.
    pub fn chromosome(self, marker: usize) -> usize {
        1 + marker / self.markers_per_chromosome()
    }

    /// Writes `x.bed`, `x.bim` and `x.fam`. It asks `counts_of` for the allele counts of each marker in turn.
    pub fn write(self, folder: &Path, mut counts_of: impl FnMut(usize) -> Vec<u8>) -> Result<()> {
        let ids: Vec<String> = (0..self.samples).map(|i| format!("s{i}")).collect();
        let variants: Vec<Variant> = (0..self.markers).map(|j| self.variant(j)).collect();

        let mut counts = Vec::new();
        let mut staging = Staging::default();
        stage_plink(
            &mut staging,
            &folder.join("x.bed"),
            &ids,
            &variants,
            |sample, marker| {
                if sample == 0 {
                    counts = counts_of(marker);
                }
                Some(counts[sample])
            },
        )?;
        Ok(staging.commit()?)
    }

    fn variant(self, marker: usize) -> Variant {
        let position = SPACING * (1 + marker % self.markers_per_chromosome());
        let alleles = ["A".into(), "G".into()];
        Variant::new(
            format!("rs{marker}"),
            self.chromosome(marker).to_string(),
            position as u64,
            alleles,
        )
    }
}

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

    let layout = Layout {
        samples: SAMPLES,
        markers,
        chromosomes: CHROMOSOMES,
    };
    layout.write(folder, |j| {
        (0..SAMPLES).map(|i| allele_count(&codes, i, j)).collect()
    })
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
