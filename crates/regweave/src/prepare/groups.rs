//! Rows that belong together, such as those of one subject or one family.

use std::collections::HashMap;

use super::Frame;
use crate::error::{Error, Result, quoted};

/// The rows that share a label.
pub(super) struct Group {
    pub name: String,
    pub rows: Vec<usize>,
}

/// The labels of this name, from the first table that has them. The other tables must agree.
pub(super) fn labels<'f>(name: &str, tables: &[&'f Frame<'_>]) -> Result<&'f [String]> {
    let mut labelled = tables
        .iter()
        .filter_map(|&table| Some((table, table.label(name)?)));
    let Some((table, labels)) = labelled.next() else {
        return Err(absent_label(name, tables));
    };
    if let Some(row) = labels.iter().position(String::is_empty) {
        return Err(table.error_at(row, name, "the group is missing".into()));
    }

    for (other, other_labels) in labelled {
        if let Some(row) = (0..labels.len()).find(|&row| other_labels[row] != labels[row]) {
            let cause = format!(
                "the group is {}, but in {} it is {}",
                quoted(&other_labels[row]),
                table.origin(),
                quoted(&labels[row])
            );
            return Err(other.error_at(row, name, cause));
        }
    }
    Ok(labels)
}

fn absent_label(name: &str, tables: &[&Frame<'_>]) -> Error {
    let mut present = Vec::new();
    for table in tables {
        present.extend_from_slice(table.names());
        present.extend(table.labels().iter().map(|(name, _)| name.clone()));
    }
    let absent = vec![name.into()];
    tables[0].error(Error::AbsentColumns { absent, present })
}

/// The groups, in the order in which they first appear.
pub(super) fn from_labels(labels: &[String]) -> Vec<Group> {
    let mut number_of = HashMap::new();
    let mut groups: Vec<Group> = Vec::new();
    for (row, label) in labels.iter().enumerate() {
        let number = *number_of.entry(label).or_insert(groups.len());
        if number == groups.len() {
            groups.push(Group {
                name: label.clone(),
                rows: Vec::new(),
            });
        }
        groups[number].rows.push(row);
    }
    groups
}

/// The groups of a series. If no label names them, it is one group with an empty name.
pub(super) fn of_series(table: &Frame<'_>, name: Option<&str>) -> Result<Vec<Group>> {
    Ok(match name {
        Some(name) => from_labels(labels(name, &[table])?),
        None => vec![Group {
            name: String::new(),
            rows: (0..table.rows()).collect(),
        }],
    })
}

/// The number of each row's group, if `name` names a label of groups.
pub(super) fn numbers(name: Option<&str>, tables: &[&Frame<'_>]) -> Result<Option<Vec<usize>>> {
    let Some(name) = name else {
        return Ok(None);
    };
    let labels = labels(name, tables)?;

    let mut numbers = vec![0; labels.len()];
    for (number, group) in from_labels(labels).into_iter().enumerate() {
        for row in group.rows {
            numbers[row] = number;
        }
    }
    Ok(Some(numbers))
}
