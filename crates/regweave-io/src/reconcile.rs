//! What one table shows about the layout of another that has the same samples.

use std::collections::HashSet;

use crate::error::{Result, listed, quoted};
use crate::pairing::reconcile_samples;
use crate::table::{EmptyRows, MIN_ROWS_FOR_HEADER, Table};

/// Two tables keep their present ids if they share this much of them.
const OVERLAP_TO_KEEP: f64 = 0.5;
/// Other columns become ids if they share this much.
const OVERLAP_TO_ADOPT: f64 = 0.8;
/// How many of a table's first columns of numbers are searched for ids.
const MAX_SEARCHED_COLUMNS: usize = 1000;
/// The most candidates of one table. Each is compared with each of the other table's.
const MAX_CANDIDATES: usize = 8;
/// With fewer rows than this, a column of numbers is no candidate.
const MIN_ROWS_FOR_CANDIDATE: usize = 5;
/// Two tables of one length that both start by counting their columns have headers, if together they are this wide.
const MIN_WIDTH_FOR_HEADERS: usize = 4;
/// The fewest shared column names that suggest that the columns are samples.
const MIN_SHARED_NAMES: usize = 3;

/// Settles what neither of two tables of the same samples showed alone: which column holds the ids, and whether a
/// first row of numbers is a header. [`join`](crate::join) does this first.
///
/// # Errors
/// If a column that looks like ids is still in doubt.
pub fn reconcile(x: &mut Table, y: &mut Table) -> Result<()> {
    reconcile_samples(x, y)?;
    find_ids(x, y)?;
    find_headers(x, y)?;
    suspect_transposition(x, y);

    x.settle()?;
    y.settle()
}

/// Where a table keeps cells that could be its ids.
#[derive(Clone, Copy)]
enum Source {
    Ids,
    Label(usize),
    Column(usize),
}

/// A column whose cells could be a table's ids.
#[derive(Clone)]
struct Candidate {
    source: Source,
    ids: Vec<String>,
}

/// Takes as ids the columns of the two tables that agree best, unless their present ids agree.
fn find_ids(x: &mut Table, y: &mut Table) -> Result<()> {
    if let (Some(x_ids), Some(y_ids)) = (x.frame.ids(), y.frame.ids())
        && overlap(x_ids, y_ids) >= OVERLAP_TO_KEEP
    {
        return Ok(());
    }

    let x_candidates = candidates(x);
    let y_candidates = candidates(y);
    let mut best = None;
    let mut best_share = 0.0;
    for of_x in &x_candidates {
        for of_y in &y_candidates {
            let share = overlap(&of_x.ids, &of_y.ids);
            if share >= overlap_needed(of_x.source, of_y.source) && share > best_share {
                best = Some((of_x, of_y));
                best_share = share;
            }
        }
    }

    if let Some((of_x, of_y)) = best {
        adopt(x, of_x.clone(), y.frame.origin())?;
        adopt(y, of_y.clone(), x.frame.origin())?;
    }
    Ok(())
}

/// Every column whose cells could be ids, the present ids first.
fn candidates(table: &Table) -> Vec<Candidate> {
    let mut found = Vec::new();
    if let Some(ids) = table.frame.ids() {
        found.push(Candidate {
            source: Source::Ids,
            ids: ids.to_vec(),
        });
    }
    if !table.may_find_ids || table.empty.are_restored || table.frame.is_compact() {
        return found;
    }

    for (index, (_, cells)) in table.frame.labels().iter().enumerate() {
        found.push(Candidate {
            source: Source::Label(index),
            ids: cells.clone(),
        });
    }

    let width = table.names().len();
    if width > 1 && table.frame.rows() >= MIN_ROWS_FOR_CANDIDATE {
        for column in 0..width.min(MAX_SEARCHED_COLUMNS) {
            if let Some(ids) = numbers_as_ids(table, column) {
                found.push(Candidate {
                    source: Source::Column(column),
                    ids,
                });
            }
        }
    }

    found.retain(|candidate| is_distinct(&candidate.ids));
    found.truncate(MAX_CANDIDATES);
    found
}

/// A column as text, if it holds whole numbers that never repeat.
fn numbers_as_ids(table: &Table, column: usize) -> Option<Vec<String>> {
    let values = table.matrix().col(column);
    let mut seen = HashSet::new();
    for value in values.iter() {
        if value.fract() != 0.0 || !seen.insert(value.to_bits()) {
            return None;
        }
    }
    Some(values.iter().map(f64::to_string).collect())
}

fn is_distinct(ids: &[String]) -> bool {
    ids.iter().collect::<HashSet<_>>().len() == ids.len()
}

/// The share of the shorter list that the other has too, apart from leading zeros.
fn overlap(a: &[String], b: &[String]) -> f64 {
    let known: HashSet<&str> = a.iter().map(|id| id.trim_start_matches('0')).collect();
    let shared = b
        .iter()
        .filter(|id| known.contains(id.trim_start_matches('0')))
        .count();
    shared as f64 / a.len().min(b.len()) as f64
}

fn overlap_needed(a: Source, b: Source) -> f64 {
    match (a, b) {
        // Two columns of numbers could overlap by chance, so they must agree wholly.
        (Source::Column(_), Source::Column(_)) => 1.0,
        _ => OVERLAP_TO_ADOPT,
    }
}

/// Makes the candidate the table's ids, because the table called `other` has them too.
fn adopt(table: &mut Table, candidate: Candidate, other: &str) -> Result<()> {
    let shown = match candidate.source {
        Source::Ids => return Ok(()),
        Source::Label(index) => {
            let (name, _) = &table.frame.labels()[index];
            table.id_name = name.clone();
            quoted(&table.id_name)
        }
        Source::Column(column) => remove_id_column(table, column),
    };
    table.frame.add_note(format!(
        "read column {shown} as ids, since they are those of {other}; if it is data, add --id none"
    ));

    table.doubt = None;
    table.empty = EmptyRows::default();
    Ok(table.frame.set_ids(candidate.ids)?)
}

/// Takes a column of ids out of the numbers. Returns its name or number, as a message shows it.
fn remove_id_column(table: &mut Table, mut column: usize) -> String {
    // PLINK's files without a header start with the family's id, which is often a copy of the sample's.
    let values = table.matrix();
    if column == 0 && !table.is_named() && values.col(0) == values.col(1) {
        column = 1;
    }
    let width = table.names().len();
    let has_family =
        column == 1 && !table.is_named() && width > 2 && table.ids().is_none() && table.is_whole(0);

    let shown = if table.is_named() {
        table.id_name = table.names()[column].clone();
        quoted(&table.id_name)
    } else {
        (column + 1).to_string()
    };

    let columns = if has_family {
        vec![0, column]
    } else {
        vec![column]
    };
    remove_id_columns(table, columns);
    if has_family {
        let remarks = table.frame.remarks_mut();
        remarks.leave_out("column 1".into(), "which holds the families' ids");
    }
    shown
}

fn remove_id_columns(table: &mut Table, columns: Vec<usize>) {
    let width = table.names().len();
    let kept: Vec<usize> = (0..width).filter(|j| !columns.contains(j)).collect();
    table.keep_columns(&kept);
    table.frame.renumber_columns();
    table.id_columns = columns;
}

/// Settles the ids of a table without names as they were settled for another of its shape, which had these
/// [`id_columns`](Table::id_columns). It does nothing if they cannot hold ids here.
pub(crate) fn restore_ids(table: &mut Table, id_columns: &[usize]) -> Result<()> {
    if let Some(&column) = id_columns.last() {
        let is_there = column < table.names().len() && !table.frame.is_compact();
        let Some(ids) = is_there.then(|| numbers_as_ids(table, column)).flatten() else {
            return Ok(());
        };
        remove_id_columns(table, id_columns.into());
        table.frame.set_ids(ids)?;
        table.empty = EmptyRows::default();

        let note = format!("read column {} as ids, as for the fit", column + 1);
        table.frame.add_note(note);
    }

    table.doubt = None;
    table.may_find_ids = false;
    Ok(())
}

/// Takes a first row of 0, 1, 2 and so on as names, if the other table shows that it is one row too many, or
/// starts in the same way.
fn find_headers(x: &mut Table, y: &mut Table) -> Result<()> {
    let x_rows = x.frame.rows();
    let y_rows = y.frame.rows();
    let width = x.names().len() + y.names().len();

    let are_alike = x.may_be_header && y.may_be_header && x_rows == y_rows;
    let both_have_headers =
        are_alike && width >= MIN_WIDTH_FOR_HEADERS && x_rows >= MIN_ROWS_FOR_HEADER;

    for (table, other_rows) in [(x, y_rows), (y, x_rows)] {
        let has_extra_row = table.frame.rows() == other_rows + 1;
        if table.may_be_header && (has_extra_row || both_have_headers) {
            take_first_row_as_names(table)?;
        }
        table.may_be_header = are_alike && !table.is_named();
    }
    Ok(())
}

pub(crate) fn take_first_row_as_names(table: &mut Table) -> Result<()> {
    let names = table.matrix().row(0).iter().map(f64::to_string).collect();
    table.frame.set_names(names)?;

    let other_rows: Vec<usize> = (1..table.frame.rows()).collect();
    table.keep_rows(&other_rows);

    let note = "read its first row, which counts the columns, as their names";
    table.frame.add_note(note.into());
    Ok(())
}

/// Warns if two files have the same column names, as they do when those are samples.
fn suspect_transposition(x: &Table, y: &mut Table) {
    if !x.is_named() || !y.is_named() || x.path == y.path {
        return;
    }

    let width = x.names().len().max(y.names().len());
    let x_names: HashSet<&String> = x.names().iter().collect();
    let shared: Vec<&String> = y
        .names()
        .iter()
        .filter(|name| x_names.contains(name) && !is_default_name(name, width))
        .collect();

    if shared.len() >= MIN_SHARED_NAMES && 2 * shared.len() >= width {
        let text = format!(
            "shares the column names {} with {}; if those are samples, add",
            listed(&shared),
            x.path.display()
        );
        y.frame.remarks_mut().warn(text, Some("transpose"));
    }
}

/// Whether a program could have made this name up for one of `width` columns, as R makes up `V1`.
fn is_default_name(name: &str, width: usize) -> bool {
    let number = name.trim_start_matches(['V', 'X', 'x']).parse::<usize>();
    number.is_ok_and(|number| number <= width)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overlap_is_a_share_of_the_shorter_list() {
        let long = ["007", "8", "9", "10"].map(String::from);
        let short = ["7", "11"].map(String::from);
        assert_eq!(overlap(&long, &short), 0.5);
    }

    #[test]
    fn a_default_name_numbers_one_of_the_columns() {
        assert!(is_default_name("V3", 3));
        assert!(!is_default_name("V4", 3));
        assert!(!is_default_name("S1", 3));
    }
}
