//! Working out the delimiter from the first lines of a file.

use super::split::split;
use crate::read::cell::Kind;
use crate::read::genotypes;
use crate::read::row::Row;

/// In order of preference, where they explain the file equally well.
const DELIMITERS: [u8; 5] = [b'\t', b';', b',', b'|', b' '];
/// The delimiter of a file with one column.
const UNDELIMITED: u8 = b'\n';
/// The most lines on which a delimiter is judged.
const MAX_JUDGED_LINES: usize = 20;
/// How much of each line is looked at.
const MAX_JUDGED_BYTES: usize = 2000;
/// Spaces count for less, since they also part the words of a name, and may stand beside the real delimiter.
const TRUST_IN_SPACES: f64 = 0.6;

/// The delimiter that makes numbers of the largest share of the cells after the first.
pub(super) fn sniff(lines: &[&[u8]]) -> u8 {
    // The later lines are the least likely to be titles or names.
    let body_start = lines
        .len()
        .saturating_sub(MAX_JUDGED_LINES)
        .max(lines.len() / 2);
    let body = &lines[body_start..];

    let mut best = UNDELIMITED;
    let mut best_merit = f64::NEG_INFINITY;
    for delimiter in DELIMITERS {
        if let Some(merit) = merit(body, delimiter)
            && merit > best_merit
        {
            best = delimiter;
            best_merit = merit;
        }
    }

    if best == b',' && is_column_of_decimal_commas(lines, body) {
        return UNDELIMITED;
    }
    best
}

/// The cells at the start of a line.
fn first_cells(line: &[u8], delimiter: u8) -> Row {
    let mut row = Row::default();
    split(
        &line[..line.len().min(MAX_JUDGED_BYTES)],
        delimiter,
        &mut row,
    );
    row
}

/// The share of the cells after the first that are values. `None` unless the delimiter parts most of the lines.
fn merit(body: &[&[u8]], delimiter: u8) -> Option<f64> {
    let mut parted_lines = 0;
    let mut cells = 0;
    let mut values = 0;
    for line in body {
        let row = first_cells(line, delimiter);
        if row.len() > 1 {
            parted_lines += 1;
            cells += row.len() - 1;
            values += (1..row.len()).filter(|&j| is_value(&row, j)).count();
        }
    }
    if 2 * parted_lines <= body.len() {
        return None;
    }

    let trust = if delimiter == b' ' {
        TRUST_IN_SPACES
    } else {
        1.0
    };
    Some(trust * values as f64 / cells as f64)
}

fn is_value(row: &Row, column: usize) -> bool {
    row.kind(column) != Kind::Text || genotypes::encode(row.cell(column)).is_some()
}

/// Whether what looks like two columns of integers is one column of numbers with decimal commas.
fn is_column_of_decimal_commas(lines: &[&[u8]], body: &[&[u8]]) -> bool {
    let is_number: Vec<bool> = lines
        .iter()
        .map(|line| first_cells(line, UNDELIMITED).kind(0) != Kind::Text)
        .collect();
    let first_number = is_number
        .iter()
        .position(|&is_number| is_number)
        .unwrap_or(0);
    if is_number[first_number..].contains(&false) {
        return false;
    }

    let has_other_marks = body
        .iter()
        .any(|line| first_cells(line, b',').len() > 2 || line.contains(&b'.'));
    if has_other_marks {
        return false;
    }

    match lines[..first_number].last() {
        Some(header) => first_cells(header, b',').len() == 1,
        None => lines.iter().any(|line| shows_decimal_comma(line)),
    }
}

/// Whether a line such as `-0,5` or `1,05` would make an oddly written integer if it were cut at its comma.
fn shows_decimal_comma(line: &[u8]) -> bool {
    line.starts_with(b"-0,")
        || line
            .windows(3)
            .any(|bytes| matches!(bytes, [b',', b'0', b'0'..=b'9']))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn delimiter_of(text: &str) -> u8 {
        let lines: Vec<&[u8]> = text.lines().map(str::as_bytes).collect();
        sniff(&lines)
    }

    #[test]
    fn semicolons_part_numbers_with_decimal_commas() {
        assert_eq!(delimiter_of("a;b\n1,5;2,5\n3,5;4,5"), b';');
    }

    #[test]
    fn the_header_or_a_leading_zero_shows_that_commas_are_decimal() {
        assert_eq!(delimiter_of("a\n1,5\n2,5"), UNDELIMITED);
        assert_eq!(delimiter_of("a,b\n1,5\n2,5"), b',');
        assert_eq!(delimiter_of("1,05\n2,5"), UNDELIMITED);
        assert_eq!(delimiter_of("1,5\n2,5"), b',');
    }
}
