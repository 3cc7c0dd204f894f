//! Pairing the rows of two tables.

use std::collections::HashMap;

use crate::error::{Error, Result, listed};
use crate::table::Table;

/// The ids that a join found in one table only.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dropped {
    /// From the first table.
    pub from_x: Vec<String>,
    /// From the second.
    pub from_y: Vec<String>,
}

/// Leaves in both tables the rows that they share, in the order of `x`. Rows pair by id if both
/// have ids, unless `by_position`. Each table's notes say what it lost.
///
/// # Errors
/// If no id is shared, or the rows pair by position and their numbers differ.
pub fn join(x: &mut Table, y: &mut Table, by_position: bool) -> Result<Dropped> {
    let other = x.path.display();
    let Some((x_ids, y_ids)) = x.ids.as_ref().zip(y.ids.as_ref()).filter(|_| !by_position) else {
        if x.rows != y.rows {
            let cause = format!(
                "has {} rows but {other} has {}; rows pair by position unless both files have ids. \
                 If features are in rows, add --transpose",
                y.rows, x.rows
            );
            return Err(Error::new(&y.path, cause));
        }
        return Ok(Dropped::default());
    };
    let counts_from =
        |ids: &[String], first: usize| ids.iter().zip(first..).all(|(id, row)| id.parse() == Ok(row));
    if x.rows == y.rows
        && [0, 1].into_iter().any(|first| counts_from(x_ids, first) && counts_from(y_ids, 1 - first))
    {
        let cause = format!(
            "this file and {other} number their rows from different starts, 0 and 1; add --by-position"
        );
        return Err(Error::new(&y.path, cause));
    }
    let mut unpaired: HashMap<&String, usize> = y_ids.iter().zip(0..).collect();
    let (mut x_rows, mut y_rows, mut dropped) = (Vec::new(), Vec::new(), Dropped::default());
    for (row, id) in x_ids.iter().enumerate() {
        match unpaired.remove(id) {
            Some(partner) => {
                x_rows.push(row);
                y_rows.push(partner);
            }
            None => dropped.from_x.push(id.clone()),
        }
    }
    if x_rows.is_empty() {
        let cause = format!(
            "shares no id with {other}: it has {}, and that has {}. If features are in rows, add --transpose; \
             to pair rows in order, add --by-position",
            listed(y_ids),
            listed(x_ids)
        );
        return Err(Error::new(&y.path, cause));
    }
    dropped.from_y = y_ids.iter().filter(|id| unpaired.contains_key(id)).cloned().collect();
    for (table, rows, lost) in [(x, x_rows, &dropped.from_x), (y, y_rows, &dropped.from_y)] {
        table.keep_rows(&rows);
        if !lost.is_empty() {
            table.notes.push(format!(
                "dropped {} of its rows, whose ids the other file lacks: {}",
                lost.len(),
                listed(lost)
            ));
        }
    }
    Ok(dropped)
}
