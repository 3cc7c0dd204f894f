//! A config file, read and checked. `docs/experiments.md` describes its keys.

mod data;
mod edit;
mod fault;
mod methods;
mod outputs;
mod study;
mod sweep;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use serde::Deserialize;
use serde::de::DeserializeOwned;

pub(crate) use data::{DataEntry, Files, Markers, Planted, Series, Source};
use fault::Fault;
pub(crate) use methods::{Estimator, Gaps, MethodEntry};
pub(crate) use outputs::{Claim, Curve, Figure, Kind, Published, Test};
pub(crate) use study::{
    MeasuredStudy, NearbyStudy, PlantedStudy, SimulatedExpression, SimulatedStudy, Sizes,
    StudySource,
};
pub(crate) use sweep::{Entry, SweepPoint, expand};

use crate::metric::Metric;

/// Every version up to this one is read. `tests/fixtures` keeps a file of each.
const VERSION: u32 = 1;

const MAX_REPLICATIONS: usize = 10_000;
const MAX_THREADS: usize = 1024;
const MAX_CELLS: usize = 1_000_000;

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

impl Config {
    /// Reads a config, then applies each `key=value` of `overrides`.
    ///
    /// # Errors
    /// An unknown key or a bad value, with its line.
    pub fn load(path: &Path, overrides: &[String]) -> Result<Self> {
        let text = regweave_io::read_text(path)?;
        let file = ConfigFile { path, text: &text };

        // The version comes first, because a newer file may have keys that are unknown here.
        let mut tree = toml::Value::Table(file.parse()?);
        if tree.get("version").and_then(toml::Value::as_integer) > Some(VERSION.into()) {
            let reason = format!("is newer than {VERSION}, the last that this regweave reads");
            return Err(file.locate(&Fault::new("version", reason)));
        }

        let mut config: Self = file.parse()?;
        config.validate().map_err(|fault| file.locate(&fault))?;

        for assignment in overrides {
            config = Self::overridden(&mut tree, assignment)
                .with_context(|| format!("{}, --set {assignment}", path.display()))?;
        }
        config
            .validate()
            .map_err(|fault| anyhow!("{}, after --set: {fault}", path.display()))?;

        config.path = path.into();
        Ok(config)
    }

    /// Applies `key=value` to `tree`, and returns the config that it then describes.
    fn overridden(tree: &mut toml::Value, assignment: &str) -> Result<Self> {
        edit::assign(tree, assignment).map_err(|reason| anyhow!(reason))?;
        Ok(tree.clone().try_into()?)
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
        Fault::unless_within(self.replications, 1..=MAX_REPLICATIONS, "replications")?;
        Fault::unless(self.time_limit > 0.0, "time_limit", "must be positive")?;
        Fault::unless_within(self.threads, 1..=MAX_THREADS, "threads")?;

        let data_points = validate_entries("data", &self.data, DataEntry::validate)?;
        let method_points = validate_entries("methods", &self.methods, MethodEntry::validate)?;
        let cells = data_points * method_points * self.replications;
        Fault::unless(
            cells <= MAX_CELLS,
            "replications",
            "makes more than a million cells",
        )?;

        for (i, method) in self.methods.iter().enumerate() {
            self.validate_data_of(method, &format!("methods.{i}"))?;
        }
        for (i, data) in self.data.iter().enumerate() {
            Fault::unless(
                self.methods.iter().any(|method| method.runs_on(data)),
                &format!("data.{i}.label"),
                "is in no method's data",
            )?;
        }

        outputs::validate(self)
    }

    /// Checks that the method at `key` suits all the data that it runs on.
    fn validate_data_of(&self, method: &MethodEntry, key: &str) -> Result<(), Fault> {
        let labels: Vec<String> = self.data.iter().map(|data| data.label.clone()).collect();
        outputs::require_known("data", &method.data, &labels).map_err(|fault| fault.under(key))?;

        for data in self.data.iter().filter(|data| method.runs_on(data)) {
            Fault::unless(
                data.has_truth() || !method.needs_truth(),
                key,
                "needs the truth, so simulated data",
            )?;
            Fault::unless(
                data.study.is_some() == method.estimator.maps(),
                key,
                &format!(
                    "cannot run on {:?}: a study needs an estimator that maps, and other data one that fits",
                    data.label
                ),
            )?;
        }
        Ok(())
    }
}

/// The text of a config, for errors that name their line.
struct ConfigFile<'a> {
    path: &'a Path,
    text: &'a str,
}

impl ConfigFile<'_> {
    fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        toml::from_str(self.text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            self.error_at(edit::line_at(self.text, offset), error.message())
        })
    }

    fn locate(&self, fault: &Fault) -> anyhow::Error {
        self.error_at(edit::line_of(self.text, &fault.key), &fault.to_string())
    }

    fn error_at(&self, line: usize, message: &str) -> anyhow::Error {
        anyhow!(
            "{}, line {line}: {}",
            self.path.display(),
            message.trim_end()
        )
    }
}

/// The check of one kind of entry.
type Validator<T> = fn(&T) -> Result<(), Fault>;

/// Checks every point of every entry's sweep, and counts the points.
fn validate_entries<T: Entry>(
    key: &str,
    entries: &[T],
    validate: Validator<T>,
) -> Result<usize, Fault> {
    Fault::unless(!entries.is_empty(), key, "must have an entry")?;

    let mut labels = HashSet::new();
    for (i, entry) in entries.iter().enumerate() {
        validate_points(entry, validate, &mut labels)
            .map_err(|fault| fault.under(&format!("{key}.{i}")))?;
    }
    Ok(labels.len())
}

/// Checks the points of one entry, and adds their labels to those that are taken.
fn validate_points<T: Entry>(
    entry: &T,
    validate: Validator<T>,
    labels: &mut HashSet<String>,
) -> Result<(), Fault> {
    for point in expand(entry)? {
        if let Err(fault) = validate(&point.entry) {
            let is_swept = point.values.contains_key(&fault.key);
            return Err(if is_swept {
                fault.under("sweep")
            } else {
                fault
            });
        }

        let is_new = labels.insert(point.label);
        Fault::unless(
            is_new && !entry.label().is_empty(),
            "label",
            "is empty or repeated",
        )?;
    }
    Ok(())
}
