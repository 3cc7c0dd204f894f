//! The declaration of one column.

use super::words::{Word, words};
use crate::error::{listed, quoted};
use crate::read::cell::kind;

pub(super) struct Attribute {
    pub name: String,
    pub values: Values,
}

/// What an attribute holds.
pub(super) enum Values {
    /// Numbers or strings.
    Any,
    /// One of these levels.
    Nominal(Vec<String>),
    /// A date, in this pattern of Java's if it is not that of ISO 8601.
    Date(Option<String>),
}

impl Attribute {
    /// From a declaration such as `width numeric` or `colour {red, blue}`.
    pub fn parse(declaration: &str) -> Result<Self, String> {
        let words = words(declaration, true)?;
        let [Word::Value(name), rest @ ..] = &words[..] else {
            return Err("the attribute has no name".into());
        };

        let values = match rest {
            [Word::Open, levels @ .., Word::Close] => Values::Nominal(texts(levels)),
            [Word::Open, ..] => return Err("the list of levels never closes".into()),
            [Word::Value(word), pattern @ ..] if word.eq_ignore_ascii_case("date") => {
                let pattern = texts(pattern);
                Values::Date((!pattern.is_empty()).then(|| pattern.join(" ")))
            }
            [Word::Value(word), ..] if word.eq_ignore_ascii_case("relational") => {
                let name = quoted(name);
                return Err(format!(
                    "the attribute {name} is relational, so the file is not a flat table"
                ));
            }
            _ => Values::Any,
        };
        Ok(Self {
            name: name.clone(),
            values,
        })
    }

    /// What it holds where a sparse row leaves it out: its first level, or else 0.
    pub fn default_value(&self) -> Option<String> {
        match &self.values {
            Values::Nominal(levels) => levels.first().cloned(),
            _ => Some("0".into()),
        }
    }
}

fn texts(words: &[Word]) -> Vec<String> {
    let texts = words.iter().filter_map(|word| match word {
        Word::Value(text) => Some(text.clone()),
        _ => None,
    });
    texts.collect()
}

/// The level that a value names. Some writers spell a number or a word differently in the declaration.
pub(super) fn level_of<'a>(value: &str, levels: &'a [String]) -> Result<&'a String, String> {
    let number_in = |text: &str| kind(text.as_bytes()).number();
    let is_alike = |level: &&String| {
        level.trim().eq_ignore_ascii_case(value.trim())
            || number_in(value).is_some_and(|number| number_in(level) == Some(number))
    };

    let exact = levels.iter().find(|&level| level == value);
    exact
        .or_else(|| levels.iter().find(is_alike))
        .ok_or_else(|| {
            let value = quoted(value);
            format!(
                "{value} is not one of the declared levels, {}",
                listed(levels)
            )
        })
}
