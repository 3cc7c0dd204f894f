//! Adding and removing a table's rows.

use super::{Frame, picked};
use crate::prepare::values::Values;

impl Frame<'_> {
    /// The ids, the columns of text and the labels. Each has a cell for every row.
    fn string_columns(&mut self) -> impl Iterator<Item = &mut Vec<String>> {
        let named = self.texts.iter_mut().chain(&mut self.labels);
        self.ids.iter_mut().chain(named.map(|(_, cells)| cells))
    }

    /// Adds rows that hold no values, so that they end up at these ascending positions.
    pub fn insert_unknown_rows(&mut self, positions: &[usize]) {
        let sources = sources_after_insertion(self.rows, positions);

        let mut values = Vec::with_capacity(sources.len() * self.names.len());
        for column in self.values.matrix().col_iter() {
            values.extend(
                sources
                    .iter()
                    .map(|source| source.map_or(f64::NAN, |row| column[row])),
            );
        }
        self.values = Values::in_columns(values, (sources.len(), self.names.len()));
        self.rows = sources.len();

        for cells in self.string_columns() {
            *cells = sources
                .iter()
                .map(|source| source.map_or(String::new(), |row| std::mem::take(&mut cells[row])))
                .collect();
        }
        self.row_numbers = numbers_after_insertion(&self.row_numbers, &sources);
    }

    /// Keeps these rows, in this order.
    ///
    /// # Panics
    /// If a row is repeated or does not exist.
    pub fn keep_rows(&mut self, rows: &[usize]) {
        if rows.iter().copied().eq(0..self.rows) {
            return;
        }

        self.values.keep_rows(rows);
        for cells in self.string_columns() {
            *cells = picked(cells, rows);
        }
        self.row_numbers = picked(&self.row_numbers, rows);
        self.rows = rows.len();
    }

    /// Leaves out the rows that have a missing number or level, and returns those that stay.
    pub(in crate::prepare) fn drop_incomplete(&mut self) -> Vec<usize> {
        let mut is_complete = vec![true; self.rows];
        let all_columns: Vec<usize> = (0..self.names.len()).collect();
        self.values.map_columns(&all_columns, |column| {
            for (is_complete, value) in is_complete.iter_mut().zip(column.iter()) {
                *is_complete &= !value.is_nan();
            }
        });

        let complete = (0..self.rows).filter(|&row| is_complete[row]).collect();
        self.keep_levelled(complete)
    }

    /// The same for missing levels alone.
    pub(in crate::prepare) fn drop_unlevelled(&mut self) -> Vec<usize> {
        self.keep_levelled((0..self.rows).collect())
    }

    /// Keeps those of `rows` that have a level in every column of text, and returns them.
    fn keep_levelled(&mut self, mut rows: Vec<usize>) -> Vec<usize> {
        rows.retain(|&row| self.texts.iter().all(|(_, cells)| !cells[row].is_empty()));

        let dropped = self.rows - rows.len();
        if dropped > 0 {
            self.add_note(format!("dropped {dropped} of its rows for missing values"));
            self.remarks
                .left_out
                .push(format!("{dropped} incomplete rows"));
        }

        self.keep_rows(&rows);
        rows
    }
}

/// For each row after new ones were inserted at `positions`, the old row that it was. A new row has `None`.
fn sources_after_insertion(rows: usize, positions: &[usize]) -> Vec<Option<usize>> {
    let mut old_rows = 0..rows;
    (0..rows + positions.len())
        .map(|row| match positions.binary_search(&row) {
            Ok(_) => None,
            Err(_) => old_rows.next(),
        })
        .collect()
}

/// An old row keeps its number, and a new row counts on from the row above it.
fn numbers_after_insertion(old_numbers: &[usize], sources: &[Option<usize>]) -> Vec<usize> {
    let mut numbers = Vec::with_capacity(sources.len());
    let mut number = 1;
    for source in sources {
        number = source.map_or(number + 1, |row| old_numbers[row]);
        numbers.push(number);
    }
    numbers
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inserted_rows_count_on_from_the_row_above() {
        let sources = sources_after_insertion(2, &[1, 2]);
        assert_eq!(sources, [Some(0), None, None, Some(1)]);
        assert_eq!(numbers_after_insertion(&[5, 9], &sources), [5, 6, 7, 9]);
    }
}
