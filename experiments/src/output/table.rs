//! A config's table: mean ± standard error, with the paper's numbers beside ours.

use std::collections::BTreeSet;

use anyhow::Result;
use regweave_io::CsvWriter;
use regweave_plot::Grid;

use crate::config::Config;
use crate::metric::Metric;
use crate::summary::{Estimate, Group, geometric_mean, select};

/// What a table shows where it has no number.
const NO_NUMBER: &str = "–";
const MAX_DECIMALS: i32 = 8;
/// Positive numbers below this are written with an exponent.
const SMALLEST_PLAIN: f64 = 1e-4;
/// A standard error of at most this share of its mean is only the rounding of a constant.
const ROUNDING: f64 = 1e-12;
/// The significant digits of a time, and of another mean that has no standard error.
const TIME_DIGITS: i32 = 2;
const MEAN_DIGITS: i32 = 3;

/// The columns of the data's label and of the method's.
const LABEL_COLUMNS: usize = 2;
/// The ratios to a baseline follow the first metric.
const RATIO_COLUMN: usize = LABEL_COLUMNS + 1;

fn in_paper(config: &Config, metric: Metric) -> bool {
    config
        .paper
        .iter()
        .any(|row| row.values.contains_key(&metric))
}

/// The decimals that show `digits` significant ones of `value`.
fn decimals(value: f64, digits: i32) -> usize {
    if value > 0.0 {
        (digits - 1 - value.log10().floor() as i32).clamp(0, MAX_DECIMALS) as usize
    } else {
        0
    }
}

pub(crate) fn significant(value: f64, digits: i32) -> String {
    if value > 0.0 && value < SMALLEST_PLAIN {
        format!("{value:.1e}")
    } else {
        format!("{value:.*}", decimals(value, digits))
    }
}

pub(super) fn grid(config: &Config, groups: &[Group<'_>]) -> Grid {
    let groups: Vec<Group<'_>> = select(groups, &[], &[]).into_iter().cloned().collect();
    let mut grid = Grid {
        header: vec!["Data".into(), "Method".into()],
        rows: label_rows(&groups),
        text_columns: LABEL_COLUMNS,
    };

    for &metric in &config.columns {
        add_estimates(&mut grid, &groups, metric);
        if in_paper(config, metric) {
            add_published(&mut grid, &groups, config, metric);
        }
    }
    if let Some(baseline) = &config.baseline
        && let Some(&metric) = config.columns.first()
    {
        add_ratios(&mut grid, &groups, baseline, metric);
        add_mean_ratios(&mut grid, &groups, baseline, metric);
    }
    grid
}

/// A row for each group, with its data and its method. The data is named only in its first row.
fn label_rows(groups: &[Group<'_>]) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for (i, group) in groups.iter().enumerate() {
        let mut data = group.cell.data.label.clone();
        if i > 0 && groups[i - 1].cell.data.label == data {
            data.clear();
        } else if group.records.iter().any(|record| record.stand_in) {
            data += " (simulated genotypes)";
        }

        let mut method = group.cell.method.label.clone();
        let unfinished = group.unfinished();
        if unfinished > 0 {
            method += &format!(" ({unfinished} unfinished)");
        }
        rows.push(vec![data, method]);
    }
    rows
}

fn add_estimates(grid: &mut Grid, groups: &[Group<'_>], metric: Metric) {
    let estimates: Vec<Option<Estimate>> =
        groups.iter().map(|group| group.estimate(metric)).collect();
    let shared_decimals = column_decimals(&estimates);

    grid.header.push(metric.title().into());
    for (row, estimate) in grid.rows.iter_mut().zip(estimates) {
        row.push(match estimate {
            None => NO_NUMBER.into(),
            Some(estimate) if metric.is_time() => significant(estimate.mean, TIME_DIGITS),
            Some(estimate) => show_estimate(estimate, shared_decimals),
        });
    }
}

/// One number of decimals for a column: enough for its typical standard error, if it has any.
fn column_decimals(estimates: &[Option<Estimate>]) -> Option<usize> {
    let mut errors = Vec::new();
    for estimate in estimates.iter().flatten() {
        if let Some(error) = estimate.standard_error
            && error > ROUNDING * estimate.mean.abs()
        {
            errors.push(error);
        }
    }

    errors.sort_by(f64::total_cmp);
    let median = errors.get(errors.len() / 2)?;
    Some(decimals(median / 2.0, 1))
}

fn show_estimate(estimate: Estimate, shared_decimals: Option<usize>) -> String {
    let mean = estimate.mean;
    match (estimate.standard_error, shared_decimals) {
        (Some(error), Some(decimals)) => format!("{mean:.decimals$} ± {error:.decimals$}"),
        _ if mean.fract() == 0.0 => format!("{mean:.0}"),
        _ => format!("{mean:.*}", decimals(mean, MEAN_DIGITS)),
    }
}

/// Adds the paper's numbers, all with as many decimals as the longest has.
fn add_published(grid: &mut Grid, groups: &[Group<'_>], config: &Config, metric: Metric) {
    let decimals = config
        .paper
        .iter()
        .filter_map(|row| row.values.get(&metric))
        .flatten()
        .map(|&value| written_decimals(value))
        .max()
        .unwrap_or(0);

    grid.header.push("Paper".into());
    for (row, group) in grid.rows.iter_mut().zip(groups) {
        let values = group.published(config, metric).unwrap_or_default();
        let shown: Vec<String> = values
            .iter()
            .map(|value| format!("{value:.decimals$}"))
            .collect();
        row.push(if shown.is_empty() {
            NO_NUMBER.into()
        } else {
            shown.join(" ± ")
        });
    }
}

fn written_decimals(value: f64) -> usize {
    value
        .to_string()
        .split_once('.')
        .map_or(0, |(_, fraction)| fraction.len())
}

/// Adds a column of ratios to the baseline.
fn add_ratios(grid: &mut Grid, groups: &[Group<'_>], baseline: &str, metric: Metric) {
    grid.header.insert(RATIO_COLUMN, format!("÷ {baseline}"));
    for (row, group) in grid.rows.iter_mut().zip(groups) {
        let ratio = group.ratio_to(baseline, groups, metric);
        row.insert(RATIO_COLUMN, show_ratio(ratio));
    }
}

/// Adds a row for each method, with the geometric mean of its ratios.
fn add_mean_ratios(grid: &mut Grid, groups: &[Group<'_>], baseline: &str, metric: Metric) {
    let methods = groups
        .iter()
        .take_while(|group| group.cell.data.label == groups[0].cell.data.label)
        .map(|group| &group.cell.method.label);

    for (i, method) in methods.enumerate() {
        let ratios: Option<Vec<f64>> = groups
            .iter()
            .filter(|group| group.cell.method.label == *method)
            .map(|group| group.ratio_to(baseline, groups, metric))
            .collect();

        let mut row = vec![String::new(); grid.header.len()];
        if i == 0 {
            row[0] = "Geometric mean".into();
        }
        row[1] = method.clone();
        row[RATIO_COLUMN] = show_ratio(ratios.as_deref().map(geometric_mean));
        grid.rows.push(row);
    }
}

fn show_ratio(ratio: Option<f64>) -> String {
    ratio.map_or(NO_NUMBER.into(), |ratio| format!("{ratio:.3}"))
}

/// Every metric at full precision, whatever the config's columns.
pub(super) fn csv(config: &Config, groups: &[Group<'_>]) -> Result<String> {
    let metrics: BTreeSet<Metric> = groups
        .iter()
        .flat_map(|group| &group.records)
        .flat_map(|record| record.metrics.keys().copied())
        .collect();

    let mut header = vec!["data".into(), "method".into(), "replications".into()];
    for &metric in &metrics {
        header.push(metric.key());
        header.push(metric.key() + "_se");
        if in_paper(config, metric) {
            header.push(metric.key() + "_paper");
        }
    }

    let mut bytes = Vec::new();
    let mut writer = CsvWriter::new(&mut bytes, header.iter().map(String::as_str))?;
    for group in groups {
        let finished = (group.records.len() - group.unfinished()).to_string();
        let labels = [&*group.cell.data.label, &group.cell.method.label, &finished];
        writer.row(labels, csv_numbers(config, group, &metrics))?;
    }
    writer.finish()?;
    Ok(String::from_utf8(bytes)?)
}

/// A group's numbers in the order of the header, with NaN for those that it lacks.
fn csv_numbers(
    config: &Config,
    group: &Group<'_>,
    metrics: &BTreeSet<Metric>,
) -> impl Iterator<Item = f64> {
    let mut numbers = Vec::new();
    for &metric in metrics {
        let estimate = group.estimate(metric);
        numbers.push(estimate.map(|estimate| estimate.mean));
        numbers.push(estimate.and_then(|estimate| estimate.standard_error));
        if in_paper(config, metric) {
            numbers.push(group.published(config, metric).map(|values| values[0]));
        }
    }
    numbers.into_iter().map(|number| number.unwrap_or(f64::NAN))
}
