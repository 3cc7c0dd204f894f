//! Numbers and counts as the summary and the report show them.

use regweave_plot::Grid;

/// To four significant digits.
pub fn number(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        1e-3..1e6 => format!(
            "{value:.*}",
            (3.0 - value.abs().log10().floor()).max(0.0) as usize
        ),
        _ => format!("{value:.3e}"),
    }
}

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

pub fn percent(share: f64) -> String {
    format!(
        "{:.*}%",
        usize::from(share > 0.0 && share < 0.095),
        100.0 * share
    )
}

/// Such as "1 edge" or "3 edges".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
