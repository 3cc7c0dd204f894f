//! Finding, for each row of one table, its row in another.

mod families;
mod ids;

use std::collections::HashSet;

use crate::error::{Error, Result, listed};
use crate::table::Table;
use families::by_sample;
pub(crate) use families::{reconcile_samples, restore_samples};
use ids::{Partners, by_id, pair_count, plain};

/// Fewer names than this could be samples' ids by chance.
const MIN_NAMED_SAMPLES: usize = 3;

/// For each row of `x`, its row of `y`. Rows pair by id if both have ids, unless `by_position`. The id
/// of a sample in PLINK's files is its FID and IID together, where both files have FIDs.
///
/// # Errors
/// If no id is shared, an IID could be one of several samples, or the rows pair by position and their numbers differ.
pub fn pair_rows(x: &Table, y: &Table, by_position: bool) -> Result<Vec<Option<usize>>> {
    let other = x.path.display();
    let x_rows = x.frame.rows();
    let y_rows = y.frame.rows();

    let (Some(x_ids), Some(y_ids), false) = (x.frame.ids(), y.frame.ids(), by_position) else {
        return by_order(x, y).ok_or_else(|| {
            let cause = format!(
                "has {y_rows} rows but {other} has {x_rows}; rows pair by position unless both files have ids. {}",
                advice_on_lengths(x, y)
            );
            Error::new(&y.path, cause)
        });
    };

    if x_rows == y_rows && count_from_different_starts(x_ids, y_ids) {
        let cause = format!(
            "this file and {other} number their rows from different starts, 0 and 1; add --by-position"
        );
        return Err(Error::new(&y.path, cause));
    }

    let partners = by_sample(x, y)?;
    if pair_count(&partners) == 0 {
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

/// What could make two tables differ in their numbers of rows. A difference of one may be a header of numbers.
fn advice_on_lengths(x: &Table, y: &Table) -> String {
    const PREFIX: &str = "with that file's prefix x:, y: or c: before the answer";

    for (longer, shorter) in [(x, y), (y, x)] {
        if longer.frame.rows() != shorter.frame.rows() + 1 {
            continue;
        }
        let is_number = |name: &String| name.parse::<f64>().is_ok();
        if shorter.is_named() && shorter.names().iter().all(is_number) {
            let file = shorter.path.display();
            return format!("If the first row of {file} is data, add --header no, {PREFIX}");
        }
        if !longer.is_named() && longer.may_find_ids {
            let file = longer.path.display();
            return format!("If the first row of {file} holds names, add --header yes, {PREFIX}");
        }
    }
    "If features are in rows, add --transpose".into()
}

/// Whether a header's `names` are the ids of some of these samples. Numbers could be a row of data, so they must be
/// the ids of most.
pub(crate) fn are_samples(names: &[String], samples: &[String]) -> bool {
    let shared = samples_among(names, samples);
    let has_words = shared.iter().any(|id| plain(id).parse::<f64>().is_err());
    let has_most_names = has_words && 2 * shared.len() >= names.len();
    let has_most_samples = 2 * shared.len() > samples.len();
    shared.len() >= MIN_NAMED_SAMPLES && (has_most_names || has_most_samples)
}

/// Those of these `names` that are the ids of samples.
pub(crate) fn samples_among<'a>(names: &'a [String], samples: &[String]) -> HashSet<&'a String> {
    let known: HashSet<String> = samples.iter().map(|id| plain(id)).collect();
    names
        .iter()
        .filter(|name| !name.is_empty() && known.contains(&plain(name)))
        .collect()
}

/// Whether `table` has the samples of `other` in its header, and none of them among its ids.
pub(crate) fn has_samples_in_header(table: &Table, other: &Table) -> bool {
    let (Some(ids), Some(samples)) = (table.frame.ids(), other.frame.ids()) else {
        return false;
    };
    table.is_named() && pair_count(&by_id(ids, samples)) == 0 && are_samples(table.names(), samples)
}

/// Whether one list is 0, 1, 2, … and the other is 1, 2, 3, …. Pairing those by id would shift every row by one.
fn count_from_different_starts(x: &[String], y: &[String]) -> bool {
    (counts_from(x, 0) && counts_from(y, 1)) || (counts_from(x, 1) && counts_from(y, 0))
}

fn counts_from(ids: &[String], first: usize) -> bool {
    ids.iter()
        .zip(first..)
        .all(|(id, number)| id.parse() == Ok(number))
}

/// Whether these ids are the numbers of the rows, counted from 0 or from 1, in another order.
pub(crate) fn are_shuffled_row_numbers(ids: &[String]) -> bool {
    let numbers: Option<Vec<usize>> = ids.iter().map(|id| id.parse().ok()).collect();
    let Some(mut numbers) = numbers.filter(|numbers| !numbers.is_sorted()) else {
        return false;
    };
    numbers.sort_unstable();
    numbers[0] <= 1 && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1)
}

/// Which empty rows of a file count as samples.
#[derive(Clone, Copy, PartialEq)]
enum Counted {
    All,
    /// Those before the last sample.
    Inner,
    Nothing,
}

/// The ways to count the empty rows of X and of Y, in the order in which they are tried.
const COUNTINGS: [(Counted, Counted); 5] = [
    (Counted::Inner, Counted::Inner),
    (Counted::All, Counted::All),
    (Counted::Nothing, Counted::Inner),
    (Counted::Inner, Counted::Nothing),
    (Counted::Nothing, Counted::Nothing),
];

/// Pairs rows in order. An empty row counts as a sample, unless the tables agree in length only without it.
fn by_order(x: &Table, y: &Table) -> Option<Partners> {
    for (x_counted, y_counted) in COUNTINGS {
        let x_rows = rows_of_samples(x, x_counted, true);
        let y_rows = rows_of_samples(y, y_counted, false);
        if x_rows.len() != y_rows.len() {
            continue;
        }

        let mut partners = vec![None; x.frame.rows()];
        for (x_row, y_row) in x_rows.into_iter().zip(y_rows) {
            if let Some(x_row) = x_row {
                partners[x_row] = y_row;
            }
        }
        return Some(partners);
    }
    None
}

/// The matrix's row for each sample of the file. An empty sample has a row only if the matrix holds it as NaN
/// and `keeps_restored` is set.
fn rows_of_samples(table: &Table, counted: Counted, keeps_restored: bool) -> Vec<Option<usize>> {
    let empty = &table.empty;
    debug_assert!(empty.places.is_sorted());
    let absent = if empty.are_restored {
        0
    } else {
        empty.places.len()
    };

    let mut matrix_rows = 0..table.frame.rows();
    let mut samples = Vec::new();
    for position in 0..table.frame.rows() + absent {
        let is_empty = empty.places.binary_search(&position).is_ok();
        let is_in_matrix = !is_empty || empty.are_restored;
        let row = if is_in_matrix {
            matrix_rows.next()
        } else {
            None
        };

        if !is_empty {
            samples.push(row);
        } else if counted != Counted::Nothing {
            samples.push(if keeps_restored { row } else { None });
        }
    }

    if counted == Counted::All {
        samples.resize(samples.len() + empty.trailing, None);
    }
    samples
}
