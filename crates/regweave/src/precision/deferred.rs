//! A symmetric matrix whose rows and columns are replaced one after another.

use faer::Mat;

use crate::linalg::largest;

/// The doubles in a cache line.
const LINE: usize = 8;

/// A new column is written at once, but its mirror row is deferred. Writing a row touches one cache
/// line in every column, so eight rows are written together for the price of one. Until then, a
/// column must be refreshed before it is read.
pub(super) struct DeferredSymmetric {
    pub matrix: Mat<f64>,
    /// The replaced columns whose rows are not yet written, oldest first.
    waiting: Vec<usize>,
}

impl DeferredSymmetric {
    pub fn new(matrix: Mat<f64>) -> Self {
        Self {
            matrix,
            waiting: Vec::new(),
        }
    }

    /// Brings these columns up to date with the rows that were replaced after them.
    pub fn refresh(&mut self, columns: impl IntoIterator<Item = usize>) {
        for k in columns {
            for &newer in self.waiting.iter().rev().take_while(|&&j| j != k) {
                self.matrix[(newer, k)] = self.matrix[(k, newer)];
            }
        }
    }

    pub fn refresh_all(&mut self) {
        self.refresh(0..self.matrix.ncols());
        self.waiting.clear();
    }

    /// Replaces row and column `j`, and returns the largest change.
    pub fn replace(&mut self, j: usize, column: &[f64]) -> f64 {
        if self.waiting.len() == LINE || self.waiting.contains(&j) {
            self.refresh_all();
        }
        self.refresh([j]);

        // The old column holds the changes for a moment, which saves a buffer.
        let old = self.matrix.col_as_slice_mut(j);
        for (old, new) in old.iter_mut().zip(column) {
            *old = (new - *old).abs();
        }
        let change = largest(old);

        old.copy_from_slice(column);
        self.waiting.push(j);
        change
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_as_if_rows_were_written_at_once() {
        for size in [1, 3, 8, 21] {
            let mut plain = Mat::<f64>::identity(size, size);
            let mut deferred = DeferredSymmetric::new(plain.clone());
            for step in 0..100 {
                let j = (step + step / 7) % size;
                let column = faer::Col::from_fn(size, |i| ((3 * step + i) as f64).sin());
                let change = (&column - plain.col(j)).norm_max();
                assert_eq!(
                    deferred.replace(j, &column.iter().copied().collect::<Vec<_>>()),
                    change
                );
                plain.col_mut(j).copy_from(&column);
                plain.row_mut(j).copy_from(column.transpose());

                let read = step * 5 % size;
                deferred.refresh([read]);
                assert_eq!(deferred.matrix.col(read), plain.col(read));
            }
            deferred.refresh_all();
            assert_eq!(deferred.matrix, plain);
        }
    }
}
