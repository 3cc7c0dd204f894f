//! Single values that lie far from the rest of their column.
//!
//! Such a value in a held-out row gives an error so large that it alone would decide the tuning of every
//! response. So its row is not scored. It still takes part in the fit, since it may be real.

use std::cmp::{Ordering, Reverse};

use super::Data;
use crate::report::WildCell;

/// The most wild cells that are sought in one column.
const MOST_PER_COLUMN: usize = 5;
/// The most rows that are left out of the scores.
const MOST_UNSCORED: usize = 1000;
/// At most one row in this many is wild in a column, or left out of the scores.
const ROWS_PER_WILD: usize = 10;
/// The wild cells lie more than this many times as far from the median as any other.
const STEP: f64 = 2.5;
/// A column has a spread if one row in this many differs from the median.
const ROWS_PER_VARYING: usize = 10;
/// A distance below this counts as none. It is scaled down if even the largest is below 1.
const NO_DISTANCE: f64 = 1e-9;

/// A gross cell lies at least this many standard deviations from the rest.
const GROSS_DEVIATIONS: u64 = 20;
/// Its square is also this many times the sum of the other squares,
const GROSS_DOMINANCE: usize = 4;
/// or else this many variances, which is a hundred standard deviations.
const ALWAYS_GROSS: usize = 10_000;

/// A cell of a column, with its distance from the column's median.
#[derive(Clone, Copy)]
struct Cell {
    row: usize,
    distance: f64,
}

/// A cell that stands apart.
struct Outlier {
    row: usize,
    /// Its distance, in standard deviations of the other values.
    deviations: f64,
}

/// The outliers among these rows of a column, the furthest first.
fn outliers(values: &[f64], rows: impl Iterator<Item = usize>) -> Vec<Outlier> {
    // The distances are from zero, with their signs, until the median is known.
    let mut cells: Vec<Cell> = rows
        .map(|row| Cell {
            row,
            distance: values[row],
        })
        .collect();
    let most = MOST_PER_COLUMN.min(cells.len() / ROWS_PER_WILD);
    if most == 0 {
        return Vec::new();
    }

    measure_from_median(&mut cells);
    cells.select_nth_unstable_by(most, furthest_first);
    cells[..most].sort_by(furthest_first);

    // A long tail has no such step in it.
    let count = (1..=most)
        .rfind(|&count| cells[count - 1].distance > STEP * cells[count].distance)
        .unwrap_or(0);
    let (wild, rest) = cells.split_at(count);

    // The carriers of a rare variant have no spread beside them.
    let no_distance = NO_DISTANCE * cells[0].distance.min(1.0);
    let varying = rest
        .iter()
        .filter(|cell| cell.distance > no_distance)
        .count();
    if ROWS_PER_VARYING * varying < cells.len() {
        return Vec::new();
    }

    let squares: f64 = rest.iter().map(|cell| cell.distance * cell.distance).sum();
    let deviation = (squares / rest.len() as f64).sqrt();
    wild.iter()
        .map(|cell| Outlier {
            row: cell.row,
            deviations: cell.distance / deviation,
        })
        .collect()
}

/// Turns signed distances from zero into distances from their median. It reorders the cells.
fn measure_from_median(cells: &mut [Cell]) {
    let middle = cells.len() / 2;
    cells.select_nth_unstable_by(middle, |a, b| a.distance.total_cmp(&b.distance));

    let median = cells[middle].distance;
    for cell in cells {
        cell.distance = (cell.distance - median).abs();
    }
}

fn furthest_first(a: &Cell, b: &Cell) -> Ordering {
    b.distance.total_cmp(&a.distance).then(a.row.cmp(&b.row))
}

impl Outlier {
    fn in_response(&self, column: usize) -> WildCell {
        WildCell {
            is_predictor: false,
            row: self.row,
            column,
            deviations: self.deviations as u64,
        }
    }

    fn in_predictor(&self, column: usize) -> WildCell {
        WildCell {
            is_predictor: true,
            ..self.in_response(column)
        }
    }
}

impl WildCell {
    /// Whether it holds nearly all of its column's variance, so that the user should hear of it.
    pub(crate) fn is_gross(&self, rows: usize) -> bool {
        let least_square = (GROSS_DOMINANCE * rows).min(ALWAYS_GROSS) as f64;
        self.deviations >= GROSS_DEVIATIONS && (self.deviations as f64).powi(2) >= least_square
    }
}

impl Data<'_> {
    /// The wild cells of Y and of the `suspects` among the columns of X, the furthest first.
    pub(super) fn find_wild(&self, suspects: &[usize]) -> Vec<WildCell> {
        let n = self.rows();
        let mut found = Vec::new();

        self.design.for_each_column(suspects, |j, column| {
            for outlier in outliers(&column.copy, 0..n) {
                found.push(outlier.in_predictor(j));
            }
        });

        for (k, column) in self.responses.iter().enumerate() {
            let observed = (0..n).filter(|&row| !self.gaps.has(row, k));
            for outlier in outliers(&column.copy, observed) {
                // A lesser one may be the effect of a rare predictor, which only its own row can show.
                let cell = outlier.in_response(k);
                if cell.is_gross(n) {
                    found.push(cell);
                }
            }
        }

        found.sort_by_key(|cell| Reverse(cell.deviations));
        found
    }

    /// The rows that are not scored. They are at most a tenth of all.
    pub(super) fn unscored(&self, wild: &[WildCell]) -> Vec<usize> {
        let most = (self.rows() / ROWS_PER_WILD).min(MOST_UNSCORED);
        let mut rows = Vec::new();
        for cell in wild {
            if !rows.contains(&cell.row) && rows.len() < most {
                rows.push(cell.row);
            }
        }
        rows
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wild_rows(value: impl Fn(usize) -> f64) -> Vec<usize> {
        let values: Vec<f64> = (0..50).map(value).collect();
        outliers(&values, 0..50)
            .iter()
            .map(|outlier| outlier.row)
            .collect()
    }

    #[test]
    fn cells_beyond_a_step_are_wild_and_the_furthest_is_first() {
        let rows = wild_rows(|row| match row {
            7 => 500.0,
            30 => -9999.0,
            _ => (row as f64).sin(),
        });
        assert_eq!(rows, [30, 7]);
    }

    #[test]
    fn a_long_tail_and_a_rare_variant_are_not_wild() {
        assert!(wild_rows(|row| 2_f64.powi(row as i32)).is_empty());
        assert!(wild_rows(|row| f64::from(row == 7)).is_empty());
    }
}
