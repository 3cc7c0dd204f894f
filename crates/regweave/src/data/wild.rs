//! Single values that lie far from the rest of their column.
//!
//! Such a value in a held-out row gives an error so large that it alone would decide the tuning of every
//! response. So its row is not scored. It still takes part in the fit, since it may be real.

use super::Data;
use crate::report::WildCell;

/// The most wild cells that are sought in one column.
const MOST: usize = 5;

/// Each cell that stands apart, as its row and its distance in standard deviations of the other values.
fn outliers(values: &[f64], rows: impl Iterator<Item = usize>) -> Vec<(usize, f64)> {
    let mut cells: Vec<(usize, f64)> = rows.map(|row| (row, values[row])).collect();
    let (n, most) = (cells.len(), MOST.min(cells.len() / 10));
    if most == 0 {
        return Vec::new();
    }
    let median = cells
        .select_nth_unstable_by(n / 2, |a, b| a.1.total_cmp(&b.1))
        .1
        .1;
    cells
        .iter_mut()
        .for_each(|cell| cell.1 = (cell.1 - median).abs());
    let further = |a: &(usize, f64), b: &(usize, f64)| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0));
    cells.select_nth_unstable_by(most, further);
    cells[..most].sort_by(further);
    // A long tail has no such step in it, and the carriers of a rare variant have no spread beside them.
    let count = (1..=most)
        .rfind(|&count| cells[count - 1].1 > 2.5 * cells[count].1)
        .unwrap_or(0);
    let (wild, rest) = cells.split_at(count);
    let deviation =
        (rest.iter().map(|cell| cell.1 * cell.1).sum::<f64>() / rest.len() as f64).sqrt();
    let varies = 10
        * rest
            .iter()
            .filter(|cell| cell.1 > 1e-9 * cells[0].1.min(1.0))
            .count()
        >= n;
    wild.iter()
        .filter(|_| varies)
        .map(|&(row, distance)| (row, distance / deviation))
        .collect()
}

impl WildCell {
    /// Whether it holds nearly all of its column's variance, so that the user should hear of it.
    pub(crate) fn is_gross(&self, rows: usize) -> bool {
        self.deviations >= 20 && (self.deviations as f64).powi(2) >= (4 * rows).min(10_000) as f64
    }
}

impl Data<'_> {
    /// The wild cells of Y and of the `suspects` among the columns of X, the furthest first.
    pub(super) fn find_wild(&self, suspects: &[usize]) -> Vec<WildCell> {
        let (n, mut found) = (self.rows(), Vec::new());
        let cell = |is_predictor, column| {
            move |(row, distance): (usize, f64)| WildCell {
                is_predictor,
                row,
                column,
                deviations: distance as u64,
            }
        };
        self.design.for_each_column(suspects, |j, column| {
            found.extend(outliers(&column.copy, 0..n).into_iter().map(cell(true, j)))
        });
        for (k, column) in self.responses.iter().enumerate() {
            let cells = outliers(&column.copy, (0..n).filter(|&row| !self.gaps.has(row, k)))
                .into_iter()
                .map(cell(false, k));
            // A lesser one may be the effect of a rare predictor, which only its own row can show.
            found.extend(cells.filter(|cell| cell.is_gross(n)));
        }
        found.sort_by_key(|cell| std::cmp::Reverse(cell.deviations));
        found
    }

    /// The rows that are not scored. They are at most a tenth of all.
    pub(super) fn unscored(&self, wild: &[WildCell]) -> Vec<usize> {
        let mut rows = Vec::new();
        for cell in wild {
            if !rows.contains(&cell.row) && rows.len() < (self.rows() / 10).min(1000) {
                rows.push(cell.row);
            }
        }
        rows
    }
}
