//! The figures that the README and the docs quote from `results/`.
//!
//! A quoted figure is a link whose title says where it comes from, such as
//! `[0.36](results/table1/table.md "small / Ours / estimation_error")`. The title names the data, the method and the
//! metric, or a benchmark's case, contestant and field. Two of those may be joined by `÷`.

use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use regweave_io::read_text;
use serde_json::Value;

use crate::output::significant;
use crate::summary::{geometric_mean, mean};

const BYTES_PER_MEGABYTE: f64 = 1e6;

/// A figure in a page.
pub struct Quote {
    /// Where its text is.
    pub place: Range<usize>,
    /// Its line, counted from 1.
    pub line: usize,
    /// What `results/` gives, to as many significant digits as the text has.
    pub expected: String,
}

/// The figures that `text` quotes. `path` is where the text lies.
///
/// # Errors
/// If a figure's source does not exist.
pub fn quotes(path: &Path, text: &str) -> Result<Vec<Quote>> {
    let mut found = Vec::new();
    for (end, _) in text.match_indices("](") {
        let start = text[..end].rfind('[').map_or(end, |bracket| bracket + 1);
        let quoted = &text[start..end];
        if quoted.parse::<f64>().is_err() {
            continue;
        }
        let Some((target, title)) = target_and_title(&text[end + "](".len()..]) else {
            continue;
        };

        let line = 1 + text[..end].matches('\n').count();
        let value = value_of_title(&path.with_file_name(target), title)
            .with_context(|| format!("{}, line {line}: {title}", path.display()))?;
        found.push(Quote {
            place: start..end,
            line,
            expected: rounded_like(quoted, value),
        });
    }
    Ok(found)
}

/// Reads `target "title")` from the start of `text`.
fn target_and_title(text: &str) -> Option<(&str, &str)> {
    let (link, _) = text.split_once("\")")?;
    let (target, title) = link.split_once(" \"")?;

    // A link without a title ends sooner, and the title that was found belongs to a later one.
    if target.contains([')', '\n']) {
        return None;
    }
    Some((target, title))
}

/// `value`, with as many significant digits as `quoted` has.
fn rounded_like(quoted: &str, value: f64) -> String {
    let digits = quoted.trim_start_matches(['0', '.']).replace('.', "");
    let digits = digits.len().max(1) as i32;

    // Rounding may add a digit in front, and the text must then stay as it is on the next check.
    let rounded = significant(value, digits).parse().unwrap_or_default();
    significant(rounded, digits)
}

/// The value of a title's first source, divided by that of any other.
fn value_of_title(page: &Path, title: &str) -> Result<f64> {
    let values: Vec<f64> = title
        .split(" ÷ ")
        .map(|source| value_of_source(page, source))
        .collect::<Result<_>>()?;
    Ok(values.into_iter().reduce(|a, b| a / b).unwrap_or_default())
}

/// The mean of a metric, from the records or measurements behind the linked page. Data that are joined by `+`
/// give the geometric mean of their means.
fn value_of_source(page: &Path, source: &str) -> Result<f64> {
    let parts: Vec<&str> = source.split(" / ").collect();
    let [data, method, metric] = parts[..] else {
        bail!("the title must have three parts");
    };

    let rows = rows_behind(page)?;
    let means: Vec<f64> = data
        .split(" + ")
        .map(|data| mean_of(&rows, data, method, metric))
        .collect();
    let value = match means[..] {
        [only] => only,
        _ => geometric_mean(&means),
    };
    ensure!(value.is_finite(), "the results have no such number");
    Ok(value)
}

/// The records of an experiment's page, or the measurements of a benchmark's.
fn rows_behind(page: &Path) -> Result<Vec<Value>> {
    let records = page.with_file_name("records.jsonl");
    if records.exists() {
        let text = read_text(&records)?;
        return Ok(text.lines().map(str::parse).collect::<Result<_, _>>()?);
    }

    let measurements = if page.ends_with("bench/table.md") {
        page.with_file_name("measurements.json")
    } else {
        page.with_extension("json")
    };
    let mut file: Value = read_text(&measurements)?.parse()?;
    Ok(serde_json::from_value(file["rows"].take())?)
}

fn mean_of(rows: &[Value], data: &str, method: &str, metric: &str) -> f64 {
    let mut numbers = Vec::new();
    for row in rows {
        let is_its_record = row["data"] == data && row["method"] == method;
        let is_its_measurement = row["case"] == data && row["contestant"] == method;
        if is_its_record || is_its_measurement {
            numbers.extend(number_in(row, metric));
        }
    }
    mean(&numbers)
}

fn number_in(row: &Value, metric: &str) -> Option<f64> {
    match row["metrics"][metric].as_f64().or(row[metric].as_f64()) {
        None if metric == "megabytes" => Some(row["memory"].as_f64()? / BYTES_PER_MEGABYTE),
        stored => stored,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_figure_keeps_the_digits_of_its_text() {
        assert_eq!(rounded_like("0.036", 0.4567), "0.46");
        assert_eq!(rounded_like("9.5", 9.99), "10");
    }
}
