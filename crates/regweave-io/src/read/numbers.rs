//! The numbers of one file, which must all have the same decimal mark.

use std::path::Path;

use super::ReadOptions;
use super::cell::{is_grouped, is_missing, kind, spelled};
use super::decorations::undecorate;
use super::genotypes::{self, Call, Genotype};
use super::marks::{bare, decimal_beside_grouping};
use super::units::Units;
use crate::error::{Error, quoted};
use crate::source::decode;

/// The largest size of a value in any file. It is the most that a fit accepts.
pub(super) const LARGEST_VALUE: f64 = 1e100;

/// What a cell in a column of numbers holds.
#[derive(Debug, PartialEq)]
pub(super) enum Value {
    /// NaN if it is missing.
    Number(f64),
    Genotype(Genotype),
}

const MISSING: Value = Value::Number(f64::NAN);

/// A cell such as `1,234`, whose comma could be either kind of mark.
pub(super) struct DoubtfulComma {
    pub line: usize,
    /// The cell as a message quotes it.
    pub cell: String,
}

/// Semicolons are what spreadsheets part cells with where the comma is the decimal mark.
pub(super) fn expects_decimal_comma(delimiter: Option<u8>) -> bool {
    delimiter == Some(b';')
}

/// Parses the cells of one file, and remembers what they have shown so far.
pub(super) struct Numbers {
    mark: Option<u8>,
    /// Whether the mark is certain enough for the other one to group thousands.
    allows_grouping: bool,
    /// The first cell with a comma, while every comma so far could have grouped thousands.
    pub doubtful_comma: Option<DoubtfulComma>,
    /// The caller's words for a missing value.
    missing_codes: Vec<String>,
    pub accepts_genotypes: bool,
    pub units: Units,
    buffer: Vec<u8>,
}

impl Numbers {
    /// `sample` is some of the file's cells, which may show which mark is which.
    pub fn new<'a>(
        options: &ReadOptions,
        sample: impl Iterator<Item = &'a [u8]>,
        accepts_genotypes: bool,
    ) -> Self {
        let mark = options.decimal.or_else(|| decimal_beside_grouping(sample));
        Self {
            mark,
            allows_grouping: mark.is_some(),
            doubtful_comma: None,
            missing_codes: options.missing_codes.clone(),
            accepts_genotypes,
            units: Units::default(),
            buffer: Vec::new(),
        }
    }

    pub fn knows_mark(&self) -> bool {
        self.mark.is_some()
    }

    pub fn is_missing_code(&self, cell: &[u8]) -> bool {
        self.missing_codes
            .iter()
            .any(|code| code.trim().as_bytes() == cell)
    }

    /// Whether a cell is the same number as a code, as `-999.0` is.
    fn equals_missing_code(&self, cell: &[u8]) -> bool {
        let mut codes = self.missing_codes.iter();
        codes.any(|code| {
            let code = kind(code.trim().as_bytes()).number();
            code.is_some() && code == kind(cell).number()
        })
    }

    /// Whether a cell of a factor has no level.
    pub fn is_missing_level(&self, cell: &[u8]) -> bool {
        matches!(cell, b"" | b"NA") || self.is_missing_code(cell) || self.equals_missing_code(cell)
    }

    /// Fails if every comma in the file could have marked either decimals or thousands.
    pub fn refuse_doubtful_comma(&self, path: &Path, delimiter: Option<u8>) -> Result<(), Error> {
        match &self.doubtful_comma {
            Some(DoubtfulComma { line, cell }) if !expects_decimal_comma(delimiter) => {
                let cause = format!(
                    "the comma in {cell} could mark decimals or thousands; name the decimal mark with --decimal"
                );
                Err(Error::new(path, cause).at_row(*line))
            }
            _ => Ok(()),
        }
    }

    /// The cell's value, or what is wrong with it. `variable` is the index of its variable in the table.
    #[inline]
    pub fn parse(&mut self, cell: &[u8], line: usize, variable: usize) -> Result<Value, String> {
        if (self.mark == Some(b'.') || !cell.contains(&b'.'))
            && let Ok(number) = fast_float2::parse::<f64, _>(cell)
            && number.abs() <= LARGEST_VALUE
            && !self.accepts_genotypes
        {
            return Ok(Value::Number(number));
        }
        self.parse_slowly(cell, line, variable)
    }

    fn parse_slowly(&mut self, cell: &[u8], line: usize, variable: usize) -> Result<Value, String> {
        if is_missing(cell) || self.is_missing_code(cell) {
            return Ok(MISSING);
        }
        if self.accepts_genotypes {
            match genotypes::encode(cell) {
                Some(Call::Made(genotype)) => return Ok(Value::Genotype(genotype)),
                Some(Call::Failed) => return Ok(MISSING),
                None => {}
            }
        }

        let number = match self.parse_plain(cell, line) {
            Some(number) => Some(number),
            None => self.parse_decorated(cell, line, variable)?,
        };
        let fault = match number {
            Some(number) if number.abs() <= LARGEST_VALUE => return Ok(Value::Number(number)),
            Some(_) => &format!("is not finite, or is beyond {LARGEST_VALUE:e}"),
            None if kind(cell).is_value() => {
                "does not have the decimal mark of the other numbers; if one mark groups thousands, \
                 name the decimal one with --decimal"
            }
            None => "is not a number",
        };
        Err(format!("{} {fault}", quoted(&decode(cell))))
    }

    /// A number without a unit or an unusual sign.
    fn parse_plain(&mut self, cell: &[u8], line: usize) -> Option<f64> {
        self.learn_mark(cell, line);

        // Most numbers with a decimal comma need only a point in its stead.
        if self.mark == Some(b',') && !cell.contains(&b'.') {
            self.buffer.clear();
            self.buffer.extend(
                cell.iter()
                    .map(|&byte| if byte == b',' { b'.' } else { byte }),
            );
            if let Ok(number) = fast_float2::parse(&self.buffer) {
                return Some(number);
            }
        }
        spelled(cell, self.mark.unwrap_or(b'.'), self.allows_grouping)
    }

    /// Takes the first mark in the file for the decimal one. A comma is in doubt until one cannot group thousands.
    fn learn_mark(&mut self, cell: &[u8], line: usize) {
        if self.mark.is_none() {
            self.mark = cell
                .iter()
                .copied()
                .find(|byte| matches!(byte, b'.' | b','));
            if self.mark == Some(b',') {
                self.doubtful_comma = Some(DoubtfulComma {
                    line,
                    cell: quoted(&decode(cell)),
                });
            }
        }
        if self.doubtful_comma.is_some() && cell.contains(&b',') && !is_grouped(&bare(cell), ',') {
            self.doubtful_comma = None;
        }
    }

    /// A number such as `$5` or `(1.5)`. It fails if the unit is not that of the variable's earlier cells.
    fn parse_decorated(
        &mut self,
        cell: &[u8],
        line: usize,
        variable: usize,
    ) -> Result<Option<f64>, String> {
        let text = decode(cell);
        let Some(found) = undecorate(&text) else {
            return Ok(None);
        };
        if let Some(unit) = found.unit {
            self.units.record(variable, unit, &text)?;
        }

        let size = self.parse_plain(found.digits.as_bytes(), line);
        Ok(size.map(|size| if found.is_negative { -size } else { size }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn numbers() -> Numbers {
        Numbers::new(&ReadOptions::default(), std::iter::empty(), false)
    }

    #[test]
    fn the_largest_value_is_the_limit() {
        assert_eq!(numbers().parse(b"-1e100", 1, 0), Ok(Value::Number(-1e100)));
        assert_eq!(
            numbers().parse(b"1e101", 1, 0).unwrap_err(),
            "\"1e101\" is not finite, or is beyond 1e100"
        );
    }

    #[test]
    fn a_comma_is_in_doubt_until_one_cannot_group_thousands() {
        let mut numbers = numbers();
        assert_eq!(numbers.parse(b"1,250", 1, 0), Ok(Value::Number(1.25)));
        assert!(numbers.doubtful_comma.is_some());
        assert_eq!(numbers.parse(b"0,5", 2, 0), Ok(Value::Number(0.5)));
        assert!(numbers.doubtful_comma.is_none());
    }
}
