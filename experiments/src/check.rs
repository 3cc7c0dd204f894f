//! Checks that the stored results are what the code gives today, and that they support their config's claims.

use std::fmt;
use std::path::Path;

use anyhow::Result;
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::cell::{Cell, Plan, seed};
use crate::claims::{Verdict, verdicts};
use crate::config::{Claim, Test};
use crate::dataset::{has_files, missing_files, stand_ins};
use crate::output::{stored_records, text_files};
use crate::record::{Record, State};
use crate::runner::Runner;

/// The relative difference allowed between a stored number and a recomputed one. The same build on the same
/// kind of processor reproduces every bit. A processor with another vector width rounds differently, and an
/// iterative solver then stops at a slightly different point.
const RELATIVE_TOLERANCE: f64 = 1e-4;
/// The difference allowed on top of that, so that a stored zero need not be met exactly.
const ABSOLUTE_TOLERANCE: f64 = 1e-9;

/// Which cells to recompute.
#[derive(Clone, Copy, Debug)]
pub enum Sampling {
    /// Every cell.
    Full,
    /// Every method on one data set, which this seed picks at random.
    Seeded(u64),
}

/// How one part of a check came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The check found nothing wrong.
    Passed,
    /// The check found a fault.
    Failed,
    /// The check was skipped because its data files are missing.
    Skipped,
}

/// A line of a check's report.
#[derive(Clone, Debug)]
pub struct Finding {
    /// How it came out.
    pub outcome: Outcome,
    /// What was checked, and what was seen.
    pub text: String,
}

impl Finding {
    fn about(plan: &Plan, outcome: Outcome, text: &str) -> Self {
        Self {
            outcome,
            text: format!("{}: {text}", plan.config.name()),
        }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let word = match self.outcome {
            Outcome::Passed => "ok",
            Outcome::Failed => "FAILED",
            Outcome::Skipped => "skipped",
        };
        write!(f, "{word:<8}{}", self.text)
    }
}

/// Compares the results under `results` with their config and with cells computed afresh, and
/// tests the claims.
///
/// # Errors
/// If cells cannot be run at all.
pub fn check(
    plan: &Plan,
    runner: &Runner,
    results: &Path,
    sampling: Sampling,
) -> Result<Vec<Finding>> {
    let stored = match stored_records(plan, results) {
        Ok(stored) => stored,
        Err(error) => {
            let text = format!("{error:#}");
            return Ok(vec![Finding::about(plan, Outcome::Failed, &text)]);
        }
    };
    let mut findings = vec![check_stored(plan, &stored, results)?];

    let missing = missing_data(plan, &stored, &runner.data_dir);
    let (present, absent): (Vec<&[Cell]>, Vec<&[Cell]>) = plan.groups().partition(|group| {
        missing.is_none() || has_files(&plan.config, &group[0].data.entry, &runner.data_dir)
    });
    if let Some(missing) = &missing {
        let extent = if present.is_empty() { "not" } else { "not all" };
        let text = format!("{extent} recomputed: it {missing}");
        findings.push(Finding::about(plan, Outcome::Skipped, &text));
    }
    if !present.is_empty() {
        let cells = sample(plan, &present, sampling);
        findings.push(check_recomputed(plan, &stored, runner, &cells)?);
    }

    for verdict in verdicts(plan, &stored) {
        let is_data_missing = absent
            .iter()
            .any(|group| rests_on(verdict.claim, &group[0]));
        findings.push(check_claim(plan, &verdict, is_data_missing));
    }
    Ok(findings)
}

/// Whether the claim's test reads records of the cell's data.
fn rests_on(claim: &Claim, cell: &Cell) -> bool {
    let rival_data = match &claim.test {
        Test::Ratio { data, .. } => data.as_ref(),
        _ => None,
    };
    let mut named = claim.data.iter().chain(rival_data);
    claim.data.is_empty()
        || named.any(|label| *label == cell.data.label || *label == cell.data.entry.label)
}

/// Every stored cell must have finished, and the tables must be those of the records.
fn check_stored(plan: &Plan, stored: &[Record], results: &Path) -> Result<Finding> {
    let tables = text_files(plan, stored)?;

    if let Some(record) = stored.iter().find(|record| record.state != State::Done) {
        let text = format!("{} did not finish", record.cell);
        return Ok(Finding::about(plan, Outcome::Failed, &text));
    }

    let folder = results.join(plan.config.name());
    for (file, expected) in tables {
        let is_current =
            regweave_io::read_text(&folder.join(file)).is_ok_and(|text| text == expected);
        if !is_current {
            let text = format!("{file} does not match the records");
            return Ok(Finding::about(plan, Outcome::Failed, &text));
        }
    }

    let text = format!("{} records match the config and the tables", stored.len());
    Ok(Finding::about(plan, Outcome::Passed, &text))
}

/// Says which files are needed to recompute the stored records, if any are absent.
fn missing_data(plan: &Plan, stored: &[Record], data_dir: &Path) -> Option<String> {
    if let Some(missing) = missing_files(&plan.config, data_dir) {
        return Some(missing);
    }
    if stored.iter().any(|record| record.stand_in) {
        return None;
    }

    // Records of real genotypes cannot be compared with a run on simulated ones.
    let genotypes = stand_ins(&plan.config, data_dir)?;
    Some(format!("needs {}", genotypes.display()))
}

fn check_recomputed(
    plan: &Plan,
    stored: &[Record],
    runner: &Runner,
    cells: &[Cell],
) -> Result<Finding> {
    let uncached = Runner {
        cache: None,
        ..runner.clone()
    };
    let recomputed = uncached.run(plan, cells)?;

    for fresh in &recomputed {
        let counterpart = stored.iter().find(|record| record.cell == fresh.cell);
        let expected = counterpart.map_or(Value::Null, Record::result);
        if let Some(found) = difference(&expected, &fresh.result()) {
            let text = format!("{}{found}", fresh.cell);
            return Ok(Finding::about(plan, Outcome::Failed, &text));
        }
    }

    let text = format!("{} cells recomputed alike", recomputed.len());
    Ok(Finding::about(plan, Outcome::Passed, &text))
}

/// Stored records can fail a claim, but they pass it only if their data is there to recompute them.
fn check_claim(plan: &Plan, verdict: &Verdict<'_>, is_data_missing: bool) -> Finding {
    if !verdict.is_as_stated() {
        Finding::about(plan, Outcome::Failed, &verdict.to_string())
    } else if is_data_missing {
        let text = format!("{}: the data is missing", verdict.claim.text);
        Finding::about(plan, Outcome::Skipped, &text)
    } else {
        Finding::about(plan, Outcome::Passed, &verdict.to_string())
    }
}

fn sample(plan: &Plan, groups: &[&[Cell]], sampling: Sampling) -> Vec<Cell> {
    let Sampling::Seeded(given) = sampling else {
        return groups.concat();
    };

    let mut rng = ChaCha8Rng::seed_from_u64(seed(&json!([given, plan.config.name()])));
    groups
        .choose(&mut rng)
        .map_or_else(Vec::new, |group| group.to_vec())
}

/// Describes the first difference between two results, after its dotted key.
fn difference(stored: &Value, fresh: &Value) -> Option<String> {
    match (stored, fresh) {
        (Value::Object(a), Value::Object(b)) => a.keys().chain(b.keys()).find_map(|key| {
            let found = difference(&stored[key], &fresh[key])?;
            Some(format!(".{key}{found}"))
        }),
        (Value::Array(a), Value::Array(b)) => (0..a.len().max(b.len())).find_map(|i| {
            let found = difference(&stored[i], &fresh[i])?;
            Some(format!(".{i}{found}"))
        }),
        _ if are_alike(stored, fresh) => None,
        _ => Some(format!(" is stored as {stored}, and recomputed as {fresh}")),
    }
}

/// Numbers are alike within the tolerances, and other values only if they are equal.
fn are_alike(stored: &Value, fresh: &Value) -> bool {
    match (stored.as_f64(), fresh.as_f64()) {
        (Some(a), Some(b)) => (a - b).abs() <= RELATIVE_TOLERANCE * a.abs() + ABSOLUTE_TOLERANCE,
        _ => stored == fresh,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_difference_beyond_the_tolerance_is_named_by_its_key() {
        let stored = json!({"trace": [1.0, 2.0]});
        assert_eq!(difference(&stored, &json!({"trace": [1.0, 2.0001]})), None);
        assert_eq!(
            difference(&stored, &json!({"trace": [1.0, 2.001]})).unwrap(),
            ".trace.1 is stored as 2.0, and recomputed as 2.001"
        );
    }
}
