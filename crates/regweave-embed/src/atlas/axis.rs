//! Chromosomes laid end to end.

use std::collections::HashMap;

use regweave_io::mapping::Sheet;
use regweave_map::same_chromosome;

use super::table::{real, text};

/// A chromosome's stretch of the axis.
struct Stretch {
    name: String,
    start: f64,
    end: f64,
}

/// The horizontal axis of the plots along the genome. On the first chromosome, a place on it is a position.
pub struct Axis {
    stretches: Vec<Stretch>,
    by_name: HashMap<String, usize>,
}

impl Axis {
    /// The chromosomes of these places in the order of their first mention, each up to its last place. There is none if
    /// no place has a position.
    pub fn of<'a>(places: impl Iterator<Item = (&'a str, u64)>) -> Option<Self> {
        let mut ends: Vec<(&str, u64)> = Vec::new();
        let mut by_name = HashMap::new();
        for (name, position) in places.filter(|&(name, position)| !name.is_empty() && position > 0)
        {
            let index = *by_name.entry(name.to_owned()).or_insert(ends.len());
            match ends.get_mut(index) {
                Some((_, last)) => *last = position.max(*last),
                None => ends.push((name, position)),
            }
        }

        let mut stretches = Vec::new();
        let mut start = 0.0;
        for (name, last) in ends {
            let end = start + last as f64;
            stretches.push(Stretch {
                name: name.into(),
                start,
                end,
            });
            start = end;
        }
        (!stretches.is_empty()).then_some(Self { stretches, by_name })
    }

    /// One stretch without a name, on which this many predictors are counted off from 1.
    pub fn in_order(count: usize) -> Self {
        let stretch = Stretch {
            name: String::new(),
            start: 1.0,
            end: count.max(1) as f64,
        };
        Self {
            stretches: vec![stretch],
            by_name: HashMap::new(),
        }
    }

    pub fn has_positions(&self) -> bool {
        !self.by_name.is_empty()
    }

    /// Where a position is drawn, unless it is unknown or on another chromosome.
    pub fn along(&self, chromosome: &str, position: u64) -> Option<f64> {
        if position == 0 || !self.has_positions() {
            return None;
        }

        let mut stretches = self.stretches.iter();
        let stretch = match self.by_name.get(chromosome) {
            Some(&index) => &self.stretches[index],
            None => stretches.find(|known| same_chromosome(&known.name, chromosome))?,
        };
        Some(stretch.end.min(stretch.start + position as f64))
    }

    /// Lets a lone chromosome start at the first of these places, since its markers may lie far from its start.
    pub fn start_at_first_of(&mut self, places: impl Iterator<Item = f64>) {
        if self.has_positions()
            && let [lone] = &mut self.stretches[..]
        {
            lone.start = places.reduce(f64::min).unwrap_or(lone.start);
        }
    }

    pub fn length(&self) -> f64 {
        let stretches = self.stretches.iter();
        stretches.map(|stretch| stretch.end - stretch.start).sum()
    }

    pub fn sheet(&self) -> Sheet {
        let rows = &self.stretches;
        Sheet(vec![
            ("name", text(rows, |row| bare_name(&row.name))),
            ("start", real(rows, |row| row.start)),
            ("end", real(rows, |row| row.end)),
        ])
    }
}

/// A chromosome's name without a leading `chr`.
pub fn bare_name(name: &str) -> &str {
    match name.split_at_checked("chr".len()) {
        Some((prefix, rest)) if prefix.eq_ignore_ascii_case("chr") && !rest.is_empty() => rest,
        _ => name,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chromosomes_lie_end_to_end_and_are_found_in_any_spelling() {
        let places = [("2", 50), ("1", 10), ("2", 70), ("2", 60), ("3", 0)];
        let axis = Axis::of(places.into_iter()).unwrap();
        assert_eq!(axis.along("2", 5), Some(5.0));
        assert_eq!(axis.along("chr1", 5), Some(75.0));
        assert_eq!(axis.along("2", 900), Some(70.0));
        assert_eq!(axis.along("1", 0), None);
        assert_eq!(axis.along("3", 5), None);
        assert!(Axis::of([("1", 0), ("", 4)].into_iter()).is_none());
    }
}
