//! Where the phenotypes, the map and the genotypes of a cross lie in its file.

use super::codes::Code;
use crate::error::quoted;
use crate::read::row::Row;

/// The records that precede the individuals.
pub(super) const NAMES: usize = 0;
pub(super) const CHROMOSOMES: usize = 1;
pub(super) const POSITIONS: usize = 2;

/// A cross is recognised by this many individuals and markers.
const SAMPLED: usize = 200;
/// Of their genotypes, one in this many may be something else.
const CELLS_PER_FAULT: usize = 10;

/// The cells of a file by record and field. A record is a row of the format `csv`, and a column of `csvr`.
pub(super) struct Grid<'a> {
    rows: Vec<&'a Row>,
    is_rotated: bool,
    /// The fields before this one are phenotypes, and the others are markers.
    pub first_marker: usize,
    pub first_individual: usize,
}

impl<'a> Grid<'a> {
    /// `None` unless these rows are a cross, or the start of one.
    pub fn of(rows: &'a [Row]) -> Option<Self> {
        // Titles and remarks may precede the names.
        let start = rows
            .iter()
            .position(|row| !row.is_comment && row.filled() > 1)?;
        let rows = &rows[start..];

        let width = rows[NAMES].filled();
        let is_remark = |row: &Row| row.is_comment && row.len() < width;
        let rows = rows
            .iter()
            .filter(|row| row.filled() > 0 && !is_remark(row));
        let rows: Vec<&Row> = rows.collect();

        Self::oriented(rows.clone(), false).or_else(|| Self::oriented(rows, true))
    }

    fn oriented(rows: Vec<&'a Row>, is_rotated: bool) -> Option<Self> {
        let mut grid = Self {
            rows,
            is_rotated,
            first_marker: 0,
            first_individual: POSITIONS,
        };
        if grid.records() <= POSITIONS {
            return None;
        }

        grid.first_marker = (0..grid.fields()).find(|&j| !grid.cell(CHROMOSOMES, j).is_empty())?;
        let lacks_phenotypes = (0..grid.first_marker).all(|j| grid.cell(POSITIONS, j).is_empty());
        let mut cells = grid.sampled_markers().map(|j| grid.cell(POSITIONS, j));
        let has_numbers = cells.any(|cell| cell.iter().any(u8::is_ascii_digit));
        if lacks_phenotypes && has_numbers {
            grid.first_individual += 1;
        }

        let is_cross = grid.first_marker > 0 && grid.has_chromosomes() && grid.has_genotypes();
        is_cross.then_some(grid)
    }

    fn sampled_markers(&self) -> impl Iterator<Item = usize> + use<> {
        (self.first_marker..self.fields()).take(SAMPLED)
    }

    fn has_chromosomes(&self) -> bool {
        let named = self
            .sampled_markers()
            .filter(|&j| is_chromosome(&self.text(CHROMOSOMES, j)));
        2 * named.count() > self.sampled_markers().count()
    }

    fn has_genotypes(&self) -> bool {
        let individuals = (self.first_individual..self.records()).take(SAMPLED);
        let codes: Vec<Option<Code>> = individuals
            .flat_map(|i| {
                self.sampled_markers()
                    .map(move |j| Code::of(self.cell(i, j)))
            })
            .collect();
        let faults = codes.iter().filter(|code| code.is_none()).count();
        if faults * CELLS_PER_FAULT > codes.len() {
            return false;
        }

        let mut known = codes
            .iter()
            .flatten()
            .filter(|&&code| code != Code::Missing);
        match known.next() {
            Some(Code::Digit(_)) => self.has_evident_map(),
            first => first.is_some(),
        }
    }

    /// Genotypes in digits could be any numbers, so the records above them must be unlike both samples and units.
    fn has_evident_map(&self) -> bool {
        let fields = self.first_marker..self.fields();
        let chromosomes = fields.clone().map(|j| self.cell(CHROMOSOMES, j));
        let chromosomes: Vec<&[u8]> = chromosomes.collect();
        let runs = chromosomes.chunk_by(|a, b| a == b).count();

        let is_unlike_samples = (CHROMOSOMES..self.first_individual)
            .any(|i| fields.clone().any(|j| Code::of(self.cell(i, j)).is_none()));
        2 * runs <= chromosomes.len() && is_unlike_samples
    }

    pub fn has_positions(&self) -> bool {
        self.first_individual > POSITIONS
    }

    pub fn records(&self) -> usize {
        if self.is_rotated {
            self.rows.iter().map(|row| row.filled()).max().unwrap_or(0)
        } else {
            self.rows.len()
        }
    }

    pub fn fields(&self) -> usize {
        if self.is_rotated {
            self.rows.len()
        } else {
            self.rows[NAMES].filled()
        }
    }

    /// The first row that is too long or too short, and the length that it should have.
    pub fn misfit(&self, allows_short: bool) -> Option<(&Row, usize)> {
        let width = if self.is_rotated {
            self.records()
        } else {
            self.fields()
        };
        let mut rows = self.rows.iter();
        let row = rows.find(|row| row.filled() > width || row.len() < width && !allows_short)?;
        Some((row, width))
    }

    fn locate(&self, record: usize, field: usize) -> (&'a Row, usize) {
        if self.is_rotated {
            (self.rows[field], record)
        } else {
            (self.rows[record], field)
        }
    }

    pub fn cell(&self, record: usize, field: usize) -> &'a [u8] {
        let (row, column) = self.locate(record, field);
        row.cell(column)
    }

    pub fn text(&self, record: usize, field: usize) -> String {
        let (row, column) = self.locate(record, field);
        row.text(column)
    }

    /// The number by which messages know a record: its line, or its column if the file is rotated.
    pub fn number(&self, record: usize) -> usize {
        if self.is_rotated {
            record + 1
        } else {
            self.rows[record].line
        }
    }

    /// Where a cell is, in the words of an error.
    pub fn place(&self, record: usize, field: usize) -> String {
        let (row, column) = self.locate(record, field);
        let name = quoted(&self.text(NAMES, field));
        format!("row {}, column {} ({name})", row.line, column + 1)
    }
}

/// Whether a name is like `7`, `chr7`, `7A`, `LG7`, `VII` or `X`.
fn is_chromosome(name: &str) -> bool {
    let name = name.to_uppercase();
    let is_numbered = name.contains(|c: char| c.is_ascii_digit()) && !name.contains(['/', '^']);
    let is_roman = !name.is_empty() && name.chars().all(|c| "IVX".contains(c));
    is_numbered || is_roman || name.starts_with("CHR")
}
