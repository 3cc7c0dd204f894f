//! regweave beside its peers, on the same data in one run. Each contestant has a process of its
//! own, so that its peak memory can be read from Linux's `/proc`.

mod cases;
mod ours;
mod report;
mod targets;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

pub use cases::NAMES as CASES;
pub use ours::measure;
pub use report::write_report;

use cases::{Case, Home};

/// What one contestant did.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Measurement {
    /// The best of several runs.
    seconds: f64,
    /// Of W; for the graphical lasso, the violation of the optimality conditions.
    error: Option<f64>,
    /// The bytes by which its peak memory rose above the loaded data.
    memory: f64,
}

impl Measurement {
    /// As a child process prints it.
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
    /// Where the data goes, one case at a time.
    pub scratch: PathBuf,
    /// An interpreter with `bench/requirements.txt` and regweave installed.
    pub python: PathBuf,
    /// Whether Rscript has glmnet and glasso.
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
        // These would hold the peers' BLAS to an older processor.
        command
            .arg(first)
            .env_remove("OPENBLAS_CORETYPE")
            .env_remove("OPENBLAS_L2_SIZE")
            .stderr(Stdio::inherit());
        Ok(command)
    }

    /// Runs the cases of these names, or all.
    ///
    /// # Errors
    /// If a contestant fails.
    pub fn run(&self, names: &[String]) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        for case in CASES
            .iter()
            .filter(|name| names.is_empty() || names.iter().any(|given| given == *name))
            .map(|name| Case::new(name))
        {
            case.write(&self.scratch)?;
            for &(home, contestant) in
                case.contestants.iter().filter(|(home, _)| *home != Home::R || self.has_r)
            {
                let output = self
                    .command(home)?
                    .arg(contestant)
                    .arg(&self.scratch)
                    .arg(case.penalty.to_string())
                    .output()?;
                ensure!(output.status.success(), "{contestant} failed on the case {}", case.name);
                let measurement: Measurement =
                    serde_json::from_slice(&output.stdout).with_context(|| contestant.to_owned())?;
                eprintln!("{}, {contestant}: {:.4} s", case.name, measurement.seconds);
                rows.push(Row { case: case.name.into(), contestant: contestant.into(), measurement });
            }
            std::fs::remove_dir_all(&self.scratch)?;
        }
        Ok(rows)
    }
}
