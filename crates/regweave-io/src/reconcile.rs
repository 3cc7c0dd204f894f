//! What one table shows about the layout of another that has the same samples.

use std::collections::HashSet;

use crate::error::{Result, listed, quoted};
use crate::table::Table;

/// Where a table's ids could be.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Ids,
    Label(usize),
    Column(usize),
}

/// Every column whose cells could be ids, the present ids first.
fn candidates(table: &Table) -> Vec<(Place, Vec<String>)> {
    let mut found: Vec<_> = table
        .frame
        .ids()
        .map(|ids| (Place::Ids, ids.to_vec()))
        .into_iter()
        .collect();
    if !table.may_find_ids || table.empty.are_restored || table.frame.is_compact() {
        return found;
    }
    found.extend(
        table
            .frame
            .labels()
            .iter()
            .enumerate()
            .map(|(at, label)| (Place::Label(at), label.1.clone())),
    );
    for (j, column) in table
        .matrix()
        .col_iter()
        .enumerate()
        .take(1000)
        .filter(|_| table.names().len() > 1)
    {
        let mut seen = HashSet::new();
        if column.nrows() >= 5
            && column
                .iter()
                .all(|value| value.fract() == 0.0 && seen.insert(value.to_bits()))
        {
            found.push((
                Place::Column(j),
                column.iter().map(f64::to_string).collect(),
            ));
        }
    }
    found.retain(|(_, cells)| cells.iter().collect::<HashSet<_>>().len() == cells.len());
    found.truncate(8);
    found
}

/// The share of the shorter list that the other has too.
fn overlap(a: &[String], b: &[String]) -> f64 {
    let key = |id: &String| id.trim_start_matches('0').to_owned();
    let known: HashSet<String> = a.iter().map(key).collect();
    b.iter().filter(|id| known.contains(&key(id))).count() as f64 / a.len().min(b.len()) as f64
}

fn adopt(table: &mut Table, (place, ids): (Place, Vec<String>), other: &str) -> Result<()> {
    let shown = match place {
        Place::Ids => return Ok(()),
        Place::Label(at) => {
            table.id_name = table.frame.labels()[at].0.clone();
            quoted(&table.id_name)
        }
        Place::Column(j) => {
            // PLINK's files without a header start with the family's id.
            let is_whole = table
                .matrix()
                .col(0)
                .iter()
                .all(|value| value.fract() == 0.0);
            let j = if j == 0 && table.matrix().col(0) == table.matrix().col(1) && !table.is_named()
            {
                1
            } else {
                j
            };
            let has_family = j == 1
                && !table.is_named()
                && table.names().len() > 2
                && table.ids().is_none()
                && is_whole;
            let shown = if table.is_named() {
                quoted(&table.names()[j])
            } else {
                (j + 1).to_string()
            };
            table.keep_columns(
                &(usize::from(has_family)..table.names().len())
                    .filter(|&other| other != j)
                    .collect::<Vec<_>>(),
            );
            table.frame.renumber_columns();
            if has_family {
                table
                    .frame
                    .remarks_mut()
                    .leave_out("column 1".into(), "which holds the families' ids");
            }
            shown
        }
    };
    table.frame.add_note(format!(
        "read column {shown} as ids, since they are those of {other}; if it is data, add --id none"
    ));
    (table.doubt, table.empty) = Default::default();
    Ok(table.frame.set_ids(ids)?)
}

/// Takes as ids the columns of the two tables that agree best, unless their present ids agree.
fn find_ids(x: &mut Table, y: &mut Table) -> Result<()> {
    if x.frame
        .ids()
        .zip(y.frame.ids())
        .is_some_and(|(a, b)| overlap(a, b) >= 0.5)
    {
        return Ok(());
    }
    let (ours, theirs) = (candidates(x), candidates(y));
    let pairs = ours
        .iter()
        .flat_map(|a| theirs.iter().map(move |b| (overlap(&a.1, &b.1), a, b)));
    // Two columns of numbers could overlap by chance, so they must agree wholly.
    let needed = |a: Place, b: Place| {
        if matches!((a, b), (Place::Column(_), Place::Column(_))) {
            1.0
        } else {
            0.8
        }
    };
    let best = pairs
        .filter(|(share, a, b)| *share >= needed(a.0, b.0))
        .reduce(|best, next| if next.0 > best.0 { next } else { best });
    let Some((_, a, b)) = best else { return Ok(()) };
    adopt(x, a.clone(), y.frame.origin())?;
    adopt(y, b.clone(), x.frame.origin())
}

/// Takes a first row of 0, 1, 2 and so on as names, if the other table shows that it is one row too many.
fn find_headers(x: &mut Table, y: &mut Table) -> Result<()> {
    let (rows, doubts) = (
        [x.frame.rows(), y.frame.rows()],
        [x.may_be_header, y.may_be_header],
    );
    let width = x.names().len() + y.names().len();
    for (side, table) in [x, y]
        .into_iter()
        .enumerate()
        .filter(|(side, _)| doubts[*side])
    {
        let is_alike = doubts[1 - side] && rows[0] == rows[1];
        if rows[side] == rows[1 - side] + 1 || is_alike && width >= 4 && rows[side] >= 10 {
            table
                .frame
                .set_names(table.matrix().row(0).iter().map(f64::to_string).collect())?;
            table.keep_rows(&(1..rows[side]).collect::<Vec<_>>());
            table
                .frame
                .add_note("read its first row, which counts the columns, as their names".into());
        }
        table.may_be_header &= is_alike && !table.is_named();
    }
    Ok(())
}

/// Warns if both tables have the same column names, as they do when those are samples.
fn suspect_transposition(x: &Table, y: &mut Table) {
    let is_default = |name: &&String| {
        name.trim_start_matches(['V', 'X', 'x'])
            .parse::<usize>()
            .is_ok_and(|number| number <= x.names().len().max(y.names().len()))
    };
    let names: HashSet<&String> = x.names().iter().collect();
    let shared: Vec<&String> = y
        .names()
        .iter()
        .filter(|name| names.contains(name) && !is_default(name))
        .collect();
    if x.is_named()
        && y.is_named()
        && shared.len() >= 3
        && 2 * shared.len() >= x.names().len().max(y.names().len())
    {
        let text = format!(
            "shares the column names {} with {}; if those are samples, add",
            listed(&shared),
            x.path.display()
        );
        y.frame.remarks_mut().warn(text, Some("transpose"));
    }
}

/// Settles what neither of two tables of the same samples showed alone: which column holds the ids, and whether a
/// first row of numbers is a header. [`join`](crate::join) does this first.
///
/// # Errors
/// If a column that looks like ids is still in doubt.
pub fn reconcile(x: &mut Table, y: &mut Table) -> Result<()> {
    find_ids(x, y)?;
    find_headers(x, y)?;
    suspect_transposition(x, y);
    x.settle().and_then(|()| y.settle())
}
