//! The points of Manhattan plots, thinned as they arrive so that their number stays bounded.

use std::collections::BTreeMap;

use regweave_io::mapping::PairedStudy;
use regweave_io::pictures::{Genome, Place};
use regweave_map::{Association, Error, MapOptions};
use regweave_plot::atlas::Test;

/// The most points in one plot, and in the plots of all the single responses together.
const MOST_POINTS: usize = 5000;
const MOST_POINTS_OF_RESPONSES: usize = 25_000;
/// With more responses than this, none has a plot of its own.
const MOST_RESPONSES: usize = 200;
/// A cell of the grid spans this much of ln(1 + height), so that tall peaks do not take all the cells.
const CELL_HEIGHT: f64 = 0.05;

/// The chromosome, the column and the row of a cell.
type Cell = (usize, u64, u64);

/// The highest point in each cell of a grid, whose cells widen whenever there are too many.
pub struct Skyline {
    cells: BTreeMap<Cell, Test>,
    cell_width: u64,
    most_points: usize,
}

impl Skyline {
    fn new(most_points: usize) -> Self {
        Self {
            cells: BTreeMap::new(),
            cell_width: 1,
            most_points,
        }
    }

    fn add(&mut self, name: &str, place: Place, response: usize, height: f64) {
        if !self.is_highest(place, height) {
            return;
        }
        let test = Test {
            name: name.into(),
            place,
            response,
            height,
        };
        self.cells.insert(self.cell(place, height), test);

        // Once a cell spans a whole chromosome, widening merges no more.
        while self.cells.len() > self.most_points && self.cell_width < u64::MAX {
            self.widen();
        }
    }

    fn widen(&mut self) {
        self.cell_width = self.cell_width.saturating_mul(2);
        for test in std::mem::take(&mut self.cells).into_values() {
            if self.is_highest(test.place, test.height) {
                self.cells.insert(self.cell(test.place, test.height), test);
            }
        }
    }

    fn cell(&self, (chromosome, position): Place, height: f64) -> Cell {
        let row = (height.ln_1p() / CELL_HEIGHT) as u64;
        (chromosome, position / self.cell_width, row)
    }

    fn is_highest(&self, place: Place, height: f64) -> bool {
        let held = self.cells.get(&self.cell(place, height));
        held.is_none_or(|test| height > test.height)
    }

    pub fn tests(&self) -> Vec<Test> {
        self.cells.values().cloned().collect()
    }
}

/// The plots of a mapping.
pub struct Skylines {
    pub genome: Genome,
    pub all: Skyline,
    /// One for each response, or none.
    pub of_responses: Vec<Skyline>,
}

impl Skylines {
    pub fn new(study: &PairedStudy, options: &MapOptions) -> Result<Self, Error> {
        let responses = study.responses().len();
        // On the scale of the genome, a window would be a single spike.
        let has_own_plots = options.window.is_none() && (2..=MOST_RESPONSES).contains(&responses);
        let count = if has_own_plots { responses } else { 0 };
        let of_one = || Skyline::new((MOST_POINTS_OF_RESPONSES / count).min(MOST_POINTS));

        Ok(Self {
            genome: Genome::of_study(study, options.region.as_ref())?,
            all: Skyline::new(MOST_POINTS),
            of_responses: (0..count).map(|_| of_one()).collect(),
        })
    }

    pub fn add(&mut self, association: &Association<'_>) {
        let Association {
            variant, response, ..
        } = *association;
        let Some(place) = self.genome.place_of_marker(variant) else {
            return;
        };

        let height = -association.p.log10();
        self.all.add(&variant.id, place, response, height);
        if let Some(skyline) = self.of_responses.get_mut(response) {
            skyline.add(&variant.id, place, response, height);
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
            let place = (0, position);
            match position {
                31_415 => skyline.add("peak", place, 0, 80.0),
                _ => skyline.add("other", place, 0, 3.0 + (position % 7) as f64),
            }
        }

        let tests = skyline.tests();
        assert!((100..=200).contains(&tests.len()));
        assert!(tests.iter().any(|test| &*test.name == "peak"));
        assert!(tests.iter().any(|test| test.place.1 > 95_000));
    }
}
