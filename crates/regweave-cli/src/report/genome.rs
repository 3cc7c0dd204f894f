//! The chromosomes along which a report plots.

use std::cmp::Reverse;

use regweave_map::same_chromosome;
use regweave_plot::atlas::{Chromosome, Place};

/// More than this are likely to be scaffolds and contigs, and are too many to tell apart.
const MOST_CHROMOSOMES: usize = 60;

/// Chromosomes in the order in which the predictors first name them.
pub struct Genome {
    pub chromosomes: Vec<Chromosome>,
}

impl Genome {
    /// The chromosomes of these places, each from its start to its last place. Of very many, only the longest are
    /// drawn. There is none if no place has a position.
    pub fn of<'a>(places: impl Iterator<Item = (&'a str, u64)>) -> Option<Self> {
        let mut chromosomes: Vec<Chromosome> = Vec::new();
        for (name, position) in places.filter(|&(name, position)| !name.is_empty() && position > 0)
        {
            let mut latest_first = chromosomes.iter_mut().rev().take(MOST_CHROMOSOMES);
            match latest_first.find(|known| same_chromosome(&known.name, name)) {
                Some(known) => known.last = known.last.max(position),
                None => chromosomes.push(Chromosome {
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
        (!chromosomes.is_empty()).then_some(Self { chromosomes })
    }

    /// One chromosome without a name, on which this many predictors are counted off.
    pub fn in_order(count: usize) -> Self {
        let chromosome = Chromosome {
            name: String::new(),
            first: 1,
            last: count.max(1) as u64,
        };
        Self {
            chromosomes: vec![chromosome],
        }
    }

    pub fn has_positions(&self) -> bool {
        !self.chromosomes[0].name.is_empty()
    }

    /// Where a position is drawn, unless it is unknown or lies elsewhere.
    pub fn place(&self, name: &str, position: u64) -> Option<Place> {
        let mut chromosomes = self.chromosomes.iter();
        let chromosome = chromosomes.position(|known| same_chromosome(&known.name, name))?;
        (position > 0).then_some(Place {
            chromosome,
            position,
        })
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
        assert_eq!(genome.place("chr1", 10).unwrap().chromosome, 1);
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
