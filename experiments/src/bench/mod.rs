//! The benchmark, which times regweave and other packages (its peers) on the same data in one run. Each
//! program or setting that is timed is called a contestant. It runs in a process of its own, so that its peak
//! memory can be read from Linux's `/proc`.

mod cases;
mod ours;
mod real;
mod report;
mod scale;
mod targets;
mod timing;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

pub use cases::NAMES as CASES;
pub use ours::measure;
pub use real::{NAMES as REAL_CASES, missing_data};
pub use report::{write_real_report, write_report, write_scale_report};
pub use scale::NAMES as SCALE_CASES;

use cases::{Case, Home};

/// The time, error and memory of one contestant.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Measurement {
    /// The shortest time of several runs.
    seconds: f64,
    /// The Frobenius error of W or, for the graphical lasso, the largest violation of its optimality
    /// conditions.
    error: Option<f64>,
    /// The peak memory in bytes, beyond what was in use once the data had been loaded.
    memory: f64,
}

impl Measurement {
    /// The JSON that a contestant's process prints to report its measurement.
    pub fn to_json(self) -> String {
        serde_json::json!(self).to_string()
    }
}

/// A contestant's measurement on a case.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Row {
    case: String,
    contestant: String,
    #[serde(flatten)]
    measurement: Measurement,
}

/// The programs that a run uses.
pub struct Bench {
    /// The folder for the current case's data. It is deleted after each case.
    pub scratch: PathBuf,
    /// An interpreter with `bench/requirements.txt` and regweave installed.
    pub python: PathBuf,
    /// The folder of the real data sets.
    pub data_dir: PathBuf,
    /// Today's command, and that of the first release.
    pub programs: [PathBuf; 2],
    /// Whether Rscript has glmnet, glasso and susieR.
    pub has_r: bool,
}

impl Bench {
    fn command(&self, home: Home) -> Result<Command> {
        let scripts = Path::new(env!("CARGO_MANIFEST_DIR")).join("bench");
        let (program, first) = match home {
            Home::Rust => (std::env::current_exe()?, "bench-one".into()),
            Home::Python => (self.python.clone(), scripts.join("peers.py")),
            Home::R => ("Rscript".into(), scripts.join("peers.R")),
        };
        let mut command = Command::new(program);
        // If set, these variables could restrict the peers' BLAS to the instructions of an older processor.
        command
            .arg(first)
            .env_remove("OPENBLAS_CORETYPE")
            .env_remove("OPENBLAS_L2_SIZE")
            .stderr(Stdio::inherit());
        // R divides its work among processes, each of which should use one thread.
        command.envs((home == Home::R).then_some(("OPENBLAS_NUM_THREADS", "1")));
        Ok(command)
    }

    /// Writes a case's data to the scratch folder. Returns its contestants and its penalty.
    fn prepare(&self, name: &'static str) -> Result<(Vec<(Home, &'static str)>, f64)> {
        if REAL_CASES.contains(&name) {
            real::write(name, &self.data_dir, &self.scratch)?;
            return Ok((real::CONTESTANTS.into(), 0.0));
        }
        let case = Case::new(name);
        case.write(&self.scratch)?;
        Ok((case.contestants, case.penalty))
    }

    /// Runs these cases, which are among [`CASES`], [`REAL_CASES`] and [`SCALE_CASES`].
    ///
    /// # Errors
    /// If a contestant fails.
    pub fn run(&self, names: &[&'static str]) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        for &name in names {
            let mut add = |contestant: &str, measurement: Measurement| {
                eprintln!("{name}, {contestant}: {:.4} s", measurement.seconds);
                rows.push(Row {
                    case: name.into(),
                    contestant: contestant.into(),
                    measurement,
                });
            };
            let (contestants, penalty) = if SCALE_CASES.contains(&name) {
                scale::run(name, &self.programs, &self.data_dir, &self.scratch)?
                    .into_iter()
                    .for_each(|(contestant, found)| add(contestant, found));
                (Vec::new(), 0.0)
            } else {
                self.prepare(name)?
            };
            if REAL_CASES.contains(&name) {
                add(
                    scale::RELEASED,
                    real::measure_command(&self.programs[1], &self.scratch)?,
                );
            }
            for (home, contestant) in contestants
                .into_iter()
                .filter(|(home, _)| *home != Home::R || self.has_r)
            {
                let output = self
                    .command(home)?
                    .arg(contestant)
                    .arg(&self.scratch)
                    .arg(penalty.to_string())
                    .output()?;
                ensure!(
                    output.status.success(),
                    "{contestant} failed on the case {name}"
                );
                add(
                    contestant,
                    serde_json::from_slice(&output.stdout)
                        .with_context(|| contestant.to_owned())?,
                );
            }
            std::fs::remove_dir_all(&self.scratch)?;
        }
        Ok(rows)
    }
}
