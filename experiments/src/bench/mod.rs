//! The benchmark, which times regweave and other packages (its peers) on the same data in one run. Each
//! program or setting that is timed is called a contestant. It runs in a process of its own, so that its peak
//! memory can be read from Linux's `/proc`.

mod cases;
mod files;
mod joint;
mod mapping;
mod ours;
mod plink;
mod real;
mod report;
mod scale;
mod targets;
mod timing;
mod windows;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

pub use cases::NAMES as CASES;
pub use joint::NAMES as JOINT_CASES;
pub use mapping::{NAMES as MAPPING_CASES, missing_data as missing_mapping_data};
pub use ours::measure;
pub use real::{NAMES as REAL_CASES, missing_data};
pub use report::{
    write_joint_report, write_mapping_report, write_real_report, write_report, write_scale_report,
    write_windows_report,
};
pub use scale::NAMES as SCALE_CASES;
pub use windows::{NAMES as WINDOW_CASES, missing_data as missing_window_data};

use cases::{Case, Home};

const BYTES_PER_MEGABYTE: f64 = 1e6;

/// The time, error and memory of one contestant.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Measurement {
    /// The shortest time of several runs.
    seconds: f64,
    /// The Frobenius error of W or, for the graphical lasso, the largest violation of its optimality
    /// conditions. The cases of real data and of mapping each say what theirs is.
    error: Option<f64>,
    /// The peak memory in bytes, beyond what was in use once the data had been loaded.
    memory: f64,
}

impl Measurement {
    /// The JSON that a contestant's process prints to report its measurement.
    pub fn to_json(self) -> String {
        serde_json::json!(self).to_string()
    }

    fn megabytes(self) -> f64 {
        self.memory / BYTES_PER_MEGABYTE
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

impl Row {
    /// Prints the time too, so that a long run shows its progress.
    fn announced(case: &str, contestant: &str, measurement: Measurement) -> Self {
        eprintln!("{case}, {contestant}: {:.4} s", measurement.seconds);
        Self {
            case: case.into(),
            contestant: contestant.into(),
            measurement,
        }
    }

    fn all_announced(case: &str, found: scale::Measurements) -> Vec<Self> {
        let mut rows = Vec::new();
        for (contestant, measurement) in found {
            rows.push(Self::announced(case, contestant, measurement));
        }
        rows
    }
}

/// The programs that a run uses.
pub struct Bench {
    /// The folder for the current case's data. It is deleted after each case.
    pub scratch: PathBuf,
    /// An interpreter with `bench/requirements.txt` and regweave installed.
    pub python: PathBuf,
    /// The folder of the real data sets.
    pub data_dir: PathBuf,
    /// Today's command, and that of commit 8d33036.
    pub programs: [PathBuf; 2],
    /// Whether Rscript has glmnet, glasso and susieR.
    pub has_r: bool,
    /// Whether the command `gemma` is installed.
    pub has_gemma: bool,
    /// An interpreter that has tensorQTL, if there is one and `plink2` is installed.
    pub tensorqtl: Option<PathBuf>,
    /// Whether `QTLtools`, `bcftools` and `tabix` are installed.
    pub has_qtltools: bool,
}

/// Says that the first of these files that `data_dir` lacks is needed.
fn absent_file(data_dir: &Path, names: &[&str]) -> Option<String> {
    let mut paths = names.iter().map(|name| data_dir.join(name));
    let absent = paths.find(|path| !path.exists())?;
    Some(format!(
        "needs {} (set the folder with --data-dir), which `cargo xtask data` builds",
        absent.display()
    ))
}

/// A command without the variables that could restrict a peer's BLAS to the instructions of an older processor.
fn peer_command(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    command
        .env_remove("OPENBLAS_CORETYPE")
        .env_remove("OPENBLAS_L2_SIZE");
    command
}

impl Bench {
    fn command(&self, home: Home) -> Result<Command> {
        let scripts = Path::new(env!("CARGO_MANIFEST_DIR")).join("bench");
        let (program, first_argument) = match home {
            Home::Rust => (std::env::current_exe()?, "bench-one".into()),
            Home::Python => (self.python.clone(), scripts.join("peers.py")),
            Home::R => ("Rscript".into(), scripts.join("peers.R")),
        };

        let mut command = peer_command(program);
        command.arg(first_argument).stderr(Stdio::inherit());
        // R divides its work among processes, each of which should use one thread.
        if home == Home::R {
            command.env("OPENBLAS_NUM_THREADS", "1");
        }
        Ok(command)
    }

    /// Runs these cases, which are among [`CASES`], [`REAL_CASES`], [`SCALE_CASES`], [`JOINT_CASES`],
    /// [`MAPPING_CASES`] and [`WINDOW_CASES`].
    ///
    /// # Errors
    /// If a contestant fails.
    pub fn run(&self, names: &[&'static str]) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        for &name in names {
            if SCALE_CASES.contains(&name) {
                let found = scale::run(name, &self.programs, &self.data_dir, &self.scratch)?;
                rows.extend(Row::all_announced(name, found));
            } else if JOINT_CASES.contains(&name) {
                rows.extend(Row::all_announced(name, joint::run(name, self)?));
            } else if MAPPING_CASES.contains(&name) {
                rows.extend(Row::all_announced(name, mapping::run(name, self)?));
            } else if WINDOW_CASES.contains(&name) {
                rows.extend(Row::all_announced(name, windows::run(name, self)?));
            } else if REAL_CASES.contains(&name) {
                rows.extend(self.run_real(name)?);
            } else {
                rows.extend(self.run_simulated(name)?);
            }
            std::fs::remove_dir_all(&self.scratch)?;
        }
        Ok(rows)
    }

    fn run_real(&self, name: &str) -> Result<Vec<Row>> {
        /// The contestants on real data tune themselves, and ignore the penalty that they are given.
        const UNUSED_PENALTY: f64 = 0.0;

        real::write(name, &self.data_dir, &self.scratch)?;

        let [_, released] = &self.programs;
        let of_released = real::measure_command(released, &self.scratch)?;
        let mut rows = vec![Row::announced(name, scale::RELEASED, of_released)];
        rows.extend(self.run_contestants(name, &real::CONTESTANTS, UNUSED_PENALTY)?);
        Ok(rows)
    }

    fn run_simulated(&self, name: &'static str) -> Result<Vec<Row>> {
        let case = Case::new(name);
        case.write(&self.scratch)?;
        self.run_contestants(name, &case.contestants, case.penalty)
    }

    /// Runs each contestant on the data in the scratch folder.
    fn run_contestants(
        &self,
        case: &str,
        contestants: &[(Home, &str)],
        penalty: f64,
    ) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        for &(home, contestant) in contestants {
            if home == Home::R && !self.has_r {
                continue;
            }

            let output = self
                .command(home)?
                .arg(contestant)
                .arg(&self.scratch)
                .arg(penalty.to_string())
                .output()?;
            ensure!(
                output.status.success(),
                "{contestant} failed on the case {case}"
            );

            let measurement =
                serde_json::from_slice(&output.stdout).with_context(|| contestant.to_owned())?;
            rows.push(Row::announced(case, contestant, measurement));
        }
        Ok(rows)
    }
}
