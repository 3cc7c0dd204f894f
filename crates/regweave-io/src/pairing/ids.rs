//! Pairing two lists of ids, which may spell them differently.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use regweave::date_readings;

/// For each row of the first table, its row of the second, if it has one.
pub(super) type Partners = Vec<Option<usize>>;

const MILLISECONDS_PER_DAY: f64 = 86_400_000.0;

pub(super) fn pair_count(partners: &[Option<usize>]) -> usize {
    partners.iter().flatten().count()
}

/// Pairs ids as they are written, or else in whichever other reading of them pairs the most.
pub(super) fn by_id(x: &[String], y: &[String]) -> Partners {
    let exact = by_key(x.iter().collect(), y.iter().collect()).unwrap_or(vec![None; x.len()]);
    let pairs_most_rows = 2 * pair_count(&exact) > x.len().min(y.len());
    if pairs_most_rows {
        return exact;
    }

    let mut alternatives = vec![by_key(plain_ids(x), plain_ids(y))];
    let y_readings = date_readings(y);
    for x_days in &date_readings(x) {
        for y_days in &y_readings {
            alternatives.push(by_key(milliseconds(x_days), milliseconds(y_days)));
        }
    }

    let mut best = exact;
    for partners in alternatives.into_iter().flatten() {
        if pair_count(&partners) > pair_count(&best) {
            best = partners;
        }
    }
    best
}

/// For each key of `x`, its index in `y`. `None` if a key is repeated.
fn by_key<K: Eq + Hash>(x: Vec<K>, y: Vec<K>) -> Option<Partners> {
    let y_count = y.len();
    let y_rows: HashMap<K, usize> = y.into_iter().zip(0..).collect();
    if y_rows.len() < y_count || x.iter().collect::<HashSet<_>>().len() < x.len() {
        return None;
    }
    Some(x.iter().map(|key| y_rows.get(key).copied()).collect())
}

fn plain_ids(ids: &[String]) -> Vec<String> {
    ids.iter().map(|id| plain(id)).collect()
}

/// An id without what programs change in passing: case, punctuation, leading zeros and the X that R puts first.
pub(super) fn plain(id: &str) -> String {
    let id = id.strip_suffix(".0").unwrap_or(id);
    let id = id.to_lowercase().replace(['-', '_', ' '], ".");
    let unprefixed = match id.strip_prefix('x') {
        Some(rest) if rest.starts_with(|c: char| c.is_ascii_digit()) => rest,
        _ => &id,
    };
    unprefixed.trim_start_matches('0').into()
}

fn milliseconds(days: &[f64]) -> Vec<i64> {
    days.iter()
        .map(|day| (day * MILLISECONDS_PER_DAY).round() as i64)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_loses_what_programs_change() {
        assert_eq!(plain("X007"), "7");
        assert_eq!(plain("7.0"), "7");
        assert_eq!(plain("Xeno-1_a"), "xeno.1.a");
    }

    #[test]
    fn repeated_keys_pair_nothing() {
        assert_eq!(by_key(vec![1, 2], vec![3, 1]), Some(vec![Some(1), None]));
        assert_eq!(by_key(vec![1, 1], vec![3, 1]), None);
        assert_eq!(by_key(vec![1, 2], vec![1, 1]), None);
    }
}
