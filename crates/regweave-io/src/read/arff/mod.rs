//! Weka's ARFF format, in which a list of attributes names the columns and declares their types.
//!
//! A nominal attribute is a factor. Unless it is read as text, it becomes a column of 0 and 1 for each level but
//! the first. The levels are those that are declared, so all files with one header get the same columns.

mod attribute;
mod column;
mod dates;
mod instance;
mod words;

use std::collections::HashSet;
use std::path::Path;

use super::ReadOptions;
use super::genotypes::Calls;
use super::row::Row;
use super::typed;
use crate::error::{Error, Result, listed, quoted};
use crate::lines::Lines;
use crate::source::{decode, unreadable};
use crate::table::Table;
use attribute::Attribute;
use column::{Column, Reading};
use instance::{Instance, next_instance};

/// This many instances show whether a nominal attribute holds ids, and whether dates follow their pattern.
const FIRST_INSTANCES: usize = 100;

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
