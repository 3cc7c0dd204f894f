//! A config expanded into cells, each with seeds and a key that do not depend on the others.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Result, anyhow};
use serde_json::{Value, json};

use crate::config::{Config, DataEntry, Entry, MethodEntry, SweepPoint, expand};

/// The hexadecimal digits that are kept of the hash of a cell's settings.
const SETTINGS_DIGITS: usize = 16;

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
    let digest = hash(parts);
    let first_bytes = digest
        .as_bytes()
        .first_chunk()
        .expect("a hash has 32 bytes");
    u64::from_be_bytes(*first_bytes) >> (u64::BITS - f64::MANTISSA_DIGITS)
}

/// What differs from `default`, so that a new setting leaves the keys of old results as they were.
fn changed(value: Value, default: &Value) -> Value {
    let Value::Object(fields) = value else {
        return value;
    };

    let mut differing = BTreeMap::new();
    for (key, value) in fields {
        let is_setting = !matches!(key.as_str(), "label" | "sweep" | "data");
        let default = &default[&key];
        if is_setting && value != *default {
            differing.insert(key, changed(value, default));
        }
    }
    differing.into_iter().collect()
}

/// Every point of every entry's sweep, ready for cells to share.
fn sweep_points<T: Entry>(entries: &[T]) -> Result<Vec<Arc<SweepPoint<T>>>> {
    let mut points = Vec::new();
    for entry in entries {
        let of_entry = expand(entry).map_err(|fault| anyhow!("{fault}"))?;
        points.extend(of_entry.into_iter().map(Arc::new));
    }
    Ok(points)
}

impl Plan {
    /// # Errors
    /// If a sweep is invalid, which loading has already ruled out.
    pub fn new(config: Config) -> Result<Self> {
        let methods = sweep_points(&config.methods)?;
        let default_data = json!({"simulate": regweave_datagen::Recipe::default()});
        let default_method = json!(serde_json::from_value::<MethodEntry>(json!({"label": ""}))?);

        let mut cells = Vec::new();
        for data in sweep_points(&config.data)? {
            let of_data = changed(json!(data.entry), &default_data);
            // Where a window of a series starts depends on how many there are.
            let windows = data.entry.series.is_some().then_some(config.replications);

            for replication in 1..=config.replications {
                let seed = seed(&json!([config.seed, data.entry.label, replication]));
                for method in methods
                    .iter()
                    .filter(|method| method.entry.runs_on(&data.entry))
                {
                    let of_method = changed(json!(method.entry), &default_method);
                    let settings = json!([of_data, of_method, seed, replication, windows]);
                    cells.push(Cell {
                        data: Arc::clone(&data),
                        method: Arc::clone(method),
                        replication,
                        seed,
                        settings: hash(&settings).to_hex()[..SETTINGS_DIGITS].into(),
                    });
                }
            }
        }
        Ok(Self { config, cells })
    }

    /// The cells, in groups that share their data.
    pub(crate) fn groups(&self) -> impl Iterator<Item = &[Cell]> {
        self.cells.chunk_by(Cell::shares_data_with)
    }
}
