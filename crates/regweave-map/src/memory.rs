//! Markers that are already in memory.

use std::ops::ControlFlow;

use crate::error::Failure;
use crate::genotypes::{Block, Genotypes, Variant};
use crate::region::{Region, same_chromosome};

/// A source whose markers the caller holds, in any order and any storage.
///
/// ```
/// use regweave_map::{Genotypes, InMemory, Variant};
///
/// let variant = Variant::new("rs1".into(), "chr2".into(), 500, ["A".into(), "G".into()]);
/// let source = InMemory::new(vec![variant], 3, |_marker, values| {
///     values.copy_from_slice(&[0.0, 2.0, f32::NAN]);
/// });
/// assert_eq!(source.chromosomes(), ["chr2"]);
/// ```
pub struct InMemory<F> {
    variants: Vec<Variant>,
    /// The indices of each chromosome's markers, in order of position.
    chromosomes: Vec<Vec<usize>>,
    samples: usize,
    counts_alleles: bool,
    fill: F,
}

impl<F: Fn(usize, &mut [f32]) + Sync> InMemory<F> {
    /// `fill` writes the values that the marker with a given index has in each of the `samples`.
    /// They are taken to count alleles if they all lie between 0 and 2.
    pub fn new(variants: Vec<Variant>, samples: usize, fill: F) -> Self {
        let mut chromosomes: Vec<Vec<usize>> = Vec::new();
        for (index, variant) in variants.iter().enumerate() {
            let known = chromosomes.iter_mut().rev().find(|markers| {
                same_chromosome(&variants[markers[0]].chromosome, &variant.chromosome)
            });
            match known {
                Some(markers) => markers.push(index),
                None => chromosomes.push(vec![index]),
            }
        }
        for markers in &mut chromosomes {
            markers.sort_by_key(|&index| variants[index].position);
        }

        let mut values = vec![0.0; samples];
        let counts_alleles = (0..variants.len()).all(|index| {
            fill(index, &mut values);
            values
                .iter()
                .all(|value| value.is_nan() || (0.0..=2.0).contains(value))
        });
        Self {
            variants,
            chromosomes,
            samples,
            counts_alleles,
            fill,
        }
    }
}

impl<F: Fn(usize, &mut [f32]) + Sync> Genotypes for InMemory<F> {
    fn sample_count(&self) -> usize {
        self.samples
    }

    fn chromosomes(&self) -> Vec<String> {
        let firsts = self
            .chromosomes
            .iter()
            .map(|markers| &self.variants[markers[0]]);
        firsts.map(|variant| variant.chromosome.clone()).collect()
    }

    fn counts_alleles(&self) -> bool {
        self.counts_alleles
    }

    fn read(
        &self,
        region: &Region,
        size: usize,
        visit: &mut dyn FnMut(&Block) -> ControlFlow<()>,
    ) -> Result<(), Failure> {
        let of_chromosome = self.chromosomes.iter().find(|markers| {
            same_chromosome(&self.variants[markers[0]].chromosome, &region.chromosome)
        });
        let mut wanted = of_chromosome.cloned().unwrap_or_default();
        wanted.retain(|&index| region.positions.contains(&self.variants[index].position));

        let mut block = Block::default();
        for indices in wanted.chunks(size.max(1)) {
            block.variants = indices
                .iter()
                .map(|&index| self.variants[index].clone())
                .collect();
            block.dosages.resize(indices.len() * self.samples, 0.0);
            for (&index, values) in indices
                .iter()
                .zip(block.dosages.chunks_mut(self.samples.max(1)))
            {
                (self.fill)(index, values);
            }
            if visit(&block).is_break() {
                break;
            }
        }
        Ok(())
    }
}
