//! Numbers such as −999 that stand for a missing value.

use super::Frame;
use crate::error::listed;
use crate::linalg::vectorized;

/// Whether a number is one that codebooks use, such as −9, 999, −99.99, 9998 or −777.
fn looks_like_a_code(value: f64) -> bool {
    if !(7.0..1e10).contains(&value.abs()) || value > 0.0 && value < 9.0 {
        return false;
    }
    let digits = value.abs().to_string().replace('.', "");
    let (start, last) = digits.split_at(digits.len() - 1);
    let is_run = |digit: char| digits.chars().all(|c| c == digit);
    ['7', '8', '9'].into_iter().any(is_run) && (value.fract() == 0.0 || is_run('9'))
        || value.fract() == 0.0
            && start.len() >= 2
            && start.chars().all(|c| c == '9')
            && last >= "5"
}

/// Whether `code`, which is the least or the largest value of a column, stands apart from the others.
fn stands_apart(code: f64, column: faer::ColRef<'_, f64>) -> bool {
    let rest = || {
        column.iter().copied().filter(|&value| {
            !value.is_nan() && value != code && !(value.abs() > 90.0 && looks_like_a_code(value))
        })
    };
    let (low, high) = (
        rest().fold(f64::INFINITY, f64::min),
        rest().fold(f64::NEG_INFINITY, f64::max),
    );
    let count = column.iter().filter(|&&value| value == code).count();
    let is_far = (low - code).max(code - high) > 1.5 * (high - low);
    // Small positive numbers are often real counts, so they need more evidence.
    let enough = if code.abs() > 90.0 {
        1
    } else if code < 0.0 {
        2
    } else {
        3.max(column.nrows() / 50)
    };
    high > low && rest().count() >= 5 && count >= enough && (is_far || code < 0.0 && low >= 0.0)
}

impl Frame<'_> {
    /// Makes a missing value of every number that one of `codes` spells. Returns how many there were.
    pub fn mark_missing(&mut self, codes: &[String]) -> usize {
        let codes: Vec<f64> = codes
            .iter()
            .filter_map(|code| code.trim().replace(',', ".").parse().ok())
            .collect();
        if codes.is_empty() {
            0
        } else {
            self.values.mark_missing(&codes)
        }
    }

    /// Warns of each value that looks like a code for a missing one.
    pub(super) fn suspect_codes(&mut self, ranges: &[Range]) {
        let mut found: Vec<(f64, Vec<&String>)> = Vec::new();
        for (j, range) in ranges.iter().enumerate() {
            let ends = [range.low, range.high].into_iter();
            for code in ends.filter(|&end| {
                looks_like_a_code(end)
                    && self
                        .values
                        .map_columns(&[j], |column| stands_apart(end, column))[0]
            }) {
                let at = found
                    .iter()
                    .position(|other| other.0 == code)
                    .unwrap_or(found.len());
                found.resize(found.len().max(at + 1), (code, Vec::new()));
                found[at].1.push(&self.names()[j]);
            }
        }
        let describe = |(code, names): &(f64, Vec<&String>)| {
            format!(
                "the value {code} lies far from the others in {}; if it marks missing values, pass it to",
                listed(names)
            )
        };
        for text in found.iter().take(5).map(describe).collect::<Vec<_>>() {
            self.remarks_mut().warn(text, Some("missing_code"));
        }
    }

    /// The range of each column, from one reading of the table in its own order.
    pub(super) fn ranges(&self) -> Vec<Range> {
        if self.is_compact() || self.matrix().row_stride() == 1 {
            return self
                .values
                .map_columns(&(0..self.names().len()).collect::<Vec<_>>(), Range::of);
        }
        let mut ranges = vec![Range::EMPTY; self.names().len()];
        self.matrix().row_iter().for_each(|row| {
            ranges
                .iter_mut()
                .zip(row.iter())
                .for_each(|(range, &value)| range.add(value))
        });
        ranges
    }
}

/// The least and the largest value of a column, and how many of its values are missing.
#[derive(Clone, Copy)]
pub(super) struct Range {
    pub low: f64,
    pub high: f64,
    pub gaps: usize,
}

impl Range {
    const EMPTY: Self = Self {
        low: f64::INFINITY,
        high: f64::NEG_INFINITY,
        gaps: 0,
    };

    fn of(column: faer::ColRef<'_, f64>) -> Self {
        let values = column
            .try_as_col_major()
            .map_or(&[][..], |column| column.as_slice());
        // Eight running values of each kind vectorise, and one does not.
        let ((eights, rest), mut lanes) = (
            values.as_chunks::<8>(),
            [[f64::INFINITY; 8], [f64::NEG_INFINITY; 8], [0.0; 8]],
        );
        vectorized(
            #[inline(always)]
            || {
                for next in eights {
                    lanes[0] = std::array::from_fn(|i| {
                        if next[i] < lanes[0][i] {
                            next[i]
                        } else {
                            lanes[0][i]
                        }
                    });
                    lanes[1] = std::array::from_fn(|i| {
                        if next[i] > lanes[1][i] {
                            next[i]
                        } else {
                            lanes[1][i]
                        }
                    });
                    lanes[2] = std::array::from_fn(|i| {
                        lanes[2][i] + if next[i].is_nan() { 1.0 } else { 0.0 }
                    });
                }
            },
        );
        let (low, high) = (
            lanes[0].into_iter().fold(f64::INFINITY, f64::min),
            lanes[1].into_iter().fold(f64::NEG_INFINITY, f64::max),
        );
        let mut range = Self {
            low,
            high,
            gaps: lanes[2].iter().sum::<f64>() as usize,
        };
        rest.iter().for_each(|&value| range.add(value));
        range
    }

    fn add(&mut self, value: f64) {
        self.low = if value < self.low { value } else { self.low };
        self.high = if value > self.high { value } else { self.high };
        self.gaps += usize::from(value.is_nan());
    }
}
