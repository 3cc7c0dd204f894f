//! The benchmark's tables and its plot.

use std::path::Path;

use anyhow::Result;
use regweave_io::Staging;
use regweave_plot::{Axis, Chart, Grid, Look, Series};

use super::Row;
use super::cases::{Case, GIVEN, LASSO, NAMES, PASS, TUNED};
use super::targets::{Target, find, targets};
use crate::output::{markdown_table, significant};
use crate::provenance::Provenance;

fn grid(header: &[&str], text_columns: usize, rows: impl Iterator<Item = Vec<String>>) -> String {
    markdown_table(&Grid {
        header: header.iter().map(|&title| title.into()).collect(),
        rows: rows.collect(),
        text_columns,
    })
}

fn shown(value: Option<f64>, digits: i32) -> String {
    value.map_or("–".into(), |value| significant(value, digits))
}

fn verdicts(targets: &[Target]) -> String {
    let judged = |target: &Target| {
        let verdict = target
            .is_met()
            .map_or("not run", |is_met| if is_met { "met" } else { "MISSED" });
        let bound = format!(
            "{} {}",
            if target.is_floor { "≥" } else { "≤" },
            target.bound
        );
        vec![
            target.text.clone(),
            verdict.into(),
            shown(target.value, 3),
            bound,
        ]
    };
    grid(
        &["Target", "Verdict", "Measured", "Bound"],
        2,
        targets.iter().map(judged),
    )
}

fn missed(targets: &[Target]) -> usize {
    targets
        .iter()
        .filter(|target| target.is_met() == Some(false))
        .count()
}

fn measurements(rows: &[Row], provenance: &Provenance) -> Result<String> {
    Ok(serde_json::to_string_pretty(
        &serde_json::json!({"version": 1, "provenance": provenance, "rows": rows}),
    )? + "\n")
}

/// [`write_report`], for the cases of real data.
///
/// # Errors
/// If a file cannot be written.
pub fn write_real_report(rows: &[Row], folder: &Path) -> Result<(String, usize)> {
    write_suite(
        "real",
        "Speed on real data",
        super::real::targets(rows),
        Provenance::current(1),
        rows,
        folder,
    )
}

/// The same for the cases of the command.
///
/// # Errors
/// If a file cannot be written.
pub fn write_scale_report(rows: &[Row], folder: &Path) -> Result<(String, usize)> {
    let provenance = Provenance::current(std::thread::available_parallelism()?.into());
    write_suite(
        "scale",
        "The command at scale",
        super::scale::targets(rows),
        provenance,
        rows,
        folder,
    )
}

fn write_suite(
    name: &str,
    title: &str,
    all: Vec<Target>,
    provenance: Provenance,
    rows: &[Row],
    folder: &Path,
) -> Result<(String, usize)> {
    let measured = |Row {
                        case,
                        contestant,
                        measurement,
                    }: &Row| {
        let error = measurement
            .error
            .map_or("–".into(), |error| format!("{error:.4}"));
        vec![
            case.clone(),
            contestant.clone(),
            significant(measurement.seconds, 3),
            error,
            format!("{:.0}", measurement.memory / 1e6),
        ]
    };
    let text = format!(
        "# {title}\n\nFrom `cargo xtask bench {name}`: {provenance}.\n\
         [docs/performance.md](../../docs/performance.md) gives the method.\n\n{}\n{}",
        verdicts(&all),
        grid(
            &["Data", "Contestant", "Seconds", "Test error", "MB"],
            2,
            rows.iter().map(measured)
        ),
    );
    let mut staging = Staging::default();
    staging.add_bytes(
        &folder.join(format!("{name}.json")),
        measurements(rows, &provenance)?,
    )?;
    staging.add_bytes(&folder.join(format!("{name}.md")), &text)?;
    staging.commit()?;
    Ok((text, missed(&all)))
}

fn plot(rows: &[Row]) -> Result<String> {
    let series = |(color, name): (usize, &str)| {
        let point = |case| {
            Some((
                Case::new(case).size() / 1e6,
                find(rows, case, name)?.seconds,
                0.0,
            ))
        };
        Series::new(
            name,
            color,
            if name == PASS {
                Look::Guide
            } else {
                Look::Marked
            },
            ["small", "medium", "large"]
                .into_iter()
                .filter_map(point)
                .collect(),
        )
    };
    let panel = |title: &str, names: &[(usize, &str)]| Chart {
        title: title.into(),
        x: Axis::log("Size of X (MB)"),
        y: Axis::log("Seconds"),
        series: names.iter().copied().map(series).collect(),
    };
    Ok(regweave_plot::charts(&[
        panel(
            "One fit",
            &[
                (5, GIVEN),
                (2, LASSO),
                (1, "scikit-learn"),
                (3, "skglm"),
                (0, PASS),
            ],
        ),
        panel(
            "With tuning",
            &[(0, TUNED), (4, "abess"), (7, "cv.glmnet"), (0, PASS)],
        ),
    ])?)
}

/// Writes the measurements, the tables and the plot. Returns the tables, and how many targets were missed.
///
/// # Errors
/// If a file cannot be written.
pub fn write_report(rows: &[Row], folder: &Path) -> Result<(String, usize)> {
    let measured = |row: &Row| {
        let (found, ours) = (
            row.measurement,
            if ["scikit-learn", "skglm"].contains(&&*row.contestant) {
                GIVEN
            } else {
                TUNED
            },
        );
        let against =
            |name: &str| find(rows, &row.case, name).map(|other| found.seconds / other.seconds);
        let is_peer = ["scikit-learn", "skglm", "abess", "cv.glmnet"].contains(&&*row.contestant);
        let numbers = [
            shown(Some(found.seconds), 3),
            shown(against(PASS), 2),
            shown(against(ours).filter(|_| is_peer), 2),
            shown(found.error, 3),
        ];
        [row.case.clone(), row.contestant.clone()]
            .into_iter()
            .chain(numbers)
            .chain([format!("{:.0}", found.memory / 1e6)])
            .collect()
    };
    let described = |name| {
        let case = Case::new(name);
        let stocks = format!("the 452 stocks' correlations, λ = {}", case.penalty);
        vec![
            name.into(),
            case.recipe.map_or(stocks, |recipe| {
                format!(
                    "{} × {} × {}",
                    recipe.rows, recipe.predictors, recipe.responses
                )
            }),
        ]
    };
    let (all, provenance) = (
        targets(rows),
        Provenance::current(std::thread::available_parallelism()?.into()),
    );
    let text = format!(
        "# Speed\n\nFrom `cargo xtask bench`: {provenance}.\n[docs/performance.md](../../docs/performance.md) gives the method.\n\n{}\n\
         A peer's ratio is to our fit at given sparsity if it is a single lasso, and to our self-tuned fit otherwise.\n\n{}\n{}",
        verdicts(&all),
        grid(
            &[
                "Case",
                "Contestant",
                "Seconds",
                "Passes",
                "÷ ours",
                "Error",
                "MB beyond the data"
            ],
            2,
            rows.iter().map(measured)
        ),
        grid(
            &["Case", "Rows × predictors × responses"],
            2,
            NAMES.into_iter().map(described)
        ),
    );
    let (mut staging, svg) = (Staging::default(), plot(rows)?);
    staging.add_bytes(
        &folder.join("measurements.json"),
        measurements(rows, &provenance)?,
    )?;
    staging.add_bytes(&folder.join("table.md"), &text)?;
    staging.add_bytes(&folder.join("speed.png"), regweave_plot::to_png(&svg)?)?;
    staging.add_bytes(&folder.join("speed.svg"), svg)?;
    staging.commit()?;
    Ok((text, missed(&all)))
}
