//! The genotypes, traits and covariates of a study, read from files or simulated.

use std::path::Path;

use anyhow::{Context, Result};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use regweave::faer::Mat;
use regweave_io::GenotypeFile;
use regweave_io::mapping::{Input, Inputs, PairedStudy};
use regweave_map::{Genotypes, InMemory, MapOptions, Region, Study, Variant};

use super::known::{Known, Site, read_published, response_named};
use super::nearby::plant_nearby;
use super::plant::plant;
use crate::config::{
    MeasuredStudy, NearbyStudy, PlantedStudy, SimulatedExpression, SimulatedStudy, StudySource,
};

/// One replication of a study.
pub(crate) struct StudyData {
    tables: Tables,
    pub(super) known: Known,
}

enum Tables {
    Paired(Box<PairedStudy>),
    /// A paired study with other samples and responses.
    Altered {
        paired: Box<PairedStudy>,
        samples: Vec<usize>,
        responses: Mat<f64>,
    },
    /// The rows are the samples of the genotypes, in their order.
    Drawn {
        genotypes: Box<dyn Genotypes>,
        traits: Mat<f64>,
        covariates: Mat<f64>,
        sites: Vec<Option<regweave_map::Site>>,
    },
}

impl StudyData {
    pub fn new(source: &StudySource, data_dir: &Path, seed: u64) -> Result<Self> {
        match source {
            StudySource::Measured(files) => Self::measured(files, data_dir),
            StudySource::Planted(recipe) => Self::planted(recipe, data_dir, seed),
            StudySource::Nearby(recipe) => Self::nearby(recipe, data_dir, seed),
            StudySource::Simulated(sizes) => Self::simulated(sizes, seed),
            StudySource::Expression(sizes) => Self::expression(sizes, seed),
        }
    }

    fn measured(files: &MeasuredStudy, data_dir: &Path) -> Result<Self> {
        let input = |file: &Path| Input::file(data_dir.join(file));
        let mut inputs = Inputs::new(
            input(&files.genotypes),
            input(&files.traits),
            files.covariates.as_deref().map(input),
        );
        inputs.responses.clone_from(&files.responses);
        let paired = PairedStudy::read(inputs, &MapOptions::default())?;

        let mut known = Known::default();
        if let Some(file) = &files.published {
            known.published = read_published(&data_dir.join(file), paired.responses())?;
        }
        for (name, chromosome) in &files.known_chromosomes {
            known.strongest.push(Site {
                response: response_named(name, paired.responses()).context("known_chromosomes")?,
                region: Region::whole(chromosome),
            });
        }

        Ok(Self {
            tables: Tables::Paired(Box::new(paired)),
            known,
        })
    }

    fn planted(recipe: &PlantedStudy, data_dir: &Path, seed: u64) -> Result<Self> {
        let path = data_dir.join(&recipe.genotypes);
        let genotypes = GenotypeFile::open(&path)?
            .with_context(|| format!("{}: is not a VCF, a BCF or a PLINK file", path.display()))?;
        let (traits, causes) =
            plant(recipe, &genotypes, seed).with_context(|| path.display().to_string())?;

        Ok(Self {
            tables: Tables::Drawn {
                genotypes: Box::new(genotypes),
                covariates: Mat::zeros(traits.nrows(), 0),
                traits,
                sites: Vec::new(),
            },
            known: Known {
                causes,
                acting: recipe.chromosomes.clone(),
                ..Known::default()
            },
        })
    }

    fn nearby(recipe: &NearbyStudy, data_dir: &Path, seed: u64) -> Result<Self> {
        let input = |file: &Path| Input::file(data_dir.join(file));
        let inputs = Inputs::new(
            input(&recipe.genotypes),
            input(&recipe.traits),
            recipe.covariates.as_deref().map(input),
        );
        let paired = PairedStudy::read(inputs, &MapOptions::default())?;

        let mut study = paired.study();
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        study.samples.shuffle(&mut rng);
        let causes = plant_nearby(&mut study, recipe.within, &mut rng)
            .with_context(|| recipe.traits.display().to_string())?;

        Ok(Self {
            tables: Tables::Altered {
                samples: study.samples,
                responses: study.responses,
                paired: Box::new(paired),
            },
            known: Known {
                causes,
                ..Known::default()
            },
        })
    }

    fn simulated(sizes: &SimulatedStudy, seed: u64) -> Result<Self> {
        let study = sizes.recipe().generate(seed)?;
        let variants = variants_at(study.places);
        let known = known_causes(&study.causes, &variants);

        let counts = study.genotypes;
        let genotypes = InMemory::new(variants, counts.nrows(), move |marker, values| {
            for (value, &count) in values.iter_mut().zip(counts.col_as_slice(marker)) {
                *value = count as f32;
            }
        });

        let tables = Tables::Drawn {
            genotypes: Box::new(genotypes),
            traits: study.traits,
            covariates: sex_and_age(&study.is_male, &study.ages),
            sites: Vec::new(),
        };
        Ok(Self { tables, known })
    }

    fn expression(sizes: &SimulatedExpression, seed: u64) -> Result<Self> {
        let mut study = sizes.recipe().generate(seed)?;
        let markers = 0..study.genome.markers();
        let variants = variants_at(markers.clone().map(|marker| study.genome.place(marker)));
        let known = known_causes(&study.causes, &variants);

        let counts: Vec<Vec<u8>> = markers.map(|marker| study.genome.counts(marker)).collect();
        let genotypes = InMemory::new(variants, study.ages.len(), move |marker, values| {
            for (value, &count) in values.iter_mut().zip(&counts[marker]) {
                *value = count.into();
            }
        });

        let sites = study.sites.iter().map(|(chromosome, position)| {
            Some(regweave_map::Site::new(&chromosome.to_string(), *position))
        });
        let tables = Tables::Drawn {
            genotypes: Box::new(genotypes),
            traits: study.expression,
            covariates: sex_and_age(&study.is_male, &study.ages),
            sites: sites.collect(),
        };
        Ok(Self { tables, known })
    }

    /// The study as a mapping takes it, with its own copy of the traits.
    pub(super) fn study(&self) -> Study<'_> {
        match &self.tables {
            Tables::Paired(paired) => paired.study(),
            Tables::Altered {
                paired,
                samples,
                responses,
            } => {
                let mut study = paired.study();
                study.samples.clone_from(samples);
                study.responses = responses.clone();
                study
            }
            Tables::Drawn {
                genotypes,
                traits,
                covariates,
                sites,
            } => {
                let mut study = Study::new(&**genotypes, traits.clone());
                study.covariates = covariates.clone();
                study.sites.clone_from(sites);
                study
            }
        }
    }
}

/// Numbered markers, at these chromosomes and positions.
fn variants_at(places: impl IntoIterator<Item = (usize, u64)>) -> Vec<Variant> {
    let mut variants = Vec::new();
    for ((chromosome, position), number) in places.into_iter().zip(1..) {
        let id = format!("m{number}");
        variants.push(Variant::new(
            id,
            chromosome.to_string(),
            position,
            Default::default(),
        ));
    }
    variants
}

/// A cause is its marker, its response and its effect.
fn known_causes(causes: &[(usize, usize, f64)], variants: &[Variant]) -> Known {
    let sites = causes
        .iter()
        .map(|&(marker, response, _)| Site::at(response, &variants[marker]));
    Known {
        causes: sites.collect(),
        ..Known::default()
    }
}

fn sex_and_age(is_male: &[bool], ages: &[f64]) -> Mat<f64> {
    Mat::from_fn(ages.len(), 2, |row, column| match column {
        0 => f64::from(is_male[row]),
        _ => ages[row],
    })
}
