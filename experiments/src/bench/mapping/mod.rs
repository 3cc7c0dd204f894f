//! The benchmark of `regweave map`: beside GEMMA on a yeast cross, and alone on two large simulated studies.

mod agreement;
mod bloom;
mod cohort;
mod gemma;
mod output;
mod study;

use std::path::Path;

use anyhow::Result;

pub use bloom::missing_data;
pub(super) use bloom::{GENOTYPES as BLOOM_GENOTYPES, TRAITS as BLOOM_TRAITS};
pub(super) use output::map_command;

use super::scale::Measurements;
use super::targets::{Target, error, megabytes, seconds, speedup};
use super::{Bench, Row};
use study::Size;

/// The cases.
pub const NAMES: [&str; 4] = ["bloom", "agreement", STUDIES[0].name, STUDIES[1].name];

const OURS: &str = "map";
const GEMMA: &str = "GEMMA";

/// A simulated study, and the most that mapping it may cost.
struct Budget {
    name: &'static str,
    size: Size,
    seconds: f64,
    megabytes: f64,
}

const STUDIES: [Budget; 2] = [
    Budget {
        name: "study-2000",
        size: Size {
            samples: 2000,
            markers: 500_000,
            traits: 20,
        },
        seconds: 150.0,
        megabytes: 1000.0,
    },
    Budget {
        name: "study-10000",
        size: Size {
            samples: 10_000,
            markers: 200_000,
            traits: 10,
        },
        seconds: 600.0,
        megabytes: 3000.0,
    },
];

pub(super) fn run(name: &str, bench: &Bench) -> Result<Measurements> {
    let [program, _] = &bench.programs;
    let folder: &Path = &bench.scratch;
    std::fs::create_dir_all(folder)?;

    if let Some(budget) = STUDIES.iter().find(|budget| budget.name == name) {
        return Ok(vec![(OURS, study::measure(program, budget.size, folder)?)]);
    }

    let bloom = bloom::Bloom::read(&bench.data_dir)?;
    let mut measurements = Vec::new();
    if name == "bloom" {
        measurements.push((OURS, bloom.time_ours(program, folder)?));
        if bench.has_gemma {
            measurements.push((GEMMA, bloom.time_gemma(folder)?));
        }
    } else if bench.has_gemma {
        measurements.push((OURS, agreement::measure(program, &bloom, folder)?));
    }
    Ok(measurements)
}

pub(super) fn targets(rows: &[Row]) -> Vec<Target> {
    let mut targets = vec![
        Target::at_least(
            40.0,
            "bloom: times as fast as GEMMA, on one thread each",
            speedup(rows, "bloom", &[GEMMA], OURS),
        ),
        Target::at_most(
            0.1,
            "agreement: largest difference from GEMMA in log₁₀ p",
            error(rows, "agreement", OURS),
        ),
    ];
    for budget in &STUDIES {
        targets.extend(study_targets(rows, budget));
    }
    targets
}

fn study_targets(rows: &[Row], budget: &Budget) -> [Target; 4] {
    let name = budget.name;
    let calibration = format!("{name}: share of null p-values below {}", study::LEVEL);
    let share = error(rows, name, OURS);
    [
        Target::at_most(
            budget.seconds,
            format!("{name}: seconds"),
            seconds(rows, name, OURS),
        ),
        Target::at_most(
            budget.megabytes,
            format!("{name}: MB in all"),
            megabytes(rows, name, OURS),
        ),
        Target::at_least(study::LEVEL / 2.0, &calibration, share),
        Target::at_most(study::LEVEL * 2.0, &calibration, share),
    ]
}
