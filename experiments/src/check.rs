//! Checks that the stored results are what the code gives today, and that they support their config's claims.

use std::fmt;
use std::path::Path;

use anyhow::Result;
use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::cell::{Cell, Plan, seed};
use crate::claims::verdicts;
use crate::dataset::{missing_files, stand_ins};
use crate::output::{stored_records, text_files};
use crate::record::{Record, State};
use crate::runner::Runner;

/// The relative difference allowed between a stored number and a recomputed one. The same build on the same
/// kind of processor reproduces every bit. A processor with another vector width rounds differently, and an
/// iterative solver then stops at a slightly different point.
const TOLERANCE: f64 = 1e-4;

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

/// Describes the first place where two results differ. Numbers within `TOLERANCE` count as equal.
fn difference(stored: &Value, fresh: &Value) -> Option<String> {
    let within =
        |key: &dyn fmt::Display, found: Option<String>| found.map(|found| format!(".{key}{found}"));
    match (stored, fresh) {
        (Value::Object(a), Value::Object(b)) => a
            .keys()
            .chain(b.keys())
            .find_map(|key| within(key, difference(&stored[key], &fresh[key]))),
        (Value::Array(a), Value::Array(b)) => {
            (0..a.len().max(b.len())).find_map(|i| within(&i, difference(&stored[i], &fresh[i])))
        }
        _ => {
            let numbers = stored.as_f64().zip(fresh.as_f64());
            let same = numbers.map_or(stored == fresh, |(a, b)| {
                (a - b).abs() <= TOLERANCE * a.abs() + 1e-9
            });
            (!same).then(|| format!(" is stored as {stored}, and recomputed as {fresh}"))
        }
    }
}

fn sample(plan: &Plan, sampling: Sampling) -> Vec<Cell> {
    let Sampling::Seeded(given) = sampling else {
        return plan.cells.clone();
    };
    let mut rng = ChaCha8Rng::seed_from_u64(seed(&json!([given, plan.config.name()])));
    plan.groups()
        .collect::<Vec<_>>()
        .choose(&mut rng)
        .map_or_else(Vec::new, |group| group.to_vec())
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
    let (name, folder) = (plan.config.name(), results.join(plan.config.name()));
    let finding = |outcome, text: String| Finding {
        outcome,
        text: format!("{name}: {text}"),
    };
    let judged = |fault: Option<String>, sound: String| {
        fault.map_or_else(
            || finding(Outcome::Passed, sound),
            |fault| finding(Outcome::Failed, fault),
        )
    };
    let stored = match stored_records(plan, results) {
        Ok(stored) => stored,
        Err(error) => return Ok(vec![finding(Outcome::Failed, format!("{error:#}"))]),
    };
    let unfinished = stored
        .iter()
        .find(|record| record.state != State::Done)
        .map(|record| format!("{} did not finish", record.cell));
    let is_stale = |(file, text): &(&str, String)| {
        regweave_io::read_text(&folder.join(file)).ok().as_ref() != Some(text)
    };
    let stale = text_files(plan, &stored)?
        .into_iter()
        .find(is_stale)
        .map(|(file, _)| format!("{file} does not match the records"));
    let mut findings = vec![judged(
        unfinished.or(stale),
        format!("{} records match the config and the tables", stored.len()),
    )];

    // Records of real genotypes cannot be compared with a run on simulated ones.
    let absent = stand_ins(&plan.config, &runner.data_dir)
        .filter(|_| !stored.iter().any(|record| record.stand_in));
    let missing = missing_files(&plan.config, &runner.data_dir)
        .or(absent.map(|path| format!("needs {}", path.display())));
    findings.push(match &missing {
        Some(missing) => finding(Outcome::Skipped, format!("not recomputed: it {missing}")),
        None => {
            let fresh = Runner {
                cache: None,
                ..runner.clone()
            }
            .run(plan, &sample(plan, sampling))?;
            let differs = |fresh: &Record| {
                let stored = stored
                    .iter()
                    .find(|stored| stored.cell == fresh.cell)
                    .map_or(Value::Null, Record::result);
                difference(&stored, &fresh.result()).map(|found| format!("{}{found}", fresh.cell))
            };
            judged(
                fresh.iter().find_map(differs),
                format!("{} cells recomputed alike", fresh.len()),
            )
        }
    });
    findings.extend(
        verdicts(plan, &stored)
            .iter()
            .map(|verdict| match verdict.is_as_stated() {
                false => finding(Outcome::Failed, verdict.to_string()),
                true if missing.is_some() => finding(
                    Outcome::Skipped,
                    format!("{}: the data is missing", verdict.claim.text),
                ),
                true => finding(Outcome::Passed, verdict.to_string()),
            }),
    );
    Ok(findings)
}
