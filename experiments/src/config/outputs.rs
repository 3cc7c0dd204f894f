//! The `[[paper]]`, `[[figures]]` and `[[claims]]` of a config.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::{Config, Fault};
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
    let known = |key: String, labels: &[String], all: &[&String]| {
        let unknown = labels.iter().find(|label| !all.contains(label));
        unknown.map_or(Ok(()), |label| {
            Err(Fault(
                key,
                format!("names {label:?}, which is no entry's label"),
            ))
        })
    };
    let points: Vec<_> = config
        .data
        .iter()
        .flat_map(|entry| super::expand(entry).unwrap_or_default())
        .collect();
    let data: Vec<&String> = points
        .iter()
        .flat_map(|point| [&point.label, &point.entry.label])
        .collect();
    let methods: Vec<&String> = config.methods.iter().map(|entry| &entry.label).collect();
    known("baseline".into(), config.baseline.as_slice(), &methods)?;
    for (i, row) in config.paper.iter().enumerate() {
        known(
            format!("paper.{i}.data"),
            std::slice::from_ref(&row.data),
            &data,
        )?;
        known(
            format!("paper.{i}.method"),
            std::slice::from_ref(&row.method),
            &methods,
        )?;
        let sound = row
            .values
            .values()
            .all(|values| (1..=2).contains(&values.len()));
        Fault::unless(
            sound,
            &format!("paper.{i}.values"),
            "must each be [mean] or [mean, standard error]",
        )?;
    }
    for (i, figure) in config.figures.iter().enumerate() {
        let plain = !figure.name.is_empty()
            && figure
                .name
                .chars()
                .all(|c| c.is_alphanumeric() || "-_".contains(c));
        let unique = config.figures[..i]
            .iter()
            .all(|other| other.name != figure.name);
        Fault::unless(
            plain && unique,
            &format!("figures.{i}.name"),
            "must be unique, and of letters, digits, - and _",
        )?;
        known(format!("figures.{i}.data"), &figure.data, &data)?;
        known(format!("figures.{i}.methods"), &figure.methods, &methods)?;
    }
    for (i, claim) in config.claims.iter().enumerate() {
        known(format!("claims.{i}.data"), &claim.data, &data)?;
        known(
            format!("claims.{i}.method"),
            std::slice::from_ref(&claim.method),
            &methods,
        )?;
        known(
            format!("claims.{i}.control"),
            claim.control.as_slice(),
            &methods,
        )?;
        if let Test::MeanRatio { to: other, .. } | Test::Gain { over: other, .. } = &claim.test {
            known(
                format!("claims.{i}.test"),
                std::slice::from_ref(other),
                &methods,
            )?;
        }
        if let Test::Ratio {
            to, data: other, ..
        } = &claim.test
        {
            known(format!("claims.{i}.test"), to, &methods)?;
            known(format!("claims.{i}.test"), other.as_slice(), &data)?;
        }
    }
    Ok(())
}
