//! The `[[methods]]` of a config.

use regweave::Options;
use regweave_map::MapOptions;
use serde::{Deserialize, Serialize};
use toml::Table;

use super::data::DataEntry;
use super::fault::Fault;
use super::sweep::Entry;

/// What a method sees in place of the hidden values of Y.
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
    /// `regweave_map::map` with the entry's `map_options`.
    Map,
    /// The same on each chromosome alone, so that the others give it no background.
    MapEachChromosome,
}

impl Estimator {
    /// Whether it is computed without `regweave::fit`, and so takes no options.
    pub fn is_reference(self) -> bool {
        matches!(self, Self::Mean | Self::Ridge | Self::Oracle)
    }

    /// Whether it finds the loci of a study, and fits no model.
    pub fn maps(self) -> bool {
        matches!(self, Self::Map | Self::MapEachChromosome)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct MethodEntry {
    pub label: String,
    #[serde(default)]
    pub estimator: Estimator,
    #[serde(default)]
    pub options: Options,
    #[serde(default)]
    pub map_options: MapOptions,
    /// The labels of the data entries that it runs on; all if empty.
    #[serde(default)]
    pub data: Vec<String>,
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
    /// Map with the genotypes' rows shuffled against the responses and the covariates together.
    #[serde(default)]
    pub shuffle_genotypes: bool,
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
    pub fn runs_on(&self, data: &DataEntry) -> bool {
        self.data.is_empty() || self.data.contains(&data.label)
    }

    pub(super) fn needs_truth(&self) -> bool {
        self.trace
            || matches!(
                self.estimator,
                Estimator::TrueSparsity | Estimator::OraclePenalties | Estimator::Oracle
            )
    }

    pub(super) fn validate(&self) -> Result<(), Fault> {
        Fault::unless(
            self.budget_factor
                .is_none_or(|factor| self.estimator == Estimator::TrueSparsity && factor <= 100),
            "budget_factor",
            "needs the true sparsity, and is at most 100",
        )?;
        if self.estimator.maps() {
            return self.validate_scan();
        }

        Fault::unless(
            !self.shuffle_genotypes,
            "shuffle_genotypes",
            "needs an estimator that maps",
        )?;
        Fault::unless(
            self.map_options == MapOptions::default(),
            "map_options",
            "have no effect on this estimator",
        )?;
        Fault::unless(
            !self.estimator.is_reference() || self.options == Options::default(),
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
            // The options are checked as they will be used, with a budget.
            options.coefs = Some(0);
        }
        options.validate().map_err(|error| match error {
            regweave::Error::Option { name, reason } => Fault::new(name, reason).under("options"),
            other => Fault::new("options", other.to_string()),
        })
    }

    fn validate_scan(&self) -> Result<(), Fault> {
        let keys_of_fits = [
            ("options", self.options != Options::default()),
            ("gaps", self.gaps != Gaps::default()),
            ("trace", self.trace),
            ("conditional", self.conditional),
            ("network", self.network),
        ];
        for (key, is_set) in keys_of_fits {
            Fault::unless(!is_set, key, "cannot be set for an estimator that maps")?;
        }

        Fault::unless(
            self.map_options.threads.is_none(),
            "map_options.threads",
            "is set for the whole config, by threads",
        )?;
        Fault::unless(
            self.estimator == Estimator::Map || self.map_options.region.is_none(),
            "map_options.region",
            "cannot be set when each chromosome is mapped alone",
        )?;
        Fault::unless(
            self.estimator == Estimator::Map || self.map_options.window.is_none(),
            "map_options.window",
            "cannot be set when each chromosome is mapped alone",
        )?;
        self.map_options
            .validate()
            .map_err(|error| Fault::new("map_options", format!("are invalid: {error}")))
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
