//! The Matrix Market format, which lists the non-zeros of a sparse matrix or all of a dense one.

use std::path::Path;

use regweave::MAX_ROWS;

use super::ReadOptions;
use super::numbers::LARGEST_VALUE;
use super::sparse::{self, Entry};
use crate::error::{Error, Result, quoted};
use crate::lines::Lines;
use crate::memory::require_memory;
use crate::source::{decode, unreadable};
use crate::table::Table;

/// How a file lists its entries, one to a line.
#[derive(Clone, Copy, PartialEq)]
enum Listing {
    /// Every value, column by column.
    Dense,
    /// The row, column and value of each non-zero.
    Sparse,
    /// The row and column of each 1.
    Pattern,
}

/// What the first lines say about the matrix.
struct Header {
    listing: Listing,
    /// Whether each entry off the diagonal also stands for its mirror image.
    is_symmetric: bool,
    height: usize,
    width: usize,
    /// The number of entries that are listed.
    count: usize,
}

/// Whether the first line of a file is that of this format.
pub(super) fn is_banner(line: &[u8]) -> bool {
    let mut words = line.trim_ascii_start().split(u8::is_ascii_whitespace);
    let first = words.next().unwrap_or_default();
    first.eq_ignore_ascii_case(b"%%MatrixMarket") || first.eq_ignore_ascii_case(b"%MatrixMarket")
}

/// The table comes out transposed already, if the options ask for that.
pub(super) fn read(path: &Path, lines: Lines, options: &ReadOptions) -> Result<Table> {
    let mut reader = Reader {
        path,
        lines,
        line: Vec::new(),
    };
    let header = reader.header()?;
    require_memory("the matrix", header.bytes_needed()).map_err(|cause| Error::new(path, cause))?;

    let entries = reader.entries(&header)?;
    sparse::table(path, options, entries, (header.height, header.width))
}

struct Reader<'a> {
    path: &'a Path,
    lines: Lines,
    /// The line that was read last.
    line: Vec<u8>,
}

impl Reader<'_> {
    /// Reads the banner and the line of sizes.
    fn header(&mut self) -> Result<Header> {
        self.next_line()?;
        let Some((listing, is_symmetric)) = parse_banner(&decode(&self.line)) else {
            let cause =
                "is a kind of Matrix Market file that is not read; save it as real and general";
            return Err(Error::new(self.path, cause).at_row(1));
        };

        let (number, sizes) = self.next_numbers()?.unwrap_or((1, Vec::new()));
        Header::new(listing, is_symmetric, &sizes).ok_or_else(|| {
            Error::new(self.path, "does not give a possible size of the matrix").at_row(number)
        })
    }

    /// Reads the rest of the file.
    fn entries(&mut self, header: &Header) -> Result<Vec<Entry>> {
        let Header {
            count,
            height,
            width,
            ..
        } = *header;
        let mut entries = Vec::new();
        let mut seen = 0;

        while let Some((number, fields)) = self.next_numbers()? {
            let Some(entry) = header.entry(seen, &fields) else {
                let cause =
                    format!("is not one of the {count} entries of a {height} × {width} matrix");
                return Err(Error::new(self.path, cause).at_row(number));
            };

            entries.push(entry);
            if header.is_symmetric && entry.row != entry.column {
                entries.push(entry.transposed());
            }
            seen += 1;
        }

        if seen < count {
            let cause = format!("ends after {seen} of its {count} entries");
            return Err(Error::new(self.path, cause));
        }
        Ok(entries)
    }

    fn next_line(&mut self) -> Result<Option<usize>> {
        self.lines
            .next(&mut self.line)
            .map_err(unreadable(self.path))
    }

    /// The number of the next line that is not blank or a comment, and the numbers on it.
    fn next_numbers(&mut self) -> Result<Option<(usize, Vec<f64>)>> {
        while let Some(number) = self.next_line()? {
            if matches!(self.line.trim_ascii(), [] | [b'%', ..]) {
                continue;
            }
            return match parse_numbers(&self.line) {
                Ok(numbers) => Ok(Some((number, numbers))),
                Err(cause) => Err(Error::new(self.path, cause).at_row(number)),
            };
        }
        Ok(None)
    }
}

impl Header {
    /// `None` if no such matrix can have these `sizes`.
    fn new(listing: Listing, is_symmetric: bool, sizes: &[f64]) -> Option<Self> {
        let size_count = if listing == Listing::Dense { 2 } else { 3 };
        if sizes.len() != size_count {
            return None;
        }

        let height = whole_up_to(sizes[0], MAX_ROWS)?;
        let width = whole_up_to(sizes[1], MAX_ROWS)?;
        if is_symmetric && height != width {
            return None;
        }

        let count = match listing {
            Listing::Dense => height * width,
            Listing::Sparse | Listing::Pattern => sizes[2] as usize,
        };
        Some(Self {
            listing,
            is_symmetric,
            height,
            width,
            count,
        })
    }

    fn bytes_needed(&self) -> u64 {
        let copies = if self.is_symmetric { 2 } else { 1 };
        sparse::bytes_needed(self.count.saturating_mul(copies), (self.height, self.width))
    }

    /// The entry that these `fields` give, if the matrix can have it after `seen` others.
    fn entry(&self, seen: usize, fields: &[f64]) -> Option<Entry> {
        if seen == self.count {
            return None;
        }
        match (self.listing, fields) {
            (Listing::Dense, &[value]) => Some(Entry {
                row: (seen % self.height) as i32,
                column: (seen / self.height) as i32,
                value,
            }),
            (Listing::Sparse, &[row, column, value]) => self.entry_at(row, column, value),
            (Listing::Pattern, &[row, column]) => self.entry_at(row, column, 1.0),
            _ => None,
        }
    }

    /// `row` and `column` count from 1, as in the file.
    fn entry_at(&self, row: f64, column: f64, value: f64) -> Option<Entry> {
        Some(Entry {
            row: whole_up_to(row, self.height)? as i32 - 1,
            column: whole_up_to(column, self.width)? as i32 - 1,
            value,
        })
    }
}

/// The listing that the first line names, and whether the matrix is symmetric. `None` for a kind that is not read.
fn parse_banner(banner: &str) -> Option<(Listing, bool)> {
    let banner = banner.to_lowercase();
    let words: Vec<&str> = banner.split_whitespace().collect();
    let [_, "matrix", format, field, symmetry] = words[..] else {
        return None;
    };

    // SciPy writes `unsigned-integer`, which the standard lacks.
    let is_real = matches!(field, "real" | "double" | "integer" | "unsigned-integer");
    let listing = match (format, field) {
        ("array", _) if is_real => Listing::Dense,
        ("coordinate", _) if is_real => Listing::Sparse,
        ("coordinate", "pattern") => Listing::Pattern,
        _ => return None,
    };
    match symmetry {
        "general" => Some((listing, false)),
        "symmetric" if listing != Listing::Dense => Some((listing, true)),
        _ => None,
    }
}

fn parse_numbers(line: &[u8]) -> std::result::Result<Vec<f64>, String> {
    line.split(u8::is_ascii_whitespace)
        .filter(|field| !field.is_empty())
        .map(parse_number)
        .collect()
}

fn parse_number(field: &[u8]) -> std::result::Result<f64, String> {
    match fast_float2::parse::<f64, _>(field) {
        Ok(value) if value.abs() <= LARGEST_VALUE || value.is_nan() => Ok(value),
        _ => {
            let shown = quoted(&decode(field));
            Err(format!("{shown} is not a number up to 1e100"))
        }
    }
}

/// `value`, if it is a whole number from 1 to `most`.
fn whole_up_to(value: f64, most: usize) -> Option<usize> {
    let is_in_range = (1.0..=most as f64).contains(&value);
    (is_in_range && value.fract() == 0.0).then_some(value as usize)
}
