//! A large simulated study in which only the odd chromosomes act, so that every test on an even one is a null.

use std::path::Path;

use anyhow::Result;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use regweave::faer::{Col, Mat};
use regweave_map::MapOptions;

use super::cohort::Cohort;
use super::output::{map_command, read_p_values};
use crate::bench::Measurement;
use crate::bench::files::write_arrays;
use crate::bench::plink::Layout;
use crate::bench::scale::watch;

/// The level at which the p-values are checked. It is the command's default for `--max-p`.
pub(super) const LEVEL: f64 = 0.001;

const CHROMOSOMES: usize = 22;
const CAUSES_PER_TRAIT: usize = 3;
const BACKGROUND_MARKERS: usize = 2000;

/// The variances of the parts of a trait, which add up to 1.
const CAUSE_VARIANCE: f64 = 0.02;
const BACKGROUND_VARIANCE: f64 = 0.4;
const NOISE_VARIANCE: f64 = 0.54;

#[derive(Clone, Copy)]
pub(super) struct Size {
    pub samples: usize,
    pub markers: usize,
    pub traits: usize,
}

/// What a standardised marker adds to a trait.
#[derive(Clone, Copy)]
struct Effect {
    response: usize,
    size: f64,
}

/// Times the command on two threads. The error is the share of the null tests whose p-value is below [`LEVEL`].
pub(super) fn measure(program: &Path, size: Size, folder: &Path) -> Result<Measurement> {
    let null_tests = size.traits * write(size, folder)?;

    let out = folder.join("map");
    let mut command = map_command(program, &folder.join("x.bed"), &folder.join("y.npy"), &out);
    let mut measurement = watch(command.args(["--threads", "2"]))?;

    let mut passed = 0;
    for (chromosome, p) in read_p_values(&out.join("associations.tsv.gz"), "chromosome", "p")? {
        passed += usize::from(is_null(chromosome.parse()?) && p < LEVEL);
    }
    measurement.error = Some(passed as f64 / null_tests as f64);
    Ok(measurement)
}

fn is_null(chromosome: usize) -> bool {
    chromosome.is_multiple_of(2)
}

/// Writes `x.bed`, `x.bim`, `x.fam` and `y.npy`. Returns the number of null markers that are common enough to be tested.
fn write(size: Size, folder: &Path) -> Result<usize> {
    let layout = Layout {
        samples: size.samples,
        markers: size.markers,
        chromosomes: CHROMOSOMES,
    };
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let effects = draw_effects(layout, size.traits, &mut rng);
    let mut traits = Mat::from_fn(size.samples, size.traits, |_, _| {
        normal(NOISE_VARIANCE, &mut rng)
    });

    let min_maf = MapOptions::default().min_maf;
    let mut cohort = Cohort::new(size.samples, layout.markers_per_chromosome(), rng);
    let mut null_markers = 0;
    layout.write(folder, |marker| {
        let counts = cohort.next_marker();
        let frequency = frequency_of(&counts);
        if frequency.min(1.0 - frequency) >= min_maf {
            null_markers += usize::from(is_null(layout.chromosome(marker)));
            add_effects(&mut traits, &counts, frequency, &effects[marker]);
        }
        counts
    })?;

    write_arrays(folder, &[("y", traits.as_ref())])?;
    Ok(null_markers)
}

/// The effects of each marker. The traits share the markers of their backgrounds, but not the effects.
fn draw_effects(layout: Layout, traits: usize, rng: &mut ChaCha8Rng) -> Vec<Vec<Effect>> {
    let active: Vec<usize> = (0..layout.markers)
        .filter(|&marker| !is_null(layout.chromosome(marker)))
        .collect();
    let background: Vec<usize> = active.sample(rng, BACKGROUND_MARKERS).copied().collect();

    let mut effects = vec![Vec::new(); layout.markers];
    for response in 0..traits {
        for &marker in &background {
            let size = normal(BACKGROUND_VARIANCE / background.len() as f64, rng);
            effects[marker].push(Effect { response, size });
        }
        for &marker in active.sample(rng, CAUSES_PER_TRAIT) {
            let size = CAUSE_VARIANCE.sqrt();
            effects[marker].push(Effect { response, size });
        }
    }
    effects
}

fn add_effects(traits: &mut Mat<f64>, counts: &[u8], frequency: f64, effects: &[Effect]) {
    if effects.is_empty() {
        return;
    }

    let mean = 2.0 * frequency;
    let deviation = (mean * (1.0 - frequency)).sqrt();
    let standardised = Col::from_fn(counts.len(), |i| (f64::from(counts[i]) - mean) / deviation);
    for effect in effects {
        let mut values = traits.col_mut(effect.response);
        values += effect.size * &standardised;
    }
}

fn frequency_of(counts: &[u8]) -> f64 {
    let total: u32 = counts.iter().copied().map(u32::from).sum();
    f64::from(total) / (2 * counts.len()) as f64
}

fn normal(variance: f64, rng: &mut ChaCha8Rng) -> f64 {
    variance.sqrt() * rng.sample::<f64, _>(StandardNormal)
}
