//! The chromosomes along which loci are plotted.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::ops::ControlFlow;

use regweave_map::{Error, Genotypes, Region, Variant, same_chromosome};

use crate::mapping::PairedStudy;
use crate::model_file::ModelFile;

/// Markers without positions are counted off this many at a time.
const BLOCK_SIZE: usize = 256;

/// More than this are likely to be scaffolds and contigs, and are too many to tell apart.
const MOST_CHROMOSOMES: usize = 60;

/// The part of a chromosome that is drawn.
#[derive(Clone, Debug)]
pub struct Stretch {
    /// It is empty for predictors that have no positions, and are only counted off.
    pub name: String,
    /// The first position.
    pub first: u64,
    /// The last one.
    pub last: u64,
}

/// The index of a genome's chromosome, and a position on it.
pub type Place = (usize, u64);

/// The chromosomes of a study or of a model.
pub struct Genome {
    /// In the order in which the predictors first name them.
    pub chromosomes: Vec<Stretch>,
    /// If a study's markers have no positions, the number of each by its name.
    numbers: HashMap<String, u64>,
}

impl Genome {
    /// That of a model, as far as it knows its predictors' positions.
    pub fn of_model(file: &ModelFile) -> Self {
        let count = file.predictors.len();
        let places = (0..count).filter_map(|predictor| file.locus(predictor));
        Self::of(places).unwrap_or_else(|| Self::in_order(count))
    }

    /// That of a study, or of the region of it that is mapped.
    ///
    /// # Errors
    /// If the markers have no positions, and cannot be read to be counted.
    pub fn of_study(study: &PairedStudy, region: Option<&Region>) -> Result<Self, Error> {
        let is_mapped =
            |name: &str| region.is_none_or(|own| same_chromosome(name, &own.chromosome));
        let ends = study
            .extents()
            .iter()
            .map(|(name, last)| (name.as_str(), *last));
        let Some(mut genome) = Self::of(ends.filter(|&(name, _)| is_mapped(name))) else {
            return Self::counted_off(study.study().genotypes);
        };

        if let Some(region) = region {
            for Stretch { first, last, .. } in &mut genome.chromosomes {
                *last = (*last).min(*region.positions.end());
                *first = (*last).min(*region.positions.start());
            }
        }
        Ok(genome)
    }

    /// Numbers the markers from 1 through all the chromosomes.
    fn counted_off(genotypes: &dyn Genotypes) -> Result<Self, Error> {
        let mut names = Vec::new();
        for chromosome in genotypes.chromosomes() {
            genotypes.read(&Region::whole(&chromosome), BLOCK_SIZE, &mut |block| {
                names.extend(block.variants.iter().map(|variant| variant.id.clone()));
                ControlFlow::Continue(())
            })?;
        }

        let mut genome = Self::in_order(names.len());
        genome.numbers = names.into_iter().zip(1..).collect();
        Ok(genome)
    }

    /// The chromosomes of these places, each from its start to its last place. Of very many, only the longest are
    /// drawn. There is none if no place has a position.
    fn of<'a>(places: impl Iterator<Item = (&'a str, u64)>) -> Option<Self> {
        let mut chromosomes: Vec<Stretch> = Vec::new();
        for (name, position) in places.filter(|&(name, position)| !name.is_empty() && position > 0)
        {
            let mut latest_first = chromosomes.iter_mut().rev().take(MOST_CHROMOSOMES);
            match latest_first.find(|known| same_chromosome(&known.name, name)) {
                Some(known) => known.last = known.last.max(position),
                None => chromosomes.push(Stretch {
                    name: name.into(),
                    first: 0,
                    last: position,
                }),
            }
        }

        let mut longest: Vec<usize> = (0..chromosomes.len()).collect();
        longest.sort_by_key(|&index| Reverse(chromosomes[index].last));
        longest.truncate(MOST_CHROMOSOMES);
        longest.sort_unstable();

        let chromosomes: Vec<_> = longest.iter().map(|&at| chromosomes[at].clone()).collect();
        (!chromosomes.is_empty()).then_some(Self {
            chromosomes,
            numbers: HashMap::new(),
        })
    }

    /// One chromosome without a name, on which this many predictors are counted off.
    fn in_order(count: usize) -> Self {
        let chromosome = Stretch {
            name: String::new(),
            first: 1,
            last: count.max(1) as u64,
        };
        Self {
            chromosomes: vec![chromosome],
            numbers: HashMap::new(),
        }
    }

    /// Whether the predictors have positions. Otherwise they are counted off from 1.
    pub fn has_positions(&self) -> bool {
        !self.chromosomes[0].name.is_empty()
    }

    /// Where a position is drawn, unless it is unknown or lies elsewhere.
    pub fn place(&self, name: &str, position: u64) -> Option<Place> {
        let mut chromosomes = self.chromosomes.iter();
        let chromosome = chromosomes.position(|known| same_chromosome(&known.name, name))?;
        (position > 0).then_some((chromosome, position))
    }

    /// Where a study's marker is drawn.
    pub fn place_of_marker(&self, marker: &Variant) -> Option<Place> {
        match self.number_of(&marker.id) {
            Some(number) => self.place("", number),
            None => self.place(&marker.chromosome, marker.position),
        }
    }

    /// The number of a study's marker, if they are counted off.
    pub fn number_of(&self, name: &str) -> Option<u64> {
        self.numbers.get(name).copied()
    }

    /// Where a model's predictor is drawn. One without a position is not drawn among others that have them.
    pub fn place_of_predictor(&self, file: &ModelFile, predictor: usize) -> Option<Place> {
        if !self.has_positions() {
            return self.place("", predictor as u64 + 1);
        }
        let (chromosome, position) = file.locus(predictor)?;
        self.place(chromosome, position)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chromosome_reaches_to_its_last_place_however_it_is_spelled() {
        let places = [("2", 50), ("1", 10), ("chr2", 70), ("2", 60), ("3", 0)];
        let genome = Genome::of(places.into_iter()).unwrap();
        let ends: Vec<u64> = genome.chromosomes.iter().map(|own| own.last).collect();
        assert_eq!(ends, [70, 10]);
        assert_eq!(genome.place("chr1", 10), Some((1, 10)));
        assert_eq!(genome.place("1", 0), None);
    }

    #[test]
    fn places_without_positions_make_no_genome_and_short_contigs_are_not_drawn() {
        assert!(Genome::of([("1", 0), ("2", 0)].into_iter()).is_none());

        let names: Vec<String> = (0..=MOST_CHROMOSOMES).map(|i| i.to_string()).collect();
        let genome = Genome::of(names.iter().map(String::as_str).zip(1..)).unwrap();
        assert!(genome.place("0", 1).is_none() && genome.place("1", 1).is_some());
    }
}
