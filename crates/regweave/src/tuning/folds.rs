//! Dividing rows into folds.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use crate::error::{Error, Result};
use crate::limits::fitted_folds;
use crate::options::{Folds, Split};

/// A fold must train on this many rows.
pub(crate) const FEWEST: usize = 3;

/// Whole groups in time order must leave one row in this many to train on. Fits to fewer would call for
/// other settings than the fit to all of them.
const ROWS_PER_EARLY_ROW: usize = 4;

/// The rows in an order that depends on the seed alone.
pub(crate) fn shuffled(rows: usize, seed: u64) -> Vec<usize> {
    let mut order: Vec<usize> = (0..rows).collect();
    order.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
    order
}

/// `count` disjoint sets of shuffled rows. Their sizes differ by one at most, so no row is left over.
pub(crate) fn parts(rows: usize, count: usize, seed: u64) -> Vec<Vec<usize>> {
    let mut parts = vec![Vec::new(); count];
    for (row, part) in shuffled(rows, seed).into_iter().zip((0..count).cycle()) {
        parts[part].push(row);
    }

    for part in &mut parts {
        part.sort_unstable();
    }
    parts
}

/// The same, keeping whole any groups that `folds` has. There are fewer sets if there are fewer groups.
pub(crate) fn whole_parts(
    folds: &Folds,
    rows: usize,
    count: usize,
    seed: u64,
) -> Result<Vec<Vec<usize>>> {
    let (Folds::Grouped { groups, .. } | Folds::GroupedInTime { groups, .. }) = folds else {
        return Ok(parts(rows, count, seed));
    };
    let members = rows_by_group(groups, rows)?;

    // The largest groups are placed first, each in the set that is smallest so far. Groups whose
    // sizes lie between the same powers of two stay in their shuffled order.
    let mut order = shuffled(members.len(), seed);
    order.sort_by_key(|&group| std::cmp::Reverse(members[group].len().ilog2()));
    let mut parts = vec![Vec::new(); count.min(members.len())];
    for group in order {
        if let Some(smallest) = parts.iter_mut().min_by_key(|part| part.len()) {
            smallest.extend(&members[group]);
        }
    }

    for part in &mut parts {
        part.sort_unstable();
    }
    Ok(parts)
}

/// The rows of each group that has any, given the group of each row.
fn rows_by_group(groups: &[usize], rows: usize) -> Result<Vec<Vec<usize>>> {
    if groups.len() != rows || groups.iter().any(|&group| group >= rows) {
        let reason = format!("must give each of the {rows} rows a group below that number");
        return Err(Error::option("folds", reason));
    }

    let mut members = vec![Vec::new(); rows];
    for (row, &group) in groups.iter().enumerate() {
        members[group].push(row);
    }
    members.retain(|rows| !rows.is_empty());

    if members.len() < 2 {
        let reason = "must name at least two groups, so that one can be held out";
        return Err(Error::option("group", reason));
    }
    Ok(members)
}

/// The splits, which number fewer than asked for if the rows are too few.
pub(crate) fn splits(folds: &Folds, rows: usize, seed: u64) -> Result<Vec<Split>> {
    if rows <= FEWEST {
        return Err(Error::TooFewRows {
            rows,
            needed: FEWEST + 1,
        });
    }

    let splits = match folds {
        Folds::Random(count) | Folds::Grouped { count, .. } => {
            // With fewer folds, one of them would hold out so many rows that too few are left.
            let min_count = rows.div_ceil(rows - FEWEST);
            let parts = whole_parts(folds, rows, (*count).clamp(min_count, rows), seed)?;
            let fitted = fitted_folds(folds, rows);
            let kept = if fitted < *count { fitted } else { parts.len() };
            parts
                .into_iter()
                .take(kept)
                .map(|test| holding_out(test, rows))
                .collect()
        }
        Folds::TimeOrdered(count) => return Ok(time_ordered(rows, *count)),
        Folds::GroupedInTime {
            count,
            groups,
            panel: true,
        } => within_groups(&rows_by_group(groups, rows)?, *count),
        Folds::GroupedInTime {
            count,
            groups,
            panel: false,
        } => whole_groups_in_time(groups, rows, *count)?
            .unwrap_or_else(|| time_ordered(rows, *count)),
        Folds::Given(splits) => splits.clone(),
    };

    for (index, split) in splits.iter().enumerate() {
        if let Some(fault) = fault_of(split, rows) {
            let reason = format!("must be sound, but split {} {fault}", index + 1);
            return Err(Error::option("folds", reason));
        }
    }
    Ok(splits)
}

/// The split that trains on every row but those of `test`.
fn holding_out(test: Vec<usize>, rows: usize) -> Split {
    debug_assert!(test.is_sorted());
    let train = (0..rows)
        .filter(|row| test.binary_search(row).is_err())
        .collect();
    Split { train, test }
}

/// Up to `count` consecutive blocks, each of which is predicted from all the rows before it.
fn time_ordered(rows: usize, count: usize) -> Vec<Split> {
    // Only the later half is scored: fits to far fewer rows would call for other settings.
    let first = (rows / 2).max(FEWEST);
    let count = count.min(rows - first);
    let start_of = |block: usize| first + block * (rows - first) / count;

    (0..count)
        .map(|block| Split {
            train: (0..start_of(block)).collect(),
            test: (start_of(block)..start_of(block + 1)).collect(),
        })
        .collect()
}

/// Up to `count` blocks of the groups that begin in the later half of the rows. Each is predicted from the
/// groups that ended before it began. It is `None` if those have too few rows.
pub(crate) fn whole_groups_in_time(
    groups: &[usize],
    rows: usize,
    count: usize,
) -> Result<Option<Vec<Split>>> {
    let mut members = rows_by_group(groups, rows)?;
    members.sort_by_key(|group| group[0]);

    let early = members.partition_point(|group| group[0] < rows / 2);
    let late = &members[early.min(members.len() - 1)..];
    let count = count.min(late.len());

    let mut splits = Vec::new();
    for block in 0..count {
        let held_out = &late[block * late.len() / count..(block + 1) * late.len() / count];
        let start = held_out[0][0];
        let ended = members
            .iter()
            .filter(|group| group[group.len() - 1] < start);
        splits.push(in_order(
            ended.flatten().copied().collect(),
            held_out.concat(),
        ));
    }

    let fewest = FEWEST.max(rows / ROWS_PER_EARLY_ROW);
    let has_enough = splits.iter().all(|split| split.train.len() >= fewest);
    Ok(has_enough.then_some(splits))
}

/// Up to `count` splits, each of which holds out a block from the later half of every group, and trains on
/// the rows before those blocks.
fn within_groups(members: &[Vec<usize>], count: usize) -> Vec<Split> {
    let longest = members.iter().map(Vec::len).max().unwrap_or(0);
    let count = count.min(longest / 2).max(1);

    let mut splits = Vec::new();
    for block in 0..count {
        let mut train = Vec::new();
        let mut test = Vec::new();
        for group in members {
            let scored = group.len() / 2;
            let start_of = |block: usize| group.len() - scored + block * scored / count;
            train.extend(&group[..start_of(block)]);
            test.extend(&group[start_of(block)..start_of(block + 1)]);
        }
        splits.push(in_order(train, test));
    }
    splits
}

fn in_order(mut train: Vec<usize>, mut test: Vec<usize>) -> Split {
    train.sort_unstable();
    test.sort_unstable();
    Split { train, test }
}

/// What is wrong with `split`, if anything, as the end of a sentence about it.
fn fault_of(split: &Split, rows: usize) -> Option<String> {
    if split.train.len() < FEWEST || split.test.is_empty() {
        return Some(format!(
            "has fewer than {FEWEST} training rows or no test row"
        ));
    }

    let mut all = [&split.train[..], &split.test[..]].concat();
    all.sort_unstable();
    if let Some(&row) = all.last()
        && row >= rows
    {
        return Some(format!("names row index {row} of {rows} rows"));
    }

    let repeated = all.windows(2).find(|pair| pair[0] == pair[1])?;
    Some(format!("names row index {} twice", repeated[0]))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn in_time(groups: &[usize], panel: bool) -> Vec<Split> {
        let folds = Folds::GroupedInTime {
            count: 2,
            groups: groups.into(),
            panel,
        };
        splits(&folds, groups.len(), 1).unwrap()
    }

    #[test]
    fn very_many_rows_need_only_some_of_their_folds() {
        for (rows, fitted) in [(100_000, 5), (250_000, 2), (600_000, 1)] {
            let splits = splits(&Folds::Random(5), rows, 0).unwrap();
            assert_eq!(splits.len(), fitted);
            assert!(splits.iter().all(|split| split.test.len() == rows / 5));
        }
    }

    #[test]
    fn groups_in_time_stay_whole_and_are_predicted_from_those_that_have_ended() {
        let expected = [
            in_order(vec![0, 1, 2, 3], vec![6, 8]),
            in_order((0..9).collect(), vec![9, 10, 11]),
        ];
        assert_eq!(
            in_time(&[0, 1, 0, 1, 2, 2, 3, 2, 3, 4, 4, 4], false),
            expected
        );
    }

    #[test]
    fn groups_that_span_the_whole_time_give_way_to_it() {
        let groups: Vec<usize> = (0..12).map(|row| row % 3).collect();
        assert_eq!(in_time(&groups, false), time_ordered(12, 2));
    }

    #[test]
    fn a_panel_is_in_time_order_within_each_group() {
        let expected = [
            in_order(vec![0, 1, 4, 5, 6], vec![2, 7]),
            in_order(vec![0, 1, 2, 4, 5, 6, 7], vec![3, 8]),
        ];
        assert_eq!(in_time(&[0, 0, 0, 0, 1, 1, 1, 1, 1], true), expected);
    }

    #[test]
    fn folds_are_sound_at_every_size() {
        for rows in 4..40 {
            for count in [2, 5, 50] {
                let random = splits(&Folds::Random(count), rows, 1).unwrap();
                let mut scored: Vec<usize> =
                    random.iter().flat_map(|split| split.test.clone()).collect();
                scored.sort_unstable();
                assert_eq!(scored, (0..rows).collect::<Vec<_>>());

                let ordered = splits(&Folds::TimeOrdered(count), rows, 1).unwrap();
                assert!(
                    ordered
                        .iter()
                        .all(|split| split.train.iter().max() < split.test.iter().min())
                );
                assert!(
                    random
                        .iter()
                        .chain(&ordered)
                        .all(|split| fault_of(split, rows).is_none())
                );
            }
        }
    }
}
