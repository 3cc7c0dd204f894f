//! The points of Manhattan plots, thinned as they arrive so that their number stays bounded.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use regweave_io::mapping::PairedStudy;
use regweave_map::{Association, MapOptions, Region, Variant, same_chromosome};
use regweave_plot::Axis;

use crate::report::genome::{Genome, MOST_CHROMOSOMES};

/// The most points in the plot of all the responses, and in that of one.
const MOST_POINTS: usize = 4000;
const MOST_POINTS_OF_ONE: usize = 600;
/// With more responses than this, none has a plot of its own.
const MOST_RESPONSES: usize = 500;
/// A cell of the grid spans this much of ln(1 + height), so that tall peaks do not take all the cells.
const CELL_HEIGHT: f64 = 0.05;

/// The highest point in each cell of a grid, whose cells widen whenever there are too many.
pub struct Skyline {
    cells: BTreeMap<(u64, u64), (f64, f64)>,
    cell_width: f64,
    most_points: usize,
}

impl Skyline {
    fn new(most_points: usize) -> Self {
        Self {
            cells: BTreeMap::new(),
            cell_width: 1.0,
            most_points,
        }
    }

    fn add(&mut self, x: f64, height: f64) {
        self.place(x, height);
        while self.cells.len() > self.most_points {
            self.cell_width *= 2.0;
            for (x, height) in std::mem::take(&mut self.cells).into_values() {
                self.place(x, height);
            }
        }
    }

    fn place(&mut self, x: f64, height: f64) {
        let column = (x / self.cell_width) as u64;
        let row = (height.ln_1p() / CELL_HEIGHT) as u64;
        let highest = self.cells.entry((column, row)).or_insert((x, height));
        if height > highest.1 {
            *highest = (x, height);
        }
    }

    /// Each point's place along the axis, and its −log₁₀ p.
    pub fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        self.cells.values().copied()
    }
}

/// What the horizontal axis shows.
enum Track {
    Genome(Genome),
    /// Positions on one chromosome, up to this one.
    Region(Region, u64),
    /// The markers have no positions, so those that have an association are counted off.
    Order {
        count: usize,
        latest: String,
    },
}

impl Track {
    fn new(extents: &[(String, u64)], region: Option<&Region>) -> Self {
        if let Some(region) = region
            && let Some((_, last)) = extents
                .iter()
                .find(|(name, _)| same_chromosome(name, &region.chromosome))
        {
            return Self::Region(region.clone(), *last.min(region.positions.end()));
        }

        // Of many contigs, only the longest are drawn.
        let mut longest: Vec<usize> = (0..extents.len()).collect();
        longest.sort_by_key(|&index| Reverse(extents[index].1));
        longest.truncate(MOST_CHROMOSOMES);
        longest.sort_unstable();

        let ends = longest
            .iter()
            .map(|&index| (&*extents[index].0, extents[index].1));
        Genome::of(ends).map_or(
            Self::Order {
                count: 0,
                latest: String::new(),
            },
            Self::Genome,
        )
    }
}

/// The plots of a mapping.
pub struct Skylines {
    track: Track,
    pub all: Skyline,
    /// One for each response, or none.
    pub of_responses: Vec<Skyline>,
}

impl Skylines {
    pub fn new(study: &PairedStudy, options: &MapOptions) -> Self {
        let responses = study.responses().len();
        // On the scale of the genome, a window would be a single spike.
        let count = if options.window.is_none() && (2..=MOST_RESPONSES).contains(&responses) {
            responses
        } else {
            0
        };
        Self {
            track: Track::new(study.extents(), options.region.as_ref()),
            all: Skyline::new(MOST_POINTS),
            of_responses: (0..count)
                .map(|_| Skyline::new(MOST_POINTS_OF_ONE))
                .collect(),
        }
    }

    pub fn add(&mut self, association: &Association<'_>) {
        let variant = association.variant;
        let x = match &mut self.track {
            Track::Order { count, latest } => {
                if *latest != variant.id {
                    latest.clone_from(&variant.id);
                    *count += 1;
                }
                Some(*count as f64)
            }
            _ => self.coordinate(variant),
        };
        let Some(x) = x else { return };

        let height = -association.p.log10();
        self.all.add(x, height);
        if let Some(skyline) = self.of_responses.get_mut(association.response) {
            skyline.add(x, height);
        }
    }

    /// Where a marker lies on the axis, if its position shows that.
    pub fn coordinate(&self, variant: &Variant) -> Option<f64> {
        if variant.position == 0 {
            return None;
        }
        match &self.track {
            Track::Genome(genome) => genome.coordinate(&variant.chromosome, variant.position),
            Track::Region(..) => Some(variant.position as f64),
            Track::Order { .. } => None,
        }
    }

    pub fn axis(&self) -> Axis {
        match &self.track {
            Track::Genome(genome) => genome.axis(),
            Track::Region(region, last) => {
                let title = format!("Position on chromosome {}", region.chromosome);
                Axis::linear(&title).spanning(*region.positions.start() as f64, *last as f64)
            }
            Track::Order { count, .. } => {
                Axis::linear("The predictors that have an association, in order")
                    .spanning(1.0, *count as f64)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_the_peaks_and_the_whole_width() {
        let mut skyline = Skyline::new(200);
        for position in 0..100_000 {
            let height = if position == 31_415 {
                80.0
            } else {
                3.0 + f64::from(position % 7)
            };
            skyline.add(f64::from(position), height);
        }

        let points: Vec<(f64, f64)> = skyline.points().collect();
        assert!((100..=200).contains(&points.len()));
        assert!(points.contains(&(31_415.0, 80.0)));
        assert!(points.iter().any(|&(x, _)| x > 95_000.0));
    }
}
