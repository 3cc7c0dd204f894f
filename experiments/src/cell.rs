//! A config expanded into cells, each with seeds and a key that do not depend on the others.

use std::sync::Arc;

use anyhow::{Result, anyhow};
use serde_json::{Value, json};

use crate::config::{Config, DataEntry, Fault, MethodEntry, SweepPoint, expand};

/// One method on one replication of one data set.
#[derive(Clone, Debug)]
pub struct Cell {
    pub(crate) data: Arc<SweepPoint<DataEntry>>,
    pub(crate) method: Arc<SweepPoint<MethodEntry>>,
    /// From 1.
    pub(crate) replication: usize,
    /// Draws the data and its folds. Every method, and every point of a sweep, shares it.
    pub(crate) seed: u64,
    /// A hash of all the settings that decide its numbers.
    pub(crate) settings: String,
}

impl Cell {
    /// `data/method/replication`.
    pub fn id(&self) -> String {
        format!(
            "{}/{}/{}",
            self.data.label, self.method.label, self.replication
        )
    }

    pub(crate) fn shares_data_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.data, &other.data) && self.replication == other.replication
    }
}

/// A config and its cells, by data, then replication, then method.
pub struct Plan {
    /// The config.
    pub config: Config,
    /// Its cells.
    pub cells: Vec<Cell>,
}

pub(crate) fn hash(parts: &Value) -> blake3::Hash {
    blake3::hash(parts.to_string().as_bytes())
}

/// A seed from named parts. It has 53 bits, so that any JSON reader keeps it exactly.
pub(crate) fn seed(parts: &Value) -> u64 {
    hash(parts).as_bytes()[..8]
        .iter()
        .fold(0, |seed, &byte| seed << 8 | u64::from(byte))
        >> 11
}

/// What differs from `default`, so that a new setting leaves the keys of old results as they were.
fn changed(value: Value, default: &Value) -> Value {
    let Value::Object(fields) = value else {
        return value;
    };
    let differs = |(key, value): &(String, Value)| {
        !matches!(key.as_str(), "label" | "sweep") && *value != default[key]
    };
    let mut fields: Vec<_> = fields
        .into_iter()
        .filter(differs)
        .map(|(key, value)| (key.clone(), changed(value, &default[key])))
        .collect();
    fields.sort_by(|a, b| a.0.cmp(&b.0));
    fields.into_iter().collect()
}

impl Plan {
    /// # Errors
    /// If a sweep is invalid, which loading has already ruled out.
    pub fn new(config: Config) -> Result<Self> {
        fn shared<T>(
            points: impl Iterator<Item = Result<Vec<SweepPoint<T>>, Fault>>,
        ) -> Result<Vec<Arc<SweepPoint<T>>>> {
            let points = points
                .collect::<Result<Vec<_>, _>>()
                .map_err(|Fault(key, reason)| anyhow!("{key} {reason}"))?;
            Ok(points.into_iter().flatten().map(Arc::new).collect())
        }
        let methods = shared(config.methods.iter().map(expand))?;
        let default_data = json!({"simulate": regweave_datagen::Recipe::default()});
        let default_method = json!(serde_json::from_value::<MethodEntry>(json!({"label": ""}))?);
        let mut cells = Vec::new();
        for data in shared(config.data.iter().map(expand))? {
            let of_data = changed(json!(data.entry), &default_data);
            let windows = data.entry.series.as_ref().map(|_| config.replications);
            for replication in 1..=config.replications {
                let seed = seed(&json!([config.seed, data.entry.label, replication]));
                cells.extend(methods.iter().map(|method| {
                    let all = json!([
                        of_data,
                        changed(json!(method.entry), &default_method),
                        seed,
                        replication,
                        windows
                    ]);
                    let settings = hash(&all).to_hex()[..16].into();
                    Cell {
                        data: Arc::clone(&data),
                        method: Arc::clone(method),
                        replication,
                        seed,
                        settings,
                    }
                }));
            }
        }
        Ok(Self { config, cells })
    }

    /// The cells, in groups that share their data.
    pub(crate) fn groups(&self) -> impl Iterator<Item = &[Cell]> {
        self.cells.chunk_by(Cell::shares_data_with)
    }
}
