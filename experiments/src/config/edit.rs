//! Dotted keys: finding their lines, and setting their values.

use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

/// The line, counted from 1, that holds the byte at `offset`.
pub(super) fn line_at(text: &str, offset: usize) -> usize {
    let before = text.bytes().take(offset);
    1 + before.filter(|&byte| byte == b'\n').count()
}

/// The line of a dotted key, or of as much of it as the file has.
pub(super) fn line_of(text: &str, key: &str) -> usize {
    let Ok(root) = DeTable::parse(text) else {
        return 1;
    };
    let root = DeValue::Table(root.into_inner());

    let mut node = &root;
    let mut offset = 0;
    let mut rest = key;
    while !rest.is_empty() {
        let (part, after) = rest.split_once('.').unwrap_or((rest, ""));
        let child = node
            .get(rest)
            .or_else(|| node.get(part))
            .or_else(|| node.get(part.parse::<usize>().ok()?));
        let Some(child) = child else {
            break;
        };

        node = child.get_ref();
        offset = child.span().start;
        rest = after;
    }
    line_at(text, offset)
}

/// Sets a dotted key.
pub(super) fn set(node: &mut Value, key: &str, value: &Value) -> Result<(), String> {
    if key.is_empty() {
        *node = value.clone();
        return Ok(());
    }

    let (part, rest) = key.split_once('.').unwrap_or((key, ""));
    match node {
        Value::Table(table) => {
            let child = table.entry(part).or_insert(Table::new().into());
            set(child, rest, value)
        }
        Value::Array(items) => {
            let named: Vec<usize> = (0..items.len())
                .filter(|&i| names_item(part, i, &items[i]))
                .collect();
            if named.is_empty() {
                return Err(format!("no entry has the label or index {part:?}"));
            }
            for i in named {
                set(&mut items[i], rest, value)?;
            }
            Ok(())
        }
        _ => Err(format!("{part:?} follows a key that holds no table")),
    }
}

/// In a list, a part of a key is an index from 0, a label, or `*` for all.
fn names_item(part: &str, index: usize, item: &Value) -> bool {
    let label = item.get("label").and_then(Value::as_str);
    part == "*" || part.parse() == Ok(index) || label == Some(part)
}

/// Applies `key=value`. A value that is not TOML is taken as text.
pub(super) fn assign(tree: &mut Value, assignment: &str) -> Result<(), String> {
    let (key, text) = assignment
        .split_once('=')
        .ok_or("must have the form key=value")?;
    let text = text.trim();
    let value = text.parse().unwrap_or_else(|_| text.into());
    set(tree, key.trim(), &value)
}
