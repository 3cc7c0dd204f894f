//! The tables of the plots along the whole genome.

use std::collections::HashSet;

use regweave_io::mapping::{Column, Sheet};

use super::axis::Axis;
use super::table::{optional, real, text, whole};

/// A Manhattan plot keeps the highest point in each cell of a grid this fine, whose cells are smaller than a dot.
const GRID_COLUMNS: f64 = 1000.0;
const GRID_ROWS: f64 = 200.0;

/// A point of a Manhattan plot.
pub struct Test {
    pub response: usize,
    pub along: f64,
    pub height: f64,
    /// Such a point is never thinned away.
    pub is_in_set: bool,
}

/// A locus or a credible set.
pub struct Mark<'a> {
    pub response: usize,
    pub lead: &'a str,
    pub along: Option<f64>,
    pub height: f64,
    /// What the marks are ranked by.
    pub strength: f64,
    /// The number of its rows in the table that the user has.
    pub rows: usize,
}

pub struct Overview<'a> {
    pub axis: Axis,
    pub responses: &'a [String],
    /// Where on the axis each response lies.
    pub sites: Vec<Option<f64>>,
    pub marks: Vec<Mark<'a>>,
    pub tests: Vec<Test>,
}

impl Overview<'_> {
    pub fn into_tables(mut self) -> Vec<(&'static str, Sheet)> {
        let of_tests = self.tests.iter().map(|test| test.along);
        let of_marks = self.marks.iter().filter_map(|mark| mark.along);
        let sites = self
            .marks
            .iter()
            .filter_map(|mark| self.sites[mark.response]);
        self.axis
            .start_at_first_of(of_tests.chain(of_marks).chain(sites));

        let responses = Sheet(vec![
            ("name", text(self.responses, |name| name)),
            ("along", optional(&self.sites, |&site| site)),
        ]);
        vec![
            ("chromosomes", self.axis.sheet()),
            ("responses", responses),
            ("loci", loci(&self.marks)),
            ("tests", tests(&thinned(self.tests, self.axis.length()))),
        ]
    }
}

fn loci(marks: &[Mark<'_>]) -> Sheet {
    let mut order: Vec<usize> = (0..marks.len()).collect();
    order.sort_by(|&a, &b| marks[b].strength.total_cmp(&marks[a].strength));
    let mut ranks = vec![None; marks.len()];
    for (rank, index) in (0..).zip(order) {
        ranks[index] = Some(rank);
    }

    Sheet(vec![
        ("response", whole(marks, |mark| mark.response)),
        ("lead", text(marks, |mark| mark.lead)),
        ("along", optional(marks, |mark| mark.along)),
        ("height", real(marks, |mark| mark.height)),
        ("rank", Column::Whole(ranks)),
        ("rows", whole(marks, |mark| mark.rows)),
    ])
}

/// A test that shows in the plot of its response.
struct Kept {
    test: Test,
    is_in_overview: bool,
}

/// The tests that no higher one of their response hides, on an axis of this length.
fn thinned(mut tests: Vec<Test>, length: f64) -> Vec<Kept> {
    tests.sort_by(|a, b| b.height.total_cmp(&a.height));
    let top = tests.first().map_or(0.0, |test| test.height);

    let mut of_responses = HashSet::new();
    let mut of_all = HashSet::new();
    let mut kept = Vec::new();
    for test in tests {
        let column = GRID_COLUMNS * test.along / length.max(1.0);
        // By square roots, one response's tall peak leaves enough rows to the others.
        let row = GRID_ROWS * (test.height / top).sqrt();
        let cell = (column as u64, row as u64);

        if of_responses.insert((test.response, cell)) || test.is_in_set {
            let is_in_overview = of_all.insert(cell) || test.is_in_set;
            kept.push(Kept {
                test,
                is_in_overview,
            });
        }
    }
    kept
}

fn tests(rows: &[Kept]) -> Sheet {
    Sheet(vec![
        ("response", whole(rows, |row| row.test.response)),
        ("along", real(rows, |row| row.test.along)),
        ("height", real(rows, |row| row.test.height)),
        ("is_in_set", whole(rows, |row| row.test.is_in_set.into())),
        (
            "is_in_overview",
            whole(rows, |row| row.is_in_overview.into()),
        ),
    ])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_bounds_the_points_and_keeps_each_response_its_own() {
        let crowd = (0..100_000_u32).map(|at| Test {
            response: at as usize % 2,
            along: f64::from(at),
            height: if at == 31_415 { 80.0 } else { 3.0 },
            is_in_set: at == 777,
        });
        let kept = thinned(crowd.collect(), 100_000.0);

        assert_eq!(kept.len(), 2 * 1000 + 2);
        let overview = kept.iter().filter(|row| row.is_in_overview);
        let places: Vec<f64> = overview.map(|row| row.test.along).collect();
        assert_eq!(places.len(), 1000 + 2);
        assert!(places.contains(&31_415.0) && places.contains(&777.0));
    }
}
