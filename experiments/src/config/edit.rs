//! Dotted keys: finding their lines, overriding them and sweeping them.

use std::collections::BTreeMap;

use serde::Serialize;
use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use super::Fault;

pub(super) fn line_at(text: &str, offset: usize) -> usize {
    1 + text
        .bytes()
        .take(offset)
        .filter(|&byte| byte == b'\n')
        .count()
}

/// The line of a dotted key, or of as much of it as the file has.
pub(super) fn line_of(text: &str, key: &str) -> usize {
    let Ok(root) = DeTable::parse(text) else {
        return 1;
    };
    let root = DeValue::Table(root.into_inner());
    let (mut node, mut offset, mut rest) = (&root, 0, key);
    while !rest.is_empty() {
        let (part, after) = rest.split_once('.').unwrap_or((rest, ""));
        let by_index = || node.get(part.parse::<usize>().ok()?);
        let Some(next) = node.get(rest).or_else(|| node.get(part)).or_else(by_index) else {
            break;
        };
        (node, offset, rest) = (next.get_ref(), next.span().start, after);
    }
    line_at(text, offset)
}

/// Sets a dotted key. In a list, a part is an index from 0, a label, or `*` for all.
fn set(node: &mut Value, key: &str, value: &Value) -> Result<(), String> {
    if key.is_empty() {
        *node = value.clone();
        return Ok(());
    }
    let (part, rest) = key.split_once('.').unwrap_or((key, ""));
    match node {
        Value::Table(table) => set(
            table.entry(part).or_insert(Table::new().into()),
            rest,
            value,
        ),
        Value::Array(items) => {
            let is_meant = |i: usize, item: &Value| {
                part == "*"
                    || part.parse() == Ok(i)
                    || item.get("label").and_then(Value::as_str) == Some(part)
            };
            let meant: Vec<_> = items
                .iter_mut()
                .enumerate()
                .filter(|(i, item)| is_meant(*i, item))
                .collect();
            if meant.is_empty() {
                return Err(format!("no entry has the label or index {part:?}"));
            }
            meant
                .into_iter()
                .try_for_each(|(_, item)| set(item, rest, value))
        }
        _ => Err(format!("{part:?} follows a key that holds no table")),
    }
}

/// Applies `key=value`. A value that is not TOML is taken as text.
pub(super) fn assign(tree: &mut Value, assignment: &str) -> Result<(), String> {
    let (key, value) = assignment
        .split_once('=')
        .ok_or("must have the form key=value")?;
    set(
        tree,
        key.trim(),
        &value.trim().parse().unwrap_or_else(|_| value.trim().into()),
    )
}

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

/// The dotted keys of a sweep, with their lists of values.
fn axes(prefix: &str, sweep: &Table) -> Result<Vec<(String, Vec<Value>)>, Fault> {
    let axis = |(key, values): (&String, &Value)| match values {
        Value::Table(inner) => axes(&format!("{prefix}{key}."), inner),
        Value::Array(values) if !values.is_empty() => {
            Ok(vec![(format!("{prefix}{key}"), values.clone())])
        }
        _ => Err(Fault(
            format!("sweep.{prefix}{key}"),
            "must be a list of values".into(),
        )),
    };
    Ok(sweep
        .iter()
        .map(axis)
        .collect::<Result<Vec<_>, _>>()?
        .concat())
}

/// The entry at every combination of its swept values.
pub(crate) fn expand<T: Entry>(entry: &T) -> Result<Vec<SweepPoint<T>>, Fault> {
    let fault = |key: &str, reason: String| {
        Fault(
            format!("sweep.{key}"),
            format!("is invalid: {}", reason.trim_end().replace('\n', " ")),
        )
    };
    let parse = |tree: Value, key: &str| {
        tree.try_into::<T>()
            .map_err(|error| fault(key, error.to_string()))
    };
    let tree = Value::try_from(entry).map_err(|error| fault("", error.to_string()))?;
    let mut points = vec![SweepPoint {
        label: entry.label().into(),
        values: BTreeMap::new(),
        entry: tree,
    }];
    for (key, values) in axes("", entry.sweep())? {
        Fault::unless(
            points.len() * values.len() <= 10_000,
            "sweep",
            "has more than 10000 combinations",
        )?;
        let mut extended = Vec::new();
        for (point, value) in points
            .iter()
            .flat_map(|point| values.iter().map(move |value| (point, value)))
        {
            let mut next = point.clone();
            set(&mut next.entry, &key, value).map_err(|reason| fault(&key, reason))?;
            parse(next.entry.clone(), &key)?;
            let shown = value.as_str().map_or_else(|| value.to_string(), Into::into);
            next.label += &format!(" {}={shown}", key.rsplit('.').next().unwrap_or(&key));
            next.values.insert(key.clone(), value.clone());
            extended.push(next);
        }
        points = extended;
    }
    points
        .into_iter()
        .map(
            |SweepPoint {
                 label,
                 values,
                 entry,
             }| {
                Ok(SweepPoint {
                    label,
                    values,
                    entry: parse(entry, "")?,
                })
            },
        )
        .collect()
}
