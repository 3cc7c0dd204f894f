//! The figures that the README and the docs quote from `results/`.
//!
//! A quoted figure is a link whose title says where it comes from, such as
//! `[0.36](results/table1/table.md "small / Ours / estimation_error")`. The title names the data, the method and the
//! metric, or a benchmark's case, contestant and field. Two of those may be joined by `÷`.

use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result};
use regweave_io::read_text;
use serde_json::Value;

use crate::output::significant;
use crate::summary::{geometric_mean, mean};

/// The mean of a metric, from the records or measurements behind the linked page. Data that are joined by `+`
/// give the geometric mean of their means.
fn value(page: &Path, source: &str) -> Result<f64> {
    let [data, method, metric] = source
        .split(" / ")
        .collect::<Vec<_>>()
        .try_into()
        .ok()
        .context("the title must have three parts")?;
    let measured = if page.ends_with("bench/table.md") {
        page.with_file_name("measurements.json")
    } else {
        page.with_extension("json")
    };
    let rows: Vec<Value> = match page.with_file_name("records.jsonl") {
        records if records.exists() => read_text(&records)?
            .lines()
            .map(str::parse)
            .collect::<Result<_, _>>()?,
        _ => serde_json::from_value(read_text(&measured)?.parse::<Value>()?["rows"].take())?,
    };
    let of_data = |data: &str| {
        let own = rows.iter().filter(|row| {
            row["data"] == data && row["method"] == method
                || row["case"] == data && row["contestant"] == method
        });
        let number = |row: &Value| {
            row["metrics"][metric]
                .as_f64()
                .or(row[metric].as_f64())
                .or(row["memory"]
                    .as_f64()
                    .filter(|_| metric == "megabytes")
                    .map(|bytes| bytes / 1e6))
        };
        mean(&own.filter_map(number).collect::<Vec<_>>())
    };
    let means: Vec<f64> = data.split(" + ").map(of_data).collect();
    Some(if let [only] = means[..] {
        only
    } else {
        geometric_mean(&means)
    })
    .filter(|value| value.is_finite())
    .context("the results have no such number")
}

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
        let (start, rest) = (
            text[..end].rfind('[').map_or(end, |bracket| bracket + 1),
            &text[end + 2..],
        );
        let link = rest
            .split_once("\")")
            .and_then(|(link, _)| link.split_once(" \""))
            .filter(|(target, _)| !target.contains([')', '\n']));
        let Some((target, title)) = link.filter(|_| text[start..end].parse::<f64>().is_ok()) else {
            continue;
        };
        let (page, line) = (
            path.with_file_name(target),
            1 + text[..end].matches('\n').count(),
        );
        let values: Result<Vec<f64>> = title
            .split(" ÷ ")
            .map(|source| value(&page, source))
            .collect();
        let value = values
            .with_context(|| format!("{}, line {line}: {title}", path.display()))?
            .into_iter()
            .reduce(|a, b| a / b);
        let digits = text[start..end]
            .trim_start_matches(['0', '.'])
            .replace('.', "")
            .len()
            .max(1);
        // Rounding may add a digit in front, and the text must then stay as it is on the next check.
        let rounded = significant(value.unwrap_or_default(), digits as i32)
            .parse()
            .unwrap_or_default();
        found.push(Quote {
            place: start..end,
            line,
            expected: significant(rounded, digits as i32),
        });
    }
    Ok(found)
}
