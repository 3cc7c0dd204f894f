//! One line of an ARFF file, cut into words.

use std::iter::Peekable;
use std::str::Chars;

/// What a line is made of. Commas and spaces only part these.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Word {
    Value(String),
    /// A question mark without quotes.
    Missing,
    Open,
    Close,
}

fn is_separator(c: char) -> bool {
    c.is_whitespace() || matches!(c, ',' | '\u{1a}')
}

/// The words of a line, up to any comment. Either kind of quote protects the separators in a value. If the line
/// `starts_with_name`, a percent sign inside its first word is a letter of that name.
pub(super) fn words(text: &str, starts_with_name: bool) -> Result<Vec<Word>, String> {
    let mut found = Vec::new();
    let mut letters = text.chars().peekable();

    while let Some(first) = letters.find(|&c| !is_separator(c)) {
        found.push(match first {
            '%' => break,
            '{' => Word::Open,
            '}' => Word::Close,
            '\'' | '"' => Word::Value(up_to_quote(&mut letters, first)?),
            _ => bare_word(first, &mut letters, starts_with_name && found.is_empty()),
        });
    }
    Ok(found)
}

fn bare_word(first: char, letters: &mut Peekable<Chars>, is_name: bool) -> Word {
    let is_end = |c: char| is_separator(c) || matches!(c, '{' | '}') || c == '%' && !is_name;
    let mut value = String::from(first);
    while let Some(c) = letters.next_if(|&c| !is_end(c)) {
        value.push(c);
    }

    if value == "?" {
        Word::Missing
    } else {
        Word::Value(value)
    }
}

/// Takes the letters up to the closing `quote`. A backslash protects the letter after it.
fn up_to_quote(letters: &mut Peekable<Chars>, quote: char) -> Result<String, String> {
    let mut value = String::new();
    while let Some(c) = letters.next() {
        match c {
            '\\' => value.extend(letters.next()),
            _ if c == quote => return Ok(value),
            _ => value.push(c),
        }
    }
    Err("a quote opens here and never closes".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_protect_separators_and_a_comment_ends_the_line() {
        let value = |text: &str| Word::Value(text.into());
        assert_eq!(
            words(r"1, 'a, \'b' ?,'?' c% d", false).unwrap(),
            [
                value("1"),
                value("a, 'b"),
                Word::Missing,
                value("?"),
                value("c")
            ]
        );
        assert_eq!(
            words("fat% real%", true).unwrap(),
            [value("fat%"), value("real")]
        );
    }
}
