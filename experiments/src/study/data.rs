//! The genotypes, traits and covariates of a study, read from files or simulated.

use std::path::Path;

use anyhow::{Context, Result};
use regweave::faer::Mat;
use regweave_io::GenotypeFile;
use regweave_io::mapping::{Input, Inputs, PairedStudy};
use regweave_map::{Genotypes, InMemory, MapOptions, Region, Study, Variant};

use super::known::{Known, Site, read_published, response_named};
use super::plant::plant;
use crate::config::{MeasuredStudy, PlantedStudy, SimulatedStudy, StudySource};

/// One replication of a study.
pub(crate) struct StudyData {
    tables: Tables,
    pub(super) known: Known,
}

enum Tables {
    Paired(Box<PairedStudy>),
    /// The rows are the samples of the genotypes, in their order.
    Drawn {
        genotypes: Box<dyn Genotypes>,
        traits: Mat<f64>,
        covariates: Mat<f64>,
    },
}

impl StudyData {
    pub fn new(source: &StudySource, data_dir: &Path, seed: u64) -> Result<Self> {
        match source {
            StudySource::Measured(files) => Self::measured(files, data_dir),
            StudySource::Planted(recipe) => Self::planted(recipe, data_dir, seed),
            StudySource::Simulated(sizes) => Self::simulated(sizes, seed),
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
            },
            known: Known {
                causes,
                acting: recipe.chromosomes.clone(),
                ..Known::default()
            },
        })
    }

    fn simulated(sizes: &SimulatedStudy, seed: u64) -> Result<Self> {
        let study = sizes.recipe().generate(seed)?;
        let rows = study.traits.nrows();

        let mut variants = Vec::new();
        for (&(chromosome, position), number) in study.places.iter().zip(1..) {
            let id = format!("m{number}");
            variants.push(Variant::new(
                id,
                chromosome.to_string(),
                position,
                Default::default(),
            ));
        }
        let causes = study
            .causes
            .iter()
            .map(|&(marker, response, _)| Site::at(response, &variants[marker]))
            .collect();

        let covariates = Mat::from_fn(rows, 2, |row, column| match column {
            0 => f64::from(study.is_male[row]),
            _ => study.ages[row],
        });
        let counts = study.genotypes;
        let genotypes = InMemory::new(variants, rows, move |marker, values| {
            for (value, &count) in values.iter_mut().zip(counts.col_as_slice(marker)) {
                *value = count as f32;
            }
        });

        Ok(Self {
            tables: Tables::Drawn {
                genotypes: Box::new(genotypes),
                traits: study.traits,
                covariates,
            },
            known: Known {
                causes,
                ..Known::default()
            },
        })
    }

    /// The study as a scan takes it, with its own copy of the traits.
    pub(super) fn study(&self) -> Study<'_> {
        match &self.tables {
            Tables::Paired(paired) => paired.study(),
            Tables::Drawn {
                genotypes,
                traits,
                covariates,
            } => {
                let mut study = Study::new(&**genotypes, traits.clone());
                study.covariates = covariates.clone();
                study
            }
        }
    }
}
