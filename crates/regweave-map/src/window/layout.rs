//! The responses in the order of the genome, divided into stretches.

use std::ops::{Range, RangeInclusive};

use crate::error::{Error, Result};
use crate::markers::Markers;
use crate::options::MapOptions;
use crate::region::same_chromosome;
use crate::responses::{Basis, Prepared, Response};
use crate::shard::Shard;
use crate::study::Study;
use crate::width::Width;

/// A stretch cannot be cleaned with its own responses, so it must be a small part of all of them.
/// But each costs a decomposition. So a study has about this many stretches or more, if it has at
/// most [`USUAL_STRETCH`] responses in each, and at most about [`MOST_STRETCHES`] otherwise.
const FEWEST_STRETCHES: usize = 4;
const MOST_STRETCHES: usize = 32;
const USUAL_STRETCH: usize = 160;

/// A response whose site is known.
pub(crate) struct Placed<'a> {
    pub response: &'a Response,
    /// Its index among the layout's chromosomes.
    pub chromosome: usize,
    pub position: u64,
}

/// Consecutive responses of one chromosome. They are the unit of work, and depend on the study
/// alone, so the number of shards changes no result.
pub(crate) struct Stretch {
    /// Its index among all the stretches.
    pub index: usize,
    /// The indices of its responses among the placed ones.
    pub responses: Range<usize>,
}

/// A study that is ready to be mapped by windows.
pub(crate) struct Layout<'a> {
    pub study: &'a Study<'a>,
    pub options: &'a MapOptions,
    pub prepared: &'a Prepared,
    /// The constant and the covariates.
    pub basis: Basis<'a>,
    /// How far a window reaches on each side.
    pub width: u64,
    /// Those of the genotypes in their order, and then any that only responses lie on.
    pub chromosomes: Vec<String>,
    /// By chromosome and then by position.
    pub placed: Vec<Placed<'a>>,
    stretches: Vec<Stretch>,
}

impl<'a> Layout<'a> {
    pub fn new(
        study: &'a Study<'a>,
        options: &'a MapOptions,
        prepared: &'a Prepared,
        width: Width,
    ) -> Result<Self> {
        if study.sites.len() != study.responses.ncols() {
            return Err(Error::Study(format!(
                "a window needs a site for each of the {} responses, and there are {}",
                study.responses.ncols(),
                study.sites.len()
            )));
        }

        let mut chromosomes = study.genotypes.chromosomes();
        let mut placed = Vec::new();
        for response in &prepared.responses {
            let Some(site) = &study.sites[response.column] else {
                continue;
            };
            placed.push(Placed {
                response,
                chromosome: index_of(&site.chromosome, &mut chromosomes),
                position: site.position,
            });
        }
        placed.sort_by_key(|placed| (placed.chromosome, placed.position));

        Ok(Self {
            study,
            options,
            prepared,
            basis: Basis::of(&prepared.covariates, &[]),
            width: width.bases(),
            chromosomes,
            stretches: stretches(&placed),
            placed,
        })
    }

    pub fn markers(&self) -> Markers<'a> {
        Markers {
            study: self.study,
            min_maf: self.options.min_maf,
        }
    }

    pub fn rows(&self) -> usize {
        self.study.samples.len()
    }

    /// The degrees of freedom of a response without gaps, once the covariates are removed.
    pub fn degrees(&self) -> f64 {
        (self.rows() - self.basis.vectors.len()) as f64
    }

    pub fn stretches_of(&self, shard: Shard) -> &[Stretch] {
        let sizes = self.stretches.iter().map(|stretch| stretch.responses.len());
        &self.stretches[shard.part_of(&sizes.collect::<Vec<_>>())]
    }

    /// The placed responses of consecutive stretches.
    pub fn responses_of(&self, stretches: &[Stretch]) -> Range<usize> {
        let start = stretches.first().map_or(0, |first| first.responses.start);
        start..stretches.last().map_or(0, |last| last.responses.end)
    }

    /// The positions that a placed response is tested against. Position 0 means an unknown one, so
    /// it is in no window. The range is empty if the window lies outside the region to be tested.
    pub fn window(&self, response: usize) -> RangeInclusive<u64> {
        let placed = &self.placed[response];
        let start = placed.position.saturating_sub(self.width).max(1);
        let end = placed.position.saturating_add(self.width);

        match &self.options.region {
            None => start..=end,
            Some(region)
                if same_chromosome(&region.chromosome, &self.chromosomes[placed.chromosome]) =>
            {
                start.max(*region.positions.start())..=end.min(*region.positions.end())
            }
            Some(_) => start..=0,
        }
    }

    /// The placed responses within two windows of a stretch. They may share a cause with one of its
    /// own.
    pub fn near(&self, stretch: &Stretch) -> Range<usize> {
        let first = &self.placed[stretch.responses.start];
        let last = &self.placed[stretch.responses.end - 1];
        let from = (
            first.chromosome,
            first.position.saturating_sub(2 * self.width),
        );
        let to = (
            last.chromosome,
            last.position.saturating_add(2 * self.width),
        );

        let site = |placed: &Placed<'_>| (placed.chromosome, placed.position);
        let start = self.placed.partition_point(|placed| site(placed) < from);
        start..self.placed.partition_point(|placed| site(placed) <= to)
    }
}

fn index_of(name: &str, chromosomes: &mut Vec<String>) -> usize {
    let known = chromosomes
        .iter()
        .position(|known| same_chromosome(known, name));
    known.unwrap_or_else(|| {
        chromosomes.push(name.into());
        chromosomes.len() - 1
    })
}

/// Divides each chromosome's responses evenly.
fn stretches(placed: &[Placed<'_>]) -> Vec<Stretch> {
    let total = placed.len();
    let largest = USUAL_STRETCH.clamp(
        total.div_ceil(MOST_STRETCHES),
        total.div_ceil(FEWEST_STRETCHES),
    );

    let mut stretches = Vec::new();
    let mut first = 0;
    for of_chromosome in placed.chunk_by(|a, b| a.chromosome == b.chromosome) {
        let count = of_chromosome.len();
        let parts = count.div_ceil(largest);
        for part in 0..parts {
            stretches.push(Stretch {
                index: stretches.len(),
                responses: first + part * count / parts..first + (part + 1) * count / parts,
            });
        }
        first += count;
    }
    stretches
}
