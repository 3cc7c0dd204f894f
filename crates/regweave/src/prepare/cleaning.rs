//! The steps that make a training table fit to be used: codes, empty columns, gaps and factors.

use std::cmp::Reverse;
use std::collections::HashSet;

use super::gaps::observed_mean;
use super::ranges::Range;
use super::replay::encode;
use super::{Factor, Frame, MissingX, Remarks, TableOptions};
use crate::error::{Error, Result, listed, quoted};
use crate::limits::MIN_ROWS;

/// Marks the values that the codes call missing, and warns of others that look like codes.
pub(super) fn inspect(table: &mut Frame<'_>, options: &TableOptions) -> Vec<Range> {
    table.mark_missing(&options.missing_codes);
    let ranges = table.ranges();
    table.suspect_codes(&ranges);
    ranges
}

/// Makes a constant of each column that has no values, so that it costs no row. Returns their names.
pub(super) fn clear_empty_columns(
    x: &mut Frame<'_>,
    ranges: &[Range],
    missing: MissingX,
) -> Vec<String> {
    if missing == MissingX::Error {
        return Vec::new();
    }

    let mut names = Vec::new();
    for (j, range) in ranges.iter().enumerate() {
        if range.gaps == x.rows() {
            x.values.fill(j, 0.0);
            names.push(x.names()[j].clone());
        }
    }

    if !names.is_empty() {
        x.remarks_mut()
            .leave_out(listed(&names), "for having no values");
    }
    names
}

/// Drops or fills the missing values of `x`. Returns the rows that remain.
pub(super) fn handle_gaps(
    x: &mut Frame<'_>,
    ranges: &[Range],
    missing: MissingX,
) -> Result<Vec<usize>> {
    match missing {
        MissingX::Drop => return drop_rows_with_gaps(x, ranges),
        MissingX::Mean => fill_with_means(x, ranges),
        MissingX::Error => {}
    }
    Ok((0..x.rows()).collect())
}

/// The columns that lack some of their values, but not all.
fn columns_with_gaps(ranges: &[Range], rows: usize) -> Vec<usize> {
    (0..ranges.len())
        .filter(|&j| (1..rows).contains(&ranges[j].gaps))
        .collect()
}

/// Returns the rows that remain. It warns if they are less than half, and fails if they are too few to fit.
fn drop_rows_with_gaps(x: &mut Frame<'_>, ranges: &[Range]) -> Result<Vec<usize>> {
    let given = x.rows();
    let rows = x.drop_incomplete();

    let mut worst = columns_with_gaps(ranges, given);
    worst.sort_by_key(|&j| Reverse(ranges[j].gaps));
    let names: Vec<&String> = worst.into_iter().map(|j| &x.names()[j]).collect();
    let loss = format!(
        "only {} of {given} rows are complete, and most gaps are in {}",
        rows.len(),
        listed(&names)
    );

    if rows.len() < MIN_ROWS && given >= MIN_ROWS {
        let reason = format!("cannot drop rows: {loss}");
        return Err(x.error(Error::option("missing_x", reason)));
    }
    if 2 * rows.len() < given {
        let text = format!("{loss}; leave such columns out, or fill them with");
        x.remarks_mut().warn(text, Some("missing_x"));
    }
    Ok(rows)
}

fn fill_with_means(x: &mut Frame<'_>, ranges: &[Range]) {
    let columns = columns_with_gaps(ranges, x.rows());
    if columns.is_empty() {
        return;
    }

    let means = x.values.map_columns(&columns, observed_mean);
    for (&j, mean) in columns.iter().zip(means) {
        x.values.fill(j, mean);
    }

    let filled: usize = columns.iter().map(|&j| ranges[j].gaps).sum();
    x.add_note(format!(
        "filled {filled} missing values with their columns' means"
    ));
}

/// The predictors that always stay in.
pub(super) struct Covariates {
    /// Their columns of X, with those that code the factors.
    pub columns: Vec<usize>,
    pub factors: Vec<Factor>,
    /// Warnings of the levels that a response lacks.
    pub remarks: Remarks,
}

/// Finds the columns to keep, and makes factors of those that hold text.
pub(super) fn code_covariates(
    x: &mut Frame<'_>,
    y: &Frame<'_>,
    options: &TableOptions,
) -> Result<Covariates> {
    let keep = [options.keep.as_slice(), &options.factors].concat();
    let mut names = Vec::new();
    let mut factors = Vec::new();
    let mut remarks = Remarks::default();
    for (at, name) in keep.iter().enumerate() {
        let is_repeat = keep[..at].contains(name);
        if is_repeat {
            continue;
        }

        if let Some(cells) = x.take_text(name) {
            let mut factor = Factor::new(name, &cells)?;
            if let Some(order) = options.levels.get(name) {
                factor.reorder(order);
            }
            encode(x, &factor, &cells)?;
            warn_of_unseen_level(&factor, &cells, y, &mut remarks);
            names.extend(factor.column_names());
            factors.push(factor);
        } else {
            names.push(name.clone());
        }
    }

    let columns = x.positions(&names)?;
    Ok(Covariates {
        columns,
        factors,
        remarks,
    })
}

/// Warns of the first response that has values, but none in the rows of some level.
fn warn_of_unseen_level(factor: &Factor, cells: &[String], y: &Frame<'_>, remarks: &mut Remarks) {
    for (name, values) in y.names().iter().zip(y.matrix().col_iter()) {
        if !values.has_nan() {
            continue;
        }
        let rows = cells.iter().zip(values.iter());
        let seen: HashSet<&String> = rows
            .filter(|(_, value)| !value.is_nan())
            .map(|(cell, _)| cell)
            .collect();

        let unseen = factor.levels.iter().find(|level| !seen.contains(level));
        if let Some(level) = unseen.filter(|_| !seen.is_empty()) {
            let text = format!(
                "the response {} has no value at the level {} of {}, so its coefficients for that factor, and any \
                 predictions there, are arbitrary; leave out those rows",
                quoted(name),
                quoted(level),
                quoted(&factor.name)
            );
            return remarks.warn(text, None);
        }
    }
}
