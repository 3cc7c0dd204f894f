//! How an attribute becomes columns of the table.

use std::collections::HashSet;

use super::attribute::{Attribute, Values, level_of};
use super::dates::Pattern;
use super::instance::Instance;
use crate::error::quoted;
use crate::read::cell::kind;
use crate::read::names::is_id_name;
use crate::read::typed::{self, MISSING};
use crate::read::{ReadOptions, genotypes};

/// Fewer instances than this cannot be expected to repeat a level.
const INSTANCES_TO_SHOW_REPEATS: usize = 8;

/// An attribute, and how it is read.
pub(super) struct Column<'a> {
    pub name: &'a String,
    pub reading: Reading<'a>,
}

pub(super) enum Reading<'a> {
    /// As the cells of delimited text would be.
    AsWritten,
    Dates(Pattern),
    /// As text, which is one of these levels.
    Text(&'a [String]),
    /// As a column of 0 and 1 for each of the `coded` levels.
    Indicators {
        levels: &'a [String],
        coded: Vec<String>,
    },
}

impl<'a> Column<'a> {
    /// `selection` has the names in the option `only`.
    pub fn new(
        attributes: &'a [Attribute],
        index: usize,
        first: &[Instance],
        options: &ReadOptions,
        selection: &HashSet<String>,
    ) -> Self {
        let Attribute { name, values } = &attributes[index];
        let cells = first.iter().filter_map(|own| own.values[index].as_ref());
        let cells: Vec<&String> = cells.collect();

        let reading = match values {
            Values::Date(Some(pattern)) => Pattern::of_java(pattern)
                .filter(|pattern| cells.iter().all(|cell| pattern.to_iso(cell).is_some()))
                .map_or(Reading::AsWritten, Reading::Dates),
            Values::Nominal(levels) if !options.transpose => {
                nominal_reading(name, levels, &cells, options, selection)
            }
            _ => Reading::AsWritten,
        };
        Self { name, reading }
    }

    pub fn titles(&self) -> Vec<String> {
        match &self.reading {
            Reading::Indicators { coded, .. } => {
                let titles = coded.iter().map(|level| format!("{}={level}", self.name));
                titles.collect()
            }
            _ => vec![self.name.clone()],
        }
    }

    /// Appends the cells that stand for a value.
    pub fn write(&self, value: Option<String>, cells: &mut Vec<String>) -> Result<(), String> {
        match (&self.reading, value) {
            (Reading::Indicators { coded, .. }, None) => {
                cells.extend(coded.iter().map(|_| MISSING.into()));
            }
            (_, None) => cells.push(MISSING.into()),
            (Reading::AsWritten, Some(value)) => cells.push(value),
            (Reading::Dates(pattern), Some(value)) => {
                let cause = || format!("{} is not a date of the declared pattern", quoted(&value));
                cells.push(pattern.to_iso(&value).ok_or_else(cause)?);
            }
            (Reading::Text(levels), Some(value)) => cells.push(level_of(&value, levels)?.clone()),
            (Reading::Indicators { levels, coded }, Some(value)) => {
                let level = level_of(&value, levels)?;
                cells.extend(coded.iter().map(|own| u8::from(own == level).to_string()));
            }
        }
        Ok(())
    }
}

/// How a nominal attribute with these first `cells` is read.
fn nominal_reading<'a>(
    name: &String,
    levels: &'a [String],
    cells: &[&String],
    options: &ReadOptions,
    selection: &HashSet<String>,
) -> Reading<'a> {
    if options.always_text.contains(name) {
        return Reading::Text(levels);
    }

    // New rows must get the columns that the model has, even if their file declares other levels.
    let prefix = format!("{name}=");
    let selected = selection.iter().filter_map(|own| own.strip_prefix(&prefix));
    let mut coded: Vec<String> = selected.map(String::from).collect();
    if !coded.is_empty() && !selection.contains(name) {
        coded.sort();
        return Reading::Indicators { levels, coded };
    }

    if is_numeric_already(levels) {
        return Reading::AsWritten;
    }
    if options.text.contains(name) {
        return Reading::Text(levels);
    }

    // A response is named in one of these options, and so is a predictor that a stored model took for a number.
    let is_named = selection.contains(name)
        || options.allow_missing_in.contains(name)
        || options.drop.contains(name);
    if is_named || typed::is_claimed(options, name) || typed::is_for_responses(options) {
        return Reading::AsWritten;
    }

    if is_id_name(name) || never_repeat(cells) {
        return Reading::AsWritten;
    }
    if options.any_text {
        return Reading::Text(levels);
    }
    let coded = levels.iter().skip(1).cloned().collect();
    Reading::Indicators { levels, coded }
}

/// Whether the levels are 0 and 1, or false and true, or genotypes whose alleles can be counted.
fn is_numeric_already(levels: &[String]) -> bool {
    let cells = || levels.iter().map(String::as_bytes);
    cells().all(|cell| matches!(kind(cell).number(), Some(0.0 | 1.0)))
        || cells().all(|cell| genotypes::encode(cell).is_some())
}

fn never_repeat(cells: &[&String]) -> bool {
    let distinct: HashSet<&&String> = cells.iter().collect();
    cells.len() >= INSTANCES_TO_SHOW_REPEATS && distinct.len() == cells.len()
}
