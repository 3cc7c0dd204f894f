//! The `[[paper]]`, `[[figures]]` and `[[claims]]` of a config.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::Config;
use super::fault::Fault;
use super::sweep::expand;
use crate::metric::Metric;

/// The paper's numbers for one row of the table: a mean, and its standard error if it gives one.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Published {
    pub data: String,
    pub method: String,
    pub values: BTreeMap<Metric, Vec<f64>>,
}

/// A metric's mean against another's, along a sweep.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Curve {
    pub x: Metric,
    pub y: Metric,
    /// Draw a guide of this log-log slope.
    pub slope: Option<f64>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kind {
    /// The errors of the iterates, a panel for each data entry.
    Convergence,
    /// A line for each data entry and method.
    Curve(Curve),
    /// How often predictors are causes against their inclusion probability, a panel for each data entry.
    Calibration,
    /// The edges found in at least half of the replications.
    Network,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Figure {
    pub name: String,
    #[serde(default)]
    pub caption: String,
    /// Labels of entries; all if empty.
    #[serde(default)]
    pub data: Vec<String>,
    #[serde(default)]
    pub methods: Vec<String>,
    pub kind: Kind,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub(crate) enum Test {
    /// Within this share of the paper's number.
    NearPaper(f64),
    /// From the first to the second.
    Between(f64, f64),
    /// At most a multiple of each of these methods', on the same data or on `data`.
    Ratio {
        to: Vec<String>,
        data: Option<String>,
        at_most: f64,
    },
    /// The geometric mean over the data entries of the ratio to this method's is at most this.
    MeanRatio { to: String, at_most: f64 },
    /// At least a multiple of this method's, on the same data.
    Gain { over: String, at_least: f64 },
    /// Lower on each data entry than on the one before.
    Falls,
    /// The optimisation error's logarithm falls by these decades, and after its first quarter is a
    /// line to this R².
    Geometric { r_squared: f64, decades: f64 },
    /// The estimation error ends below its start, and its last quarter stays within this share.
    LevelsOff(f64),
    /// The log-log slope against `x` lies within a tolerance.
    Slope {
        x: Metric,
        expected: f64,
        within: f64,
    },
    /// With that slope taken out, all points lie within a factor of each other.
    Coincide { x: Metric, slope: f64, factor: f64 },
    /// These nodes have a higher mean degree than those.
    Degrees {
        higher: Vec<String>,
        lower: Vec<String>,
    },
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Claim {
    pub text: String,
    pub method: String,
    #[serde(default)]
    pub data: Vec<String>,
    #[serde(default = "estimation_error")]
    pub metric: Metric,
    pub test: Test,
    /// A claim of the paper that we do not reproduce. The check fails if it comes to hold.
    #[serde(default)]
    pub refuted: bool,
    /// A method for which the same test must fail, which shows that the test can.
    pub control: Option<String>,
}

fn estimation_error() -> Metric {
    Metric::EstimationError
}

pub(super) fn validate(config: &Config) -> Result<(), Fault> {
    let labels = Labels::of(config);
    require_known("baseline", &config.baseline, &labels.methods)?;

    for (i, row) in config.paper.iter().enumerate() {
        row.validate(&labels)
            .map_err(|fault| fault.under(&format!("paper.{i}")))?;
    }
    for (i, figure) in config.figures.iter().enumerate() {
        figure
            .validate(&labels, &config.figures[..i])
            .map_err(|fault| fault.under(&format!("figures.{i}")))?;
    }
    for (i, claim) in config.claims.iter().enumerate() {
        claim
            .validate(&labels)
            .map_err(|fault| fault.under(&format!("claims.{i}")))?;
    }
    Ok(())
}

/// The labels that an output may name.
struct Labels {
    /// Those of the data entries, and of each point of their sweeps.
    data: Vec<String>,
    methods: Vec<String>,
}

impl Labels {
    fn of(config: &Config) -> Self {
        let data = config
            .data
            .iter()
            .flat_map(|entry| expand(entry).unwrap_or_default())
            .flat_map(|point| [point.label, point.entry.label])
            .collect();
        let methods = config
            .methods
            .iter()
            .map(|entry| entry.label.clone())
            .collect();
        Self { data, methods }
    }
}

pub(super) fn require_known<'a>(
    key: &str,
    named: impl IntoIterator<Item = &'a String>,
    known: &[String],
) -> Result<(), Fault> {
    for label in named {
        if !known.contains(label) {
            let reason = format!("names {label:?}, which is no entry's label");
            return Err(Fault::new(key, reason));
        }
    }
    Ok(())
}

impl Published {
    fn validate(&self, labels: &Labels) -> Result<(), Fault> {
        require_known("data", [&self.data], &labels.data)?;
        require_known("method", [&self.method], &labels.methods)?;

        let is_sound = self
            .values
            .values()
            .all(|numbers| matches!(numbers.len(), 1 | 2));
        Fault::unless(
            is_sound,
            "values",
            "must each be [mean] or [mean, standard error]",
        )
    }
}

impl Figure {
    fn validate(&self, labels: &Labels, earlier: &[Self]) -> Result<(), Fault> {
        // The name becomes that of a file.
        let is_plain = self
            .name
            .chars()
            .all(|c| c.is_alphanumeric() || "-_".contains(c));
        let is_unique = earlier.iter().all(|other| other.name != self.name);
        Fault::unless(
            !self.name.is_empty() && is_plain && is_unique,
            "name",
            "must be unique, and of letters, digits, - and _",
        )?;

        require_known("data", &self.data, &labels.data)?;
        require_known("methods", &self.methods, &labels.methods)
    }
}

impl Claim {
    fn validate(&self, labels: &Labels) -> Result<(), Fault> {
        require_known("data", &self.data, &labels.data)?;
        require_known("method", [&self.method], &labels.methods)?;
        require_known("control", &self.control, &labels.methods)?;

        match &self.test {
            Test::MeanRatio { to: rival, .. } | Test::Gain { over: rival, .. } => {
                require_known("test", [rival], &labels.methods)
            }
            Test::Ratio { to, data, .. } => {
                require_known("test", to, &labels.methods)?;
                require_known("test", data, &labels.data)
            }
            _ => Ok(()),
        }
    }
}
