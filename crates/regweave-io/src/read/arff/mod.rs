//! Weka's ARFF format, in which a list of attributes names the columns and declares their types.
//!
//! A nominal attribute is a factor. Unless it is read as text, it becomes a column of 0 and 1 for each level but
//! the first. The levels are those that are declared, so all files with one header get the same columns.

mod attribute;
mod dates;
mod words;

use std::collections::HashSet;
use std::path::Path;

use super::ReadOptions;
use super::cell::kind;
use super::genotypes::{self, Calls};
use super::names::is_id_name;
use super::row::Row;
use super::typed::{self, MISSING};
use crate::error::{Error, Result, listed, quoted};
use crate::lines::Lines;
use crate::source::{decode, unreadable};
use crate::table::Table;
use attribute::{Attribute, Values, level_of};
use dates::Pattern;
use words::{Word, words};

/// This many instances show whether a nominal attribute holds ids, and whether dates follow their pattern.
const FIRST_INSTANCES: usize = 100;
/// Fewer instances than this cannot be expected to repeat a level.
const INSTANCES_TO_SHOW_REPEATS: usize = 8;

/// The rest of a line that starts with this keyword, in any case.
pub(super) fn keyword<'a>(line: &'a [u8], word: &str) -> Option<&'a [u8]> {
    let (start, rest) = line.trim_ascii_start().split_at_checked(word.len())?;
    let is_whole_word = !rest.first().is_some_and(u8::is_ascii_alphanumeric);
    (is_whole_word && start.eq_ignore_ascii_case(word.as_bytes())).then_some(rest)
}

pub(super) fn read(
    path: &Path,
    mut lines: Lines,
    options: &ReadOptions,
    calls: &mut Calls,
) -> Result<Table> {
    let (attributes, data_line) = read_header(path, &mut lines)?;
    let mut instances = std::iter::from_fn(|| {
        next_instance(path, &mut lines, &attributes, options.pad_rows).transpose()
    });
    let first = instances.by_ref().take(FIRST_INSTANCES);
    let first: Vec<Instance> = first.collect::<Result<_>>()?;

    let names: Vec<String> = attributes.iter().map(|own| own.name.clone()).collect();
    let mut options = typed::with_id_by_name(options, &names);
    options.decimal = Some(b'.');
    let selection: HashSet<String> = options.only.iter().flatten().cloned().collect();
    let columns: Vec<Column> = (0..attributes.len())
        .map(|index| Column::new(&attributes, index, &first, &options, &selection))
        .collect();
    for column in &columns {
        if matches!(column.reading, Reading::Text(_)) {
            options.always_text.push(column.name.clone());
        }
    }

    let titles: Vec<String> = columns.iter().flat_map(Column::titles).collect();
    let mut assembler = typed::start(path, &options, calls, &Row::of(data_line, &titles))?;
    for instance in first.into_iter().map(Ok).chain(instances) {
        assembler.push(&row_of(path, instance?, &columns)?)?;
    }

    let mut table = assembler.finish()?;
    report_factors(&mut table, &columns);
    Ok(table)
}

/// The attributes, and the number of the line `@data` that follows them.
fn read_header(path: &Path, lines: &mut Lines) -> Result<(Vec<Attribute>, usize)> {
    let mut attributes = Vec::new();
    let mut line = Vec::new();
    while let Some(number) = lines.next(&mut line).map_err(unreadable(path))? {
        if let Some(declaration) = keyword(&line, "@attribute") {
            let attribute = Attribute::parse(&decode(declaration))
                .map_err(|cause| Error::new(path, cause).at_row(number))?;
            attributes.push(attribute);
        } else if keyword(&line, "@data").is_some() {
            return Ok((attributes, number));
        }
    }
    Err(Error::new(path, "is an ARFF file without the line @data"))
}

/// One line of data.
struct Instance {
    line: usize,
    /// One for each attribute. `None` if it is missing.
    values: Vec<Option<String>>,
}

fn next_instance(
    path: &Path,
    lines: &mut Lines,
    attributes: &[Attribute],
    pads_rows: bool,
) -> Result<Option<Instance>> {
    let mut text = Vec::new();
    while let Some(line) = lines.next(&mut text).map_err(unreadable(path))? {
        let fault = |cause: String| Error::new(path, cause).at_row(line);
        let words = words(&decode(&text), false).map_err(fault)?;
        if words.is_empty() {
            continue;
        }

        let mut values = values_of(words, attributes).map_err(fault)?;
        let width = attributes.len();
        if values.len() > width || values.len() < width && !pads_rows {
            return Err(fault(format!(
                "the row has {} cells, not {width}",
                values.len()
            )));
        }
        values.resize(width, None);
        return Ok(Some(Instance { line, values }));
    }
    Ok(None)
}

/// The values of a dense row, or of a sparse one such as `{0 1.5, 3 red}`.
fn values_of(
    mut words: Vec<Word>,
    attributes: &[Attribute],
) -> std::result::Result<Vec<Option<String>>, String> {
    if let [_, .., Word::Open, Word::Value(weight), Word::Close] = &words[..] {
        if weight.parse() != Ok(1.0) {
            let weight = quoted(weight);
            return Err(format!(
                "the row has the weight {weight}, and rows cannot be weighted"
            ));
        }
        words.truncate(words.len() - 3);
    }

    let [Word::Open, pairs @ .., Word::Close] = &words[..] else {
        return words.into_iter().map(value_of).collect();
    };
    let mut values: Vec<Option<String>> = attributes.iter().map(Attribute::default_value).collect();
    for pair in pairs.chunks(2) {
        let index = value_of(pair[0].clone())?.unwrap_or_default();
        let cell = index.parse().ok().and_then(|j: usize| values.get_mut(j));
        let (Some(cell), Some(value)) = (cell, pair.get(1)) else {
            let index = quoted(&index);
            return Err(format!("{index} is not an attribute's index with a value"));
        };
        *cell = value_of(value.clone())?;
    }
    Ok(values)
}

fn value_of(word: Word) -> std::result::Result<Option<String>, String> {
    match word {
        Word::Value(value) => Ok(Some(value)),
        Word::Missing => Ok(None),
        Word::Open | Word::Close => Err("the braces of the row do not match".into()),
    }
}

/// An attribute, and how it is read.
struct Column<'a> {
    name: &'a String,
    reading: Reading<'a>,
}

enum Reading<'a> {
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
    fn new(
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

    fn titles(&self) -> Vec<String> {
        match &self.reading {
            Reading::Indicators { coded, .. } => {
                let titles = coded.iter().map(|level| format!("{}={level}", self.name));
                titles.collect()
            }
            _ => vec![self.name.clone()],
        }
    }

    /// Appends the cells that stand for a value.
    fn write(
        &self,
        value: Option<String>,
        cells: &mut Vec<String>,
    ) -> std::result::Result<(), String> {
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

    // New rows must get the columns that the model has, even if their file declares other levels.
    let prefix = format!("{name}=");
    let selected = selection.iter().filter_map(|own| own.strip_prefix(&prefix));
    let mut coded: Vec<String> = selected.map(String::from).collect();
    coded.sort();
    if coded.is_empty() {
        if is_id_name(name) || never_repeat(cells) {
            return Reading::AsWritten;
        }
        if options.any_text {
            return Reading::Text(levels);
        }
        coded = levels.iter().skip(1).cloned().collect();
    }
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

fn row_of(path: &Path, instance: Instance, columns: &[Column]) -> Result<Row> {
    let line = instance.line;
    let mut cells = Vec::with_capacity(columns.len());
    for ((column, value), number) in columns.iter().zip(instance.values).zip(1..) {
        column.write(value, &mut cells).map_err(|cause| {
            let name = quoted(column.name);
            Error::new(path, cause).at(format_args!("row {line}, column {number} ({name})"))
        })?;
    }
    Ok(Row::of(line, &cells))
}

fn report_factors(table: &mut Table, columns: &[Column]) {
    let mut factors = Vec::new();
    for Column { name, reading } in columns {
        let Reading::Indicators { levels, coded } = reading else {
            continue;
        };
        factors.push(String::clone(name));

        let mut uncoded = levels.to_vec();
        uncoded.retain(|level| !coded.contains(level));
        if uncoded.len() > 1 {
            let text = format!(
                "the levels {} of {} have no columns of their own, so all were read as the baseline",
                listed(&uncoded),
                quoted(name)
            );
            table.frame.remarks_mut().warn(text, None);
        }
    }

    if !factors.is_empty() {
        table.frame.add_note(format!(
            "read each nominal attribute as a factor, with a column for each level but the first: {}",
            listed(&factors)
        ));
    }
}
