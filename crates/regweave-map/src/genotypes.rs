//! Where the markers come from.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use crate::error::Failure;
use crate::region::Region;

/// A marker, and the allele that its dosages count.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Variant {
    /// Its name.
    pub id: String,
    /// Its chromosome as the source spells it. It is empty if that is unknown.
    pub chromosome: String,
    /// Its position in base pairs, counted from 1. It is 0 if that is unknown.
    pub position: u64,
    /// The allele that is counted. It is empty if that is unknown.
    pub effect_allele: String,
    /// The other allele, or nothing.
    pub other_allele: String,
}

impl Variant {
    /// A marker whose `alleles` are the counted one and then the other.
    pub fn new(id: String, chromosome: String, position: u64, alleles: [String; 2]) -> Self {
        let [effect_allele, other_allele] = alleles;
        Self {
            id,
            chromosome,
            position,
            effect_allele,
            other_allele,
        }
    }
}

/// Consecutive markers of one chromosome.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Block {
    /// The markers.
    pub variants: Vec<Variant>,
    /// A value for each sample at the first marker, then at the second, and so on. A missing one
    /// is NaN, and every other is finite.
    pub dosages: Vec<f32>,
}

/// Markers that can be read again and again, a region at a time.
pub trait Genotypes: Sync {
    /// The number of samples.
    fn sample_count(&self) -> usize;

    /// The chromosomes that have markers, each once. Markers whose chromosome is unknown belong to
    /// one with an empty name.
    fn chromosomes(&self) -> Vec<String>;

    /// Whether the values count alleles, from 0 to 2. Other predictors have no allele frequency.
    fn counts_alleles(&self) -> bool {
        true
    }

    /// Calls `visit` with the markers of `region` in order of position, until it returns `Break`.
    /// Every block but the last has exactly `size` markers, and none is empty. A chromosome that
    /// the source lacks has no markers.
    ///
    /// # Errors
    /// If the markers cannot be read.
    fn read(
        &self,
        region: &Region,
        size: usize,
        visit: &mut dyn FnMut(&Block) -> ControlFlow<()>,
    ) -> Result<(), Failure>;
}
