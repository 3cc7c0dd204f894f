//! The `[[data]]` and `[[methods]]` of a config.

use std::path::PathBuf;

use regweave::Options;
use regweave_datagen::Recipe;
use serde::{Deserialize, Serialize};
use toml::Table;

use super::Fault;
use super::edit::Entry;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct DataEntry {
    pub label: String,
    /// Its `rows` are the training rows.
    pub simulate: Option<Recipe>,
    pub files: Option<Files>,
    pub series: Option<Series>,
    pub planted: Option<Planted>,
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
        }
    }
}

impl Planted {
    fn validate(&self) -> Result<(), Fault> {
        let [least, most] = self.shares;
        Fault::unless(
            (10..=100_000).contains(&self.rows),
            "rows",
            "must be from 10 to 100000",
        )?;
        Fault::unless(
            (1..=1000).contains(&self.responses),
            "responses",
            "must be from 1 to 1000",
        )?;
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
        )
    }
}

pub(crate) enum Source<'a> {
    Planted(&'a Planted),
    Simulated(&'a Recipe),
    Files(&'a Files),
    Series(&'a Series),
}

impl DataEntry {
    pub fn source(&self) -> Source<'_> {
        let others = self
            .files
            .as_ref()
            .map(Source::Files)
            .or(self.series.as_ref().map(Source::Series));
        let others = others.or(self.planted.as_ref().map(Source::Planted));
        self.simulate
            .as_ref()
            .map(Source::Simulated)
            .or(others)
            .expect("a validated entry has a source")
    }

    pub(super) fn validate(&self) -> Result<(), Fault> {
        let sources = [
            self.simulate.is_some(),
            self.files.is_some(),
            self.series.is_some(),
            self.planted.is_some(),
        ];
        Fault::unless(
            sources.iter().filter(|&&given| given).count() == 1,
            "label",
            "needs just one of simulate, files, series and planted",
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
                .map_err(|error| Fault(format!("simulate.{}", error.name), error.reason)),
            Source::Planted(planted) => planted.validate().map_err(|fault| fault.under("planted")),
            Source::Files(files) => {
                Fault::unless(
                    files.top_predictors != Some(0),
                    "files.top_predictors",
                    "must be at least 1",
                )?;
                Fault::unless(
                    files.top_responses != Some(0),
                    "files.top_responses",
                    "must be at least 1",
                )?;
                Fault::unless(
                    files.train_rows >= 2,
                    "files.train_rows",
                    "must be at least 2",
                )
            }
            Source::Series(series) => {
                Fault::unless(
                    series.max_return.is_none_or(|size| size > 0.0),
                    "series.max_return",
                    "must be positive",
                )?;
                Fault::unless(
                    series.train_rows >= 2,
                    "series.train_rows",
                    "must be at least 2",
                )
            }
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Gaps {
    #[default]
    Missing,
    ColumnMeans,
    /// The hidden values themselves.
    Complete,
}

/// What fills a row of a table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Estimator {
    /// `regweave::fit` with the entry's options.
    #[default]
    Fit,
    /// The same with `coefs` and `edges` from the truth.
    TrueSparsity,
    /// The same at the two penalties that give the smallest error of W.
    OraclePenalties,
    /// The training mean.
    Mean,
    /// Ridge regression, with each response's penalty chosen by leaving out one row at a time.
    Ridge,
    /// Generalised least squares on the true support, with the true Ω.
    Oracle,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct MethodEntry {
    pub label: String,
    #[serde(default)]
    pub estimator: Estimator,
    #[serde(default)]
    pub options: Options,
    /// Record the errors of every iterate.
    #[serde(default)]
    pub trace: bool,
    /// What the method sees in place of hidden cells.
    #[serde(default)]
    pub gaps: Gaps,
    /// Score conditional prediction too.
    #[serde(default)]
    pub conditional: bool,
    /// With the true sparsity: how many times as large as the truth's the budgets are.
    pub budget_factor: Option<usize>,
    /// Train on responses whose rows are shuffled, each on its own, as if they had been paired wrongly.
    #[serde(default)]
    pub scramble: bool,
    /// A method that is broken on purpose, so that claims can be seen to fail. Tables leave it out.
    #[serde(default)]
    pub control: bool,
    /// Record the edges.
    #[serde(default)]
    pub network: bool,
    #[serde(default)]
    sweep: Table,
}

impl MethodEntry {
    pub(super) fn needs_truth(&self) -> bool {
        self.trace
            || matches!(
                self.estimator,
                Estimator::TrueSparsity | Estimator::OraclePenalties | Estimator::Oracle
            )
    }

    pub(super) fn validate(&self) -> Result<(), Fault> {
        let fits = matches!(
            self.estimator,
            Estimator::Fit | Estimator::TrueSparsity | Estimator::OraclePenalties
        );
        Fault::unless(
            self.budget_factor
                .is_none_or(|factor| self.estimator == Estimator::TrueSparsity && factor <= 100),
            "budget_factor",
            "needs the true sparsity, and is at most 100",
        )?;
        Fault::unless(
            fits || self.options == Options::default(),
            "options",
            "have no effect on this estimator",
        )?;
        Fault::unless(
            self.options.threads.is_none(),
            "options.threads",
            "is set for the whole config, by threads",
        )?;
        let mut options = self.options.clone();
        if self.estimator == Estimator::TrueSparsity {
            Fault::unless(
                options.coefs.or(options.edges).is_none(),
                "options",
                "cannot set coefs or edges: the truth does",
            )?;
            options.coefs = Some(0);
        }
        options.validate().map_err(|error| match error {
            regweave::Error::Option { name, reason } => Fault(format!("options.{name}"), reason),
            other => Fault("options".into(), other.to_string()),
        })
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

impl Entry for MethodEntry {
    fn label(&self) -> &str {
        &self.label
    }

    fn sweep(&self) -> &Table {
        &self.sweep
    }
}
