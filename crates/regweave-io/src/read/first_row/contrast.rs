//! What sets a header of numbers apart from the rows below, whatever words stand among them.
//!
//! Wavelengths and years run in order, the numbers of genes and probes lie far from the data, and a word over a
//! column of numbers does not come again.

use std::collections::HashSet;

use crate::read::cell::Kind;
use crate::read::content::Content;
use crate::read::names::shape;
use crate::read::row::Row;

/// The most rows below with which the first is compared.
const COMPARED_ROWS: usize = 50;
/// The most of its numbers that are compared with their columns.
const COMPARED_NUMBERS: usize = 200;
/// Fewer rows than this do not show the range of a column, or what is usual in a row.
const ROWS_FOR_RANGE: usize = 5;
/// A number is far from its column if it lies this many times that range beyond it.
const FAR: f64 = 2.0;
/// Fewer numbers than this mean nothing by their order.
const SHORT_RUN: usize = 3;
/// This many numbers in equal steps stand out by that alone.
const EVEN_RUN: usize = 5;
/// Steps count as equal if they differ by less than this share, as rounded wavelengths do.
const STEP_TOLERANCE: f64 = 0.01;

/// How a first row differs from those below.
pub(super) struct Contrast {
    /// How many words it has over columns of numbers, which are not found below as a code would be.
    words: usize,
    /// Whether its word over a column of text, such as that of the ids, is unlike all of that column.
    has_odd_label: bool,
    numbers: usize,
    is_whole: bool,
    /// Whether its numbers rise or fall throughout.
    is_ordered: bool,
    /// Whether they do, and those of no other row.
    is_ordered_alone: bool,
    /// Whether they take equal steps, and those of no other row do.
    is_even_alone: bool,
    /// Whether most of them lie far from their columns.
    is_far: bool,
    /// Whether they are whole, and most of their columns hold fractions.
    is_whole_alone: bool,
}

impl Contrast {
    /// `None` if the row has a gap or repeats a cell, as names do not. `codes` are the caller's words for a gap.
    pub fn of(row: &Row, below: &[Row], contents: &[Content], codes: &[String]) -> Option<Self> {
        let below = below.iter().filter(|other| !other.is_comment);
        let below: Vec<&Row> = below.take(COMPARED_ROWS).collect();
        let known: HashSet<&[u8]> = below
            .iter()
            .flat_map(|other| other.trimmed_cells())
            .chain(codes.iter().map(|code| code.trim().as_bytes()))
            .collect();

        let mut seen = HashSet::new();
        let mut numeric = Vec::new();
        let mut words = 0;
        let mut has_odd_label = false;
        for (column, &content) in contents.iter().enumerate().take(row.filled()) {
            let cell = row.cell(column);
            match (content, row.kind(column)) {
                _ if !seen.insert(cell) => return None,
                (_, Kind::Empty) if column == 0 => {}
                (_, Kind::Empty | Kind::Missing) => return None,
                (Content::Text, _) => has_odd_label |= is_unlike_its_column(row, &below, column),
                (_, Kind::Integer(_) | Kind::Fraction(_)) => numeric.push(column),
                _ if content.suits(row, column) || known.contains(cell) => return None,
                _ => words += usize::from(row.text(column).contains(char::is_alphabetic)),
            }
        }
        numeric.truncate(COMPARED_NUMBERS);

        let own = numbers_in(row, &numeric);
        let others: Vec<Vec<f64>> = below
            .iter()
            .map(|other| numbers_in(other, &numeric))
            .collect();
        let is_whole = numeric.iter().all(|&column| row.kind(column).is_integer());
        let far = numeric
            .iter()
            .filter(|&&column| is_far(row, &below, column));
        let fractional = numeric
            .iter()
            .filter(|&&column| holds_fractions(&below, column));
        Some(Self {
            words,
            has_odd_label,
            numbers: numeric.len(),
            is_whole,
            is_ordered: is_ordered(&own),
            is_ordered_alone: is_ordered(&own) && !others.iter().any(|other| is_ordered(other)),
            is_even_alone: below.len() >= ROWS_FOR_RANGE
                && is_even(&own)
                && !numeric.iter().all(|&column| recurs(row, &below, column))
                && !others.iter().any(|other| is_even(other)),
            is_far: 2 * far.count() > numeric.len(),
            is_whole_alone: is_whole && 2 * fractional.count() > numeric.len(),
        })
    }

    pub fn shows_names(&self) -> bool {
        let stands_out = self.is_far || self.is_whole_alone || self.is_even_alone;
        let has_words = self.words > 0 || self.has_odd_label && self.numbers >= SHORT_RUN;
        let is_long_run = self.numbers >= EVEN_RUN;

        self.words >= 2
            || self.words == 1 && self.is_ordered_alone && is_long_run
            || has_words && stands_out && self.numbers >= 2 && (self.is_whole || self.is_ordered)
            || self.is_ordered && self.is_far && (is_long_run || self.is_even_alone)
            || self.is_even_alone && is_long_run
    }

    /// A lone word may also be a slip in the data, and distant numbers a sample that is out of the ordinary.
    pub fn suggests_names(&self) -> bool {
        self.words > 0 || self.is_far && self.is_whole && self.numbers >= SHORT_RUN
    }
}

fn is_unlike_its_column(row: &Row, below: &[&Row], column: usize) -> bool {
    let own = shape(&row.text(column));
    below.iter().all(|other| shape(&other.text(column)) != own)
}

/// Whether a row's cell comes again in its column, as an answer on a scale does.
fn recurs(row: &Row, below: &[&Row], column: usize) -> bool {
    let own = row.cell(column);
    below.iter().any(|other| other.cell(column) == own)
}

fn numbers_in(row: &Row, columns: &[usize]) -> Vec<f64> {
    let numbers = columns
        .iter()
        .filter_map(|&column| row.kind(column).number());
    numbers.collect()
}

fn is_ordered(numbers: &[f64]) -> bool {
    let rises = numbers.is_sorted_by(|a, b| a < b);
    let falls = numbers.is_sorted_by(|a, b| a > b);
    numbers.len() >= SHORT_RUN && (rises || falls)
}

fn is_even(numbers: &[f64]) -> bool {
    if !is_ordered(numbers) {
        return false;
    }
    let step = numbers[1] - numbers[0];
    let mut steps = numbers.windows(2).map(|pair| pair[1] - pair[0]);
    steps.all(|other| (other - step).abs() <= STEP_TOLERANCE * step.abs())
}

/// Whether a row's number lies far from those below it. Over genotypes such as `AG`, any number does.
fn is_far(row: &Row, below: &[&Row], column: usize) -> bool {
    let Some(own) = row.kind(column).number() else {
        return false;
    };
    let numbers = || below.iter().filter_map(|other| other.kind(column).number());
    if numbers().next().is_none() {
        return below.iter().any(|other| other.kind(column) == Kind::Text);
    }

    let low = numbers().fold(f64::INFINITY, f64::min);
    let high = numbers().fold(f64::NEG_INFINITY, f64::max);
    let shows_range = numbers().count() >= ROWS_FOR_RANGE && high > low;
    shows_range && (low - own).max(own - high) > FAR * (high - low)
}

/// Whether most of a column's cells are fractions.
fn holds_fractions(below: &[&Row], column: usize) -> bool {
    let fractions = below
        .iter()
        .filter(|row| matches!(row.kind(column), Kind::Fraction(_)));
    2 * fractions.count() > below.len()
}
