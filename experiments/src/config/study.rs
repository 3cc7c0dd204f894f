//! The `study` of a `[[data]]` entry: genotypes and traits, for the estimators that map loci.

use std::collections::BTreeMap;
use std::path::PathBuf;

use regweave_datagen::{ExpressionRecipe, StudyRecipe};
use regweave_map::Width;
use serde::{Deserialize, Serialize};

use super::fault::Fault;

const MAX_PLANTED_TRAITS: usize = 1000;

/// Where a genetic study comes from. Its paths are relative to the folder of data.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum StudySource {
    Measured(MeasuredStudy),
    Planted(PlantedStudy),
    Nearby(NearbyStudy),
    Simulated(SimulatedStudy),
    Expression(SimulatedExpression),
}

impl StudySource {
    pub fn files(&self) -> Vec<&PathBuf> {
        match self {
            Self::Measured(study) => [&study.genotypes, &study.traits]
                .into_iter()
                .chain(&study.covariates)
                .chain(&study.published)
                .collect(),
            Self::Planted(study) => vec![&study.genotypes],
            Self::Nearby(study) => [&study.genotypes, &study.traits]
                .into_iter()
                .chain(&study.covariates)
                .collect(),
            Self::Simulated(_) | Self::Expression(_) => Vec::new(),
        }
    }

    pub(super) fn validate(&self) -> Result<(), Fault> {
        match self {
            Self::Measured(_) | Self::Nearby(_) => Ok(()),
            Self::Planted(study) => study.validate().map_err(|fault| fault.under("planted")),
            Self::Simulated(study) => study
                .recipe()
                .validate()
                .map_err(|error| Fault::new(error.name, error.reason).under("simulated")),
            Self::Expression(study) => study
                .recipe()
                .validate()
                .map_err(|error| Fault::new(error.name, error.reason).under("expression")),
        }
    }
}

/// Real traits, read as `regweave map` reads them.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct MeasuredStudy {
    pub genotypes: PathBuf,
    pub traits: PathBuf,
    pub covariates: Option<PathBuf>,
    /// The traits to map; all if empty.
    #[serde(default)]
    pub responses: Vec<String>,
    /// A tab-separated table of loci, with the columns `trait`, `chrom`, `left` and `right`.
    pub published: Option<PathBuf>,
    /// For some traits, the chromosome on which the strongest locus is known to lie.
    #[serde(default)]
    pub known_chromosomes: BTreeMap<String, String>,
}

/// Traits with known causes in real genotypes. Each has a variance of about 1, of which normal noise makes up
/// what the causes and the background leave.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PlantedStudy {
    pub genotypes: PathBuf,
    pub responses: usize,
    /// The number of causes of each trait.
    pub causes: usize,
    /// The variance that a trait's causes explain together.
    pub share: f64,
    #[serde(default)]
    pub sizes: Sizes,
    /// The variance of the background, to which every marker adds a little.
    #[serde(default)]
    pub background: f64,
    /// The chromosomes that hold the causes and the background; all if empty.
    #[serde(default)]
    pub chromosomes: Vec<String>,
}

/// The effects of a trait's causes, on standardised markers.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Sizes {
    /// They have one size, and random signs.
    #[default]
    Equal,
    Normal,
}

impl PlantedStudy {
    fn validate(&self) -> Result<(), Fault> {
        Fault::unless_within(self.responses, 1..=MAX_PLANTED_TRAITS, "responses")?;
        Fault::unless(self.causes > 0, "causes", "must be at least 1")?;
        Fault::unless(
            self.share > 0.0 && self.share < 1.0,
            "share",
            "must be above 0 and below 1",
        )?;
        Fault::unless(
            self.background >= 0.0 && self.share + self.background < 1.0,
            "background",
            "must be at least 0, and below 1 when added to share",
        )
    }
}

/// Real expression against shuffled genotypes, with causes planted near half of the genes.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct NearbyStudy {
    pub genotypes: PathBuf,
    /// A phenotype BED.
    pub traits: PathBuf,
    pub covariates: Option<PathBuf>,
    /// The greatest distance of a cause from its gene.
    pub within: Width,
}

/// The study that `regweave simulate --study --genes` writes, at these sizes.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SimulatedExpression {
    rows: usize,
    predictors: usize,
    genes: usize,
}

impl SimulatedExpression {
    pub fn recipe(&self) -> ExpressionRecipe {
        ExpressionRecipe::new(self.rows, self.predictors, self.genes)
    }
}

/// The study that `regweave simulate --study` writes, at these sizes.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SimulatedStudy {
    rows: usize,
    predictors: usize,
    responses: usize,
}

impl SimulatedStudy {
    pub fn recipe(&self) -> StudyRecipe {
        StudyRecipe::new(self.rows, self.predictors, self.responses)
    }
}
