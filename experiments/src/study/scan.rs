//! Running one cell's scan, and scoring it off the clock.

use std::ops::ControlFlow;
use std::time::Instant;

use anyhow::Result;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use regweave_map::{Block, Failure, Genotypes, Locus, MapOptions, Observer, Region, Study, map};

use super::data::StudyData;
use super::windows;
use crate::cell::Cell;
use crate::config::Estimator;
use crate::measure::scramble;
use crate::metric::Metric;
use crate::record::Record;

/// Fills in `record`. The scan is cancelled once `is_late`.
pub(crate) fn measure_scan(
    cell: &Cell,
    data: &StudyData,
    is_late: &(dyn Fn() -> bool + Sync),
    record: &mut Record,
) -> Result<()> {
    let method = &cell.method.entry;
    let mut options = method.map_options.clone();
    options.seed ^= cell.seed;

    let mut study = data.study();
    let mut rng = ChaCha8Rng::seed_from_u64(!cell.seed);
    if method.scramble {
        scramble(&mut study.responses, &mut rng);
    }
    if method.shuffle_genotypes {
        study.samples.shuffle(&mut rng);
    }

    let mut deadline = Deadline(is_late);
    let start = Instant::now();
    let seconds;
    let metrics = if method.estimator == Estimator::MapEachChromosome {
        let loci = map_each_chromosome(&study, &options, &mut deadline)?;
        seconds = start.elapsed().as_secs_f64();
        data.known.score(&loci)
    } else {
        let mapping = map(&study, &options, &mut deadline)?;
        seconds = start.elapsed().as_secs_f64();
        match options.window {
            Some(_) => windows::score(&mapping, options.fdr, &data.known.causes),
            None => data.known.score(&mapping.loci),
        }
    };

    record.metrics.insert(Metric::FitSeconds, seconds);
    record.metrics.extend(metrics);
    Ok(())
}

struct Deadline<'a>(&'a (dyn Fn() -> bool + Sync));

impl Observer for Deadline<'_> {
    fn progress(&mut self, _share: f64) -> ControlFlow<()> {
        if (self.0)() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

fn map_each_chromosome(
    study: &Study<'_>,
    options: &MapOptions,
    observer: &mut dyn Observer,
) -> Result<Vec<Locus>> {
    let mut loci = Vec::new();
    for name in study.genotypes.chromosomes() {
        let genotypes = OneChromosome {
            genome: study.genotypes,
            name,
        };
        let mut part = Study::new(&genotypes, study.responses.clone());
        part.samples.clone_from(&study.samples);
        part.covariates = study.covariates.clone();
        loci.extend(map(&part, options, observer)?.loci);
    }
    Ok(loci)
}

/// Genotypes that list only one of their chromosomes, so that a scan asks for no other.
struct OneChromosome<'a> {
    genome: &'a dyn Genotypes,
    name: String,
}

impl Genotypes for OneChromosome<'_> {
    fn sample_count(&self) -> usize {
        self.genome.sample_count()
    }

    fn chromosomes(&self) -> Vec<String> {
        vec![self.name.clone()]
    }

    fn counts_alleles(&self) -> bool {
        self.genome.counts_alleles()
    }

    fn read(
        &self,
        region: &Region,
        size: usize,
        visit: &mut dyn FnMut(&Block) -> ControlFlow<()>,
    ) -> Result<(), Failure> {
        self.genome.read(region, size, visit)
    }
}
