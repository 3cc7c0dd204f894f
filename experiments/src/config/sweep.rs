//! Sweeps: an entry at every combination of the values that it lists.

use std::collections::BTreeMap;

use serde::Serialize;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use super::edit::set;
use super::fault::Fault;

const MAX_COMBINATIONS: usize = 10_000;

/// An entry of `data` or of `methods`.
pub(crate) trait Entry: Serialize + DeserializeOwned {
    fn label(&self) -> &str;
    fn sweep(&self) -> &Table;
}

/// An entry with one combination of its swept values filled in. An entry without a sweep has one point.
#[derive(Clone, Debug)]
pub(crate) struct SweepPoint<T> {
    /// The entry's label, followed by the swept values.
    pub label: String,
    pub values: BTreeMap<String, Value>,
    pub entry: T,
}

/// A dotted key of a sweep, with its list of values.
struct Axis<'a> {
    key: String,
    values: &'a [Value],
}

/// The entry at every combination of its swept values.
pub(crate) fn expand<T: Entry>(entry: &T) -> Result<Vec<SweepPoint<T>>, Fault> {
    let tree = Value::try_from(entry).map_err(|error| invalid("", &error.to_string()))?;
    let mut points = vec![SweepPoint {
        label: entry.label().into(),
        values: BTreeMap::new(),
        entry: tree,
    }];

    for Axis { key, values } in axes("", entry.sweep())? {
        if points.len() * values.len() > MAX_COMBINATIONS {
            let reason = format!("has more than {MAX_COMBINATIONS} combinations");
            return Err(Fault::new("sweep", reason));
        }

        let mut extended = Vec::new();
        for point in &points {
            for value in values {
                let next = point.with(&key, value)?;
                // Parsing after each key lets a fault name the key that caused it.
                parse::<T>(next.entry.clone(), &key)?;
                extended.push(next);
            }
        }
        points = extended;
    }

    points.into_iter().map(SweepPoint::parsed).collect()
}

impl SweepPoint<Value> {
    /// A copy with one more swept value, which its label shows too.
    fn with(&self, key: &str, value: &Value) -> Result<Self, Fault> {
        let mut next = self.clone();
        set(&mut next.entry, key, value).map_err(|reason| invalid(key, &reason))?;
        next.values.insert(key.into(), value.clone());

        let last_part = key.rsplit('.').next().unwrap_or(key);
        let shown = value.as_str().map_or_else(|| value.to_string(), Into::into);
        next.label += &format!(" {last_part}={shown}");
        Ok(next)
    }

    fn parsed<T: Entry>(self) -> Result<SweepPoint<T>, Fault> {
        Ok(SweepPoint {
            label: self.label,
            values: self.values,
            entry: parse(self.entry, "")?,
        })
    }
}

fn axes<'a>(prefix: &str, sweep: &'a Table) -> Result<Vec<Axis<'a>>, Fault> {
    let mut found = Vec::new();
    for (name, node) in sweep {
        let key = format!("{prefix}{name}");
        match node {
            Value::Table(inner) => found.extend(axes(&format!("{key}."), inner)?),
            Value::Array(values) if !values.is_empty() => found.push(Axis { key, values }),
            _ => return Err(Fault::new(key, "must be a list of values").under("sweep")),
        }
    }
    Ok(found)
}

fn parse<T: Entry>(tree: Value, key: &str) -> Result<T, Fault> {
    tree.try_into::<T>()
        .map_err(|error| invalid(key, &error.to_string()))
}

fn invalid(key: &str, reason: &str) -> Fault {
    let one_line = reason.trim_end().replace('\n', " ");
    Fault::new(key, format!("is invalid: {one_line}")).under("sweep")
}
