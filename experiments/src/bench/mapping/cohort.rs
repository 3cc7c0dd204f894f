//! The genotypes of related samples from several populations. They are drawn one marker at a time, so that a study of
//! any size takes little memory.
//!
//! Each sample gets a copy of a chromosome from each of two parents. The parents' copies are mosaics of those of a few
//! founders, and each population favours founders of its own.

use std::ops::Range;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

const FOUNDERS: usize = 64;
const POPULATIONS: usize = 4;
const FOUNDERS_PER_POPULATION: usize = FOUNDERS / POPULATIONS;
/// The share of a parent's pieces that are drawn from its population's founders alone. It gives an F_ST near 0.01.
const LOYALTY: f64 = 0.5;

/// Half the samples are in families of this many siblings. The others have no relative.
const SIBLINGS: usize = 4;
const COPIES_PER_PERSON: usize = 2;
const COPIES_PER_FAMILY: usize = 2 * COPIES_PER_PERSON;

/// The chance that a marker starts a block, which is unlinked to the last among the founders.
const NEW_BLOCK: f64 = 0.05;
/// The range of a block's allele frequency.
const FREQUENCIES: Range<f64> = 0.05..0.5;
/// The chance that a founder's allele is drawn anew from one marker of a block to the next.
const NEW_ALLELE: f64 = 0.1;
/// The mean length, in markers, of a piece of a parent's mosaic.
const PIECE_LENGTH: usize = 50;

pub(super) struct Cohort {
    rng: ChaCha8Rng,
    markers_per_chromosome: usize,
    /// The number of markers that have been drawn.
    drawn: usize,
    frequency: f64,
    /// Whether each founder has the counted allele of the current marker.
    alleles: [bool; FOUNDERS],
    /// For each copy of the parents, the founder that it follows at the current marker.
    founders: Vec<usize>,
    /// For each copy of the samples, the parent's copy that it follows. A parent's two copies differ in the last bit.
    sources: Vec<usize>,
}

impl Cohort {
    pub fn new(samples: usize, markers_per_chromosome: usize, rng: ChaCha8Rng) -> Self {
        let mut sources = Vec::new();
        let mut families = 0;
        for sample in 0..samples {
            if sample % SIBLINGS == 0 || sample >= samples / 2 {
                families += 1;
            }
            let mother = COPIES_PER_FAMILY * (families - 1);
            sources.extend([mother, mother + COPIES_PER_PERSON]);
        }

        Self {
            rng,
            markers_per_chromosome,
            drawn: 0,
            frequency: 0.0,
            alleles: [false; FOUNDERS],
            founders: vec![0; COPIES_PER_FAMILY * families],
            sources,
        }
    }

    /// Each sample's count of the allele of the next marker.
    pub fn next_marker(&mut self) -> Vec<u8> {
        let starts_chromosome = self.drawn.is_multiple_of(self.markers_per_chromosome);
        self.drawn += 1;
        self.draw_alleles(starts_chromosome);
        if starts_chromosome {
            self.assort();
        } else {
            self.recombine();
        }

        let allele = |&source: &usize| u8::from(self.alleles[self.founders[source]]);
        self.sources
            .chunks_exact(COPIES_PER_PERSON)
            .map(|copies| copies.iter().map(allele).sum())
            .collect()
    }

    fn draw_alleles(&mut self, starts_chromosome: bool) {
        let starts_block = starts_chromosome || self.rng.random_bool(NEW_BLOCK);
        if starts_block {
            self.frequency = self.rng.random_range(FREQUENCIES);
        }

        for allele in &mut self.alleles {
            if starts_block || self.rng.random_bool(NEW_ALLELE) {
                *allele = self.rng.random_bool(self.frequency);
            }
        }
    }

    /// Makes every copy independent of the last marker.
    fn assort(&mut self) {
        for copy in 0..self.founders.len() {
            self.draw_founder(copy);
        }
        for source in &mut self.sources {
            *source ^= usize::from(self.rng.random::<bool>());
        }
    }

    /// Moves a few of the parents' copies to other founders, and lets each copy of a sample cross over about once on a
    /// chromosome.
    fn recombine(&mut self) {
        for _ in 0..self.events(self.founders.len(), PIECE_LENGTH) {
            let copy = self.rng.random_range(0..self.founders.len());
            self.draw_founder(copy);
        }
        for _ in 0..self.events(self.sources.len(), self.markers_per_chromosome) {
            let copy = self.rng.random_range(0..self.sources.len());
            self.sources[copy] ^= 1;
        }
    }

    /// How many events happen at a marker, if each of `copies` has one in every `interval` markers on average.
    fn events(&mut self, copies: usize, interval: usize) -> usize {
        (copies + self.rng.random_range(0..interval)) / interval
    }

    fn draw_founder(&mut self, copy: usize) {
        let population = copy / COPIES_PER_FAMILY % POPULATIONS;
        let first = FOUNDERS_PER_POPULATION * population;
        let candidates = if self.rng.random_bool(LOYALTY) {
            first..first + FOUNDERS_PER_POPULATION
        } else {
            0..FOUNDERS
        };
        self.founders[copy] = self.rng.random_range(candidates);
    }
}
