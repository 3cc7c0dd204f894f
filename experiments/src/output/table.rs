//! A config's table: mean ± standard error, with the paper's numbers beside ours.

use anyhow::Result;
use regweave_io::CsvWriter;
use regweave_plot::Grid;

use crate::config::Config;
use crate::metric::Metric;
use crate::summary::{Group, geometric_mean, select};

fn in_paper(config: &Config, metric: Metric) -> bool {
    config
        .paper
        .iter()
        .any(|row| row.values.contains_key(&metric))
}

/// The decimals that show `digits` significant ones of `value`.
fn decimals(value: f64, digits: i32) -> usize {
    if value > 0.0 {
        (digits - 1 - value.log10().floor() as i32).clamp(0, 8) as usize
    } else {
        0
    }
}

pub(crate) fn significant(value: f64, digits: i32) -> String {
    if value > 0.0 && value < 1e-4 {
        format!("{value:.1e}")
    } else {
        format!("{value:.*}", decimals(value, digits))
    }
}

pub(super) fn grid(config: &Config, groups: &[Group<'_>]) -> Grid {
    let groups: &[Group<'_>] = &select(groups, &[], &[])
        .into_iter()
        .cloned()
        .collect::<Vec<_>>();
    let mut header = vec!["Data".to_owned(), "Method".into()];
    let mut rows: Vec<Vec<String>> = Vec::new();
    for (i, group) in groups.iter().enumerate() {
        let (data, method) = (&group.cell.data.label, &group.cell.method.label);
        let is_repeat = i > 0 && groups[i - 1].cell.data.label == *data;
        let is_simulated = group.records.iter().any(|record| record.stand_in);
        let lost = Some(group.unfinished())
            .filter(|&count| count > 0)
            .map(|count| format!(" ({count} unfinished)"));
        rows.push(vec![
            if is_repeat {
                String::new()
            } else {
                data.clone()
                    + if is_simulated {
                        " (simulated genotypes)"
                    } else {
                        ""
                    }
            },
            format!("{method}{}", lost.unwrap_or_default()),
        ]);
    }
    for &metric in &config.columns {
        header.push(metric.title().into());
        // One number of decimals for the column: enough for its typical standard error.
        let mut errors: Vec<f64> = groups
            .iter()
            .filter_map(|group| group.estimate(metric))
            // That of a constant is rounding.
            .filter_map(|(mean, error)| error.filter(|&error| error > 1e-12 * mean.abs()))
            .collect();
        errors.sort_by(f64::total_cmp);
        let places = errors
            .get(errors.len() / 2)
            .map(|&error| decimals(error / 2.0, 1));
        for (row, group) in rows.iter_mut().zip(groups) {
            row.push(match (group.estimate(metric), places) {
                (None, _) => "–".into(),
                (Some((mean, _)), _) if metric.is_time() => significant(mean, 2),
                (Some((mean, Some(error))), Some(places)) => {
                    format!("{mean:.places$} ± {error:.places$}")
                }
                (Some((mean, _)), _) => {
                    format!(
                        "{mean:.*}",
                        if mean.fract() == 0.0 {
                            0
                        } else {
                            decimals(mean, 3)
                        }
                    )
                }
            });
        }
        if in_paper(config, metric) {
            header.push("Paper".into());
            let written = config
                .paper
                .iter()
                .flat_map(|row| row.values.get(&metric).into_iter().flatten());
            let places = written
                .filter_map(|value| Some(value.to_string().split_once('.')?.1.len()))
                .max()
                .unwrap_or(0);
            for (row, group) in rows.iter_mut().zip(groups) {
                let values = group.published(config, metric).unwrap_or_default().iter();
                row.push(
                    values
                        .map(|value| format!("{value:.places$}"))
                        .reduce(|a, b| a + " ± " + &b)
                        .unwrap_or("–".into()),
                );
            }
        }
    }
    let mut grid = Grid {
        header,
        rows,
        text_columns: 2,
    };
    if let Some((baseline, &metric)) = config.baseline.as_ref().zip(config.columns.first()) {
        add_ratios(&mut grid, groups, baseline, metric);
    }
    grid
}

/// Adds a column of ratios to the baseline after the first metric, and rows for their geometric means.
fn add_ratios(grid: &mut Grid, groups: &[Group<'_>], baseline: &str, metric: Metric) {
    let shown = |ratio: Option<f64>| ratio.map_or("–".into(), |ratio| format!("{ratio:.3}"));
    let ratio = |group: &Group<'_>| group.ratio_to(baseline, groups, metric);
    grid.header.insert(3, format!("÷ {baseline}"));
    grid.rows
        .iter_mut()
        .zip(groups)
        .for_each(|(row, group)| row.insert(3, shown(ratio(group))));
    let first = groups
        .iter()
        .take_while(|group| group.cell.data.label == groups[0].cell.data.label);
    for (i, method) in first.map(|group| &group.cell.method.label).enumerate() {
        let ratios: Option<Vec<f64>> = groups
            .iter()
            .filter(|group| group.cell.method.label == *method)
            .map(ratio)
            .collect();
        let mut row = vec![String::new(); grid.header.len()];
        (row[1], row[3]) = (
            method.clone(),
            shown(ratios.map(|ratios| geometric_mean(&ratios))),
        );
        row[0] = if i == 0 { "Geometric mean" } else { "" }.into();
        grid.rows.push(row);
    }
}

/// Every metric at full precision, whatever the config's columns.
pub(super) fn csv(config: &Config, groups: &[Group<'_>]) -> Result<String> {
    let found = groups
        .iter()
        .flat_map(|group| &group.records)
        .flat_map(|record| record.metrics.keys().copied());
    let metrics: std::collections::BTreeSet<Metric> = found.collect();
    let suffixes = |metric| &["", "_se", "_paper"][..2 + usize::from(in_paper(config, metric))];
    let names: Vec<String> = metrics
        .iter()
        .flat_map(|&metric| {
            suffixes(metric)
                .iter()
                .map(move |suffix| metric.key() + suffix)
        })
        .collect();
    let mut bytes = Vec::new();
    let mut writer = CsvWriter::new(
        &mut bytes,
        ["data", "method", "replications"]
            .into_iter()
            .chain(names.iter().map(String::as_str)),
    )?;
    for group in groups {
        let numbers = metrics.iter().flat_map(|&metric| {
            let (mean, error) = group.estimate(metric).unzip();
            let paper = group.published(config, metric).map(|values| values[0]);
            [mean, error.flatten(), paper]
                .into_iter()
                .take(suffixes(metric).len())
                .map(|value| value.unwrap_or(f64::NAN))
        });
        let finished = (group.records.len() - group.unfinished()).to_string();
        writer.row(
            [&*group.cell.data.label, &group.cell.method.label, &finished],
            numbers,
        )?;
    }
    writer.finish()?;
    Ok(String::from_utf8(bytes)?)
}
