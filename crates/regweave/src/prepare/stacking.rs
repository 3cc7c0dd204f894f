//! Noticing that a series is really several series, one below another.

use std::collections::HashSet;

use super::Frame;
use super::axis::Axis;
use super::dates::is_time_name;
use crate::error::quoted;

/// Parts of the names of columns that tell subjects apart.
const SUBJECT_WORDS: [&str; 6] = ["id", "subj", "patient", "person", "unit", "group"];
/// The names that hardly anything but a subject has, with or without one of the endings below.
const SUBJECT_NAMES: &str = "id pid subj subject participant patient person user ticker symbol";
const SUBJECT_ENDINGS: [&str; 6] = ["", "id", "no", "nr", "number", "code"];
/// Only this many blocks of equal values are compared with each other.
const MAX_COMPARED_BLOCKS: usize = 1000;
/// The fewest rows in a block of equal values.
const MIN_BLOCK_ROWS: usize = 3;
/// Only this many columns are searched for jumps.
const MAX_SEARCHED_COLUMNS: usize = 200;
/// The fewest rows between the jumps from one series to the next.
const MIN_SERIES_ROWS: usize = 8;
/// The fewest such jumps that make a pattern.
const MIN_JUMPS: usize = 4;

/// Warns if a series that no times put in order looks like several. `repeated` names the times that repeat.
pub(super) fn suspect_stacking(table: &mut Frame<'_>, repeated: Option<&str>) {
    let sign = if let Some(name) = column_in_blocks(table) {
        format!("{} stays the same over blocks of rows", quoted(name))
    } else if let Some(title) = repeated {
        format!("the times in {title} repeat")
    } else if let Some(length) = length_between_jumps(table) {
        format!("they jump every {length} rows")
    } else {
        return;
    };
    warn(table, &sign);
}

/// The same for a series whose rows have times of their own, as those of several subjects may have by chance.
pub(super) fn suspect_mixing(table: &mut Frame<'_>, axis: &Axis) {
    let sign = if let Some(name) = column_of_subjects(table) {
        format!("{} names several subjects", quoted(name))
    } else if let Some(row) = first_restart(axis) {
        format!("the times start again in row {}", table.row_numbers()[row])
    } else {
        return;
    };
    warn(table, &sign);
}

fn warn(table: &mut Frame<'_>, sign: &str) {
    let text =
        format!("the rows look like several series, since {sign}; if so, tell them apart with");
    table.remarks_mut().warn(text, Some("group"));
}

/// The name of a label or a column that is surely of subjects, and has several with several rows each.
fn column_of_subjects<'f>(table: &'f Frame<'_>) -> Option<&'f str> {
    let plausible = 2..=table.rows() / MIN_BLOCK_ROWS;
    for (name, cells) in table.labels() {
        if is_surely_subject_name(name) && plausible.contains(&HashSet::<_>::from_iter(cells).len())
        {
            return Some(name);
        }
    }
    for (column, name) in table.matrix().col_iter().zip(table.names()) {
        let values = column.iter().map(|value| value.to_bits());
        if is_surely_subject_name(name)
            && plausible.contains(&HashSet::<_>::from_iter(values).len())
        {
            return Some(name);
        }
    }
    None
}

fn is_surely_subject_name(name: &str) -> bool {
    let mut name = name.to_lowercase();
    name.retain(char::is_alphanumeric);
    SUBJECT_NAMES
        .split(' ')
        .filter_map(|start| name.strip_prefix(start))
        .any(|ending| SUBJECT_ENDINGS.contains(&ending))
}

/// Where the second stretch starts, if the rows come in long stretches of time that sorting would interleave.
fn first_restart(axis: &Axis) -> Option<usize> {
    let rows: Vec<usize> = (0..axis.times.len()).collect();
    let forwards = axis.steps(&rows).filter(|&step| step > 0.0).count();
    let direction = if 2 * forwards >= rows.len() {
        1.0
    } else {
        -1.0
    };
    let starts: Vec<usize> = (1..rows.len())
        .filter(|&row| direction * axis.step(row - 1, row) < 0.0)
        .collect();

    // Stretches that only lie in the wrong order, like files of single years, stay whole when they are sorted.
    let stretch_of = |row: usize| starts.partition_point(|&start| start <= row);
    let pieces = axis
        .sorted(&rows)
        .chunk_by(|&a, &b| stretch_of(a) == stretch_of(b))
        .count();
    let stretches = starts.len() + 1;
    let is_mixed = rows.len() >= MIN_SERIES_ROWS * stretches && pieces > MIN_BLOCK_ROWS * stretches;
    starts.first().copied().filter(|_| is_mixed)
}

/// The name of a label, or else of a column of subjects' numbers, that stays the same over blocks of rows.
fn column_in_blocks<'f>(table: &'f Frame<'_>) -> Option<&'f str> {
    for (name, cells) in table.labels() {
        if !is_time_name(name) && is_in_blocks(cells) {
            return Some(name);
        }
    }
    for (column, name) in table.matrix().col_iter().zip(table.names()) {
        if is_subject_name(name) && is_in_blocks(&column.iter().collect::<Vec<_>>()) {
            return Some(name);
        }
    }
    None
}

fn is_subject_name(name: &str) -> bool {
    let name = name.to_lowercase();
    SUBJECT_WORDS.iter().any(|word| name.contains(word))
}

/// Whether the values come in at least two blocks of several rows, and no value has two blocks.
fn is_in_blocks<T: PartialEq>(values: &[T]) -> bool {
    let blocks: Vec<&[T]> = values
        .chunk_by(|a, b| a == b)
        .take(MAX_COMPARED_BLOCKS)
        .collect();
    let is_new = |at: usize| {
        blocks[..at]
            .iter()
            .all(|earlier| earlier[0] != blocks[at][0])
    };

    blocks.len() >= 2
        && blocks.iter().all(|block| block.len() >= MIN_BLOCK_ROWS)
        && (1..blocks.len()).all(is_new)
}

/// The length of equal blocks of rows between which the series jump far more than they do within them.
fn length_between_jumps(table: &Frame<'_>) -> Option<usize> {
    let rows = table.rows();
    let steps = step_sizes(table);
    let mut sorted = steps.clone();
    sorted.sort_by(f64::total_cmp);

    // At least three quarters of the joins must be among the largest tenth of all the steps.
    let longest = rows / (MIN_JUMPS + 1);
    (MIN_SERIES_ROWS..=longest)
        .filter(|&length| rows.is_multiple_of(length))
        .find(|&length| {
            let top_tenth = sorted[rows - 1 - rows / 10];
            let joins = rows / length - 1;
            let jumps = (length..rows)
                .step_by(length)
                .filter(|&t| steps[t] > top_tenth)
                .count();
            jumps >= MIN_JUMPS && 4 * jumps >= 3 * joins
        })
}

/// For each row, the share of a column's squared changes that its step from the row above has, summed over columns.
fn step_sizes(table: &Frame<'_>) -> Vec<f64> {
    let rows = table.rows();
    let mut sizes = vec![0.0; rows];
    for column in table.matrix().col_iter().take(MAX_SEARCHED_COLUMNS) {
        let squares: Vec<f64> = (1..rows)
            .map(|t| (column[t] - column[t - 1]).powi(2))
            .collect();
        let total: f64 = squares.iter().filter(|square| square.is_finite()).sum();
        for (size, square) in sizes[1..].iter_mut().zip(squares) {
            if square > 0.0 {
                *size += square / total;
            }
        }
    }
    sizes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_are_several_long_and_distinct() {
        assert!(is_in_blocks(b"aaabbb"));
        assert!(!is_in_blocks(b"aaaaaa"));
        assert!(!is_in_blocks(b"aaabb"));
        assert!(!is_in_blocks(b"aaabbbaaa"));
    }

    #[test]
    fn regular_jumps_give_the_length_of_each_series() {
        let length_of = |value: fn(u32) -> u32| {
            let values: Vec<f64> = (0..60).map(value).map(f64::from).collect();
            length_between_jumps(&Frame::new("y", "y", values, (60, 1), true).unwrap())
        };
        assert_eq!(length_of(|t| t % 12), Some(12));
        assert_eq!(length_of(|t| t), None);
    }
}
