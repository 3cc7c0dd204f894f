//! The numbers of one file, which must all have the same decimal mark.

use std::collections::BTreeMap;

use super::ReadOptions;
use super::cell::{is_grouped, is_missing, kind, spelled};
use super::decorations::undecorate;
use super::genotypes;
use super::source::decode;
use crate::error::quoted;

pub(super) struct Numbers {
    mark: Option<u8>,
    /// Whether the mark is certain enough for the other one to group thousands.
    grouping: bool,
    /// A cell such as `1,234`, while every comma so far could have grouped thousands.
    doubtful: Option<(usize, String)>,
    /// The caller's words for a missing value.
    codes: Vec<String>,
    pub accepts_genotypes: bool,
    /// The unit of each variable that has one, and how many of its cells show it.
    pub units: BTreeMap<usize, (&'static str, usize)>,
    buffer: Vec<u8>,
}

/// A cell's digits, without any unit or sign.
fn bare(cell: &[u8]) -> String {
    let text = decode(cell);
    undecorate(&text).map_or(String::new(), |found| found.digits.into())
}

/// Whether a cell shows which the decimal mark is, and whether it holds a mark that might group thousands.
fn evidence(digits: &str) -> (Option<u8>, bool) {
    let holds = |mark: u8| digits.as_bytes().contains(&mark);
    let readings = [b'.', b','].map(|mark| spelled(digits.as_bytes(), mark, true).map(|_| mark));
    match readings {
        _ if !holds(b'.') && !holds(b',') => (None, false),
        [Some(mark), None] | [None, Some(mark)] => (Some(mark), holds(b'.' + b',' - mark)),
        [first, _] => (None, first.is_some()),
    }
}

/// A cell that suggests that `mark` groups thousands in a column. All its cells with the mark are like `1.018`,
/// and those without it are like `430`, far too large to be of the same kind as 1.018.
pub(super) fn thousands_in<'a>(
    column: impl Iterator<Item = &'a [u8]>,
    mark: char,
) -> Option<String> {
    let (marked, whole): (Vec<String>, Vec<String>) =
        column.map(bare).partition(|digits| digits.contains(mark));
    let leading = |digits: &String| digits.split(mark).next()?.parse::<f64>().ok();
    let least = marked.iter().filter_map(leading).reduce(f64::min)?;
    let is_large = |value: f64| (100.0..1000.0).contains(&value) && value > 10.0 * least;
    // A decimal fraction would end in 000 only once in a thousand times.
    let suspects = whole
        .iter()
        .filter_map(leading)
        .filter(|&value| is_large(value))
        .count();
    (suspects > 0 && marked.iter().all(|digits| is_grouped(digits, mark)))
        .then(|| quoted(&marked[0]))
}

impl Numbers {
    /// `sample` is some of the file's cells, which may show which mark is which.
    pub fn new<'a>(options: &ReadOptions, sample: impl Iterator<Item = &'a [u8]>) -> Self {
        let (mut shown, mut groups) = ([false; 2], [false; 2]);
        for digits in sample
            .filter(|cell| cell.iter().any(|byte| matches!(byte, b'.' | b',')))
            .take(5000)
            .map(bare)
        {
            let (mark, may_group) = evidence(&digits);
            mark.inspect(|&mark| shown[usize::from(mark == b',')] = true);
            for (at, mark) in ['.', ','].into_iter().enumerate() {
                groups[at] |= may_group && digits.contains(mark);
            }
        }
        let found = match shown {
            [true, false] if groups[1] => Some(b'.'),
            [false, true] if groups[0] => Some(b','),
            _ => None,
        };
        let (mark, codes) = (options.decimal.or(found), options.missing_codes.clone());
        Self {
            mark,
            grouping: mark.is_some(),
            doubtful: None,
            codes,
            accepts_genotypes: false,
            units: BTreeMap::new(),
            buffer: Vec::new(),
        }
    }

    /// Whether every cell of the sample would also make sense if its mark grouped thousands.
    pub fn is_undecided<'a>(&self, mut sample: impl Iterator<Item = &'a [u8]>) -> bool {
        self.mark.is_none() && sample.all(|cell| evidence(&bare(cell)).0.is_none())
    }

    pub fn is_code(&self, cell: &[u8]) -> bool {
        self.codes.iter().any(|code| code.trim().as_bytes() == cell)
    }

    /// The cell's value, NaN if it is missing, or what is wrong with it. `variable` is any number that
    /// tells the file's variables apart.
    #[inline]
    pub fn parse(&mut self, cell: &[u8], line: usize, variable: usize) -> Result<f64, String> {
        if (self.mark == Some(b'.') || !cell.contains(&b'.'))
            && let Ok(value) = fast_float2::parse::<f64, _>(cell)
            && value.abs() <= 1e100
            && !self.accepts_genotypes
        {
            return Ok(value);
        }
        self.parse_slowly(cell, line, variable)
    }

    fn parse_slowly(&mut self, cell: &[u8], line: usize, variable: usize) -> Result<f64, String> {
        if is_missing(cell) || self.is_code(cell) {
            return Ok(f64::NAN);
        }
        if let Some(code) = self
            .accepts_genotypes
            .then(|| genotypes::encode(cell))
            .flatten()
        {
            return Ok(code);
        }
        let shown = || quoted(&decode(cell));

        let value = match self.plain(cell, line) {
            Some(value) => Some(value),
            None => self.decorated(cell, line, variable)?,
        };
        match value {
            Some(value) if value.abs() <= 1e100 => Ok(value),
            Some(_) => Err(format!("{} is not finite, or is beyond 1e100", shown())),
            None if kind(cell).is_value() => Err(format!(
                "{} does not have the decimal mark of the other numbers; if one mark groups thousands, \
                 name the decimal one with --decimal",
                shown()
            )),
            None => Err(format!("{} is not a number", shown())),
        }
    }

    fn plain(&mut self, cell: &[u8], line: usize) -> Option<f64> {
        if self.mark.is_none() {
            self.mark = cell
                .iter()
                .copied()
                .find(|byte| matches!(byte, b'.' | b','));
            self.doubtful = (self.mark == Some(b',')).then(|| (line, quoted(&decode(cell))));
        }
        if self.doubtful.is_some() && cell.contains(&b',') && !is_grouped(&bare(cell), ',') {
            self.doubtful = None;
        }
        self.buffer.clear();
        self.buffer.extend(
            cell.iter()
                .map(|&byte| if byte == b',' { b'.' } else { byte }),
        );
        let swapped = (self.mark == Some(b',') && !cell.contains(&b'.'))
            .then(|| fast_float2::parse(&self.buffer).ok());
        swapped
            .flatten()
            .or_else(|| spelled(cell, self.mark.unwrap_or(b'.'), self.grouping))
    }

    fn decorated(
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
            let (first, count) = self.units.entry(variable).or_insert((unit, 0));
            *count += 1;
            if *first != unit {
                return Err(format!(
                    "{} is in {unit}, but earlier values are in {first}",
                    quoted(&text)
                ));
            }
        }
        Ok(self
            .plain(found.digits.as_bytes(), line)
            .map(|value| if found.is_negative { -value } else { value }))
    }

    /// The line and text of a cell whose comma could be either kind, if no cell has settled it.
    pub fn doubt(&self) -> Option<&(usize, String)> {
        self.doubtful.as_ref()
    }
}
