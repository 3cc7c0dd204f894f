//! The horizontal axis of a chart along the genome.

use regweave_map::same_chromosome;
use regweave_plot::Axis;

/// More than this are likely to be scaffolds and contigs, and are too many to tell apart.
pub const MOST_CHROMOSOMES: usize = 60;

/// Chromosomes laid end to end, in the order in which the predictors first name them.
pub struct Genome {
    chromosomes: Vec<Chromosome>,
}

struct Chromosome {
    name: String,
    start: f64,
    /// The last position that a predictor has on it.
    length: f64,
}

impl Genome {
    /// There is none if the loci have no positions, or too many chromosomes to draw.
    pub fn of<'a>(loci: impl Iterator<Item = (&'a str, u64)>) -> Option<Self> {
        let mut chromosomes: Vec<Chromosome> = Vec::new();
        for (name, position) in loci {
            let position = position as f64;
            match chromosomes
                .iter_mut()
                .rfind(|known| same_chromosome(&known.name, name))
            {
                Some(known) => known.length = known.length.max(position),
                None => chromosomes.push(Chromosome {
                    name: name.into(),
                    start: 0.0,
                    length: position,
                }),
            }
            if chromosomes.len() > MOST_CHROMOSOMES {
                return None;
            }
        }

        let mut total_length = 0.0;
        for chromosome in &mut chromosomes {
            chromosome.start = total_length;
            total_length += chromosome.length;
        }
        (total_length > 0.0).then_some(Self { chromosomes })
    }

    pub fn coordinate(&self, name: &str, position: u64) -> Option<f64> {
        let chromosome = self
            .chromosomes
            .iter()
            .find(|known| same_chromosome(&known.name, name))?;
        Some(chromosome.start + position as f64)
    }

    pub fn axis(&self) -> Axis {
        let sections = self.chromosomes.iter().map(|chromosome| {
            let end = chromosome.start + chromosome.length;
            (chromosome.name.clone(), chromosome.start, end)
        });
        Axis::in_sections("Chromosome", sections.collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chromosome_starts_where_the_one_before_it_ends() {
        let loci = [("2", 50), ("1", 10), ("2", 70), ("2", 60)];
        let genome = Genome::of(loci.into_iter()).unwrap();
        assert_eq!(genome.coordinate("2", 50), Some(50.0));
        assert_eq!(genome.coordinate("1", 10), Some(80.0));
    }

    #[test]
    fn loci_without_positions_or_on_many_contigs_make_no_genome() {
        assert!(Genome::of([("1", 0), ("2", 0)].into_iter()).is_none());

        let names: Vec<String> = (0..=MOST_CHROMOSOMES).map(|i| i.to_string()).collect();
        let loci = names.iter().map(|name| (name.as_str(), 1));
        assert!(Genome::of(loci.clone().skip(1)).is_some());
        assert!(Genome::of(loci).is_none());
    }
}
