//! The `[[data]]` of a config.

use std::path::PathBuf;

use regweave_datagen::Recipe;
use serde::{Deserialize, Serialize};
use toml::Table;

use super::fault::Fault;
use super::study::StudySource;
use super::sweep::Entry;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct DataEntry {
    pub label: String,
    /// Its `rows` are the training rows.
    pub simulate: Option<Recipe>,
    pub files: Option<Files>,
    pub series: Option<Series>,
    pub planted: Option<Planted>,
    pub study: Option<StudySource>,
    #[serde(default)]
    sweep: Table,
    /// By default as many as train if simulated, and otherwise all the rest.
    pub test_rows: Option<usize>,
    /// The chance that each cell of the training Y is hidden.
    pub missing: Option<f64>,
}

/// Two tables, split at random.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Files {
    pub x: PathBuf,
    pub y: PathBuf,
    pub train_rows: usize,
    #[serde(default)]
    pub transpose: bool,
    /// Keep this many columns, those of largest median absolute deviation.
    pub top_predictors: Option<usize>,
    pub top_responses: Option<usize>,
    /// Divide each response by its standard deviation on the training rows, so that all count alike.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub scale_responses: bool,
    /// Where to get the files, for whoever lacks them.
    #[serde(default)]
    pub source: String,
}

impl Files {
    fn validate(&self) -> Result<(), Fault> {
        Fault::unless(
            self.top_predictors != Some(0),
            "top_predictors",
            "must be at least 1",
        )?;
        Fault::unless(
            self.top_responses != Some(0),
            "top_responses",
            "must be at least 1",
        )?;
        Fault::unless(self.train_rows >= 2, "train_rows", "must be at least 2")
    }
}

/// Prices, whose log-returns are regressed on those of the day before, in evenly spaced windows.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Series {
    /// Relative to the config, since it ships with it.
    pub prices: PathBuf,
    pub train_rows: usize,
    /// Log-returns beyond this size become zero.
    pub max_return: Option<f64>,
}

impl Series {
    fn validate(&self) -> Result<(), Fault> {
        Fault::unless(
            self.max_return.is_none_or(|size| size > 0.0),
            "max_return",
            "must be positive",
        )?;
        Fault::unless(self.train_rows >= 2, "train_rows", "must be at least 2")
    }
}

/// Traits with known causes in real genotypes. Variances are shares of a trait's, which is about 1.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Planted {
    /// A table of genotypes, relative to the folder of data. Without it they are simulated.
    pub genotypes: Option<PathBuf>,
    pub rows: usize,
    pub responses: usize,
    /// The number of causes of each trait.
    pub causes: usize,
    /// The least and the most variance that a cause explains.
    pub shares: [f64; 2],
    /// The variance of the background, to which every marker adds a little.
    pub background: f64,
    pub noise: f64,
    /// The noise's network is a ring, whose edges have this size and alternate in sign.
    pub partial_correlation: f64,
    // The keys below are written only if they are set, so that older records keep their settings' hash.
    /// Independent markers, which take the place of the genotypes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub markers: Option<Markers>,
    /// The causes come in pairs of neighbours that have this correlation, and opposite effects.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub linkage: Option<f64>,
    /// Whether the noise is log-normal. Its network is then that of its logarithms.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub skewed: bool,
    /// Hidden factors, which add to every trait.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub factors: Option<Factors>,
}

/// Independent normal factors, with normal loadings.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Factors {
    pub count: usize,
    /// The variance that they add together to the average trait.
    pub variance: f64,
}

impl Factors {
    fn validate(&self) -> Result<(), Fault> {
        Fault::unless_within(self.count, 1..=100, "count")?;
        Fault::unless(
            self.variance > 0.0 && self.variance <= 1.0,
            "variance",
            "must be above 0 and at most 1",
        )
    }
}

/// Simulated markers that are independent of each other.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Markers {
    pub count: usize,
    /// The least and the most frequency of a marker's rarer allele.
    pub frequencies: [f64; 2],
}

impl Markers {
    fn validate(&self) -> Result<(), Fault> {
        let [least, most] = self.frequencies;
        Fault::unless_within(self.count, 1..=10_000, "count")?;
        Fault::unless(
            0.0 < least && least <= most && most <= 0.5,
            "frequencies",
            "must rise from above 0 to at most 0.5",
        )
    }
}

impl Default for Planted {
    fn default() -> Self {
        Self {
            genotypes: None,
            rows: 1000,
            responses: 12,
            causes: 3,
            shares: [0.01, 0.06],
            background: 0.3,
            noise: 0.6,
            partial_correlation: 0.45,
            markers: None,
            linkage: None,
            skewed: false,
            factors: None,
        }
    }
}

impl Planted {
    fn validate(&self) -> Result<(), Fault> {
        let [least, most] = self.shares;
        Fault::unless_within(self.rows, 10..=100_000, "rows")?;
        Fault::unless_within(self.responses, 1..=1000, "responses")?;
        Fault::unless(
            0.0 < least && least <= most && most <= 1.0,
            "shares",
            "must rise from above 0 to at most 1",
        )?;
        Fault::unless(
            (0.0..=1.0).contains(&self.background),
            "background",
            "must be from 0 to 1",
        )?;
        Fault::unless(
            self.noise > 0.0 && self.noise <= 1.0,
            "noise",
            "must be above 0 and at most 1",
        )?;
        Fault::unless(
            self.partial_correlation.abs() < 0.5,
            "partial_correlation",
            "must be below 0.5 in size",
        )?;

        if let Some(linkage) = self.linkage {
            Fault::unless(
                (0.0..1.0).contains(&linkage),
                "linkage",
                "must be from 0 to below 1",
            )?;
            Fault::unless(
                self.causes.is_multiple_of(2),
                "causes",
                "must be even, since linkage puts them in pairs",
            )?;
        }
        if let Some(factors) = &self.factors {
            factors.validate().map_err(|fault| fault.under("factors"))?;
        }
        if let Some(markers) = &self.markers {
            Fault::unless(
                self.genotypes.is_none(),
                "markers",
                "cannot be given with genotypes",
            )?;
            markers.validate().map_err(|fault| fault.under("markers"))?;
        }
        Ok(())
    }
}

pub(crate) enum Source<'a> {
    Planted(&'a Planted),
    Simulated(&'a Recipe),
    Files(&'a Files),
    Series(&'a Series),
    Study(&'a StudySource),
}

impl DataEntry {
    pub fn source(&self) -> Source<'_> {
        self.sources()
            .next()
            .expect("a validated entry has a source")
    }

    /// The sources that the entry gives. A valid entry gives just one.
    fn sources(&self) -> impl Iterator<Item = Source<'_>> {
        let possible = [
            self.simulate.as_ref().map(Source::Simulated),
            self.files.as_ref().map(Source::Files),
            self.series.as_ref().map(Source::Series),
            self.planted.as_ref().map(Source::Planted),
            self.study.as_ref().map(Source::Study),
        ];
        possible.into_iter().flatten()
    }

    /// Whether the true W and Ω are known.
    pub(super) fn has_truth(&self) -> bool {
        self.simulate.is_some() || self.planted.is_some()
    }

    pub(super) fn validate(&self) -> Result<(), Fault> {
        Fault::unless(
            self.sources().count() == 1,
            "label",
            "needs just one of simulate, files, series, planted and study",
        )?;
        Fault::unless(
            self.test_rows
                .is_none_or(|rows| (1..=regweave::MAX_ROWS).contains(&rows)),
            "test_rows",
            "is out of range",
        )?;
        Fault::unless(
            self.missing.is_none_or(|share| (0.0..1.0).contains(&share)),
            "missing",
            "must be from 0 to below 1",
        )?;

        match self.source() {
            Source::Simulated(recipe) => recipe
                .validate()
                .map_err(|error| Fault::new(error.name, error.reason).under("simulate")),
            Source::Planted(planted) => planted.validate().map_err(|fault| fault.under("planted")),
            Source::Files(files) => files.validate().map_err(|fault| fault.under("files")),
            Source::Series(series) => series.validate().map_err(|fault| fault.under("series")),
            Source::Study(study) => {
                Fault::unless(
                    self.test_rows.is_none(),
                    "test_rows",
                    "has no effect on a study",
                )?;
                Fault::unless(
                    self.missing.is_none(),
                    "missing",
                    "has no effect on a study",
                )?;
                study.validate().map_err(|fault| fault.under("study"))
            }
        }
    }
}

impl Entry for DataEntry {
    fn label(&self) -> &str {
        &self.label
    }

    fn sweep(&self) -> &Table {
        &self.sweep
    }
}
