//! Reducing two tables to the rows that they share.

use crate::error::{Result, listed};
use crate::pairing::{are_shuffled_row_numbers, has_samples_in_header, pair_rows};
use crate::reconcile::reconcile;
use crate::table::{TURNED_NOTE, Table};

/// The ids that a join found in one table only.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dropped {
    /// From the first table.
    pub from_x: Vec<String>,
    /// From the second.
    pub from_y: Vec<String>,
}

/// Leaves in both tables the rows that [`pair_rows`] pairs, in the order of `x`. Each table's
/// notes say what it lost. A table of numbers whose header holds the other's ids is turned first.
///
/// # Errors
/// As [`pair_rows`].
pub fn join(x: &mut Table, y: &mut Table, by_position: bool) -> Result<Dropped> {
    if by_position {
        x.may_find_ids = false;
        y.may_find_ids = false;
        y.samples = None;
    } else {
        turn_to_match(y, x);
        turn_to_match(x, y);
    }
    reconcile(x, y)?;

    if !by_position {
        remark_on_lack_of_ids(x, y);
        remark_on_lack_of_ids(y, x);
    }

    let mut x_rows = Vec::new();
    let mut y_rows = Vec::new();
    for (x_row, partner) in pair_rows(x, y, by_position)?.into_iter().enumerate() {
        if let Some(y_row) = partner {
            x_rows.push(x_row);
            y_rows.push(y_row);
        }
    }

    Ok(Dropped {
        from_x: keep_paired(x, &x_rows),
        from_y: keep_paired(y, &y_rows),
    })
}

/// Says so if a table pairs by position because only the `other` has ids.
fn remark_on_lack_of_ids(table: &mut Table, other: &Table) {
    let (None, Some(ids)) = (table.ids(), other.frame.ids()) else {
        return;
    };

    let text = "has no ids, so its rows were paired with those of the other file by position";
    // A program shuffles its tables together, and only a data frame then keeps the old numbers.
    let are_in_memory = table.is_callers_own && other.is_callers_own;
    if are_shuffled_row_numbers(ids) && !are_in_memory {
        let text = format!(
            "{text}, though the ids of {} look like row numbers that were shuffled; if this file is in the earlier \
             order, give it a column of those ids",
            other.path.display()
        );
        table.frame.remarks_mut().warn(text, None);
    } else {
        table.frame.add_note(text.into());
    }
}

/// Exchanges a table's rows and columns if its header holds the ids of `other`.
fn turn_to_match(table: &mut Table, other: &Table) {
    // Alleles have been counted down the columns, and text would be lost.
    let is_plain = !table.has_genotypes && !table.frame.has_text() && !table.frame.is_compact();
    if !is_plain || table.is_turned || !has_samples_in_header(table, other) {
        return;
    }

    table.frame.transpose("");
    table.id_name = "id".into();
    table.is_turned = true;
    table.doubt = None;
    table.frame.add_note(TURNED_NOTE.into());
}

/// Keeps only these rows, and notes what is left out. Returns the ids of the others.
fn keep_paired(table: &mut Table, rows: &[usize]) -> Vec<String> {
    let lost = ids_outside(table, rows);
    let empty = table.empty_rows();
    let unpaired = table.frame.rows() - rows.len();

    if empty > 0 {
        table.frame.add_note(format!(
            "has {empty} empty rows; they were given no values, or passed over if the files agree only without them"
        ));
    }
    if unpaired > 0 {
        let left_out = &mut table.frame.remarks_mut().left_out;
        left_out.push(format!("{unpaired} unpaired rows"));
    }

    table.keep_rows(rows);
    if !lost.is_empty() {
        table.frame.add_note(format!(
            "dropped {} of its rows, whose ids the other file lacks: {}",
            lost.len(),
            listed(&lost)
        ));
    }
    lost
}

/// The ids of all rows but these.
fn ids_outside(table: &Table, rows: &[usize]) -> Vec<String> {
    let mut is_kept = vec![false; table.frame.rows()];
    for &row in rows {
        is_kept[row] = true;
    }

    let ids = table.frame.ids().unwrap_or_default();
    ids.iter()
        .zip(is_kept)
        .filter(|(_, is_kept)| !is_kept)
        .map(|(id, _)| id.clone())
        .collect()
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
    if x.ids().is_none()
        && let Some(y) = &y
        && let Some(ids) = y.frame.ids()
    {
        x.frame.set_ids(ids.into())?;
        x.samples.clone_from(&y.samples);
    }

    let earlier_numbers = x.frame.row_numbers().to_vec();
    join(x, covariates, by_position)?;
    if let Some(y) = y {
        y.keep_rows(&surviving_rows(&earlier_numbers, x.frame.row_numbers()));
    }

    Ok(x.frame.absorb(covariates.frame.clone())?)
}

/// The index in `before` of each row number in `after`. A join keeps the order of X, so one scan finds them all.
fn surviving_rows(before: &[usize], after: &[usize]) -> Vec<usize> {
    let mut unseen = 0..before.len();
    after
        .iter()
        .filter_map(|&number| unseen.find(|&row| before[row] == number))
        .collect()
}
