//! Measuring and tidying the text of labels.

/// The scripts of East Asia, whose letters are as wide as they are high, start about here.
const WIDE_SCRIPTS: char = '\u{2e80}';
const NARROW_LETTERS: &str = " ilt.,-:";

/// `text` with a space in place of each control character, and of any other that XML forbids.
pub(crate) fn printable(text: &str) -> String {
    text.replace(
        |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'),
        " ",
    )
}

/// `name`, cut to `most` letters. An ellipsis shows a cut.
pub(crate) fn shortened(name: &str, most: usize) -> String {
    if name.chars().count() <= most {
        name.into()
    } else {
        name.chars().take(most - 1).chain(['…']).collect()
    }
}

/// A written number with a true minus sign in place of each hyphen.
pub(crate) fn with_minus_signs(number: &str) -> String {
    number.replace('-', "−")
}

/// The approximate width of `text` in DejaVu Sans, which is the widest of the usual fonts.
pub(crate) fn text_width(text: &str, size: f64) -> f64 {
    size * text.chars().map(letter_width).sum::<f64>()
}

/// The width of the widest text, or 0 if there is none.
pub(crate) fn widest<'a>(texts: impl IntoIterator<Item = &'a String>, size: f64) -> f64 {
    texts
        .into_iter()
        .map(|text| text_width(text, size))
        .fold(0.0, f64::max)
}

/// A letter's width as a share of the font's size.
fn letter_width(c: char) -> f64 {
    if c > WIDE_SCRIPTS {
        1.0
    } else if c.is_uppercase() {
        0.72
    } else if NARROW_LETTERS.contains(c) {
        0.36
    } else {
        0.63
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_shortened_by_letters_and_not_by_bytes() {
        assert_eq!(shortened("αβγδ", 4), "αβγδ");
        assert_eq!(shortened("αβγδε", 4), "αβγ…");
    }

    #[test]
    fn what_xml_forbids_becomes_a_space() {
        assert_eq!(printable("a\0b\u{ffff}<"), "a b <");
    }
}
