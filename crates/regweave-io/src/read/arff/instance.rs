//! The lines of data, which may be dense or sparse.

use std::path::Path;

use super::attribute::Attribute;
use super::words::{Word, words};
use crate::error::{Error, Result, quoted};
use crate::lines::Lines;
use crate::source::{decode, unreadable};

/// One line of data.
pub(super) struct Instance {
    pub line: usize,
    /// One for each attribute. `None` if it is missing.
    pub values: Vec<Option<String>>,
}

pub(super) fn next_instance(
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
