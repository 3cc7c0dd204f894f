//! The record of a cell's result, which is stored as one line of JSON.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, bail};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::cell::Cell;
use crate::metric::Metric;
use crate::provenance::Provenance;

/// The version of the record format. Every version up to this one can be read, and `tests/fixtures` keeps a
/// file of each.
const VERSION: u64 = 1;

/// How a cell ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    /// It finished, and its metrics were recorded.
    Done,
    /// It stopped with an error.
    Failed,
    /// It ran beyond its time limit.
    TimedOut,
}

/// The errors of W at each iterate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Trace {
    pub estimation: Vec<f64>,
    /// The distance from each iterate to the final W.
    pub optimization: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Network {
    pub nodes: Vec<String>,
    /// Each edge as the indices of its two nodes and its partial correlation.
    pub edges: Vec<(usize, usize, f64)>,
}

/// The predictors whose inclusion probabilities lie in one range.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bin {
    pub count: f64,
    /// The sum of their probabilities.
    pub expected: f64,
    /// How many are causes.
    pub causes: f64,
}

impl Bin {
    pub fn add(&mut self, other: &Self) {
        self.count += other.count;
        self.expected += other.expected;
        self.causes += other.causes;
    }
}

/// The result of one cell.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    version: u64,
    /// The cell's id.
    pub cell: String,
    pub(crate) data: String,
    pub(crate) method: String,
    pub(crate) replication: usize,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    swept: BTreeMap<String, Value>,
    seed: u64,
    pub(crate) settings: String,
    /// How it ended.
    pub state: State,
    /// Why the cell failed or timed out. `None` if it finished.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The value of each metric that was measured.
    pub metrics: BTreeMap<Metric, f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) parameters: Option<regweave::Parameters>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) status: Option<regweave::Status>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) warnings: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) trace: Option<Trace>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) network: Option<Network>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) calibration: Vec<Bin>,
    /// Whether simulated genotypes stood in for a file that was absent.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) stand_in: bool,
    pub(crate) provenance: Provenance,
}

impl Record {
    pub(crate) fn new(cell: &Cell, provenance: Provenance) -> Self {
        Self {
            version: VERSION,
            cell: cell.id(),
            data: cell.data.label.clone(),
            method: cell.method.label.clone(),
            replication: cell.replication,
            swept: cell
                .data
                .values
                .iter()
                .chain(&cell.method.values)
                .map(|(key, value)| (key.clone(), json!(value)))
                .collect(),
            seed: cell.seed,
            settings: cell.settings.clone(),
            state: State::Done,
            reason: None,
            metrics: BTreeMap::new(),
            parameters: None,
            status: None,
            warnings: Vec::new(),
            trace: None,
            network: None,
            calibration: Vec::new(),
            stand_in: false,
            provenance,
        }
    }

    pub(crate) fn ended(self, state: State, reason: String) -> Self {
        Self {
            state,
            reason: Some(reason),
            ..self
        }
    }

    pub(crate) fn is_of(&self, cell: &Cell) -> bool {
        self.cell == cell.id() && self.settings == cell.settings
    }

    /// The part of the record that a rerun must reproduce: everything but its times and provenance.
    pub fn result(&self) -> Value {
        let mut timeless = self.clone();
        timeless.metrics.retain(|metric, _| !metric.is_time());
        let mut result = json!(timeless);
        result["provenance"] = Value::Null;
        result
    }

    /// Formats the records as JSON Lines, one record to a line.
    pub fn to_lines(records: &[Self]) -> String {
        records
            .iter()
            .map(|record| json!(record).to_string() + "\n")
            .collect()
    }

    /// Reads a file of JSON Lines.
    ///
    /// # Errors
    /// If it is unreadable, damaged or of a newer format.
    pub fn read_all(path: &Path) -> Result<Vec<Self>> {
        let text = regweave_io::read_text(path)?;

        let mut records = Vec::new();
        for (line, number) in text.lines().zip(1..) {
            if !line.trim().is_empty() {
                let record = Self::parse(line)
                    .with_context(|| format!("{}, line {number}", path.display()))?;
                records.push(record);
            }
        }
        Ok(records)
    }

    fn parse(line: &str) -> Result<Self> {
        let value: Value = serde_json::from_str(line)?;
        let version = &value["version"];
        if version.as_u64() > Some(VERSION) {
            bail!("has format version {version}, and this regweave reads up to {VERSION}");
        }
        Ok(serde_json::from_value(value)?)
    }
}
