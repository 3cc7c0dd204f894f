//! Weka's ARFF format, in which a list of attributes names the columns.

use std::path::Path;

use super::assemble::Assembler;
use super::lines::Lines;
use super::row::Row;
use super::source::{decode, unreadable};
use crate::error::{Error, Result, quoted};
use crate::table::Table;

/// The rest of a line that starts with this keyword, in any case.
pub(super) fn keyword<'a>(line: &'a [u8], word: &str) -> Option<&'a [u8]> {
    let (start, rest) = line.trim_ascii_start().split_at_checked(word.len())?;
    (start.eq_ignore_ascii_case(word.as_bytes())
        && rest.first().is_none_or(u8::is_ascii_whitespace))
    .then_some(rest)
}

/// The values of a line. Commas, spaces and braces part them, and either kind of quote protects those.
fn values(text: &str) -> Vec<String> {
    let (mut found, mut letters) = (Vec::new(), text.chars().peekable());
    let parts = |c: &char| c.is_whitespace() || matches!(c, ',' | '{' | '}');
    while let Some(first) = letters.find(|c| !parts(c)).filter(|&c| c != '%') {
        let mut value = String::new();
        if matches!(first, '\'' | '"') {
            while let Some(c) = letters.next().filter(|&c| c != first) {
                value.extend(if c == '\\' { letters.next() } else { Some(c) });
            }
        } else {
            value.extend(
                std::iter::once(first).chain(std::iter::from_fn(|| letters.next_if(|c| !parts(c)))),
            );
        }
        found.push(value);
    }
    found
}

pub(super) fn read(path: &Path, mut lines: Lines, mut assembler: Assembler<'_>) -> Result<Table> {
    (assembler.delimiter, assembler.has_header) = (Some(b','), Some(true));
    // `defaults` has what each column holds where a sparse row leaves it out.
    let (mut names, mut defaults, mut is_data, mut line) =
        (Vec::new(), Vec::new(), false, Vec::new());
    while let Some(number) = lines.next(&mut line).map_err(unreadable(path))? {
        let text = decode(&line);
        if let Some(rest) = keyword(&line, "@attribute").filter(|_| !is_data) {
            let mut parts = values(&decode(rest)).into_iter();
            names.push(parts.next().unwrap_or_default());
            defaults.push(
                parts
                    .next()
                    .filter(|_| text.trim_end().ends_with('}'))
                    .unwrap_or("0".into()),
            );
        } else if !is_data && keyword(&line, "@data").is_some() {
            is_data = true;
            assembler.push(&Row::of(number, &names))?;
        } else if is_data && text.trim_start().starts_with('{') {
            let mut cells = defaults.clone();
            for pair in values(&text).chunks(2) {
                let cell = pair[0]
                    .parse()
                    .ok()
                    .and_then(|j: usize| cells.get_mut(j))
                    .filter(|_| pair.len() == 2);
                let fault = || {
                    Error::new(
                        path,
                        format_args!(
                            "{} is not an attribute's index with a value",
                            quoted(&pair[0])
                        ),
                    )
                };
                cell.ok_or_else(|| fault().at_row(number))?
                    .clone_from(&pair[1]);
            }
            assembler.push(&Row::of(number, &cells))?;
        } else if let Some(cells) = is_data
            .then(|| values(&text))
            .filter(|cells| !cells.is_empty())
        {
            assembler.push(&Row::of(number, &cells))?;
        }
        line.clear();
    }
    assembler.finish()
}
