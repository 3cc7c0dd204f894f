//! A table of results, which becomes a file or a data frame.

use std::io::{self, Write};

use crate::write::{CsvWriter, number_cell};

/// The cells of one column.
#[derive(Clone, Debug)]
pub enum Column {
    /// What is unknown is empty.
    Text(Vec<String>),
    /// Counts and positions.
    Whole(Vec<Option<u64>>),
    /// What is unknown is NaN.
    Real(Vec<f64>),
}

impl Column {
    fn len(&self) -> usize {
        match self {
            Self::Text(cells) => cells.len(),
            Self::Whole(cells) => cells.len(),
            Self::Real(cells) => cells.len(),
        }
    }

    fn cell(&self, row: usize) -> String {
        match self {
            Self::Text(cells) => cells[row].clone(),
            Self::Whole(cells) => cells[row].map_or(String::new(), |whole| whole.to_string()),
            Self::Real(cells) => number_cell(cells[row]),
        }
    }
}

/// Named columns of one length.
#[derive(Clone, Debug, Default)]
pub struct Sheet(pub Vec<(&'static str, Column)>);

impl Sheet {
    /// The columns' names.
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.0.iter().map(|&(name, _)| name)
    }

    /// Writes it as CSV.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write_csv(&self, out: impl Write) -> io::Result<()> {
        let mut writer = CsvWriter::new(out, self.names())?;
        for cells in self.rows() {
            writer.row(cells.iter().map(String::as_str), [])?;
        }
        writer.finish()
    }

    /// Writes its rows without a header, each on one line, with tabs between the cells.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write_tabbed_rows(&self, out: impl Write) -> io::Result<()> {
        let mut writer = CsvWriter::with_delimiter(out, b'\t');
        for mut cells in self.rows() {
            // tabix knows no quotes, so a tab or a line break in a name would move the other cells.
            for cell in cells
                .iter_mut()
                .filter(|cell| cell.contains(char::is_control))
            {
                *cell = cell.replace(char::is_control, " ");
            }
            writer.row(cells.iter().map(String::as_str), [])?;
        }
        writer.finish()
    }

    fn rows(&self) -> impl Iterator<Item = Vec<String>> {
        let count = self.0.first().map_or(0, |(_, column)| column.len());
        (0..count).map(|row| self.0.iter().map(|(_, column)| column.cell(row)).collect())
    }
}

/// Builds a [`Sheet`] that has a row for each of some items.
pub(super) struct SheetOf<'a, T> {
    items: &'a [T],
    sheet: Sheet,
}

impl<'a, T> SheetOf<'a, T> {
    pub fn new(items: &'a [T]) -> Self {
        let sheet = Sheet::default();
        Self { items, sheet }
    }

    pub fn text(self, name: &'static str, cell: impl Fn(&'a T) -> &'a str) -> Self {
        let cells = self.items.iter().map(|item| cell(item).into()).collect();
        self.with(name, Column::Text(cells))
    }

    pub fn whole(self, name: &'static str, cell: impl Fn(&T) -> Option<u64>) -> Self {
        let cells = self.items.iter().map(cell).collect();
        self.with(name, Column::Whole(cells))
    }

    pub fn real(self, name: &'static str, cell: impl Fn(&T) -> f64) -> Self {
        let cells = self.items.iter().map(cell).collect();
        self.with(name, Column::Real(cells))
    }

    fn with(mut self, name: &'static str, column: Column) -> Self {
        self.sheet.0.push((name, column));
        self
    }

    pub fn finish(self) -> Sheet {
        self.sheet
    }
}
