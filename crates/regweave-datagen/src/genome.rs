//! Dense linked markers, any stretch of which can be drawn without the others.
//!
//! The genome is cut into unlinked stretches. In each, a few founders descend from one another, and every copy of a
//! chromosome follows one or two of them.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The base pairs between neighbouring markers: five million of them span a human genome.
pub(crate) const SPACING: u64 = 600;
const MAX_CHROMOSOMES: usize = 22;
/// A small genome has a chromosome for this many markers.
const SHORT_CHROMOSOME: usize = 1000;

/// The alleles of one copy of a stretch, with a bit for each marker.
type Haplotype = u64;
const STRETCH: usize = Haplotype::BITS as usize;

const FOUNDERS: usize = 32;
/// The chances that a copy changes its founder within a stretch, and that one of its alleles is its own.
const CROSSOVER_CHANCE: f64 = 0.3;
const MUTATION_CHANCE: f64 = 0.25;
/// The stretches take the streams of random numbers from this one on.
const FIRST_STREAM: u64 = 1;

/// The genotypes of a simulated [`ExpressionStudy`](crate::ExpressionStudy). They are drawn as they are asked for, which
/// is quickest in the order of the markers.
#[derive(Clone, Debug)]
pub struct Genome {
    samples: usize,
    markers: usize,
    seed: u64,
    /// The stretch that `copies` holds.
    stretch: Option<usize>,
    copies: Vec<[Haplotype; 2]>,
}

impl Genome {
    pub(crate) fn new(samples: usize, markers: usize, seed: u64) -> Self {
        Self {
            samples,
            markers,
            seed,
            stretch: None,
            copies: Vec::new(),
        }
    }

    /// The number of markers.
    pub fn markers(&self) -> usize {
        self.markers
    }

    /// A marker's chromosome and position, both counted from 1.
    pub fn place(&self, marker: usize) -> (usize, u64) {
        let chromosomes = self.markers.div_ceil(SHORT_CHROMOSOME).min(MAX_CHROMOSOMES);
        let length = self.markers.div_ceil(chromosomes);
        (1 + marker / length, SPACING * (1 + marker % length) as u64)
    }

    /// Each sample's count of a marker's allele. It does not depend on what was asked for before.
    pub fn counts(&mut self, marker: usize) -> Vec<u8> {
        if self.stretch != Some(marker / STRETCH) {
            self.draw_stretch(marker / STRETCH);
        }

        let bit = marker % STRETCH;
        let copies = self.copies.iter();
        copies
            .map(|[first, second]| (((first >> bit) & 1) + ((second >> bit) & 1)) as u8)
            .collect()
    }

    fn draw_stretch(&mut self, stretch: usize) {
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        rng.set_stream(FIRST_STREAM + stretch as u64);
        let founders = draw_founders(&mut rng);

        self.stretch = Some(stretch);
        self.copies = (0..self.samples)
            .map(|_| std::array::from_fn(|_| draw_copy(&founders, &mut rng)))
            .collect();
    }
}

/// Each allele arises in one founder and passes to its descendants, so most alleles are rare and some are common.
fn draw_founders(rng: &mut ChaCha8Rng) -> [Haplotype; FOUNDERS] {
    let mut founders = [0; FOUNDERS];
    for bit in 0..STRETCH {
        // Early founders have many descendants. Favouring them gives the many common markers of a filtered panel.
        let latest = rng.random_range(1..FOUNDERS);
        founders[rng.random_range(1..=latest)] |= 1 << bit;
    }
    for child in 1..FOUNDERS {
        founders[child] |= founders[rng.random_range(0..child)];
    }
    founders
}

fn draw_copy(founders: &[Haplotype; FOUNDERS], rng: &mut ChaCha8Rng) -> Haplotype {
    let mut copy = founders[rng.random_range(0..FOUNDERS)];
    if rng.random_bool(CROSSOVER_CHANCE) {
        let later = Haplotype::MAX << rng.random_range(0..STRETCH);
        copy = (copy & !later) | (founders[rng.random_range(0..FOUNDERS)] & later);
    }
    if rng.random_bool(MUTATION_CHANCE) {
        copy ^= 1 << rng.random_range(0..STRETCH);
    }
    copy
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_order_of_asking_changes_no_genotype() {
        let mut genome = Genome::new(50, 200, 3);
        let forwards: Vec<_> = (0..200).map(|marker| genome.counts(marker)).collect();
        for marker in [199, 0, 64, 63, 130] {
            assert_eq!(genome.counts(marker), forwards[marker]);
        }
        assert_ne!(forwards[..STRETCH], forwards[STRETCH..2 * STRETCH]);
    }

    #[test]
    fn five_million_markers_span_a_human_genome() {
        let genome = Genome::new(1, 5_000_000, 0);
        let (chromosomes, length) = genome.place(4_999_999);
        assert_eq!(chromosomes, 22);
        assert_eq!((22 * length + 50_000_000) / 100_000_000, 30);
    }
}
