//! Genotypes that are written as letters, such as `AG`, or as a VCF writes them, such as `0/1`.
//!
//! Which allele to count is known only once a whole marker has been read. Until then, the genotypes wait in
//! [`Calls`], beside the table.

use std::num::NonZeroU8;

use regweave::Marker;

use crate::error::{Error, Result, listed, quoted};
use crate::table::Table;

/// The letters that an allele can have. An allele is an index into them.
const ALLELES: &[u8] = b"01ABCDGIT";
/// The alleles that a VCF writes as 0 and 1.
const REFERENCE: usize = 0;
const ALTERNATIVE: usize = 1;
/// How a failed call is written, without any separator.
const FAILED_CALLS: [&[u8; 2]; 6] = [b"--", b"00", b"NN", b"..", b"??", b"NC"];

/// Two alleles in the order in which they were written. Even as an `Option`, it takes one byte.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Genotype(NonZeroU8);

impl Genotype {
    fn new([first, second]: [usize; 2]) -> Self {
        Self(NonZeroU8::MIN.saturating_add((first * ALLELES.len() + second) as u8))
    }

    fn alleles(self) -> [usize; 2] {
        let pair = usize::from(self.0.get() - 1);
        [pair / ALLELES.len(), pair % ALLELES.len()]
    }

    fn copies_of(self, allele: usize) -> usize {
        self.alleles()
            .into_iter()
            .filter(|&own| own == allele)
            .count()
    }

    /// What fills its cell of the table until the alleles are counted. Like a count, this is a whole number that
    /// is the same for the same genotype, which the checks for ids and for totals rely on. It is never read back.
    pub fn filler(self) -> f64 {
        f64::from(self.0.get())
    }
}

/// What a cell says about a sample at a marker.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Call {
    Made(Genotype),
    Failed,
}

/// The call that a cell spells. `None` if the cell is no genotype.
pub(super) fn encode(cell: &[u8]) -> Option<Call> {
    let letters = match *cell {
        // In a VCF's spelling, two zeros are not a failed call.
        [b'0', b'/' | b'|', b'0'] => return Some(Call::Made(Genotype::new([REFERENCE; 2]))),
        [a, b'/' | b'|', b] => [a, b],
        [b'0', b' ' | b':' | b'_', b'0'] | [b'0', b'0'] => *b"00",
        [a, b' ' | b':' | b'_', b] | [a, b] if !a.is_ascii_digit() && !b.is_ascii_digit() => [a, b],
        _ => return None,
    };
    if FAILED_CALLS.contains(&&letters) {
        return Some(Call::Failed);
    }
    Some(Call::Made(Genotype::new([
        allele_of(letters[0])?,
        allele_of(letters[1])?,
    ])))
}

fn allele_of(letter: u8) -> Option<usize> {
    ALLELES
        .iter()
        .position(|&known| known == letter.to_ascii_uppercase())
}

fn letter_of(allele: usize) -> String {
    char::from(ALLELES[allele]).to_string()
}

/// Which cells of a table hold genotypes, and what those are. It is empty for a table of plain numbers.
///
/// Whatever turns the table, or removes rows or columns from it, must do the same to its calls.
#[derive(Default)]
pub(super) struct Calls {
    /// In the order of the file, as far as the last genotype.
    cells: Vec<Option<Genotype>>,
    /// A cell's index in `cells` is the offset of its row plus that of its column.
    row_offsets: Vec<usize>,
    column_offsets: Vec<usize>,
}

impl Calls {
    /// `cells` runs row by row through a table of this shape, and may stop early.
    pub fn new(cells: Vec<Option<Genotype>>, (rows, width): (usize, usize)) -> Self {
        debug_assert!(cells.len() <= rows * width);
        if cells.is_empty() {
            return Self::default();
        }
        Self {
            cells,
            row_offsets: (0..rows).map(|row| row * width).collect(),
            column_offsets: (0..width).collect(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    pub fn transpose(&mut self) {
        std::mem::swap(&mut self.row_offsets, &mut self.column_offsets);
    }

    pub fn keep_rows(&mut self, rows: &[usize]) {
        if !self.is_empty() {
            self.row_offsets = rows.iter().map(|&row| self.row_offsets[row]).collect();
        }
    }

    pub fn keep_columns(&mut self, columns: &[usize]) {
        if !self.is_empty() {
            self.column_offsets = columns.iter().map(|&j| self.column_offsets[j]).collect();
        }
    }

    /// Whether these rows of a column hold both genotypes and numbers.
    pub fn is_mixed(
        &self,
        table: &Table,
        column: usize,
        mut rows: impl Iterator<Item = usize> + Clone,
    ) -> bool {
        if self.is_empty() {
            return false;
        }
        let values = table.matrix().col(column);
        let has_genotype = rows.clone().any(|row| self.get(row, column).is_some());
        has_genotype && rows.any(|row| self.get(row, column).is_none() && !values[row].is_nan())
    }

    fn get(&self, row: usize, column: usize) -> Option<Genotype> {
        let index = self.row_offsets[row] + self.column_offsets[column];
        self.cells.get(index).copied().flatten()
    }

    /// The alleles that occur in a column, each with its number of copies there.
    fn tally(&self, column: usize) -> Vec<Tally> {
        let mut copies = [0; ALLELES.len()];
        for row in 0..self.row_offsets.len() {
            if let Some(genotype) = self.get(row, column) {
                for allele in genotype.alleles() {
                    copies[allele] += 1;
                }
            }
        }
        let tallies = copies
            .into_iter()
            .enumerate()
            .map(|(allele, copies)| Tally { allele, copies });
        tallies.filter(|tally| tally.copies > 0).collect()
    }
}

struct Tally {
    allele: usize,
    copies: usize,
}

/// Replaces each column of genotypes by the counts of its rarer allele, or of allele 1 in a VCF's spelling.
pub(super) fn count_alleles(table: &mut Table, calls: &Calls) -> Result<()> {
    let (rows, width) = table.matrix().shape();
    debug_assert_eq!(
        (calls.row_offsets.len(), calls.column_offsets.len()),
        (rows, width)
    );

    let mut markers = 0;
    for column in 0..width {
        let tallies = calls.tally(column);
        if tallies.is_empty() {
            continue;
        }
        check_marker(table, calls, column, &tallies)?;

        let (counted, other) = counted_and_other(tallies);
        for (row, value) in table.matrix_mut().col_mut(column).iter_mut().enumerate() {
            let genotype = calls.get(row, column);
            *value = genotype.map_or(f64::NAN, |genotype| genotype.copies_of(counted) as f64);
        }

        let letters = [letter_of(counted), other.map(letter_of).unwrap_or_default()];
        table
            .frame
            .set_marker(column, Marker::new(letters.map(Into::into), None));
        markers += 1;
    }

    if markers > 0 {
        table.frame.add_note(format!(
            "read {markers} columns of genotypes as counts of one allele; model.json says which"
        ));
    }
    Ok(())
}

/// Requires a column to hold nothing but genotypes, of two alleles at most.
fn check_marker(table: &Table, calls: &Calls, column: usize, tallies: &[Tally]) -> Result<()> {
    let cause = if calls.is_mixed(table, column, 0..table.frame.rows()) {
        "holds both genotypes and numbers".into()
    } else if tallies.len() > 2 {
        let letters: Vec<String> = tallies
            .iter()
            .map(|tally| letter_of(tally.allele))
            .collect();
        format!(
            "has more than two alleles, {}; leave it out with --drop",
            listed(&letters)
        )
    } else {
        return Ok(());
    };
    let name = quoted(&table.names()[column]);
    Err(Error::new(&table.path, cause).at(format_args!("column {name}")))
}

/// The allele to count, and the other one if it is known.
fn counted_and_other(mut tallies: Vec<Tally>) -> (usize, Option<usize>) {
    if tallies
        .iter()
        .all(|tally| matches!(tally.allele, REFERENCE | ALTERNATIVE))
    {
        return (ALTERNATIVE, Some(REFERENCE));
    }
    tallies.sort_by_key(|tally| tally.copies);
    (tallies[0].allele, tallies.get(1).map(|tally| tally.allele))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn genotype(cell: &str) -> Option<Genotype> {
        match encode(cell.as_bytes())? {
            Call::Made(genotype) => Some(genotype),
            Call::Failed => None,
        }
    }

    fn letters(cell: &str) -> String {
        genotype(cell).unwrap().alleles().map(letter_of).concat()
    }

    #[test]
    fn a_genotype_keeps_its_alleles_in_one_byte() {
        assert_eq!(
            ["ag", "T T", "0/0", "1|0"].map(letters),
            ["AG", "TT", "00", "10"]
        );
        assert_eq!(size_of::<Option<Genotype>>(), 1);
    }

    #[test]
    fn failed_calls_differ_from_other_cells() {
        for cell in ["00", "0 0", "./.", "--", "NC"] {
            assert_eq!(encode(cell.as_bytes()), Some(Call::Failed), "{cell}");
        }
        for cell in ["01", "11", "1/2", "AX", "A"] {
            assert_eq!(encode(cell.as_bytes()), None, "{cell}");
        }
    }

    #[test]
    fn calls_follow_their_table() {
        let cells = ["AA", "AC", "7", "GG", "GT"].map(genotype).to_vec();
        let mut calls = Calls::new(cells, (2, 3));
        calls.transpose();
        calls.keep_columns(&[1]);
        calls.keep_rows(&[1, 2]);
        assert_eq!([calls.get(0, 0), calls.get(1, 0)], [genotype("GT"), None]);
    }
}
