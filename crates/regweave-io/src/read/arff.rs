//! Weka's ARFF format, in which a list of attributes names the columns.

use std::path::Path;

use super::assemble::Assembler;
use super::row::Row;
use crate::error::{Error, Result, quoted};
use crate::lines::Lines;
use crate::source::{decode, unreadable};
use crate::table::Table;

/// The rest of a line that starts with this keyword, in any case.
pub(super) fn keyword<'a>(line: &'a [u8], word: &str) -> Option<&'a [u8]> {
    let (start, rest) = line.trim_ascii_start().split_at_checked(word.len())?;
    let is_whole_word = rest.first().is_none_or(u8::is_ascii_whitespace);
    (is_whole_word && start.eq_ignore_ascii_case(word.as_bytes())).then_some(rest)
}

pub(super) fn read(path: &Path, mut lines: Lines, mut assembler: Assembler<'_>) -> Result<Table> {
    assembler.delimiter = Some(b',');
    assembler.has_header = Some(true);
    let mut line = Vec::new();

    // The attributes come first, up to the line `@data`.
    let mut attributes = Attributes::default();
    while let Some(number) = lines.next(&mut line).map_err(unreadable(path))? {
        if let Some(declaration) = keyword(&line, "@attribute") {
            attributes.add(&decode(declaration));
        } else if keyword(&line, "@data").is_some() {
            assembler.push(&Row::of(number, &attributes.names))?;
            break;
        }
    }

    while let Some(number) = lines.next(&mut line).map_err(unreadable(path))? {
        let text = decode(&line);
        if text.trim_start().starts_with('{') {
            let cells = attributes
                .sparse_row(&text)
                .map_err(|cause| Error::new(path, cause).at_row(number))?;
            assembler.push(&Row::of(number, &cells))?;
        } else {
            let cells = values(&text);
            if !cells.is_empty() {
                assembler.push(&Row::of(number, &cells))?;
            }
        }
    }
    assembler.finish()
}

/// The columns that a file declares.
#[derive(Default)]
struct Attributes {
    names: Vec<String>,
    /// What each column holds where a sparse row leaves it out: its first level, or else 0.
    defaults: Vec<String>,
}

impl Attributes {
    /// Adds a column from a declaration such as `width numeric` or `colour {red, blue}`.
    fn add(&mut self, declaration: &str) {
        let mut words = values(declaration).into_iter();
        self.names.push(words.next().unwrap_or_default());

        let has_levels = declaration.trim_end().ends_with('}');
        let default = match words.next() {
            Some(first_level) if has_levels => first_level,
            _ => "0".into(),
        };
        self.defaults.push(default);
    }

    /// All cells of a row such as `{0 1.5, 3 red}`, which lists indices and their values.
    fn sparse_row(&self, text: &str) -> std::result::Result<Vec<String>, String> {
        let mut cells = self.defaults.clone();
        for pair in values(text).chunks(2) {
            if let [index, value] = pair
                && let Ok(index) = index.parse::<usize>()
                && let Some(cell) = cells.get_mut(index)
            {
                cell.clone_from(value);
            } else {
                let index = quoted(&pair[0]);
                return Err(format!("{index} is not an attribute's index with a value"));
            }
        }
        Ok(cells)
    }
}

fn is_separator(c: char) -> bool {
    c.is_whitespace() || matches!(c, ',' | '{' | '}')
}

/// The values of a line, up to any comment. Either kind of quote protects the separators in a value.
fn values(text: &str) -> Vec<String> {
    let mut found = Vec::new();
    let mut letters = text.chars().peekable();

    while let Some(first) = letters.find(|&c| !is_separator(c)) {
        match first {
            '%' => break,
            '\'' | '"' => found.push(up_to_quote(&mut letters, first)),
            _ => {
                let mut value = String::from(first);
                while let Some(c) = letters.next_if(|&c| !is_separator(c)) {
                    value.push(c);
                }
                found.push(value);
            }
        }
    }
    found
}

/// Takes the letters up to the closing `quote`. A backslash protects the letter after it.
fn up_to_quote(letters: &mut impl Iterator<Item = char>, quote: char) -> String {
    let mut value = String::new();
    while let Some(c) = letters.next() {
        match c {
            '\\' => value.extend(letters.next()),
            _ if c == quote => break,
            _ => value.push(c),
        }
    }
    value
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_protect_separators_and_a_comment_ends_the_line() {
        assert_eq!(values(r"1, 'a, \'b' c % d"), ["1", "a, 'b", "c"]);
    }

    #[test]
    fn a_sparse_row_is_filled_with_zeros_and_first_levels() {
        let mut attributes = Attributes::default();
        for declaration in ["a numeric", "b {red, blue}", "c numeric"] {
            attributes.add(declaration);
        }
        assert_eq!(attributes.sparse_row("{2 7}").unwrap(), ["0", "red", "7"]);
        assert!(attributes.sparse_row("{3 7}").is_err());
        assert!(attributes.sparse_row("{2}").is_err());
    }
}
