//! Numbers, counts and labelled lines as the summary and the report show them.

use regweave_plot::Grid;

/// A labelled line at the top of the summary and the report.
#[derive(Clone)]
pub struct Fact {
    pub label: &'static str,
    pub text: String,
}

impl Fact {
    pub fn new(label: &'static str, text: impl Into<String>) -> Self {
        Self {
            label,
            text: text.into(),
        }
    }
}

/// To four significant digits.
pub fn number(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        1e-3..1e6 => {
            let exponent = value.abs().log10().floor();
            let decimals = (3.0 - exponent).max(0.0) as usize;
            format!("{value:.decimals$}")
        }
        _ => format!("{value:.3e}"),
    }
}

/// A table whose first `text_columns` columns hold text, and whose others hold numbers.
pub fn grid(
    header: &[&str],
    text_columns: usize,
    rows: impl IntoIterator<Item = Vec<String>>,
) -> Grid {
    Grid {
        header: header.iter().map(|&title| title.into()).collect(),
        rows: rows.into_iter().collect(),
        text_columns,
    }
}

/// A share as a percentage, with a decimal if it would otherwise have one digit.
pub fn percent(share: f64) -> String {
    /// The smallest share that rounds to 10%.
    const TWO_DIGITS: f64 = 0.095;

    if share > 0.0 && share < TWO_DIGITS {
        format!("{:.1}%", 100.0 * share)
    } else {
        format!("{:.0}%", 100.0 * share)
    }
}

/// Such as "1 edge" or "3 edges".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Such as x1, x2, x3.
pub fn numbered(prefix: &str, count: usize) -> Vec<String> {
    (1..=count).map(|i| format!("{prefix}{i}")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_has_four_significant_digits() {
        assert_eq!(number(0.0), "0");
        assert_eq!(number(0.012_345_6), "0.01235");
        assert_eq!(number(-123.456), "-123.5");
        assert_eq!(number(0.000_123_456), "1.235e-4");
        assert_eq!(number(1_234_567.0), "1.235e6");
    }

    #[test]
    fn only_a_small_percentage_has_a_decimal() {
        assert_eq!(percent(0.0), "0%");
        assert_eq!(percent(0.094), "9.4%");
        assert_eq!(percent(0.096), "10%");
    }
}
