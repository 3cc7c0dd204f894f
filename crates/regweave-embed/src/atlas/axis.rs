//! Chromosomes laid end to end.

use regweave_io::mapping::Sheet;
use regweave_io::pictures::{Genome, Place};

use super::table::{real, text};

/// A chromosome's stretch of the axis.
struct Stretch {
    name: String,
    /// Where its position 0 lies.
    origin: f64,
    start: f64,
    end: f64,
}

/// The horizontal axis of the plots along the genome. On the first chromosome, a place on it is a position.
pub struct Axis {
    stretches: Vec<Stretch>,
}

impl Axis {
    pub fn new(genome: &Genome) -> Self {
        let mut stretches = Vec::new();
        let mut start = 0.0;
        for chromosome in &genome.chromosomes {
            let end = start + chromosome.last as f64;
            stretches.push(Stretch {
                name: chromosome.name.clone(),
                origin: start,
                start: start + chromosome.first as f64,
                end,
            });
            start = end;
        }
        Self { stretches }
    }

    pub fn has_positions(&self) -> bool {
        !self.stretches[0].name.is_empty()
    }

    /// Where a place of the genome is drawn.
    pub fn along(&self, (chromosome, position): Place) -> f64 {
        let stretch = &self.stretches[chromosome];
        stretch.end.min(stretch.origin + position as f64)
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
