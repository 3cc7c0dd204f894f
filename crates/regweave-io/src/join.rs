//! Pairing the rows of two tables.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use regweave::date_readings;

use crate::error::{Error, Result, listed};
use crate::reconcile::reconcile;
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

/// For each key of `x`, its place in `y`. `None` if a key is repeated.
fn by_key<K: Eq + Hash>(x: Vec<K>, y: Vec<K>) -> Option<Vec<Option<usize>>> {
    let (count, places): (usize, HashMap<K, usize>) = (y.len(), y.into_iter().zip(0..).collect());
    let is_distinct = places.len() == count && x.iter().collect::<HashSet<_>>().len() == x.len();
    is_distinct.then(|| x.iter().map(|key| places.get(key).copied()).collect())
}

/// An id without what programs change in passing: case, punctuation, leading zeros and the X that R puts first.
fn plain(id: &str) -> String {
    let id = id
        .strip_suffix(".0")
        .unwrap_or(id)
        .to_lowercase()
        .replace(['-', '_', ' '], ".");
    let number = id
        .strip_prefix('x')
        .filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
    number.unwrap_or(&id).trim_start_matches('0').into()
}

/// Pairs ids as they are written, or else in whichever other reading of them pairs the most.
fn by_id(x: &[String], y: &[String]) -> Vec<Option<usize>> {
    let paired = |partners: &[Option<usize>]| partners.iter().flatten().count();
    let exact = by_key(x.iter().collect(), y.iter().collect()).unwrap_or(vec![None; x.len()]);
    if 2 * paired(&exact) > x.len().min(y.len()) {
        return exact;
    }
    let keys = |ids: &[String]| ids.iter().map(|id| plain(id)).collect();
    let milliseconds = |days: &Vec<f64>| {
        days.iter()
            .map(|day| (day * 864e5).round() as i64)
            .collect()
    };
    let (ours, theirs) = (date_readings(x), date_readings(y));
    let dated = ours.iter().flat_map(|a| {
        theirs
            .iter()
            .filter_map(|b| by_key(milliseconds(a), milliseconds(b)))
    });
    let others = by_key(keys(x), keys(y)).into_iter().chain(dated);
    others.fold(exact, |best, next| {
        if paired(&next) > paired(&best) {
            next
        } else {
            best
        }
    })
}

/// The matrix's row at each place of the file, with or without its empty rows, and with this many more at its end.
/// An empty row that the matrix holds as NaN has its row only if `keeps_restored`.
fn places(
    table: &Table,
    with_empty: bool,
    trailing: usize,
    keeps_restored: bool,
) -> Vec<Option<usize>> {
    let (empty, mut rows) = (&table.empty, 0..table.frame.rows());
    let count = table.frame.rows()
        + if empty.are_restored {
            0
        } else {
            empty.places.len()
        };
    let place = |at: usize| {
        let is_empty = empty.places.binary_search(&at).is_ok();
        let row = (!is_empty || empty.are_restored)
            .then(|| rows.next())
            .flatten();
        (with_empty || !is_empty).then_some(row.filter(|_| !is_empty || keeps_restored))
    };
    (0..count)
        .filter_map(place)
        .chain(vec![None; trailing])
        .collect()
}

/// Pairs rows in order. An empty row keeps its place, unless the tables agree in length only without it.
fn by_order(x: &Table, y: &Table) -> Option<Vec<Option<usize>>> {
    let ways = [
        (true, true, 0),
        (true, true, 1),
        (false, true, 0),
        (true, false, 0),
        (false, false, 0),
    ];
    let both = |(of_x, of_y, end): (bool, bool, usize)| {
        (
            places(x, of_x, end * x.empty.trailing, true),
            places(y, of_y, end * y.empty.trailing, false),
        )
    };
    let (ours, theirs) = ways
        .into_iter()
        .map(both)
        .find(|(ours, theirs)| ours.len() == theirs.len())?;
    let mut partners = vec![None; x.frame.rows()];
    ours.into_iter()
        .zip(theirs)
        .for_each(|(row, partner)| row.into_iter().for_each(|row| partners[row] = partner));
    Some(partners)
}

/// For each row of `x`, its row of `y`. Rows pair by id if both have ids, unless `by_position`.
///
/// # Errors
/// If no id is shared, or the rows pair by position and their numbers differ.
pub fn pair_rows(x: &Table, y: &Table, by_position: bool) -> Result<Vec<Option<usize>>> {
    let (other, x_rows, y_rows) = (x.path.display(), x.frame.rows(), y.frame.rows());
    let Some((x_ids, y_ids)) = x.frame.ids().zip(y.frame.ids()).filter(|_| !by_position) else {
        return by_order(x, y).ok_or_else(|| {
            let cause = format!(
                "has {y_rows} rows but {other} has {x_rows}; rows pair by position unless both files have ids. \
                 If features are in rows, add --transpose"
            );
            Error::new(&y.path, cause)
        });
    };
    let counts_from = |ids: &[String], first: usize| {
        ids.iter()
            .zip(first..)
            .all(|(id, row)| id.parse() == Ok(row))
    };
    if x_rows == y_rows
        && [0, 1]
            .into_iter()
            .any(|first| counts_from(x_ids, first) && counts_from(y_ids, 1 - first))
    {
        let cause = format!(
            "this file and {other} number their rows from different starts, 0 and 1; add --by-position"
        );
        return Err(Error::new(&y.path, cause));
    }
    let partners = by_id(x_ids, y_ids);
    if partners.iter().all(Option::is_none) {
        let cause = format!(
            "shares no id with {other}: it has {}, and that has {}. If features are in rows, add --transpose; \
             to pair rows in order, add --by-position",
            listed(y_ids),
            listed(x_ids)
        );
        return Err(Error::new(&y.path, cause));
    }
    Ok(partners)
}

/// Leaves in both tables the rows that [`pair_rows`] pairs, in the order of `x`. Each table's
/// notes say what it lost.
///
/// # Errors
/// As [`pair_rows`].
pub fn join(x: &mut Table, y: &mut Table, by_position: bool) -> Result<Dropped> {
    if by_position {
        (x.may_find_ids, y.may_find_ids) = (false, false);
    }
    reconcile(x, y)?;
    if !by_position && x.ids().is_some() != y.ids().is_some() {
        let bare = if x.ids().is_some() { &mut *y } else { &mut *x };
        bare.frame.add_note(
            "has no ids, so its rows were paired with those of the other file by position".into(),
        );
    }
    let pairs = pair_rows(x, y, by_position)?
        .into_iter()
        .enumerate()
        .filter_map(|(row, partner)| Some((row, partner?)));
    let (x_rows, y_rows): (Vec<usize>, Vec<usize>) = pairs.unzip();
    let [from_x, from_y] = [(x, x_rows), (y, y_rows)].map(|(table, rows)| {
        let mut is_kept = vec![false; table.frame.rows()];
        rows.iter().for_each(|&row| is_kept[row] = true);
        let ids = table.frame.ids().into_iter().flatten().enumerate();
        let lost: Vec<String> =
            ids.filter(|(row, _)| !is_kept[*row]).map(|(_, id)| id.clone()).collect();
        if table.empty_rows() > 0 {
            let count = table.empty_rows();
            table.frame.add_note(format!("has {count} empty rows; they were given no values, or passed over if the files agree only without them"));
        }
        let unpaired = table.frame.rows() - rows.len();
        table.frame.remarks_mut().left_out.extend((unpaired > 0).then(|| format!("{unpaired} unpaired rows")));
        table.keep_rows(&rows);
        if !lost.is_empty() {
            table.frame.add_note(format!(
                "dropped {} of its rows, whose ids the other file lacks: {}",
                lost.len(),
                listed(&lost)
            ));
        }
        lost
    });
    Ok(Dropped { from_x, from_y })
}

/// Joins a table of covariates to X and to any Y that has X's rows. Returns the covariates' names.
///
/// # Errors
/// As [`pair_rows`], or if both tables have a column of one name.
pub fn join_covariates(
    x: &mut Table,
    y: Option<&mut Table>,
    covariates: &mut Table,
    by_position: bool,
) -> Result<Vec<String>> {
    if let Some(ids) = y
        .as_ref()
        .and_then(|y| y.ids())
        .filter(|_| x.ids().is_none())
    {
        x.frame_mut().set_ids(ids.1.into())?;
    }
    let numbers = x.frame().row_numbers().to_vec();
    join(x, covariates, by_position)?;
    // X keeps its order, so its remaining rows are found in one scan.
    let mut earlier = numbers.iter().enumerate();
    let rows: Vec<usize> = x
        .frame()
        .row_numbers()
        .iter()
        .filter_map(|number| Some(earlier.find(|row| row.1 == number)?.0))
        .collect();
    y.into_iter().for_each(|y| y.keep_rows(&rows));
    Ok(x.frame_mut().absorb(covariates.frame().clone())?)
}
