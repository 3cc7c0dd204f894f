//! The benchmark's tables and its plot.

use std::path::Path;

use anyhow::Result;
use regweave_io::Staging;
use regweave_plot::{Axis, Chart, Grid, Look, Series};

use super::Row;
use super::cases::{Case, GIVEN, LASSO, NAMES, PASS, SINGLE_LASSOS, TUNED, TUNERS};
use super::targets::{Target, seconds, targets};
use crate::output::{markdown_table, significant};
use crate::provenance::Provenance;

/// A table whose first two columns are text.
fn grid(header: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    markdown_table(&Grid {
        header: header.iter().map(|&title| title.into()).collect(),
        rows: rows.collect(),
        text_columns: 2,
    })
}

fn shown(value: Option<f64>, digits: i32) -> String {
    value.map_or("–".into(), |value| significant(value, digits))
}

fn verdicts(targets: &[Target]) -> String {
    let header = ["Target", "Verdict", "Measured", "Bound"];
    grid(&header, targets.iter().map(verdict_row))
}

fn verdict_row(target: &Target) -> Vec<String> {
    let verdict = match target.is_met() {
        None => "not run",
        Some(true) => "met",
        Some(false) => "MISSED",
    };
    let relation = if target.is_floor { "≥" } else { "≤" };
    vec![
        target.text.clone(),
        verdict.into(),
        shown(target.value, 3),
        format!("{relation} {}", target.bound),
    ]
}

fn missed(targets: &[Target]) -> usize {
    targets
        .iter()
        .filter(|target| target.is_met() == Some(false))
        .count()
}

fn measurements(rows: &[Row], provenance: &Provenance) -> Result<String> {
    let file = serde_json::json!({"version": 1, "provenance": provenance, "rows": rows});
    Ok(serde_json::to_string_pretty(&file)? + "\n")
}

/// [`write_report`], for the cases of real data.
///
/// # Errors
/// If a file cannot be written.
pub fn write_real_report(rows: &[Row], folder: &Path) -> Result<(String, usize)> {
    write_suite(
        "real",
        "Speed on real data",
        "Test error",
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
        "Test error",
        super::scale::targets(rows),
        provenance,
        rows,
        folder,
    )
}

/// The same for the cases of many responses.
///
/// # Errors
/// If a file cannot be written.
pub fn write_joint_report(rows: &[Row], folder: &Path) -> Result<(String, usize)> {
    let provenance = Provenance::current(std::thread::available_parallelism()?.into());
    write_suite(
        "joint",
        "Many responses at once",
        "Share of edges missed",
        super::joint::targets(rows),
        provenance,
        rows,
        folder,
    )
}

/// The same for the cases of `regweave map`.
///
/// # Errors
/// If a file cannot be written.
pub fn write_mapping_report(rows: &[Row], folder: &Path) -> Result<(String, usize)> {
    let provenance = Provenance::current(std::thread::available_parallelism()?.into());
    write_suite(
        "mapping",
        "Mapping loci",
        "Difference in log₁₀ p, or share of nulls",
        super::mapping::targets(rows),
        provenance,
        rows,
        folder,
    )
}

/// The same for the cases of `regweave map --window`.
///
/// # Errors
/// If a file cannot be written.
pub fn write_windows_report(rows: &[Row], folder: &Path) -> Result<(String, usize)> {
    let provenance = Provenance::current(std::thread::available_parallelism()?.into());
    write_suite(
        "windows",
        "Mapping by windows",
        "Genes found at 5%, or difference",
        super::windows::targets(rows),
        provenance,
        rows,
        folder,
    )
}

fn write_suite(
    name: &str,
    title: &str,
    error_heading: &str,
    all: Vec<Target>,
    provenance: Provenance,
    rows: &[Row],
    folder: &Path,
) -> Result<(String, usize)> {
    let header = ["Data", "Contestant", "Seconds", error_heading, "MB"];
    let text = format!(
        "# {title}\n\nFrom `cargo xtask bench {name}`: {provenance}.\n\
         [docs/performance.md](../../docs/performance.md) gives the method.\n\n{}\n{}",
        verdicts(&all),
        grid(&header, rows.iter().map(suite_row)),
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

fn suite_row(row: &Row) -> Vec<String> {
    let found = row.measurement;
    vec![
        row.case.clone(),
        row.contestant.clone(),
        significant(found.seconds, 3),
        found.error.map_or("–".into(), error_text),
        format!("{:.0}", found.megabytes()),
    ]
}

/// A count has no decimals, and a tiny difference keeps two digits.
fn error_text(error: f64) -> String {
    /// The least that four decimals show with two digits.
    const TINY: f64 = 0.001;

    if error.fract() == 0.0 {
        error.to_string()
    } else if error < TINY {
        significant(error, 2)
    } else {
        format!("{error:.4}")
    }
}

fn plot(rows: &[Row]) -> Result<String> {
    // Each contestant follows the number of its colour.
    let one_fit = [
        (5, GIVEN),
        (2, LASSO),
        (1, "scikit-learn"),
        (3, "skglm"),
        (0, PASS),
    ];
    let with_tuning = [(0, TUNED), (4, "abess"), (7, "cv.glmnet"), (0, PASS)];

    let panels = [
        panel(rows, "One fit", &one_fit),
        panel(rows, "With tuning", &with_tuning),
    ];
    Ok(regweave_plot::charts(&panels)?)
}

fn panel(rows: &[Row], title: &str, contestants: &[(usize, &str)]) -> Chart {
    Chart {
        title: title.into(),
        x: Axis::log("Size of X (MB)"),
        y: Axis::log("Seconds"),
        series: contestants
            .iter()
            .map(|&(color, name)| times_by_size(rows, name, color))
            .collect(),
    }
}

fn times_by_size(rows: &[Row], contestant: &str, color: usize) -> Series {
    let mut points = Vec::new();
    for case in ["small", "medium", "large"] {
        if let Some(time) = seconds(rows, case, contestant) {
            points.push((Case::new(case).megabytes(), time, 0.0));
        }
    }

    let look = if contestant == PASS {
        Look::Guide
    } else {
        Look::Marked
    };
    Series::new(contestant, color, look, points)
}

/// Writes the measurements, the tables and the plot. Returns the tables, and how many targets were missed.
///
/// # Errors
/// If a file cannot be written.
pub fn write_report(rows: &[Row], folder: &Path) -> Result<(String, usize)> {
    let all = targets(rows);
    let provenance = Provenance::current(std::thread::available_parallelism()?.into());

    let header = [
        "Case",
        "Contestant",
        "Seconds",
        "Passes",
        "÷ ours",
        "Error",
        "MB beyond the data",
    ];
    let times = grid(&header, rows.iter().map(|row| simulated_row(row, rows)));
    let cases = grid(
        &["Case", "Rows × predictors × responses"],
        NAMES.into_iter().map(case_row),
    );
    let text = format!(
        "# Speed\n\nFrom `cargo xtask bench`: {provenance}.\n[docs/performance.md](../../docs/performance.md) gives the method.\n\n{}\n\
         A peer's ratio is to our fit at given sparsity if it is a single lasso, and to our self-tuned fit otherwise.\n\n{}\n{}",
        verdicts(&all),
        times,
        cases,
    );
    let svg = plot(rows)?;

    let mut staging = Staging::default();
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

fn simulated_row(row: &Row, all: &[Row]) -> Vec<String> {
    let found = row.measurement;
    let relative_to = |other: &str| Some(found.seconds / seconds(all, &row.case, other)?);
    vec![
        row.case.clone(),
        row.contestant.clone(),
        significant(found.seconds, 3),
        shown(relative_to(PASS), 2),
        shown(our_counterpart(&row.contestant).and_then(relative_to), 2),
        shown(found.error, 3),
        format!("{:.0}", found.megabytes()),
    ]
}

/// The contestant of ours that a peer is compared with.
fn our_counterpart(contestant: &str) -> Option<&'static str> {
    if SINGLE_LASSOS.contains(&contestant) {
        Some(GIVEN)
    } else if TUNERS.contains(&contestant) {
        Some(TUNED)
    } else {
        None
    }
}

fn case_row(name: &'static str) -> Vec<String> {
    let case = Case::new(name);
    let description = match case.recipe {
        Some(recipe) => format!(
            "{} × {} × {}",
            recipe.rows, recipe.predictors, recipe.responses
        ),
        None => format!("the 452 stocks' correlations, λ = {}", case.penalty),
    };
    vec![name.into(), description]
}
