//! Numbers such as −999 that stand for a missing value.

use faer::ColRef;

use super::Frame;
use super::ranges::Range;
use crate::error::listed;

/// The sizes that a code can have.
const CODE_SIZES: std::ops::Range<f64> = 7.0..1e10;
/// A positive number below this is never taken for a code.
const LEAST_POSITIVE_CODE: f64 = 9.0;
/// A code beyond this size has several digits, so one occurrence of it is enough.
const LONG_CODE: f64 = 90.0;
/// A short negative code must occur this often.
const NEGATIVE_REPEATS: usize = 2;
/// A short positive code must occur this often, and once in every [`ROWS_PER_REPEAT`] rows.
const POSITIVE_REPEATS: usize = 3;
const ROWS_PER_REPEAT: usize = 50;
/// A code is far from the other values if it lies this many times their range from them.
const FAR: f64 = 1.5;
/// The fewest other values from which a code can stand apart.
const MIN_OTHERS: usize = 5;
/// The most codes of a table that get a warning.
const MAX_WARNINGS: usize = 5;

/// Whether a number is one that codebooks use, such as −9, 999, −99.99, 9998 or −777.
fn looks_like_a_code(value: f64) -> bool {
    if !CODE_SIZES.contains(&value.abs()) || (value > 0.0 && value < LEAST_POSITIVE_CODE) {
        return false;
    }

    let digits = as_written(value.abs()).replace('.', "");
    if value.fract() != 0.0 {
        return repeats(&digits, '9');
    }

    let (start, last) = digits.split_at(digits.len() - 1);
    let is_one_digit = ['7', '8', '9']
        .into_iter()
        .any(|digit| repeats(&digits, digit));
    let is_just_below_nines = start.len() >= 2 && repeats(start, '9') && last >= "5";
    is_one_digit || is_just_below_nines
}

/// The shortest spelling of a number, which for a fraction that fits single precision is its spelling there.
fn as_written(value: f64) -> String {
    let single = value as f32;
    if value.fract() != 0.0 && f64::from(single) == value {
        single.to_string()
    } else {
        value.to_string()
    }
}

fn repeats(digits: &str, digit: char) -> bool {
    digits.chars().all(|c| c == digit)
}

/// How often a code must occur. Small positive numbers are often real counts, so they need more evidence.
fn repeats_needed(code: f64, rows: usize) -> usize {
    if code.abs() > LONG_CODE {
        1
    } else if code < 0.0 {
        NEGATIVE_REPEATS
    } else {
        POSITIVE_REPEATS.max(rows / ROWS_PER_REPEAT)
    }
}

fn is_long_code(value: f64) -> bool {
    value.abs() > LONG_CODE && looks_like_a_code(value)
}

/// Whether `code`, which is the least or the largest value of a column, stands apart from the others.
fn stands_apart(code: f64, column: ColRef<'_, f64>) -> bool {
    let others = || {
        column
            .iter()
            .copied()
            .filter(|&value| !value.is_nan() && value != code && !is_long_code(value))
    };
    let low = others().fold(f64::INFINITY, f64::min);
    let high = others().fold(f64::NEG_INFINITY, f64::max);
    let has_others = high > low && others().count() >= MIN_OTHERS;

    let count = column.iter().filter(|&&value| value == code).count();
    let is_frequent = count >= repeats_needed(code, column.nrows());

    let is_far = (low - code).max(code - high) > FAR * (high - low);
    let is_only_negative = code < 0.0 && low >= 0.0;
    has_others && is_frequent && (is_far || is_only_negative)
}

/// A value that looks like a code, and the names of the columns in which it does.
struct Suspect {
    code: f64,
    columns: Vec<String>,
}

impl Frame<'_> {
    /// Makes a missing value of every number that one of `codes` spells. Returns how many there were.
    pub fn mark_missing(&mut self, codes: &[String]) -> usize {
        let codes: Vec<f64> = codes
            .iter()
            .filter_map(|code| code.trim().replace(',', ".").parse().ok())
            .collect();

        let mut count = 0;
        for code in codes {
            count += self.mark_code(code);
        }
        count
    }

    /// A table that was ever held in single precision has the code only as that rounds it.
    fn mark_code(&mut self, code: f64) -> usize {
        let count = self.values.mark_missing(&[code]);
        let rounded = f64::from(code as f32);
        if count > 0 || rounded == code {
            return count;
        }
        self.values.mark_missing(&[rounded])
    }

    /// Warns of each value that looks like a code for a missing one.
    pub(super) fn suspect_codes(&mut self, ranges: &[Range]) {
        for Suspect { code, columns } in self.suspects(ranges).into_iter().take(MAX_WARNINGS) {
            let text = format!(
                "the value {} lies far from the others in {}; if it marks missing values, pass it to",
                as_written(code),
                listed(&columns)
            );
            self.remarks_mut().warn(text, Some("missing_code"));
        }
    }

    /// The columns' extremes that look like codes, in the order in which they first appear.
    fn suspects(&self, ranges: &[Range]) -> Vec<Suspect> {
        let mut suspects: Vec<Suspect> = Vec::new();
        for (j, range) in ranges.iter().enumerate() {
            for code in [range.low, range.high] {
                let is_suspect = looks_like_a_code(code)
                    && self
                        .values
                        .map_column(j, |column| stands_apart(code, column));
                if !is_suspect {
                    continue;
                }

                let name = self.names()[j].clone();
                match suspects.iter_mut().find(|suspect| suspect.code == code) {
                    Some(suspect) => suspect.columns.push(name),
                    None => suspects.push(Suspect {
                        code,
                        columns: vec![name],
                    }),
                }
            }
        }
        suspects
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_numbers_of_codebooks_look_like_codes() {
        for code in [-9.0, -7.0, 9.0, 88.0, 999.0, -99.99, 9998.0, -777.0] {
            assert!(looks_like_a_code(code), "{code}");
        }
        for value in [0.0, -1.0, 8.0, 98.0, 994.0, 77.7, 999.5, f64::INFINITY] {
            assert!(!looks_like_a_code(value), "{value}");
        }
    }

    #[test]
    fn a_short_code_must_repeat() {
        let is_apart = |code: f64, count: usize| {
            let mut values = vec![1.0, 2.0, 3.0, 1.0, 2.0];
            values.extend(vec![code; count]);
            stands_apart(code, ColRef::from_slice(&values))
        };
        assert!(is_apart(999.0, 1));
        assert!(is_apart(-9.0, 2) && !is_apart(-9.0, 1));
        assert!(is_apart(9.0, 3) && !is_apart(9.0, 2));
    }
}
