//! Dividing rows into folds.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use crate::error::{Error, Result};
use crate::options::{Folds, Split};

/// A fold must train on this many rows.
pub(crate) const FEWEST: usize = 3;

/// The rows in an order that depends on the seed alone.
pub(crate) fn shuffled(rows: usize, seed: u64) -> Vec<usize> {
    let mut order: Vec<usize> = (0..rows).collect();
    order.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
    order
}

/// `count` disjoint sets of shuffled rows. Their sizes differ by one at most, so no row is left over.
pub(crate) fn parts(rows: usize, count: usize, seed: u64) -> Vec<Vec<usize>> {
    let mut parts = vec![Vec::new(); count];
    shuffled(rows, seed)
        .into_iter()
        .zip((0..count).cycle())
        .for_each(|(row, part)| parts[part].push(row));
    parts.iter_mut().for_each(|part| part.sort_unstable());
    parts
}

/// The same, keeping whole any groups that `folds` has. There are fewer sets if there are fewer groups.
pub(crate) fn whole_parts(
    folds: &Folds,
    rows: usize,
    count: usize,
    seed: u64,
) -> Result<Vec<Vec<usize>>> {
    let Folds::Grouped { groups, .. } = folds else {
        return Ok(parts(rows, count, seed));
    };
    if groups.len() != rows || groups.iter().any(|&group| group >= rows) {
        return Err(Error::option(
            "folds",
            format!("must give each of the {rows} rows a group below that number"),
        ));
    }
    let mut members = vec![Vec::new(); rows];
    groups
        .iter()
        .enumerate()
        .for_each(|(row, &group)| members[group].push(row));
    members.retain(|rows| !rows.is_empty());
    if members.len() < 2 {
        return Err(Error::option(
            "group",
            "must name at least two groups, so that one can be held out",
        ));
    }
    // The largest groups are placed first, each in the set that is smallest so far.
    let mut order = shuffled(members.len(), seed);
    order.sort_by_key(|&group| std::cmp::Reverse(members[group].len().ilog2()));
    let mut parts = vec![Vec::new(); count.min(members.len())];
    for group in order {
        parts
            .iter_mut()
            .min_by_key(|part| part.len())
            .into_iter()
            .for_each(|part| part.extend(&members[group]));
    }
    parts.iter_mut().for_each(|part| part.sort_unstable());
    Ok(parts)
}

/// The splits, which number fewer than asked for if the rows are too few.
pub(crate) fn splits(folds: &Folds, rows: usize, seed: u64) -> Result<Vec<Split>> {
    if rows <= FEWEST {
        return Err(Error::TooFewRows {
            rows,
            needed: FEWEST + 1,
        });
    }
    match folds {
        Folds::Random(count) | Folds::Grouped { count, .. } => {
            let count = (*count).clamp(rows.div_ceil(rows - FEWEST), rows);
            let split = |test: Vec<usize>| Split {
                train: (0..rows)
                    .filter(|row| test.binary_search(row).is_err())
                    .collect(),
                test,
            };
            let splits = whole_parts(folds, rows, count, seed)?
                .into_iter()
                .map(split);
            splits
                .enumerate()
                .map(|(i, split)| checked(&split, i + 1, rows))
                .collect()
        }
        Folds::TimeOrdered(count) => {
            // Only the later half is scored: fits to far fewer rows would call for other settings.
            let first = (rows / 2).max(FEWEST);
            let count = (*count).min(rows - first);
            let bound = |fold: usize| first + fold * (rows - first) / count;
            let split = |fold| Split {
                train: (0..bound(fold)).collect(),
                test: (bound(fold)..bound(fold + 1)).collect(),
            };
            Ok((0..count).map(split).collect())
        }
        Folds::Given(splits) => splits
            .iter()
            .enumerate()
            .map(|(i, split)| checked(split, i + 1, rows))
            .collect(),
    }
}

fn checked(split: &Split, number: usize, rows: usize) -> Result<Split> {
    let fault = |what: String| {
        Err(Error::option(
            "folds",
            format!("must be sound, but split {number} {what}"),
        ))
    };
    let mut all = [&split.train[..], &split.test[..]].concat();
    all.sort_unstable();
    if split.train.len() < FEWEST || split.test.is_empty() {
        return fault(format!(
            "has fewer than {FEWEST} training rows or no test row"
        ));
    }
    if let Some(row) = all.last().filter(|&&row| row >= rows) {
        return fault(format!("names row index {row} of {rows} rows"));
    }
    match all.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => fault(format!("names row index {} twice", pair[0])),
        None => Ok(split.clone()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
                        .all(|split| checked(split, 1, rows).is_ok())
                );
            }
        }
    }
}
