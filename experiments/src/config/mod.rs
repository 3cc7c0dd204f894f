//! A config file, read and checked. `docs/experiments.md` describes its keys.

mod edit;
mod entries;
mod outputs;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use serde::Deserialize;

pub(crate) use edit::{SweepPoint, expand};
pub(crate) use entries::{DataEntry, Estimator, Files, Gaps, MethodEntry, Planted, Series, Source};
pub(crate) use outputs::{Claim, Curve, Figure, Kind, Published, Test};

use crate::metric::Metric;

/// Every version up to this one is read. `tests/fixtures` keeps a file of each.
const VERSION: u32 = 1;

/// An experiment: data × replications × methods, and what to make of the records.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Config {
    #[serde(skip)]
    pub(crate) path: PathBuf,
    #[serde(default = "one")]
    version: u32,
    #[serde(default)]
    pub(crate) title: String,
    #[serde(default)]
    pub(crate) description: String,
    #[serde(default)]
    pub(crate) seed: u64,
    #[serde(default = "one")]
    pub(crate) replications: usize,
    /// Seconds for a cell.
    #[serde(default = "an_hour")]
    pub(crate) time_limit: f64,
    /// Threads for a cell.
    #[serde(default = "one")]
    pub(crate) threads: usize,
    #[serde(default = "usual_columns")]
    pub(crate) columns: Vec<Metric>,
    /// A method's label. The table then shows the first column as a ratio to that method's too.
    pub(crate) baseline: Option<String>,
    pub(crate) data: Vec<DataEntry>,
    pub(crate) methods: Vec<MethodEntry>,
    #[serde(default)]
    pub(crate) paper: Vec<Published>,
    #[serde(default)]
    pub(crate) figures: Vec<Figure>,
    #[serde(default)]
    pub(crate) claims: Vec<Claim>,
}

fn one<T: From<u8>>() -> T {
    1.into()
}

fn an_hour() -> f64 {
    3600.0
}

fn usual_columns() -> Vec<Metric> {
    vec![
        Metric::EstimationError,
        Metric::PredictionError,
        Metric::FitSeconds,
        Metric::TuningSeconds,
    ]
}

/// A bad value: its dotted key, and what is wrong.
pub(crate) struct Fault(pub String, pub String);

impl Fault {
    pub fn unless(holds: bool, key: &str, reason: &str) -> Result<(), Self> {
        holds
            .then_some(())
            .ok_or_else(|| Self(key.into(), reason.into()))
    }

    pub fn under(self, parent: &str) -> Self {
        Self(format!("{parent}.{}", self.0), self.1)
    }
}

impl Config {
    /// Reads a config, then applies each `key=value` of `overrides`.
    ///
    /// # Errors
    /// An unknown key or a bad value, with its line.
    pub fn load(path: &Path, overrides: &[String]) -> Result<Self> {
        let text = regweave_io::read_text(path)?;
        let at = |line: usize, message: &str| {
            anyhow!("{}, line {line}: {}", path.display(), message.trim_end())
        };
        let syntax = |error: toml::de::Error| {
            at(
                edit::line_at(&text, error.span().map_or(0, |span| span.start)),
                error.message(),
            )
        };
        let located =
            |Fault(key, reason)| at(edit::line_of(&text, &key), &format!("{key} {reason}"));
        let mut tree = toml::Value::Table(toml::from_str(&text).map_err(syntax)?);
        if tree.get("version").and_then(toml::Value::as_integer) > Some(VERSION.into()) {
            return Err(located(Fault(
                "version".into(),
                format!("is newer than {VERSION}, the last that this regweave reads"),
            )));
        }
        let mut config: Self = toml::from_str(&text).map_err(syntax)?;
        config.validate().map_err(located)?;
        for assignment in overrides {
            let context = || format!("{}, --set {assignment}", path.display());
            edit::assign(&mut tree, assignment)
                .map_err(|reason| anyhow!(reason))
                .with_context(context)?;
            config = tree.clone().try_into().with_context(context)?;
        }
        config.validate().map_err(|Fault(key, reason)| {
            anyhow!("{}, after --set: {key} {reason}", path.display())
        })?;
        Ok(Self {
            path: path.into(),
            ..config
        })
    }

    /// The threads of each cell.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// The file's name without its extension, which is also that of its results.
    pub fn name(&self) -> String {
        self.path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into()
    }

    fn validate(&self) -> Result<(), Fault> {
        Fault::unless(self.version > 0, "version", "must be at least 1")?;
        Fault::unless(
            (1..=10_000).contains(&self.replications),
            "replications",
            "must be from 1 to 10000",
        )?;
        Fault::unless(self.time_limit > 0.0, "time_limit", "must be positive")?;
        Fault::unless(
            (1..=1024).contains(&self.threads),
            "threads",
            "must be from 1 to 1024",
        )?;
        let data = variants("data", &self.data, DataEntry::validate)?;
        let methods = variants("methods", &self.methods, MethodEntry::validate)?;
        Fault::unless(
            data * methods * self.replications <= 1_000_000,
            "replications",
            "makes more than a million cells",
        )?;
        for (i, method) in self.methods.iter().enumerate() {
            let has_truth = self
                .data
                .iter()
                .all(|data| data.simulate.is_some() || data.planted.is_some());
            Fault::unless(
                has_truth || !method.needs_truth(),
                &format!("methods.{i}"),
                "needs the truth, so simulated data",
            )?;
        }
        outputs::validate(self)
    }
}

/// Checks every variant of every entry, and counts them.
fn variants<T: edit::Entry>(
    key: &str,
    entries: &[T],
    validate: fn(&T) -> Result<(), Fault>,
) -> Result<usize, Fault> {
    Fault::unless(!entries.is_empty(), key, "must have an entry")?;
    let mut labels = std::collections::HashSet::new();
    for (i, entry) in entries.iter().enumerate() {
        let under = |fault: Fault| fault.under(&format!("{key}.{i}"));
        for variant in expand(entry).map_err(under)? {
            let is_swept = |fault: &Fault| variant.values.contains_key(&fault.0);
            validate(&variant.entry).map_err(|fault| {
                under(if is_swept(&fault) {
                    fault.under("sweep")
                } else {
                    fault
                })
            })?;
            Fault::unless(
                !entry.label().is_empty() && labels.insert(variant.label),
                "label",
                "is empty or repeated",
            )
            .map_err(under)?;
        }
    }
    Ok(labels.len())
}
